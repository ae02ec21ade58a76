//! All that a method knows of the rows: sums over them, for any datafit and wherever the rows are.
//!
//! The rows keep their scores `z` and multipliers `u`. Their part of the augmented Lagrangian is the
//! Moreau envelope `M_σ f(z + σu)`, whose gradient `c` gives the next multipliers. The calls of
//! [`Rows`] may come in any order. Those of [`Linearized`] borrow the rows from the linearization that
//! they belong to, so nothing can move in between.

use std::sync::Arc;

use prox_datafits::{Asymptote, Curvature, Rounded};
use prox_matrix::design::{Design, Gram};

use crate::error::Result;
use crate::line_search::Line;
use crate::tuning::SMALL_ENTRY;

/// Which linearization is wanted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    pub sigma: f64,
    /// `p − y`, for the feasible point `p` that goes with the iterate `y`, or empty for 0.
    pub offset: &'a [f64],
    /// Whether the gradient may be that of the balanced dual point, which saves a pass.
    pub may_balance: bool,
    pub barrier: Option<Barrier>,
}

/// In the Hessian, a score without curvature gets that of a logarithmic barrier, which falls as the square
/// of its distance from the kink.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Barrier {
    /// The curvature at the kink, for a row of weight 1, and the distance at which a quarter is left.
    pub curvature: f64,
    pub width: f64,
}

/// The rows' terms at the iterate `y`, and at the feasible point `p`.
#[derive(Clone, Debug, Default)]
pub struct Linearization {
    /// `Ãᵀc`.
    pub gradient: Vec<f64>,
    /// The Newton step in the intercepts, if `c` is balanced by it, and otherwise empty.
    pub balance: Vec<f64>,
    /// What that step gains to first order.
    pub balance_decrement: f64,
    /// The loss at `p`.
    pub loss: Rounded,
    /// The Fenchel–Young gap of the scores at `p` and `c` before any balance.
    pub complementarity: Rounded,
    pub sums: Sums,
    /// The largest change of a score in the last step.
    pub largest_change: f64,
}

/// Sums over the scores at the iterate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    /// `Σ |c|`.
    pub gradient: f64,
    /// `Σ e`, where `e` is the size against which an entry of `c` is rounded.
    pub size: f64,
    /// The trace of the curvature, and the number of rows that have any.
    pub curvature: f64,
    pub curved: f64,
    /// `σ·Σ w·(c/w − u)²`.
    pub movement: f64,
}

/// A dual point: `c`, made to sum to 0 in each output if it `is_balanced`, times a `factor`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DualPoint {
    pub is_balanced: bool,
    pub factor: f64,
}

/// About the nanoseconds of the ways to use the Hessian.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    pub product: f64,
    /// Forming it, which is +∞ if it is too large and 0 if it is at hand, and factoring it.
    pub gram: f64,
    pub factor: f64,
}

/// The Hessian as one matrix, or else as the diagonal block of each output.
#[derive(Debug)]
pub struct Hessian {
    pub parts: Vec<Gram>,
    /// Whether it leaves nothing out, but for the approximation of a part.
    pub is_complete: bool,
}

pub trait Rows {
    /// The estimated times, if all rows have curvature.
    fn whole_times(&self) -> Times;

    /// The loss of a model in the caller's units, on the rows as the caller has them.
    fn loss(&mut self, x: &[f64], intercepts: &[f64]) -> Result<Rounded>;

    /// Moves to `y`. The multipliers become the duals that were last kept, or 0 unless `is_warm`.
    fn restart(&mut self, y: &[f64], is_warm: bool) -> Result<()>;

    /// Searches the line, moves along it, and returns the length of the step.
    fn step(&mut self, line: Line<'_>) -> Result<f64>;

    /// `u ← c/w`, at the present scores.
    fn update_multipliers(&mut self, sigma: f64) -> Result<()>;

    fn linearize(
        &mut self,
        request: Request<'_>,
    ) -> Result<(Arc<Linearization>, &mut dyn Linearized)>;
}

/// What can be asked at a linearization, for a Newton step.
pub trait Curved {
    /// The estimated times, if so many rows have curvature.
    fn times(&self, curved: f64) -> Times;

    /// The Hessian `ÃᵀDÃ`, unless it is too large.
    fn hessian(&mut self, may_approximate: bool) -> Result<Option<Arc<Hessian>>>;

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>>;

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>>;

    /// `Ã` and `D` themselves, if they are in memory.
    fn factors(&self) -> Option<(Design<'_>, &Curvature)>;
}

/// What can be asked at a linearization, for a certificate.
pub trait Linearized: Curved {
    /// `Ãᵀc` for the balanced dual point.
    fn balanced_gradient(&mut self) -> Result<Vec<f64>>;

    /// The size against which each entry of the gradient is rounded.
    fn magnitudes(&mut self) -> Result<Vec<f64>>;

    /// The Fenchel–Young gap of the scores at `p` and a dual point.
    fn gap(&mut self, dual: DualPoint) -> Result<Rounded>;

    /// Remembers a dual point, for the solution and for a restart.
    fn keep(&mut self, dual: DualPoint) -> Result<()>;

    /// Follows a ray of the unknowns.
    fn asymptote(&mut self, ray: &[f64]) -> Result<Asymptote>;
}

/// The size against which each entry of the gradient is rounded, from the `sums` `Σ eᵢ·|aᵢⱼ|` of each unknown
/// and then `Σ eᵢ` on the rows where its column is not 0.
///
/// That is the first sum, term by term. But Newton steps spread the rounding of all rows, of this `size`, over
/// the columns that depend on each other. That is allowed too, unless a column's entries on the rows that
/// count are tiny, as they are where one huge cell has set its scale.
pub(crate) fn magnitudes(sums: &[f64], size: f64) -> Vec<f64> {
    let (terms, supports) = sums.split_at(sums.len() / 2);
    terms
        .iter()
        .zip(supports)
        .map(|(own, support)| own.max(size * (own / support / SMALL_ENTRY).min(1.0)))
        .collect()
}
