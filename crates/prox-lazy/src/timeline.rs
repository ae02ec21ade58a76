//! The recent steps of `x ← soft(x − ηc, η·l1)/(1 + η·l2)`, from which any coordinate's path follows.
//!
//! With `Gₖ = Π(1 + ηᵢ·l2)` and `Sₖ = Σ ηᵢGᵢ₋₁`, the product `u = x·G` takes the steps
//! `u ← soft(u − δc, δ·l1)` of size `δ = Sₖ − Sₖ₋₁`. So `u` is linear in `S`, but for one turn where
//! it reaches 0, which a binary search finds. Lazy updates of this kind go back to Langford, Li and
//! Zhang (2009), and with a linear term to Defazio, Bach and Lacoste-Julien (2014).

use prox_kernels::CompensatedSum;

/// `G` starts at 2⁻¹²⁸ and stays below 1, so that `u` never overflows.
pub(crate) const FIRST_GROWTH: f64 = 1.0 / u128::MAX as f64;

/// The terms of an average fall as `1/G`. Two words keep their digits over this range.
const AVERAGED_RANGE: f64 = (1_u64 << 40) as f64;

/// A coordinate as of the step after which it was written.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Entry {
    pub(crate) u: f64,
    pub(crate) c: f64,
    pub(crate) time: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    l1: f64,
    l2: f64,
    /// The present `G`, and its reciprocal.
    growth: f64,
    decay: f64,
    /// `S` at each time so far.
    sizes: Vec<CompensatedSum>,
    /// For an average with the weights `w`: `Σ wᵢ/Gᵢ` and `Σ wᵢSᵢ/Gᵢ` over the times before each.
    /// It has one more element than `sizes`, or none.
    moments: Vec<[CompensatedSum; 2]>,
}

#[inline(always)]
fn minus(later: CompensatedSum, earlier: CompensatedSum) -> f64 {
    let (later, earlier) = (later.parts(), earlier.parts());
    (later.0 - earlier.0) + (later.1 - earlier.1)
}

#[inline(always)]
fn soft(v: f64, threshold: f64) -> f64 {
    let above = if v > -threshold { v } else { -threshold };
    v - if above < threshold { above } else { threshold }
}

impl Timeline {
    pub(crate) fn new(l1: f64, l2: f64) -> Self {
        let mut timeline = Self { l1, l2, ..Self::default() };
        timeline.restart(0, None);
        timeline
    }

    /// Makes the present time 0, with room for so many steps. In an average it has this `weight`.
    pub(crate) fn restart(&mut self, steps: usize, weight: Option<f64>) {
        (self.growth, self.decay) = (FIRST_GROWTH, FIRST_GROWTH.recip());
        self.sizes.clear();
        self.sizes.reserve(steps + 1);
        self.moments.clear();
        if weight.is_some() {
            self.moments.reserve(steps + 2);
            self.moments.push(Default::default());
        }
        self.record(CompensatedSum::default(), weight);
    }

    #[inline]
    fn record(&mut self, size: CompensatedSum, weight: Option<f64>) {
        self.sizes.push(size);
        if let (Some(weight), Some(&[first, second])) = (weight, self.moments.last()) {
            let share = weight * self.decay;
            self.moments.push([first.plus(share), second.plus(share * size.rounded::<f64>())]);
        }
    }

    #[inline(always)]
    pub(crate) fn now(&self) -> usize {
        self.sizes.len() - 1
    }

    /// Whether `G` can take a step of this size. An average asks for a fresh start sooner.
    #[inline]
    pub(crate) fn has_room_for(&self, eta: f64) -> bool {
        let is_averaged = !self.moments.is_empty() && self.now() > 0;
        self.growth * (1.0 + eta * self.l2)
            <= if is_averaged { FIRST_GROWTH * AVERAGED_RANGE } else { 1.0 }
    }

    #[inline]
    pub(crate) fn tick(&mut self, eta: f64, weight: Option<f64>) {
        let size = self.sizes[self.now()].plus(eta * self.growth);
        self.growth *= 1.0 + eta * self.l2;
        self.decay = self.growth.recip();
        self.record(size, weight);
    }

    #[inline(always)]
    pub(crate) fn stamp(&self, x: f64, c: f64) -> Entry {
        Entry { u: x * self.growth, c, time: self.now() }
    }

    #[inline(always)]
    fn between(&self, earlier: usize, later: usize) -> f64 {
        minus(self.sizes[later], self.sizes[earlier])
    }

    /// The present value.
    #[inline(always)]
    pub(crate) fn read(&self, entry: &Entry) -> f64 {
        let (&Entry { u, c, time }, l1) = (entry, self.l1);
        let size = self.between(time, self.now());
        if l1 == 0.0 {
            return (u - size * c) * self.decay;
        }
        // Unless u is driven through 0, many steps are as one long one. The tests do not branch,
        // as only all three together are predictable.
        let is_driven_through =
            (u != 0.0) & (c * 1.0_f64.copysign(u) > l1) & (u.abs() < size * (c.abs() + l1));
        let Entry { u, time, .. } = if is_driven_through { self.turn(entry) } else { *entry };
        let size = if is_driven_through { self.between(time, self.now()) } else { size };
        soft(u - size * c, size * l1) * self.decay
    }

    /// The entry just after the step that takes it to 0 or beyond, or as it is if none has.
    #[inline(never)]
    fn turn(&self, entry: &Entry) -> Entry {
        let &Entry { u, c, time } = entry;
        let (rate, start) = (self.rate(entry), self.sizes[time]);
        let is_short = |&size: &CompensatedSum| u.signum() * rate * minus(size, start) < u.abs();
        let last = time + self.sizes[time + 1..].partition_point(is_short);
        if last == self.now() || u == 0.0 {
            return *entry;
        }
        let (before, size) = (u - rate * self.between(time, last), self.between(last, last + 1));
        // Rounding must not leave it on the side that it came from.
        let after = (soft(before - size * c, size * self.l1) * u.signum()).min(0.0) * u.signum();
        Entry { u: after, c, time: last + 1 }
    }

    /// `−du/dS` up to the next turn.
    fn rate(&self, entry: &Entry) -> f64 {
        if entry.u == 0.0 { soft(entry.c, self.l1) } else { entry.c + self.l1.copysign(entry.u) }
    }

    /// `Σ wᵢxᵢ` over the times from that of the entry up to `end`, which is left out.
    pub(crate) fn weighted_sum(&self, entry: &Entry, end: usize) -> f64 {
        let along = |entry: &Entry, end: usize| {
            let (from, to) = (self.moments[entry.time], self.moments[end]);
            let (first, second) = (minus(to[0], from[0]), minus(to[1], from[1]));
            let lag = second - first * self.sizes[entry.time].rounded::<f64>();
            entry.u * first - self.rate(entry) * lag
        };
        let turned = if self.l1 > 0.0 { self.turn(entry) } else { *entry };
        along(entry, turned.time) + along(&turned, end)
    }
}
