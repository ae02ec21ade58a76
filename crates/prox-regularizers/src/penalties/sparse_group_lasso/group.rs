//! One group's term: an elastic net with a factor for each coordinate, plus `μ‖x‖₂`.

use std::f64::consts::FRAC_2_PI;

use prox_kernels::Float;

use crate::conjugate::{gauge, unit_ball};
use crate::error::exactly;
use crate::jacobian::{each_row, stretch};
use crate::length::Length;
use crate::sets::indicator;
use crate::summation::sum;
use crate::{Bounds, DimensionError, Regularizer, Scratch};

/// The spacing h of the trapezoidal rule, whose error `exp(−π²/h)` is then below rounding.
const SPACING: f64 = 0.25;

/// The gauge's iteration converges superlinearly, but subnormal numbers can keep it from ending.
const GAUGE_ITERATIONS: usize = 100;

pub(super) struct Group<'a, T> {
    pub(super) l1: T,
    pub(super) l2: T,
    pub(super) mu: T,
    pub(super) factors: &'a [T],
    pub(super) is_nonnegative: bool,
}

impl<T: Float> Group<'_, T> {
    /// The weights of `|xⱼ|` and of `xⱼ²/2`, for each coordinate.
    fn weights(&self) -> impl Iterator<Item = (T, T)> + Clone {
        self.factors.iter().map(|&f| ((f * self.l1).min(T::MAX), (f * self.l2).min(T::MAX)))
    }

    /// `1 + η·l2ⱼ`, the curvature of the prox's objective in each coordinate.
    fn curvatures(&self, eta: T) -> impl Iterator<Item = T> + Clone {
        self.weights().map(move |(_, l2)| (T::ONE + eta * l2).min(T::MAX))
    }

    fn soft_threshold(&self, x: T, threshold: T) -> T {
        let lower = if self.is_nonnegative { -T::INFINITY } else { -threshold };
        x - x.max(lower).min(threshold)
    }

    /// `soft(vⱼ, t·l1ⱼ)` where there is no squared term, and else 0: what `t·μ` must cover for
    /// `v/t` to be in the conjugate's domain.
    fn uncovered(&self, v: &[T], t: T) -> impl Iterator<Item = T> + Clone {
        v.iter().zip(self.weights()).map(move |(&v, (l1, l2))| {
            if l2 > T::ZERO { T::ZERO } else { self.soft_threshold(v, t * l1) }
        })
    }

    /// Multiplies each row by `M^(−1/2)`, where `M = D + k(I − uuᵀ)` is the inverse Jacobian on the
    /// support, D holds the curvatures, `u = y/‖y‖` and `k = ημ/‖y‖`. `space` is twice as long as
    /// y.
    pub(super) fn factor_rows<'a>(
        &self,
        eta: T,
        y: &[T],
        space: &mut [T],
        rows: impl Iterator<Item = &'a mut [T]>,
    ) {
        let length = Length::of(y);
        let k = length.ratio_of(eta * self.mu);
        let keep_support = |row: &'a mut [T]| {
            for ((w, &y), (l1, _)) in row.iter_mut().zip(y).zip(self.weights()) {
                let is_flat = y == T::ZERO && (self.is_nonnegative || eta * l1 > T::ZERO);
                *w = if is_flat || k == T::INFINITY { T::ZERO } else { *w };
            }
            row
        };
        let rows = rows.map(keep_support);
        let curvatures = self.curvatures(eta);
        let most = curvatures.clone().fold(T::ONE, T::max);
        let (u, image) = space[..2 * y.len()].split_at_mut(y.len());
        if k == T::ZERO || k == T::INFINITY {
            for row in rows {
                row.iter_mut().zip(curvatures.clone()).for_each(|(w, d)| *w /= d.sqrt());
            }
        } else if curvatures.clone().all(|d| d == most) {
            stretch(y, length, (most.sqrt().recip(), (most + k).sqrt().recip()), u, rows);
        } else {
            u.iter_mut().zip(y).for_each(|(u, &y)| *u = length.normalize(y));
            for row in rows {
                inverse_root(curvatures.clone(), most, k, u, row, image);
                row.copy_from_slice(image);
            }
        }
    }
}

/// `image = (D + k(I − uuᵀ))^(−1/2)·w`, for a diagonal D from 1 to `most` and a unit vector u.
///
/// `M^(−1/2) = (2/π)∫₀^∞ (M + t²)⁻¹ dt`, and by the Sherman–Morrison formula each inverse is a
/// diagonal matrix, whose integral is known, plus one of rank one. With `t = sinh s` the integrand
/// is analytic for `|Im s| < π/2`, so the trapezoidal rule converges geometrically.
fn inverse_root<T: Float>(
    diagonal: impl Iterator<Item = T> + Clone,
    most: T,
    k: T,
    u: &[T],
    w: &[T],
    image: &mut [T],
) {
    for ((image, &w), d) in image.iter_mut().zip(w).zip(diagonal.clone()) {
        *image = w / (d + k).sqrt();
    }
    let last = ((most + k) / T::EPSILON).min(T::MAX / T::of(4.0)).sqrt().widen().asinh();
    for s in (0..=(last / SPACING) as u32).map(|node| SPACING * f64::from(node)) {
        let square = T::of(s.sinh().powi(2));
        let solved = u.iter().zip(diagonal.clone()).map(|(&u, d)| u / (d + k + square));
        let along = sum(solved.clone().zip(w).map(|(g, &w)| g * w));
        // 1 − k·uᵀ(D + k + t²)⁻¹u, without the cancellation.
        let terms = solved.clone().zip(u).zip(diagonal.clone());
        let pivot = sum(terms.map(|((g, &u), d)| g * u * (d + square)));
        let width = FRAC_2_PI * SPACING * if s == 0.0 { 0.5 } else { s.cosh() };
        let multiple = T::of(width) * (k * along / pivot);
        image.iter_mut().zip(solved).for_each(|(image, g)| *image += multiple * g);
    }
}

/// The k for which `yⱼ = sⱼ/(dⱼ + k)` minimizes `Σ (dⱼyⱼ²/2 − sⱼyⱼ) + μ‖y‖`, so that `k = μ/‖y‖`.
///
/// With `ρ = ‖y‖` and `qⱼ = sⱼ/(dⱼρ + μ)`, this is the secular equation `1/‖q‖ = 1` of trust
/// regions (Moré and Sorensen, 1983). Its left side is concave, so Newton's method rises to the
/// root. Equal dⱼ need no step.
fn group_curvature<T: Float>(s: &[T], d: impl Iterator<Item = T> + Clone, mu: T) -> T {
    if mu == T::ZERO {
        return T::ZERO;
    }
    let length = Length::of(s);
    let mu = length.ratio_of(mu).widen();
    if mu >= 1.0 {
        return T::INFINITY;
    }
    let (least, most) = d.clone().fold((T::MAX, T::ZERO), |(a, b), d| (a.min(d), b.max(d)));
    let mut rho = (1.0 - mu) / most.widen();
    if least < most && mu > 0.0 {
        // In units of ‖s‖, and from a ρ at which no qⱼ exceeds 1, nothing overflows.
        let terms = s.iter().zip(d).map(|(&s, d)| (length.normalize(s).widen().abs(), d.widen()));
        rho = terms.clone().map(|(s, d)| (s - mu) / d).fold(rho, f64::max);
        loop {
            let squares = terms.clone().map(|(s, d)| ((s / (d * rho + mu)).powi(2), d));
            let square = sum(squares.clone().map(|(square, _)| square));
            let slope = sum(squares.map(|(square, d)| square * (d / (d * rho + mu))));
            let next = rho + (square.sqrt() - 1.0) * square / slope;
            if next > rho { rho = next } else { break }
        }
    }
    T::of(mu / rho)
}

impl<T: Float> Regularizer<T> for Group<'_, T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let terms = x.iter().zip(self.weights());
        let net = sum(terms.map(|(x, (l1, l2))| x.abs() * (l1 + T::of(0.5) * l2 * x.abs())));
        let is_inside = !self.is_nonnegative || x.iter().all(|&x| Bounds::NONNEGATIVE.admits(x));
        net + Length::of(x).times(self.mu) + indicator(is_inside)
    }

    fn prox(&self, eta: T, x: &mut [T], _: &mut Scratch<T>) {
        for (x, (l1, _)) in x.iter_mut().zip(self.weights()) {
            *x = self.soft_threshold(*x, eta * l1);
        }
        let k = group_curvature(x, self.curvatures(eta), eta * self.mu);
        // Adding 0 turns −0 into 0.
        x.iter_mut().zip(self.curvatures(eta)).for_each(|(x, d)| *x = *x / (d + k) + T::ZERO);
    }

    fn euclidean_weight(&self) -> Option<T> {
        (self.l1 == T::ZERO && self.l2 == T::ZERO && !self.is_nonnegative).then_some(self.mu)
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.factors.len(), dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(2 * output.len(), |space, _| {
            self.factor_rows(eta, output, space, each_row(rows, output.len()));
        });
        true
    }

    /// The coordinates with no squared term use up a part of μ, and the others share the rest.
    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let barrier = unit_ball(self.conjugate_gauge(v, scratch)?);
        if self.l2 == T::ZERO {
            return Some(barrier);
        }
        let used = Length::of_each(self.uncovered(v, T::ONE)).ratio_of(self.mu).recip().min(T::ONE);
        let rest = self.mu * ((T::ONE - used) * (T::ONE + used)).sqrt();
        scratch.with_floats(v.len(), |excess, _| {
            for ((excess, &v), (l1, l2)) in excess.iter_mut().zip(v).zip(self.weights()) {
                *excess = if l2 > T::ZERO { self.soft_threshold(v, l1) } else { T::ZERO };
            }
            let curvatures = self.weights().map(|(_, l2)| l2);
            let k = group_curvature(excess, curvatures.clone(), rest);
            let terms = excess.iter().zip(curvatures).filter(|&(_, d)| d > T::ZERO);
            let points = terms.map(|(&excess, d)| (excess / (d + k), d));
            Some(barrier + sum(points.map(|(x, d)| T::of(0.5) * d * x * x)))
        })
    }

    /// The greatest `vᵀx/r(x)` over the coordinates with no squared term, by Dinkelbach's method.
    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        let (mut t, mut bound) = (T::ZERO, T::INFINITY);
        for _ in 0..GAUGE_ITERATIONS {
            let length = Length::of_each(self.uncovered(v, t));
            bound = t.max(length.gauge(self.mu));
            if bound == t || self.l1 == T::ZERO {
                break;
            }
            let x = self.uncovered(v, t).map(|x| length.normalize(x));
            let gain = sum(x.clone().zip(v).map(|(x, &v)| x * v));
            let cost = self.mu + sum(x.zip(self.weights()).map(|(x, (l1, _))| l1 * x.abs()));
            t = gauge((gain / cost).max(t), T::ONE).max(T::MIN_POSITIVE);
            if t == T::INFINITY {
                return Some(t);
            }
        }
        Some(bound)
    }
}
