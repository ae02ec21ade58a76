//! The Newton system, by a Cholesky factor or by preconditioned conjugate gradients.
//!
//! An old factor preconditions later systems. It is renewed once the products since have cost as
//! much as a new one would, which is never worse than twice the better choice.

use prox_envelope::Hessian;
use prox_kernels::{axpy, dot};
use prox_rows::{Curved, Times};

use super::preconditioner::{Factors, deflated};
use super::woodbury::Woodbury;
use crate::certificate::Objective;
use crate::error::Result;
use crate::options::Control;
use crate::tuning::{CONJUGATE_GRADIENT_TIMES, FEW_PRODUCTS, FORCING_TERMS, MOST_PRODUCTS};

type Certifies<'a> = &'a dyn Fn(&[f64], f64) -> bool;

/// `(ÃᵀDÃ + penalty + diag(damping))·direction = −gradient`.
pub(super) struct System<'a> {
    pub(super) problem: Objective<'a>,
    pub(super) penalty: &'a Hessian<'a>,
    pub(super) damping: &'a [f64],
    pub(super) gradient: &'a [f64],
    /// The rounding error of each entry of the gradient.
    pub(super) errors: &'a [f64],
    /// The scale of the objective, against which a decrement is small.
    pub(super) scale: f64,
    /// Whether a residual certifies, once the objective has fallen by so much, if the Newton model can tell.
    pub(super) certifies: Option<Certifies<'a>>,
    pub(super) times: Times,
    /// The number of rows that have curvature.
    pub(super) curved: f64,
}

impl System<'_> {
    /// The diagonal of all but the rows' part.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.penalty.diagonal.clone();
        axpy(1.0, self.damping, &mut diagonal);
        self.penalty
            .blocks
            .iter()
            .for_each(|block| self.penalty.add_diagonal(block, &mut diagonal));
        diagonal
    }
}

pub(super) struct LinearSolver {
    /// Whether an approximate Hessian has served as a preconditioner so far.
    may_approximate: bool,
    factor: Option<Factors>,
    /// The products since the last factor was made.
    products: f64,
    /// Whether an old factor has failed as a preconditioner, as it does across kinks.
    is_volatile: bool,
}

impl LinearSolver {
    pub(super) fn new(is_smooth: bool) -> Self {
        Self { may_approximate: is_smooth, factor: None, products: 0.0, is_volatile: false }
    }

    pub(super) fn solve(
        &mut self,
        rows: &mut dyn Curved,
        system: &System<'_>,
        control: &Control<'_>,
    ) -> Result<Vec<f64>> {
        let (Times { product, gram, factor }, [each, once]) =
            (system.times, CONJUGATE_GRADIENT_TIMES);
        let preconditioner = self.factor.as_ref().map_or(0.0, |factor| factor.solve_time(product));
        let (product, by_columns) =
            (product + each * system.gradient.len() as f64 + once + preconditioner, gram + factor);
        let by_rows = match rows.factors() {
            Some((design, _)) if system.problem.summary.outputs == 1 => {
                design.kernel_time(system.curved)
            }
            _ => f64::INFINITY,
        };
        let by_rows = if by_columns > FEW_PRODUCTS * product { by_rows } else { f64::INFINITY };
        let budget = by_columns.min(by_rows) / product;
        let mut direction = vec![0.0; system.gradient.len()];
        let mut residual: Vec<f64> = system.gradient.iter().map(|g| -g).collect();
        if budget > FEW_PRODUCTS.max(self.products) && (!self.is_volatile || budget.is_infinite()) {
            let most = budget.min(MOST_PRODUCTS);
            let is_solved =
                self.iterate(rows, system, control, most, &mut direction, &mut residual)?;
            if is_solved || budget.is_infinite() || control.is_cancelled() {
                return Ok(direction);
            }
            self.is_volatile = self.factor.is_some();
        }
        self.factor = None;
        self.factor = match by_rows < by_columns {
            true => rows
                .factors()
                .and_then(|(design, own)| Woodbury::new(design, own.bound(), &system.diagonal()))
                .map(Factors::Rows),
            false => {
                let factor =
                    |own: &_| Factors::new(system.problem, own, system.penalty, system.damping);
                rows.hessian(self.may_approximate)?.as_deref().map(factor).transpose()?
            }
        };
        let most = match &self.factor {
            Some(Factors::Exact(factor)) => {
                axpy(1.0, &factor.solve(&residual), &mut direction);
                0.0
            }
            Some(Factors::Columns(parts)) if parts.len() == 1 => FEW_PRODUCTS.max(budget),
            _ => MOST_PRODUCTS,
        };
        if most > 0.0
            && !self.iterate(rows, system, control, most, &mut direction, &mut residual)?
        {
            self.may_approximate = false;
        }
        self.products = 0.0;
        Ok(direction)
    }

    /// Conjugate gradients (Hestenes and Stiefel, 1952), with a forcing term that keeps Newton's
    /// method superlinear (Dembo and Steihaug, 1983). Says whether it was met.
    fn iterate(
        &mut self,
        rows: &mut dyn Curved,
        system: &System<'_>,
        control: &Control<'_>,
        most: f64,
        direction: &mut [f64],
        residual: &mut [f64],
    ) -> Result<bool> {
        let (others, mut diagonal) = (system.diagonal(), Vec::new());
        if self.factor.is_none() {
            diagonal = rows.hessian_diagonal()?;
            axpy(1.0, &others, &mut diagonal);
        }
        let precondition = |rows: &dyn Curved, residual: &[f64]| {
            deflated(system.problem, &others, residual, |residual| match &self.factor {
                Some(factor) => factor.solve(rows, system.problem, residual),
                None => residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect(),
            })
        };
        let mut search = precondition(rows, residual);
        let mut square = dot(residual, &search);
        let target = square
            * (square / system.scale.max(f64::MIN_POSITIVE))
                .clamp(FORCING_TERMS[0], FORCING_TERMS[1]);
        for _ in 0..most as usize {
            let mut product = rows.hessian_times(&search)?;
            system.penalty.add_product(&search, &mut product)?;
            let mut least = 0.0;
            for ((entry, s), damping) in product.iter_mut().zip(&search).zip(system.damping) {
                (*entry, least) = (*entry + damping * s, least + damping * s * s);
            }
            self.products += 1.0;
            // Rounding, or a difference across a kink, cannot take the curvature below the damping.
            let curvature = dot(&search, &product);
            if !(curvature > 0.5 * least) {
                if direction.iter().all(|&entry| entry == 0.0) {
                    direction.copy_from_slice(&search);
                }
                return Ok(true);
            }
            axpy(square / curvature, &search, direction);
            axpy(-square / curvature, &product, residual);
            let preconditioned = precondition(rows, residual);
            let next = dot(residual, &preconditioned);
            let is_noise = residual.iter().zip(system.errors).all(|(r, e)| r.abs() <= 0.25 * e);
            // The model of a quadratic is the objective itself, so its Krylov space is never given up.
            let is_forced = next <= target
                && !(system.certifies.is_some() && system.problem.summary.shape.is_quadratic);
            let certifies = system.certifies.is_some_and(|certifies| {
                certifies(residual, -0.5 * dot(system.gradient, direction))
            });
            if is_forced || certifies || is_noise || control.is_cancelled() {
                return Ok(true);
            }
            search.iter_mut().zip(preconditioned).for_each(|(s, z)| *s = z + next / square * *s);
            square = next;
        }
        Ok(false)
    }
}
