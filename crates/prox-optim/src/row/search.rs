//! The search for the dual of one regularized row.
//!
//! The margin `z(s)` after the step never rises with `s`, and the dual is where `s ∈ ∂h(z(s))`.
//! Putting a line in the place of `z` gives an unregularized dual, which the loss solves. That is
//! Newton's method on the regularizer alone, and it ends exactly on a piecewise linear `z`.

use prox_conjugates::Loss;
use prox_kernels::{abs_dot, norm};
use prox_scalar::crossing;

use crate::term::Term;
use crate::{Error, Float, check};

/// Lines tried before the search turns to bracketing. A regular case needs under ten.
const MOST_LINES: usize = 24;

/// A rounding of `s` may move the margin by this many of the margin's own roundings, and a line
/// still be trusted to end the search.
pub(crate) const MOST_LEVERAGE: f64 = 16.0;

/// The greatest factor by which a line may carry `s` beyond all that is known of it. Where the prox
/// is flat a line says nothing of how far that lasts, and a steep loss would send it to 1e150.
const MOST_EXTRAPOLATION: f64 = 256.0;

/// The greatest factor by which a bracket widens at once. It crosses all of f64 in 130 steps.
const MOST_WIDENING: f64 = 65536.0;

/// `z(s)`, and if it is known `−z′(s)`, the curvature that the regularizer gives the dual.
#[derive(Clone, Copy)]
pub(super) struct Line<T> {
    pub(super) z: T,
    pub(super) curvature: Option<T>,
}

pub(super) struct Solution<T> {
    /// The `s` of the last evaluation, whose prox is the new x.
    pub(super) probed: T,
    /// The best estimate of `s`. It gives the same x, to rounding.
    pub(super) dual: T,
}

pub(super) struct Search<'a, T> {
    term: &'a Term<'a, T, dyn Loss<T> + 'a>,
    /// A unit of `s` moves the input of the prox by `eta·row_length`.
    eta: T,
    pub(super) row_length: T,
    /// A move is negligible if it is lost in the rounding of this length.
    x_length: T,
    /// A bound on the terms of `aᵀx + b`.
    size: T,
    /// `η‖a‖²`, which bounds `−z′`.
    alpha: T,
}

impl<'a, T: Float> Search<'a, T> {
    /// Takes the sums of the first pass: the margin, `‖a‖²`, and `‖x‖²` or a part of it.
    #[inline(always)]
    pub(super) fn new(
        term: &'a Term<'a, T, dyn Loss<T> + 'a>,
        x: &[T],
        eta: T,
        a: &[T],
        margin: T,
        aa: T,
        xx: T,
    ) -> Result<Self, Error> {
        let root = |squared: T, of: &[T]| {
            let trusted = squared >= T::MIN_POSITIVE / T::EPSILON && squared <= T::MAX;
            if trusted { squared.sqrt() } else { norm(of) }
        };
        let (row_length, x_length) = (root(aa, a), root(xx, x));
        let alpha = eta * row_length * row_length;
        if !(margin.is_finite() && alpha.is_finite() && aa.is_finite() && x_length.is_finite()) {
            return Err(check::blame(x, "a", a));
        }
        let offset = term.sample.offset.widen();
        check::margin_in_range::<T>(row_length.widen(), x_length.widen(), offset)?;
        let size = term.sample.offset.abs() + row_length * x_length;
        Ok(Self { term, eta, row_length, x_length, size, alpha })
    }

    /// The search with a step size for each coordinate. It is that of `η = 1` along the direction
    /// `(ηⱼaⱼ)`, which has this `length`.
    pub(super) fn diagonal(
        term: &'a Term<'a, T, dyn Loss<T> + 'a>,
        x: &[T],
        a: &[T],
        margin: T,
        alpha: T,
        length: T,
    ) -> Result<Self, Error> {
        let (terms, x_length) = (abs_dot(a, x), norm(x));
        if ![margin, alpha, length, terms, x_length].iter().all(|sum| sum.is_finite()) {
            return Err(check::blame(x, "a", a));
        }
        let (offset, a_length) = (term.sample.offset.abs(), norm(a));
        check::margin_in_range::<T>(a_length.widen(), x_length.widen(), offset.widen())?;
        if length < T::MIN_POSITIVE / T::EPSILON && a_length > T::ZERO {
            return Err(Error::Underflow);
        }
        // Columns differ in scale here, so a negligible move must be lost in the margin as well.
        let x_length = x_length.min(terms * (length / alpha));
        Ok(Self { term, eta: T::ONE, row_length: length, x_length, size: offset + terms, alpha })
    }

    /// The prox is taken at `x + c·a`.
    #[inline(always)]
    pub(super) fn coefficient(&self, s: T) -> T {
        -self.term.sample.sign * self.eta * s
    }

    /// The dual, if the margin followed `line` through `s`.
    #[inline(always)]
    pub(super) fn meet(&self, s: T, line: Line<T>) -> T {
        let curvature = line.curvature.unwrap_or(self.alpha);
        self.term.solve(curvature, line.z + curvature * s)
    }

    /// Finds the dual, from a guess that need not be finite.
    #[inline(always)]
    pub(super) fn run(
        &self,
        first: T,
        mut probe: impl FnMut(T) -> Line<T>,
    ) -> Result<Solution<T>, Error> {
        let solution = match self.follow_lines(first, &mut probe) {
            Ok(solution) => solution,
            Err((s, width)) => self.bracket_or_blame(s, width, &mut probe)?,
        };
        let magnified = self.alpha.max(self.row_length * self.row_length) * T::MIN_POSITIVE;
        let least = solution.probed.abs() * self.eta.min(T::ONE);
        if least < T::MIN_POSITIVE && magnified > self.size && self.size > T::ZERO {
            return Err(Error::Underflow);
        }
        Ok(solution)
    }

    /// Newton's method, kept inside the bracket that it finds on its way.
    ///
    /// On failure it returns its last point, and a guess at that point's error.
    #[inline(always)]
    fn follow_lines(
        &self,
        first: T,
        probe: &mut impl FnMut(T) -> Line<T>,
    ) -> Result<Solution<T>, (T, T)> {
        let mut s = if self.is_in_reach(first) { first } else { T::ZERO };
        let (mut below, mut above, mut last) = (None::<(T, T)>, None::<(T, T)>, None::<(T, T)>);
        let secant = |(s, z): (T, T), (t, w): (T, T)| ((z - w) / (t - s)).max(T::ZERO);
        let mut width = T::ZERO;
        for _ in 0..MOST_LINES {
            let Line { z, curvature } = probe(s);
            if !z.is_finite() {
                return Err((last.map_or(T::ZERO, |(s, _)| s), T::ZERO));
            }
            let known = curvature.is_some();
            let curvature =
                curvature.or(last.map(|last| secant(last, (s, z)))).unwrap_or(self.alpha);
            let mut next = self.term.solve(curvature, z + curvature * s);
            if self.is_negligible(s, next) {
                let trusted =
                    known && curvature * s.abs() <= T::of(MOST_LEVERAGE) * self.margin_size(z);
                if trusted || self.is_solved(s, z) {
                    return Ok(Solution { probed: s, dual: next });
                }
                return Err((s, (next - s).abs()));
            }
            // A line this flat would turn the rounding of z into a long move.
            if curvature <= T::EPSILON * self.alpha && self.is_solved(s, z) {
                return Ok(Solution { probed: s, dual: s });
            }
            last = Some((s, z));
            *(if next > s { &mut below } else { &mut above }) = last;
            if let (Some(below), Some(above)) = (below, above) {
                width = above.0 - below.0;
                if !(below.0 < next && next < above.0) {
                    let curvature = secant(below, above);
                    next = self.term.solve(curvature, z + curvature * s);
                }
                if !(below.0 < next && next < above.0) {
                    break;
                }
            }
            if !self.is_in_reach(next) {
                break;
            }
            if next.abs() > T::of(MOST_EXTRAPOLATION) * s.abs() && width == T::ZERO {
                // The steepest line never passes the dual.
                let sure = s.abs().max(self.meet(s, Line { z, curvature: None }).abs());
                next = next.abs().min(T::of(MOST_EXTRAPOLATION) * sure).copysign(next);
            }
            s = next;
        }
        Err((s, width))
    }

    /// Whether `x − ηsa` is far enough from overflow.
    #[inline(always)]
    fn is_in_reach(&self, s: T) -> bool {
        (self.eta * s).abs() * self.row_length.max(T::ONE) <= T::of(0.25) * T::MAX
    }

    /// Whether going from `s` to `next` moves `x − ηsa` by no more than its rounding.
    #[inline(always)]
    fn is_negligible(&self, s: T, next: T) -> bool {
        let (change, rounding) = ((next - s).abs(), T::of(2.0) * T::EPSILON);
        change <= rounding * s.abs()
            || self.eta * change * self.row_length < rounding * self.x_length
    }

    /// A bound on the terms that are summed into a margin `z`.
    #[inline(always)]
    fn margin_size(&self, z: T) -> T {
        z.abs() + self.size
    }

    fn is_solved(&self, s: T, z: T) -> bool {
        let noise = T::of(4.0) * T::EPSILON * (z.abs() + self.term.sample.offset.abs());
        self.term.has_subgradient(s.widen(), z.widen(), noise.widen())
    }

    /// A subgradient that is NaN has no side, so it ends the search.
    #[cold]
    fn bracket_or_blame(
        &self,
        s: T,
        width: T,
        probe: &mut dyn FnMut(T) -> Line<T>,
    ) -> Result<Solution<T>, Error> {
        let (mut fault, mut last) = (None, T::ZERO);
        let solution = self.bracket(s, width, &mut |s| {
            let line = probe(s);
            last = line.z;
            if line.z.is_finite() && self.term.subgradient(line.z).is_nan() {
                fault = Some(Error::Loss { method: "subgradient", at: line.z.widen() });
                return Line { z: T::nan(), ..line };
            }
            line
        });
        solution
            .map_err(|error| fault.or_else(|| self.term.fault(self.alpha, last)).unwrap_or(error))
    }

    /// The safe way: widen a bracket around `s`, and close it down to adjacent floats.
    #[cold]
    fn bracket(
        &self,
        s: T,
        width: T,
        probe: &mut dyn FnMut(T) -> Line<T>,
    ) -> Result<Solution<T>, Error> {
        let (least, greatest) = self.term.dual_range();
        let mut near = s.max(least).min(greatest);
        let mut z = probe(near).z;
        let at_start = self.excess(near, z);
        let mut far = near;
        if at_start != T::ZERO {
            let floor = (T::of(4.0) * T::EPSILON * near.abs()).max(T::MIN_POSITIVE);
            let mut width = width.max(floor).max(at_start.abs().min(T::MAX.sqrt()));
            let mut widening = T::of(4.0);
            // Each turn widens fourfold or more, so the loop ends at the edge of the float range.
            loop {
                far = (near - width.copysign(at_start)).max(least).min(greatest);
                let at_far = if self.is_in_reach(far) { probe(far).z } else { T::nan() };
                if at_far.is_nan() || z.is_nan() || far == near {
                    return Err(self.term.failure(z));
                }
                if self.excess(far, at_far) * at_start.signum() <= T::ZERO {
                    break;
                }
                (near, z, width) = (far, at_far, width * widening);
                widening = (widening * widening).min(T::of(MOST_WIDENING));
            }
        }
        let excess = |s: T| self.excess(s, probe(s).z);
        let (lower, upper) =
            crossing(excess, near.min(far), near.max(far)).map_err(|_| Error::NotConverged)?;
        // Of two equally good ends, prefer one where the loss is finite.
        let mut found = (lower, probe(lower).z);
        if !self.term.subgradient(found.1).is_finite() {
            found = (upper, probe(upper).z);
        }
        let (probed, z) = found;
        if z.is_finite() { Ok(Solution { probed, dual: probed }) } else { Err(Error::Overflow) }
    }

    /// Positive beyond the dual, negative before it, and 0 within rounding of it.
    ///
    /// The sign comes from the subgradient, which is exact. The size comes from the steepest line,
    /// which is continuous in `s` and so lets the root finder interpolate.
    fn excess(&self, s: T, z: T) -> T {
        if !z.is_finite() {
            return -z;
        }
        if self.is_solved(s, z) {
            return T::ZERO;
        }
        let size = (s - self.term.solve(self.alpha, z + self.alpha * s)).abs();
        let size = size.max(T::EPSILON * s.abs()).max(T::MIN_POSITIVE);
        if s.widen() > self.term.subgradient(z) { size } else { -size }
    }
}
