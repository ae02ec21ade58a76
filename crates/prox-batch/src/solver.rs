//! The choice among the methods.

use std::cell::Cell;
use std::fmt;

use prox_regularizers::{Regularizer, Scratch};

use crate::active::{ActiveSet, active_share};
use crate::direct::{Direct, MOST_CANCELLATION};
use crate::losses::Terms;
use crate::newton::Newton;
use crate::oracle::Oracle;
use crate::{Batch, Error, Float, Losses};

/// The work space of a step. After the first step of a size it allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Solver<T> {
    direct: Direct<T>,
    active: ActiveSet<T>,
    newton: Newton,
}

/// A step that knows `Ax`, and has not moved x yet.
#[must_use]
pub struct Step<'a, T, C> {
    solver: &'a mut Solver<T>,
    losses: &'a C,
    oracle: Oracle<'a, T>,
    x: &'a mut [T],
    batch: Batch<'a, T>,
    /// The prox's threshold and factor, if the Gram matrix has been formed and can be used.
    shrinkage: Option<[T; 2]>,
}

impl<T: Float> Solver<T> {
    /// Takes the first pass over the rows, from a finite `x`.
    ///
    /// # Errors
    /// If `Ax` is not finite.
    pub fn begin<'a, C: Losses<T>>(
        &'a mut self,
        losses: &'a C,
        regularizer: &'a dyn Regularizer<T>,
        x: &'a mut [T],
        batch: Batch<'a, T>,
        scratch: &'a mut Scratch<T>,
    ) -> Result<Step<'a, T, C>, Error> {
        let Self { direct, active, newton } = self;
        newton.reserve(regularizer, x, &batch, scratch);
        direct.reserve(batch.len());
        let shrinkage = regularizer.shrinkage().filter(|&net| Direct::serves(net, &batch));
        let shrinkage = shrinkage.and_then(|net| {
            if net.l1() > T::ZERO {
                active.reserve(batch.len(), x.len());
                // With so few columns active, K of them all says little of the dual.
                if !(MOST_CANCELLATION * active_share(x) >= 1.0) {
                    return None;
                }
            }
            let factor = (T::ONE + batch.eta * net.l2()).recip();
            let is_formed = direct.form_dual(losses, x, &batch, factor, newton.curvature.entries());
            is_formed.then_some([batch.eta * net.l1(), factor])
        });
        if shrinkage.is_none() {
            batch.multiply(x, &mut direct.products);
            if !direct.products.iter().all(|product| product.is_finite()) {
                return Err(Error::NotFinite);
            }
        }
        let oracle = Oracle::new(regularizer, batch.eta, scratch);
        Ok(Step { solver: self, losses, oracle, x, batch, shrinkage })
    }

    /// The margins at which the last step's Newton iteration ended. After a failure, they show
    /// where to look for a fault of the costs.
    pub fn last_margins(&self) -> &[f64] {
        self.newton.margins()
    }

    /// Makes the next step find out anew what its regularizer offers. Call it when that changes.
    pub fn forget_regularizer(&mut self) {
        self.newton.shape = None;
    }
}

impl<'a, T: Float, C: Losses<T>> Step<'a, T, C> {
    /// `Ax`, before the step.
    pub fn products(&self) -> &[T] {
        &self.solver.direct.products
    }

    /// Moves x, and returns the duals `u`, for which `x⁺ = prox_ηr(x − (η/m)·Σ ±uᵢaᵢ)`.
    ///
    /// # Errors
    /// If no point is feasible, the step leaves the float range or does not converge, or the prox
    /// fails.
    pub fn finish(self) -> Result<&'a [f64], Error> {
        let Self { solver, losses, mut oracle, x, batch, shrinkage } = self;
        let Solver { direct, active, newton } = solver;
        let terms = Terms { losses, noise: &[], tangents: &Cell::new(0) };
        let has_moved = shrinkage.is_some_and(|prox @ [threshold, factor]| {
            let (matrix, qp) = (newton.curvature.entries(), &mut newton.solver);
            if threshold == T::ZERO {
                direct.solve(qp, matrix, &terms) && direct.update(x, &batch, factor)
            } else {
                active.follow(direct, (qp, matrix), &terms, x, &batch, prox)
            }
        });
        if has_moved { Ok(&direct.u) } else { newton.step(&terms, &mut oracle, x, &batch) }
    }
}

impl<T, C> fmt::Debug for Step<'_, T, C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Step").finish_non_exhaustive()
    }
}
