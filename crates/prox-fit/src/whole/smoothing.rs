//! Kinks rounded off over a small width, so that Newton's method applies.
//!
//! The rounding is that of a logarithmic barrier on the dual variable. The curvature is the
//! primal-dual one of Chan, Golub and Mulet: it uses a running estimate of the dual variable, which
//! tells it of a kink ahead long before the second derivative would.

use crate::Loss;

/// An estimate stays at least this fraction as far from its bounds as the true slope is. With
/// less, steps overrun the kinks whose curvature they underrate, and the line search crawls.
const ESTIMATE_MARGIN: f64 = 0.7;

/// A barrier would push a well classified row away for ever, so it fades out by this margin.
const BARRIER_REACH: f64 = 20.0;

/// A rounded step function. Each is the slope of a convex function with a kink at 0.
#[derive(Clone, Copy)]
pub(super) enum Kink {
    /// From 0 to 1: the slope of `max(0, t)`.
    Step,
    /// `max(0, t)`: the slope of `max(0, t)²/2`.
    Ramp,
    /// `t/δ` clipped to `[−1, 1]`, and the sign of `t` for `δ = 0`.
    Clip(f64),
}

/// `(r + t)/2` and `(r − t)/2` for `r = √(t² + width²)`, without cancellation.
#[inline(always)]
fn parts(t: f64, width: f64) -> (f64, f64) {
    let large = 0.5 * ((t * t + width * width).sqrt() + t.abs());
    let small = 0.25 * width * width / large;
    if t > 0.0 { (large, small) } else { (small, large) }
}

impl Kink {
    /// The value at `t`, and its rate of change as seen from an estimate of that value.
    #[inline(always)]
    pub(super) fn at(self, t: f64, width: f64, estimate: f64) -> (f64, f64) {
        match self {
            Self::Step => {
                let (up, down) = parts(t, width);
                let span = up + down + width;
                let rate = (estimate * down + (1.0 - estimate) * up) / ((up + down) * span);
                ((up + 0.5 * width) / span, rate)
            }
            Self::Ramp => {
                let (up, down) = parts(t, width);
                (up, estimate / (estimate + down))
            }
            Self::Clip(delta) => {
                let [left, right] = [t + delta, t - delta].map(|t| (t * t + width * width).sqrt());
                let span = width + 0.5 * (left + right);
                let tilt = 0.5 * ((t + delta) / left + (t - delta) / right);
                let least = ESTIMATE_MARGIN * width / span;
                (t / span, (1.0 - estimate * tilt).max(least) / span)
            }
        }
    }

    #[inline(always)]
    pub(super) fn value(self, t: f64, width: f64) -> f64 {
        self.at(t, width, 0.5).0
    }

    /// Moves an estimate by the full Newton step `change`, of which `t` takes the fraction `length`.
    #[inline(always)]
    pub(super) fn advance(self, t: f64, change: f64, length: f64, width: f64, estimate: &mut f64) {
        let (value, rate) = self.at(t, width, *estimate);
        let reached = self.value(t + length * change, width);
        let (lower, upper) = match self {
            Self::Step => (0.0, 1.0),
            Self::Ramp => (0.0, f64::MAX),
            Self::Clip(_) => (-1.0, 1.0),
        };
        *estimate = (value + rate * change)
            .max(lower + ESTIMATE_MARGIN * (reached - lower))
            .min(upper - ESTIMATE_MARGIN * (upper - reached));
    }
}

/// The function `h` of a loss, with its kinks rounded at a cost of about `mu` in its value.
#[derive(Clone, Copy)]
pub(super) struct Smoothed {
    loss: Loss,
    width: f64,
}

/// The estimates of one row. Only the ε-insensitive loss has a second kink.
pub(super) type Estimates = [f64; 2];

impl Smoothed {
    pub(super) fn new(loss: Loss, mu: f64) -> Self {
        let width = match loss {
            Loss::SquaredHinge => 2.0 * mu.sqrt(),
            Loss::Huber(delta) => mu / delta,
            Loss::EpsilonInsensitive(_) => mu,
            _ => 2.0 * mu,
        };
        Self { loss, width }
    }

    pub(super) fn is_needed(loss: Loss) -> bool {
        !matches!(loss, Loss::Squared | Loss::Logistic | Loss::Poisson)
    }

    /// The slope and the curvature at `t`.
    #[inline(always)]
    pub(super) fn at(self, t: f64, estimates: Estimates) -> (f64, f64) {
        let kink = |kink: Kink| kink.at(t, self.width, estimates[0]);
        match self.loss {
            Loss::Squared => (t, 1.0),
            Loss::Logistic => {
                let small = (-t.abs()).exp();
                let large = (1.0 + small).recip();
                (if t > 0.0 { large } else { small * large }, small * large * large)
            }
            Loss::Poisson | Loss::Binomial | Loss::Gamma | Loss::Softmax => (t.exp(), t.exp()),
            Loss::Hinge => faded(t, kink(Kink::Step)),
            Loss::SquaredHinge => faded(t, kink(Kink::Ramp)),
            Loss::Absolute => {
                let (value, rate) = kink(Kink::Step);
                (2.0 * value - 1.0, 2.0 * rate)
            }
            Loss::Quantile(p) => {
                let (value, rate) = kink(Kink::Step);
                (value + (p - 1.0), rate)
            }
            Loss::Huber(delta) => {
                let (value, rate) = kink(Kink::Clip(delta));
                (delta * value, delta * rate)
            }
            Loss::EpsilonInsensitive(epsilon) => {
                let above = Kink::Step.at(t - epsilon, self.width, estimates[0]);
                let below = Kink::Step.at(-t - epsilon, self.width, estimates[1]);
                (above.0 - below.0, above.1 + below.1)
            }
        }
    }

    #[inline(always)]
    pub(super) fn slope(self, t: f64) -> f64 {
        self.at(t, [0.5; 2]).0
    }

    /// Calls `visit` with each kink, its argument, and the sign of that argument's change with `t`.
    #[inline(always)]
    fn for_each_kink(self, t: f64, mut visit: impl FnMut(usize, Kink, f64, f64)) {
        match self.loss {
            Loss::Squared | Loss::Logistic | Loss::Poisson => {}
            Loss::Binomial | Loss::Gamma | Loss::Softmax => {}
            Loss::Hinge | Loss::Absolute | Loss::Quantile(_) => visit(0, Kink::Step, t, 1.0),
            Loss::SquaredHinge => visit(0, Kink::Ramp, t, 1.0),
            Loss::Huber(delta) => visit(0, Kink::Clip(delta), t, 1.0),
            Loss::EpsilonInsensitive(epsilon) => {
                visit(0, Kink::Step, t - epsilon, 1.0);
                visit(1, Kink::Step, -t - epsilon, -1.0);
            }
        }
    }

    pub(super) fn first_estimates(self, t: f64) -> Estimates {
        let mut estimates = [0.0; 2];
        self.for_each_kink(t, |k, kink, t, _| estimates[k] = kink.value(t, self.width));
        estimates
    }

    /// See [`Kink::advance`].
    #[inline]
    pub(super) fn advance(self, t: f64, change: f64, length: f64, estimates: &mut Estimates) {
        self.for_each_kink(t, |k, kink, t, sign| {
            kink.advance(t, sign * change, length, self.width, &mut estimates[k]);
        });
    }
}

#[inline(always)]
fn faded(t: f64, (value, rate): (f64, f64)) -> (f64, f64) {
    match 1.0 + t / BARRIER_REACH {
        1.0.. => (value, rate),
        fade @ 0.0.. => (value * fade, rate * fade + value / BARRIER_REACH),
        _ => (0.0, 0.0),
    }
}
