//! Narrowing a change of sign until no float is left inside it.

use num_traits::Float;

use crate::Error;
use crate::point::Point;
use crate::spacing::{are_adjacent, gap, is_between, of, split};

/// Steps of Brent's method before bisection takes over. With the two ends and the 66 splits that
/// close any interval, this makes at most 150 evaluations.
const BRENT_STEPS: usize = 82;

/// Two points with values of opposite signs, or one root twice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SignChange<T> {
    /// The point whose value is nearer to zero.
    pub(crate) best: Point<T>,
    pub(crate) other: Point<T>,
}

impl<T: Float> SignChange<T> {
    /// `None` if the values have the same sign.
    pub(crate) fn new(a: Point<T>, b: Point<T>) -> Option<Self> {
        (a.is_root() || b.is_root() || !a.same_side(b)).then(|| Self::ordered(a, b))
    }

    fn ordered(a: Point<T>, b: Point<T>) -> Self {
        let (best, other) = if a.value.abs() <= b.value.abs() { (a, b) } else { (b, a) };
        Self { best, other: if best.is_root() { best } else { other } }
    }

    fn is_closed(self) -> bool {
        are_adjacent(self.best.x, self.other.x)
    }

    fn with(self, new: Point<T>) -> Self {
        Self::ordered(new, if new.same_side(self.best) { self.other } else { self.best })
    }

    /// The two arguments in ascending order.
    pub(crate) fn ends(self) -> (T, T) {
        (self.best.x.min(self.other.x), self.best.x.max(self.other.x))
    }

    pub(crate) fn close_by_bisection(mut self, f: &mut impl FnMut(T) -> T) -> Result<Self, Error> {
        while !self.is_closed() {
            self = self.with(Point::on(f, split(self.best.x, self.other.x, T::zero()))?);
        }
        Ok(self)
    }

    pub(crate) fn close_by_brent(mut self, f: &mut impl FnMut(T) -> T) -> Result<Self, Error> {
        let mut previous = self.other;
        let (mut last_step, mut step_before) = (T::infinity(), T::infinity());
        // Most roots are of the size of their bracket, so the first split is in the middle, and
        // each later one may go twice as many binades towards zero.
        let mut floor = of::<T>(0.5);
        // The shortest step, in floats. It grows while such steps fail to get across the root.
        let mut reach = T::one();

        for _ in 0..BRENT_STEPS {
            if self.is_closed() {
                break;
            }
            let Self { best, other } = self;
            let shortest = gap(best.x) * reach;
            let proposal = self.interpolate(previous).filter(|step| {
                // Brent's safeguard: the steps must halve at least every other time.
                step.abs() < step_before * of(0.5) && step_before >= shortest
            });
            let is_nudge = proposal.is_some_and(|step| step.abs() < shortest);
            let limit = best.x * of(0.25) + other.x * of(0.75);
            let trial = proposal
                .map(|step| if is_nudge { shortest.copysign(other.x - best.x) } else { step })
                .map(|step| best.x + step)
                .filter(|&x| is_between(x, best.x, limit) && is_between(x, best.x, other.x));

            let x = trial.unwrap_or_else(|| split(best.x, other.x, floor));
            if trial.is_some() {
                (step_before, last_step) = (last_step, proposal.map_or(last_step, T::abs));
            } else {
                last_step = (other.x - best.x).abs();
                step_before = last_step;
                floor = if x == T::zero() { floor } else { floor * floor };
            }

            let new = Point::on(f, x)?;
            if is_nudge {
                let fell_short = trial.is_some() && new.same_side(best);
                reach = if fell_short { reach * of(4.0) } else { T::one() };
            }
            self = self.with(new);
            previous = if self.best.x == new.x { best } else { new };
        }
        self.close_by_bisection(f)
    }

    /// The step from the best point to the root of the inverse parabola through it, `previous` and
    /// the other end, or of the secant where there is no such parabola.
    fn interpolate(self, previous: Point<T>) -> Option<T> {
        let (a, b, c) = (previous, self.best, self.other);
        if !(b.value.abs() < a.value.abs() && a.value.is_finite()) {
            return None;
        }
        let inverse_slope = |p: Point<T>| (p.x - b.x) / (p.value - b.value);
        let secant = -b.value * inverse_slope(a);
        let bend =
            b.value * (inverse_slope(c) - inverse_slope(a)) * (a.value / (c.value - a.value));
        Some(if bend.is_finite() { secant + bend } else { secant })
    }
}
