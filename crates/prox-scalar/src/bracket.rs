//! From any interval to a finite one that holds a root or a minimum.

use num_traits::Float;

use crate::error::{Error, check_interval, no_sign_change, widen};
use crate::point::Point;
use crate::sign_change::SignChange;
use crate::spacing::{gap, of};

/// Strides that merely double, so as not to leap over what is near. After them the factor doubles
/// too, and the largest `f64` is some 45 strides away.
const DOUBLINGS: usize = 16;

/// A fraction of the way to a plateau. Over it, `e⁻ˣ` changes by a factor of 2 where it underflows.
const JUST_BEFORE: f64 = 1.0 / 1024.0;

/// Finds a finite interval inside `[lower, upper]` over which `f` changes sign or is zero.
///
/// Either end may be infinite. The search walks both ways from `start`, which is first moved into
/// the interval, in growing strides. It finds the sign change of any monotone `f`, but can stride
/// over a pair of roots. A NaN ends the walk on its side.
///
/// ```
/// use prox_scalar::{bracket_root, brent_root};
///
/// let f = |x: f64| x.ln() - 20.0;
/// let (lower, upper) = bracket_root(f, 1.0, 0.0, f64::INFINITY)?;
/// assert!((brent_root(f, lower, upper)? / 20.0_f64.exp() - 1.0).abs() < 1e-14);
/// # Ok::<(), prox_scalar::Error>(())
/// ```
///
/// # Errors
/// If the ends are out of order, `start` is not finite, or no sign change is found. If a NaN cut
/// the search short, the error says where.
pub fn bracket_root<T: Float>(
    mut f: impl FnMut(T) -> T,
    start: T,
    lower: T,
    upper: T,
) -> Result<(T, T), Error> {
    let start = Point::on(&mut f, starting_point(start, lower, upper)?)?;
    if start.is_root() {
        return Ok((start.x, start.x));
    }
    let mut failure = no_sign_change(lower, upper);
    let mut sides = [upper, lower].map(|end| (Walk::new(start.x, end), start));
    while sides.iter().any(|(walk, _)| !walk.has_ended()) {
        for (walk, last) in &mut sides {
            match walk.next().map(|x| Point::on(&mut f, x)) {
                Some(Ok(new)) => match SignChange::new(*last, new) {
                    Some(change) => return Ok(change.ends()),
                    None => *last = new,
                },
                Some(Err(error)) => (failure, *walk) = (error, Walk::new(last.x, last.x)),
                None => {}
            }
        }
    }
    Err(failure)
}

/// Finds a finite interval inside `[lower, upper]` that holds a local minimum of `f`.
///
/// Either end may be infinite. The search walks downhill from `start`, which is first moved into
/// the interval, in growing strides, until `f` rises or the interval ends. A finite end at which
/// `f` is NaN counts as open.
///
/// ```
/// use prox_scalar::{bracket_minimum, brent_minimum};
///
/// let f = |x: f64| (x + 1000.0).abs();
/// let (lower, upper) = bracket_minimum(f, 0.0, f64::NEG_INFINITY, f64::INFINITY)?;
/// assert!((brent_minimum(f, lower, upper)?.x + 1000.0).abs() < 1e-12);
/// # Ok::<(), prox_scalar::Error>(())
/// ```
///
/// # Errors
/// If the ends are out of order, `start` is not finite, `f` is NaN inside the interval or +∞
/// wherever it is tried, or it decreases all the way to an infinite end, if only by less than its
/// rounding, as `e⁻ˣ` does.
pub fn bracket_minimum<T: Float>(
    mut f: impl FnMut(T) -> T,
    start: T,
    lower: T,
    upper: T,
) -> Result<(T, T), Error> {
    let start = starting_point(start, lower, upper)?;
    let mut f = crate::minimum::with_open_ends(&mut f, lower, upper);
    let mut best = Point::on(&mut f, start)?;
    let mut behind = start;
    let mut ahead = start;
    for end in [upper, lower] {
        (behind, ahead) = (ahead, start);
        // A level stretch may be rounding, so only a rise ends the walk.
        for x in Walk::new(start, end) {
            let (new, last) = (Point::on(&mut f, x)?, ahead);
            ahead = x;
            if new.value > best.value {
                break;
            }
            if new.value < best.value {
                (behind, best) = (last, new);
            }
        }
        if end.is_infinite() && best.x != start {
            let fell_to_the_end = best.x.abs() == T::max_value() || best.value == -T::infinity();
            let is_level = ahead.abs() == T::max_value() && f(ahead) == best.value;
            if fell_to_the_end || (is_level && fades(&mut f, start, best)?) {
                return Err(Error::NoMinimum { towards: widen(end) });
            }
        }
        if best.x != start {
            break;
        }
    }
    if best.value == T::infinity() {
        return Err(Error::NoFiniteValue);
    }
    Ok((behind.min(ahead), behind.max(ahead)))
}

/// Whether `f`, which is level from `best` on, only decreases by less than its rounding there, as
/// `e⁻ˣ` does. Just before a true plateau, such as a hinge's, `f` is many roundings above it.
fn fades<T: Float>(f: &mut impl FnMut(T) -> T, start: T, best: Point<T>) -> Result<bool, Error> {
    let mut side = |x: T| if f(x) > best.value { -T::one() } else { T::one() };
    let (lower, upper) = (start.min(best.x), start.max(best.x));
    let edge = crate::bisect(&mut side, lower, upper)?;
    let before = edge + (start * of(JUST_BEFORE) - edge * of(JUST_BEFORE));
    Ok(before != edge && f(before) - best.value <= gap(best.value) * of(2.0))
}

fn starting_point<T: Float>(start: T, lower: T, upper: T) -> Result<T, Error> {
    check_interval(lower, upper)?;
    if !start.is_finite() {
        return Err(Error::InvalidStart { start: widen(start) });
    }
    Ok(start.max(lower).min(upper))
}

/// Points ever farther apart, up to an end or to the last finite number before it.
struct Walk<T> {
    position: T,
    end: T,
    stride: T,
    growth: T,
    strides: usize,
}

impl<T: Float> Walk<T> {
    fn new(start: T, end: T) -> Self {
        let end = end.max(T::min_value()).min(T::max_value());
        // An eighth of the scale leaves a few points even in a short interval.
        let stride = start.abs().max(T::one()).min((end - start).abs()) * of(0.125);
        let stride = stride.max(crate::spacing::gap(start)).copysign(end - start);
        Self { position: start, end, stride, growth: of(2.0), strides: 0 }
    }

    fn has_ended(&self) -> bool {
        self.position == self.end
    }
}

impl<T: Float> Iterator for Walk<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        if self.has_ended() {
            return None;
        }
        let next = self.position + self.stride;
        self.position =
            if self.stride > T::zero() { next.min(self.end) } else { next.max(self.end) };
        self.strides += 1;
        if self.strides > DOUBLINGS {
            self.growth = self.growth + self.growth;
        }
        self.stride = self.stride * self.growth;
        Some(self.position)
    }
}
