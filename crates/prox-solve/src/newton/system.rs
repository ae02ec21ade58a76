//! The Newton system, by a Cholesky factor or by preconditioned conjugate gradients.
//!
//! An old factor preconditions later systems. It is renewed once the products since have cost as
//! much as a new one would, which is never worse than twice the better choice.

use prox_kernels::{axpy, dot};

use super::preconditioner::{Factors, deflated};
use crate::control::Control;

use crate::error::Result;
use crate::penalty::Hessian;
use crate::rows::{Costs, Rows};

/// A factor that costs fewer products than this is made at once.
pub(crate) const FEW_PRODUCTS: f64 = 20.0;

/// The most products for one system. What they reach is still a direction of descent.
const MOST_PRODUCTS: f64 = 2000.0;

/// The nanoseconds that conjugate gradients spend on each unknown, and on each iteration.
const VECTOR_COSTS: (f64, f64) = (8.0, 1e4);

/// `(Ãᵀ(w·D)Ã + penalty + damping·I)·direction = −gradient`.
pub(super) struct System<'a> {
    pub(super) penalty: &'a Hessian<'a>,
    pub(super) damping: f64,
    pub(super) gradient: &'a [f64],
    /// The rounding error of each entry of the gradient.
    pub(super) errors: &'a [f64],
    /// The size of the objective, against which a decrement is small.
    pub(super) size: f64,
    pub(super) costs: Costs,
    /// The number of rows that have curvature.
    pub(super) curved: f64,
    /// The unknowns before the intercepts, and the outputs that they belong to.
    pub(super) dimension: usize,
    pub(super) outputs: usize,
}

impl System<'_> {
    /// The diagonal of all but the rows' part.
    pub(super) fn diagonal(&self) -> Vec<f64> {
        let mut diagonal: Vec<f64> =
            self.penalty.diagonal.iter().map(|h| h + self.damping).collect();
        self.penalty
            .blocks
            .iter()
            .for_each(|block| self.penalty.add_diagonal(block, &mut diagonal));
        diagonal
    }
}

pub(super) struct LinearSolver {
    /// Whether a rough Hessian has served as a preconditioner so far.
    is_rough: bool,
    factor: Option<Factors>,
    /// The products since the last factor was made.
    products: f64,
    /// Whether an old factor has failed as a preconditioner, as it does across kinks.
    is_volatile: bool,
}

impl LinearSolver {
    pub(super) fn new(is_smooth: bool) -> Self {
        Self { is_rough: is_smooth, factor: None, products: 0.0, is_volatile: false }
    }

    pub(super) fn solve(
        &mut self,
        rows: &mut dyn Rows,
        system: &System<'_>,
        control: &Control<'_>,
    ) -> Result<Vec<f64>> {
        let product = system.costs.product
            + VECTOR_COSTS.0 * system.gradient.len() as f64
            + VECTOR_COSTS.1
            + self.factor.as_ref().map_or(0.0, Factors::cost);
        let Costs { gram, factor, is_formed, .. } = system.costs;
        let by_columns = factor + if is_formed { 0.0 } else { gram };
        let by_rows = if by_columns > FEW_PRODUCTS * product {
            rows.woodbury_cost(system.curved)
        } else {
            f64::INFINITY
        };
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
            true => rows.woodbury(&system.diagonal()).map(Factors::Rows),
            false => {
                rows.hessian(self.is_rough)?.map(|gram| Factors::new(&gram, system)).transpose()?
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
            self.is_rough = false;
        }
        self.products = 0.0;
        Ok(direction)
    }

    /// Conjugate gradients (Hestenes and Stiefel, 1952), with a forcing term that keeps Newton's
    /// method superlinear (Dembo and Steihaug, 1983). Says whether it was met.
    fn iterate(
        &mut self,
        rows: &mut dyn Rows,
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
        let precondition = |residual: &[f64]| {
            deflated(system, &others, residual, |residual| match &self.factor {
                Some(factor) => factor.solve(system, residual),
                None => residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect(),
            })
        };
        let mut search = precondition(residual);
        let mut square = dot(residual, &search);
        let target = square * (square / system.size).clamp(1e-6, 1e-2);
        for _ in 0..most as usize {
            let mut product = rows.hessian_times(&search)?;
            system.penalty.add_product(&search, &mut product)?;
            axpy(system.damping, &search, &mut product);
            self.products += 1.0;
            // Rounding, or a difference across a kink, cannot take the curvature below the damping.
            let least = system.damping * dot(&search, &search);
            let curvature = dot(&search, &product);
            if !(curvature > 0.5 * least) {
                if direction.iter().all(|&entry| entry == 0.0) {
                    direction.copy_from_slice(&search);
                }
                return Ok(true);
            }
            axpy(square / curvature, &search, direction);
            axpy(-square / curvature, &product, residual);
            let preconditioned = precondition(residual);
            let next = dot(residual, &preconditioned);
            let is_noise = residual.iter().zip(system.errors).all(|(r, e)| r.abs() <= 0.25 * e);
            if next <= target || is_noise || control.is_cancelled() {
                return Ok(true);
            }
            search.iter_mut().zip(preconditioned).for_each(|(s, z)| *s = z + next / square * *s);
            square = next;
        }
        Ok(false)
    }
}
