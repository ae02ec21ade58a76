//! An approximate inverse of the Newton system: its diagonal, or Cholesky factors.

use super::cholesky::Cholesky;
use super::system::System;
use super::woodbury::Woodbury;
use crate::data::Gram;
use crate::error::Result;

pub(super) enum Factors {
    /// The system itself, to the accuracy that a Newton step needs.
    Exact(Cholesky),
    /// Something near it, or near each output's diagonal block.
    Columns(Vec<Cholesky>),
    Rows(Woodbury),
}

/// Output `c`'s weights and intercept, among those of so many `outputs`.
fn unknowns_of(c: usize, outputs: usize, system: &System<'_>) -> impl Iterator<Item = usize> {
    let (d, all) = (system.dimension / outputs, system.gradient.len());
    (c * d..(c + 1) * d).chain((system.dimension + c..all).step_by(outputs))
}

impl Factors {
    pub(super) fn new(grams: &[Gram], system: &System<'_>) -> Result<Self> {
        let (penalty, ordering) = (system.penalty, &grams[0].ordering);
        let mut diagonal: Vec<f64> =
            penalty.diagonal.iter().map(|entry| entry + system.damping).collect();
        let (mut blocks, mut is_exact) = (Vec::new(), grams.len() == 1);
        for block in &penalty.blocks {
            if grams.len() == 1 && block.members.iter().all(|&j| ordering.places[j] < ordering.core)
            {
                blocks.push((block.members, penalty.block(block)?));
            } else {
                penalty.add_diagonal(block, &mut diagonal);
                is_exact = false;
            }
        }
        let part = |(c, gram): (usize, &Gram)| {
            let own: Vec<f64> = unknowns_of(c, grams.len(), system).map(|j| diagonal[j]).collect();
            Cholesky::new(gram, &own, &blocks)
        };
        let mut parts: Vec<Cholesky> = grams.iter().enumerate().map(part).collect::<Result<_>>()?;
        Ok(if is_exact && parts[0].is_exact {
            Self::Exact(parts.remove(0))
        } else {
            Self::Columns(parts)
        })
    }

    /// About the nanoseconds of a solve.
    pub(super) fn cost(&self) -> f64 {
        match self {
            Self::Exact(factor) => factor.cost(),
            Self::Columns(parts) => parts.iter().map(Cholesky::cost).sum(),
            Self::Rows(woodbury) => woodbury.solve_cost(),
        }
    }

    pub(super) fn solve(&self, system: &System<'_>, right: &[f64]) -> Vec<f64> {
        let parts = match self {
            Self::Exact(factor) => return factor.solve(right),
            Self::Rows(woodbury) => return woodbury.solve(right),
            Self::Columns(parts) => parts,
        };
        let mut solution = vec![0.0; right.len()];
        for (c, part) in parts.iter().enumerate() {
            let unknowns = || unknowns_of(c, parts.len(), system);
            let own = part.solve(&unknowns().map(|j| right[j]).collect::<Vec<_>>());
            unknowns().zip(own).for_each(|(j, entry)| solution[j] = entry);
        }
        solution
    }
}

/// Applies `inner`, with the shifts of all outputs at once solved exactly (Mandel, 1993). The loss
/// is flat along them, so only the `diagonal` of the other terms acts there.
pub(super) fn deflated(
    system: &System<'_>,
    diagonal: &[f64],
    residual: &[f64],
    inner: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let outputs = system.outputs;
    if outputs == 1 {
        return inner(residual);
    }
    let pairs = || (0..outputs).flat_map(|c| unknowns_of(c, outputs, system).enumerate());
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
