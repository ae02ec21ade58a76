//! The linear system of a Newton step, solved by preconditioned conjugate gradients.

use prox_kernels::{axpy, dot};

use super::design::Design;
use super::preconditioner::{Factoring, Preconditioner};

/// A factorization that costs no more than this many products with the matrix is always made.
const CHEAP_FACTORING: f64 = 25.0;
/// With a factorization, further iterations only resolve directions that rounding hid from it.
const MOST_REFINEMENTS: usize = 40;
/// The first iterations with a factorization take no long steps. Those would blow up the rounding
/// along columns that cancel exactly, before the rest of the residual is out of the way.
const PLAIN_REFINEMENTS: usize = 2;
/// A factor takes each unknown to have a curvature of at least this many times the noise in `b`, so
/// that the noise moves none of them by more than the inverse.
const DAMPING: f64 = 256.0;
/// A solve ends after this many further plain steps, forced on it by slopes within rounding.
const MOST_FAINT_STEPS: usize = 3;
/// Without a factorization, a solve ends here, and the next Newton step goes on from its result.
const MOST_ITERATIONS: usize = 2000;
/// A direction whose curvature is below this share of its preconditioned norm is one along which
/// columns cancel exactly, and what is left of the residual there is rounding.
const NULL_CURVATURE: f64 = 1e-13;

/// The matrix `AᵀDA + E`, with `D` and `E` diagonal and not negative.
pub(super) struct Hessian<'a> {
    pub(super) design: &'a Design<'a>,
    pub(super) rows: &'a [f64],
    pub(super) unknowns: &'a [f64],
}

/// The `b` of `Hp = b`.
#[derive(Clone, Copy)]
pub(super) struct Pull<'a> {
    pub(super) values: &'a [f64],
    /// A bound on the rounding error in each of them.
    pub(super) noise: f64,
}

/// The state of a solve, for the caller to judge.
pub(super) struct Iterate<'a> {
    /// `bᵀp`, twice the fall that the quadratic model promises.
    pub(super) decrement: f64,
    /// `b − Hp`.
    pub(super) residual: &'a [f64],
    /// The squared, preconditioned norm of the residual over that of `b`.
    pub(super) reduction: f64,
}

/// Solves one system after another. It takes to factorizations once iterating has cost more.
pub(super) struct Solver {
    factoring: Option<Factoring>,
    factors_always: bool,
    /// The cost of all solves so far, in products with the matrix.
    pub(super) work: f64,
}

impl Solver {
    pub(super) fn new(design: &Design<'_>, has_l1: bool) -> Self {
        let factoring = Factoring::cheapest(design, has_l1);
        let factors_always = factoring.is_some_and(|factoring| factoring.cost <= CHEAP_FACTORING);
        Self { factoring, factors_always, work: 0.0 }
    }

    /// Whether solves are exact, rather than iterative.
    pub(super) fn is_direct(&self) -> bool {
        self.factors_always && self.factoring.is_some_and(Factoring::is_exact)
    }

    /// The cost of a factorization in products with the matrix, if one fits in memory.
    pub(super) fn factoring_cost(&self) -> Option<f64> {
        self.factoring.map(|factoring| factoring.cost)
    }

    /// Solves `Hp = b` until `enough` is content or no more can be done, and returns `p`.
    pub(super) fn solve(
        &mut self,
        hessian: &Hessian<'_>,
        b: Pull<'_>,
        enough: &dyn Fn(&Iterate<'_>) -> bool,
    ) -> Vec<f64> {
        let mut attempt = None;
        if !self.factors_always {
            let limit = self.factoring_cost().map_or(MOST_ITERATIONS, |cost| cost as usize);
            let diagonal = Preconditioner::diagonal(hessian);
            let (p, finished) = self.iterate(hessian, &diagonal, b, limit, enough);
            if finished {
                return p;
            }
            attempt = Some(p);
        }
        if let Some(factoring) = self.factoring {
            self.factors_always = true;
            self.work += factoring.cost;
            if let Some(factored) = factoring.factor(hessian, DAMPING * b.noise) {
                let limit = if factoring.is_exact() { MOST_REFINEMENTS } else { MOST_ITERATIONS };
                return self.iterate(hessian, &factored, b, limit, enough).0;
            }
        }
        attempt.unwrap_or_else(|| {
            self.iterate(hessian, &Preconditioner::diagonal(hessian), b, MOST_ITERATIONS, enough).0
        })
    }

    /// Conjugate gradients from 0. Also returns whether a factor would have nothing to add.
    ///
    /// Along columns that cancel, `H` has no curvature and `b` only rounding, and their ratio is a
    /// step of any length. So a long step needs a slope that rounding cannot account for.
    fn iterate(
        &mut self,
        hessian: &Hessian<'_>,
        preconditioner: &Preconditioner,
        Pull { values: b, noise }: Pull<'_>,
        limit: usize,
        enough: &dyn Fn(&Iterate<'_>) -> bool,
    ) -> (Vec<f64>, bool) {
        let mut p = vec![0.0; b.len()];
        if enough(&Iterate { decrement: 0.0, residual: b, reduction: 1.0 }) {
            return (p, true);
        }
        let mut residual = b.to_vec();
        let mut direction = preconditioner.apply(hessian, &residual);
        let first_size = dot(&residual, &direction);
        let mut size = first_size;
        let mut faint_steps = 0;
        for iteration in 0..limit {
            self.work += 1.0;
            let mut image = hessian.design.normal(hessian.rows, &direction);
            for ((image, e), direction) in image.iter_mut().zip(hessian.unknowns).zip(&direction) {
                *image += e * direction;
            }
            let curvature = dot(&direction, &image);
            if !self.is_direct()
                && iteration > 0
                && size > 2.0 * curvature
                && is_faint(size, &residual, &direction, noise)
            {
                // Only with a factor is a plain step any good.
                return (p, false);
            }
            let is_early = iteration < PLAIN_REFINEMENTS;
            let is_plain = self.is_direct()
                && size > 2.0 * curvature
                && (is_early || is_faint(size, &residual, &direction, noise));
            faint_steps += usize::from(is_plain && !is_early);
            if !(size > 0.0
                && curvature.is_finite()
                && (is_plain || curvature > NULL_CURVATURE * size))
            {
                // With no curvature to go by, the line search decides how far to descend.
                return (if iteration == 0 { direction } else { p }, true);
            }
            let length = if is_plain { 1.0 } else { size / curvature };
            axpy(length, &direction, &mut p);
            axpy(-length, &image, &mut residual);
            let mut next = preconditioner.apply(hessian, &residual);
            let next_size = dot(&residual, &next);
            let reduction = next_size / first_size;
            if enough(&Iterate { decrement: dot(b, &p), residual: &residual, reduction })
                || faint_steps == MOST_FAINT_STEPS
            {
                return (p, true);
            }
            if !is_plain {
                let mut conjugate = next.clone();
                axpy(next_size / size, &direction, &mut conjugate);
                if !(self.is_direct() && is_faint(next_size, &residual, &conjugate, noise)) {
                    next = conjugate;
                }
            }
            (direction, size) = (next, next_size);
        }
        (p, false)
    }
}

/// Whether rounding in the `residual` may account for half of its `slope` along `direction`. An
/// entry that is far below the `noise` is the sum of small terms, and no more than itself in error.
fn is_faint(slope: f64, residual: &[f64], direction: &[f64], noise: f64) -> bool {
    let doubt = |(r, d): (&f64, &f64)| r.abs().min(noise) * d.abs();
    slope <= noise * dot(direction, direction).sqrt()
        && slope <= 2.0 * residual.iter().zip(direction).map(doubt).sum::<f64>()
}
