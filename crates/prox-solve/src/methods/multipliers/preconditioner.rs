//! An approximate inverse of the Newton system, by Cholesky factors.

use prox_matrix::design::Cholesky;
use prox_rows::{Curved, Hessian};

use super::woodbury::Woodbury;
use crate::certificate::Objective;
use crate::error::{Error, Result};

pub(super) enum Factors {
    /// The system itself, to the accuracy that a Newton step needs.
    Exact(Cholesky),
    /// Something near it, or near each output's diagonal block.
    Columns(Vec<Cholesky>),
    Rows(Woodbury),
}

/// Output `c`'s weights and intercept, among those of so many `outputs`.
fn unknowns_of(c: usize, outputs: usize, problem: Objective<'_>) -> impl Iterator<Item = usize> {
    let (weights, all) = (problem.penalty.dimension(), problem.penalty.unknowns());
    (c * weights / outputs..(c + 1) * weights / outputs).chain((weights + c..all).step_by(outputs))
}

impl Factors {
    /// Factors the Hessians of the `rows` and of the `penalty`, with this `damping`.
    pub(super) fn new(
        problem: Objective<'_>,
        rows: &Hessian,
        penalty: &prox_envelope::Hessian<'_>,
        damping: &[f64],
    ) -> Result<Self> {
        let (grams, mut diagonal) = (&rows.parts, penalty.diagonal.clone());
        prox_kernels::axpy(1.0, damping, &mut diagonal);
        let (mut blocks, mut is_exact) = (Vec::new(), rows.is_complete);
        for block in &penalty.blocks {
            if grams.len() == 1 && block.members.iter().all(|&j| grams[0].is_in_core(j)) {
                blocks.push((block.members, penalty.block(block)?));
            } else {
                penalty.add_diagonal(block, &mut diagonal);
                is_exact = false;
            }
        }
        let part = |(c, gram)| {
            let own: Vec<f64> = unknowns_of(c, grams.len(), problem).map(|j| diagonal[j]).collect();
            Cholesky::new(gram, &own, &blocks).ok_or(Error::Overflow)
        };
        let mut parts: Vec<Cholesky> = grams.iter().enumerate().map(part).collect::<Result<_>>()?;
        Ok(if is_exact && parts[0].is_exact() {
            Self::Exact(parts.remove(0))
        } else {
            Self::Columns(parts)
        })
    }

    /// About the nanoseconds of a solve, if a product with the Hessian takes so many.
    pub(super) fn solve_time(&self, product: f64) -> f64 {
        match self {
            Self::Exact(factor) => factor.solve_time(),
            Self::Columns(parts) => parts.iter().map(Cholesky::solve_time).sum(),
            Self::Rows(woodbury) => woodbury.solve_time(product),
        }
    }

    pub(super) fn solve(
        &self,
        rows: &dyn Curved,
        problem: Objective<'_>,
        right: &[f64],
    ) -> Vec<f64> {
        let parts = match self {
            Self::Exact(factor) => return factor.solve(right),
            Self::Rows(own) => {
                return rows.factors().map_or(Vec::new(), |(design, _)| own.solve(design, right));
            }
            Self::Columns(parts) => parts,
        };
        let mut solution = vec![0.0; right.len()];
        for (c, part) in parts.iter().enumerate() {
            let unknowns = || unknowns_of(c, parts.len(), problem);
            let own = part.solve(&unknowns().map(|j| right[j]).collect::<Vec<_>>());
            unknowns().zip(own).for_each(|(j, entry)| solution[j] = entry);
        }
        solution
    }
}

/// Applies `inner`, with the shifts of all outputs at once solved exactly (Mandel, 1993). A loss such
/// as softmax is flat along them, so only the `diagonal` of the other terms acts there.
pub(super) fn deflated(
    problem: Objective<'_>,
    diagonal: &[f64],
    residual: &[f64],
    inner: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let outputs = problem.summary.outputs;
    if outputs == 1 || !problem.summary.shape.is_shift_invariant {
        return inner(residual);
    }
    let pairs = || (0..outputs).flat_map(|c| unknowns_of(c, outputs, problem).enumerate());
    let sum = |term: &dyn Fn(usize) -> f64| {
        let mut sums = vec![0.0; residual.len() / outputs];
        pairs().for_each(|(column, j)| sums[column] += term(j));
        sums
    };
    let (totals, shifts) = (sum(&|j| diagonal[j]), sum(&|j| residual[j]));
    let mut rest = residual.to_vec();
    pairs().for_each(|(column, j)| rest[j] -= diagonal[j] / totals[column] * shifts[column]);
    let mut solution = inner(&rest);
    let excess = sum(&|j| diagonal[j] * solution[j]);
    pairs()
        .for_each(|(column, j)| solution[j] += (shifts[column] - excess[column]) / totals[column]);
    solution
}
