//! Lazy updates for the elastic net (Lipton and Elkan, 2015): all the shrinkage so far, from which
//! a weight is brought up to date in O(1).
//!
//! Step `k` maps `|x|` to `max(|x| − τₖ, 0)/(1 + qₖ)`. With `G = Π(1 + qₖ)` and `S = Σ τₖ·Gₖ₋₁`,
//! the quantity `|x|·G + S` stays the same until `x` reaches 0. `G` overflows in time, so its
//! exponent is kept apart, and both are kept in two words, so that neither drifts or swallows a
//! small step.

use prox_kernels::CompensatedSum;

/// Dividing by 2 this often takes any finite number to 0.
const HALVINGS_TO_ZERO: u64 = 2100;

/// An unevaluated sum of two floats, the second below the rounding of the first.
#[derive(Clone, Copy, Debug)]
struct TwoWords(f64, f64);

impl TwoWords {
    /// The error-free sum, renormalized.
    #[inline]
    fn plus(self, term: f64) -> Self {
        let (sum, lost) = CompensatedSum::new(self.0).plus(term).parts();
        let low = self.1 + lost;
        let high = sum + low;
        Self(high, low - (high - sum))
    }

    #[inline]
    fn halved(self, times: u64) -> Self {
        Self(halved(self.0, times), halved(self.1, times))
    }
}

/// `value/2^times`, for `times` below `HALVINGS_TO_ZERO`.
#[inline]
fn halved(mut value: f64, mut times: u64) -> f64 {
    let power = |times: u64| f64::from_bits((1023 - times) << 52);
    while times > 1000 {
        value *= power(1000);
        times -= 1000;
    }
    value * power(times)
}

/// A weight as of the moment it was written. The size and alignment keep it in one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(super) struct Stamped {
    /// `x·G`, in units of `2^exponent`, like `sum`.
    scaled: f64,
    sum: TwoWords,
    exponent: u64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    /// `G/2^exponent`, which lies in `[1/2, 1]`.
    growth: TwoWords,
    /// `S/2^exponent`.
    sum: TwoWords,
    exponent: u64,
    /// No stamped weight is now larger than this.
    largest: f64,
}

impl Clock {
    /// At this clock, stamping and reading are exact.
    pub(super) const START: Self =
        Self { growth: TwoWords(1.0, 0.0), sum: TwoWords(0.0, 0.0), exponent: 0, largest: 0.0 };

    #[inline]
    pub(super) fn stamp(&mut self, x: f64) -> Stamped {
        self.largest = if x.abs() > self.largest { x.abs() } else { self.largest };
        Stamped { scaled: x * self.growth.0, sum: self.sum, exponent: self.exponent }
    }

    #[inline]
    pub(super) fn read(&self, stamped: &Stamped) -> f64 {
        let (scaled, sum) = match self.exponent - stamped.exponent {
            0 => (stamped.scaled, stamped.sum),
            HALVINGS_TO_ZERO.. => return 0.0,
            times => (halved(stamped.scaled, times), stamped.sum.halved(times)),
        };
        let left = scaled.abs() - ((self.sum.0 - sum.0) + (self.sum.1 - sum.1));
        let size = if left > 0.0 { left / self.growth.0 } else { 0.0 };
        // Adding 0 turns −0 into 0.
        (if size < self.largest { size } else { self.largest }).copysign(scaled) + 0.0
    }

    /// Whether [`tick`](Self::tick) can take this threshold without overflow.
    #[inline]
    pub(super) fn has_room_for(&self, threshold: f64) -> bool {
        threshold >= self.largest || self.sum.0 + threshold < f64::MAX / 2.0 || self.sum.0 == 0.0
    }

    /// Applies `x ← soft(x, threshold)/(1 + rate)` to every stamped weight.
    #[inline]
    pub(super) fn tick(&mut self, threshold: f64, rate: f64) {
        // Rounded upward, so that it stays a bound.
        let largest = (self.largest - threshold) / (1.0 + rate) * (1.0 + 4.0 * f64::EPSILON);
        if !(largest > 0.0) {
            // Every weight is now 0. Starting afresh keeps `S` within the steps taken times the
            // largest weight, so two words suffice however sharply the step size drops.
            *self = Self { exponent: self.exponent + HALVINGS_TO_ZERO, ..Self::START };
            return;
        }
        self.largest = largest.min(f64::MAX);
        self.sum = self.sum.plus(threshold * self.growth.0);
        self.growth = self.growth.plus(rate * self.growth.0);
        if self.growth.0 > 1.0 {
            let times = (self.growth.0.to_bits() >> 52) - 1022;
            self.growth = self.growth.halved(times);
            self.sum = self.sum.halved(times);
            self.exponent += times;
        }
    }
}
