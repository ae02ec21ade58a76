//! Brent's minimizer: golden-section search with parabolic interpolation (Brent, 1973, chapter 5).

use num_traits::Float;

use crate::error::{Error, check_finite_interval};
use crate::point::Point;
use crate::spacing::{gap, is_between, of};

/// The shorter part of the golden section, (3 − √5)/2.
const GOLDEN: f64 = 0.381_966_011_250_105_1;

/// The fraction of the interval to step while an end is the best point. A minimum at an end is
/// common, and a much shorter step could mistake rounding for a rise.
const FROM_AN_END: f64 = 1.0 / 32.0;

/// Values this many roundings apart count as equal: a function whose terms cancel is that noisy.
const LEVEL: f64 = 32.0;

/// Golden sections cross the whole range of `f64` in about 3,000 steps, and parabolic steps that
/// achieve little come on top.
const MAX_STEPS: usize = 10_000;

/// Where a function is least, and its value there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum<T> {
    /// The argument.
    pub x: T,
    /// The function's value at `x`.
    pub value: T,
}

/// Finds a local minimum of `f` on `[lower, upper]`, ends included, by Brent's method.
///
/// It stops when the values of `f` can no longer tell the points apart. That places a smooth
/// minimum to about √ε and a kink to about ε; for more, find the root of the derivative. `f` may be
/// +∞, and an end at which it is NaN counts as open.
///
/// ```
/// let least = prox_scalar::brent_minimum(|x: f64| x * x.ln(), 0.0, 1.0)?;
/// assert!((least.x - (-1.0_f64).exp()).abs() < 1e-7);
/// # Ok::<(), prox_scalar::Error>(())
/// ```
///
/// # Errors
/// If the ends are not finite and in order, or `f` is NaN inside the interval or +∞ wherever it is
/// tried.
pub fn brent_minimum<T: Float>(
    mut f: impl FnMut(T) -> T,
    lower: T,
    upper: T,
) -> Result<Minimum<T>, Error> {
    check_finite_interval(lower, upper)?;
    let mut f = with_open_ends(&mut f, lower, upper);
    let inside = (lower + fraction_of(of(GOLDEN), lower, upper)).min(upper);
    let ends = [Point::on(&mut f, lower)?, Point::on(&mut f, upper)?];
    let mut search = Search::new(ends, Point::on(&mut f, inside)?);

    for _ in 0..MAX_STEPS {
        if let Some(x) = search.propose() {
            let new = Point::on(&mut f, x)?;
            let is_level = search.is_level_with(new);
            search.admit(new);
            if !is_level {
                continue;
            }
        }
        let Point { x, value } = search.best;
        return if value < T::infinity() {
            Ok(Minimum { x, value })
        } else {
            Err(Error::NoFiniteValue)
        };
    }
    Err(Error::NotConverged)
}

/// `f`, with +∞ in place of a NaN at an end, such as that of `x·ln x` at 0.
pub(crate) fn with_open_ends<T: Float>(
    f: &mut impl FnMut(T) -> T,
    lower: T,
    upper: T,
) -> impl FnMut(T) -> T {
    move |x| {
        let value = f(x);
        if value.is_nan() && lower < upper && (x == lower || x == upper) {
            T::infinity()
        } else {
            value
        }
    }
}

/// `fraction·(to − from)`, without overflow.
fn fraction_of<T: Float>(fraction: T, from: T, to: T) -> T {
    if (to - from).is_finite() { fraction * (to - from) } else { fraction * to - fraction * from }
}

/// An interval around the best point so far, and the two runners-up.
struct Search<T> {
    lower: Point<T>,
    upper: Point<T>,
    best: Point<T>,
    second: Point<T>,
    third: Point<T>,
    last_step: T,
    step_before: T,
    /// The shortest step, relative to x. It starts at √ε, below which a smooth minimum is level,
    /// and shrinks only once the interval is that short.
    resolution: T,
}

impl<T: Float> Search<T> {
    fn new([lower, upper]: [Point<T>; 2], inside: Point<T>) -> Self {
        let (better, worse) =
            if lower.value <= upper.value { (lower, upper) } else { (upper, lower) };
        let mut search = Self {
            lower,
            upper,
            best: better,
            second: worse,
            third: worse,
            last_step: T::infinity(),
            step_before: T::infinity(),
            resolution: T::epsilon().sqrt(),
        };
        if better.value == T::infinity() {
            search.best = inside;
        } else if is_between(inside.x, lower.x, upper.x) {
            search.admit(inside);
        }
        search
    }

    /// The next point to try, unless the interval has closed on the best one.
    fn propose(&mut self) -> Option<T> {
        let (lower, x, upper) = (self.lower.x, self.best.x, self.upper.x);
        let far = if x - lower > upper - x { lower } else { upper };
        let room = (far - x).abs();
        if room <= self.resolution * x.abs() * of(4.0) {
            self.resolution = self.resolution * of(FROM_AN_END);
        }
        let shortest = (self.resolution * x.abs()).max(fraction_of(self.resolution, lower, upper));
        let shortest = shortest.max(gap(x));

        let parabolic = self.parabolic_step();
        let is_sound = parabolic.abs() < self.step_before * of(0.5)
            && self.step_before > shortest
            && is_between(x + parabolic, lower, upper);
        let step = if is_sound {
            self.step_before = self.last_step;
            parabolic
        } else {
            self.step_before = room;
            fraction_of(of(if x == lower || x == upper { FROM_AN_END } else { GOLDEN }), x, far)
        };
        self.last_step = step.abs();
        let step = if step.abs() < shortest { shortest.copysign(far - x) } else { step };
        [x + step, x + gap(x).copysign(far - x)].into_iter().find(|&x| is_between(x, lower, upper))
    }

    /// The step to the vertex of the parabola through the three best points, or NaN.
    fn parabolic_step(&self) -> T {
        let slope = |p: Point<T>| (p.value - self.best.value) / (p.x - self.best.x);
        let (second, third) = (slope(self.second), slope(self.third));
        let run = (self.third.x - self.second.x) * (second / (third - second));
        (self.second.x - self.best.x - run) * of(0.5)
    }

    fn is_level_with(&self, new: Point<T>) -> bool {
        let noise = self.best.value.abs() * (T::epsilon() * of(LEVEL));
        [self.lower, self.upper, new].iter().all(|p| (p.value - self.best.value).abs() <= noise)
    }

    fn admit(&mut self, new: Point<T>) {
        // Values tie where they overflow or level off, which is far from zero.
        let wins_tie = new.value == self.best.value && new.x.abs() < self.best.x.abs();
        let loser = if new.value < self.best.value || wins_tie {
            std::mem::replace(&mut self.best, new)
        } else {
            new
        };
        *(if loser.x < self.best.x { &mut self.lower } else { &mut self.upper }) = loser;
        if loser.value <= self.second.value {
            (self.second, self.third) = (loser, self.second);
        } else if loser.value <= self.third.value || self.third.x == self.second.x {
            self.third = loser;
        }
    }
}
