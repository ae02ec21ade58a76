//! All that the general method knows of the rows: sums over them.
//!
//! The rows keep their own margins `m` and multipliers `u`. With weights `w` that are divided by
//! the number of rows, their part of the augmented Lagrangian is `Σ wᵢ·M_σ gᵢ(mᵢ + σuᵢ)`, and `u⁺`
//! is the derivative of each envelope.

use std::rc::Rc;

use crate::data::{Columns, Gram};
use crate::error::Result;
use crate::newton::{Woodbury, line};
use crate::solution::Status;
use crate::task::Task;

/// The roundings in a value of the loss or its conjugate, and in the margin that it is taken at.
pub(crate) const VALUE_ROUNDINGS: f64 = 8.0;

/// The problem as it looks from the constant model, which sets the scales of the method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    /// The scores of a row. If there are several, the loss is flat along a shift of them all.
    pub(crate) outputs: usize,
    /// The number of rows of positive weight.
    pub(crate) count: f64,
    /// `Σ w`.
    pub(crate) mass: f64,
    /// The infimum of the loss over all margins, which may be −∞.
    pub(crate) floor: f64,
    /// The loss at the constant model.
    pub(crate) loss: f64,
    /// The typical inverse curvature: the loss above its infimum, over the squared subgradient.
    pub(crate) sigma: f64,
    /// The typical distance that a margin has to go.
    pub(crate) distance: f64,
    /// Whether `σ` may be 0.
    pub(crate) is_smooth: bool,
    /// Whether the curvature seems to be the same everywhere.
    pub(crate) is_quadratic: bool,
    /// Whether some row's cost falls for ever towards an infimum that it does not attain.
    pub(crate) has_open_end: bool,
    /// Whether the loss is +∞ beyond some margin, and not by overflow.
    pub(crate) has_domain: bool,
    /// The precision of the loss's float type.
    pub(crate) epsilon: f64,
}

/// The rows' terms at the iterate `y`, and at the feasible point `p` that goes with it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Linearization {
    /// `Ãᵀ(w·u⁺)`.
    pub(crate) gradient: Vec<f64>,
    /// The loss at `p`.
    pub(crate) loss: f64,
    /// The rounding error of that loss.
    pub(crate) resolution: f64,
    /// The Fenchel–Young gap `Σ w·(g(m) + g*(u⁺) − u⁺m)`, for the margins at `p`.
    pub(crate) complementarity: f64,
    /// `σ·Σ w·(u⁺ − u)²`.
    pub(crate) movement: f64,
    /// `Σ w·e²`, where `e` is the size against which `u⁺` is rounded.
    pub(crate) sizes: f64,
    /// The number of rows that have curvature.
    pub(crate) curved: f64,
    /// The greatest change of a margin in the last step.
    pub(crate) stride: f64,
}

/// How the loss behaves far along a ray.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Asymptote {
    /// Its directional derivative in the limit.
    pub(crate) derivative: f64,
    /// The sum of the sizes of the rows' derivatives.
    pub(crate) size: f64,
    /// The number of rows whose cost falls for ever towards an unattained infimum.
    pub(crate) falling: f64,
    /// Those among them whose margin moves by more than the `clear` rate.
    pub(crate) clearly_falling: f64,
}

/// About the nanoseconds of the two ways to use the Hessian.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    pub(crate) product: f64,
    /// Forming it, which is +∞ if it is too large, and factoring it.
    pub(crate) gram: f64,
    pub(crate) factor: f64,
    /// Whether it is formed already.
    pub(crate) is_formed: bool,
}

pub(crate) trait Rows {
    fn summary(&self) -> Summary;

    /// The costs, if so many rows have curvature.
    fn costs(&self, curved: f64) -> Costs;

    /// Computes the margins at `y` afresh, and returns the loss there.
    fn move_to(&mut self, y: &[f64]) -> Result<f64>;

    /// Finds `u⁺` and the curvatures `D` for this `sigma`. `offset` is `p − y`, or empty for 0.
    fn linearize(&mut self, sigma: f64, offset: &[f64]) -> Result<Linearization>;

    /// Gives each row without curvature this `fraction` of a logarithmic barrier's, which falls as the
    /// square of the distance from the kink. Says whether it did, as it does if the Hessian stays cheap.
    fn add_barrier(&mut self, _fraction: f64) -> bool {
        false
    }

    /// The Hessian `Ãᵀ(w·D)Ã`, unless it is too large. A `rough` one may have fewer digits.
    /// It is one matrix, or else the diagonal block of each output.
    fn hessian(&mut self, rough: bool) -> Result<Option<Rc<[Gram]>>>;

    /// About the nanoseconds of [`woodbury`](Self::woodbury), if so many rows have curvature.
    fn woodbury_cost(&self, _curved: f64) -> f64 {
        f64::INFINITY
    }

    /// The inverse of the Hessian plus a diagonal, through a matrix of the order of the rows.
    fn woodbury(&mut self, _diagonal: &[f64]) -> Option<Woodbury> {
        None
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>>;

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>>;

    /// Sets the direction of the next step.
    fn aim(&mut self, direction: &[f64]);

    /// By how much the directional derivative has risen after a step of this length.
    fn rise(&mut self, length: f64) -> Result<f64>;

    /// The line search, on the rows' rise and that of the `rest` of the objective.
    fn search(&mut self, decrement: f64, rest: &mut line::Rise<'_>) -> Result<f64> {
        line::search(decrement, &mut |length| match self.rise(length)? {
            rise if rise.is_finite() => Ok(rise + rest(length)?),
            overflow => Ok(overflow),
        })
    }

    /// Takes the step.
    fn advance(&mut self, length: f64);

    /// `u ← u⁺`, at the present margins.
    fn update_multipliers(&mut self);

    /// Makes the dual point from `u⁺`, and returns its `Ãᵀ(w·u)`, in which the intercept's entry is 0.
    fn balance(&mut self) -> Result<Vec<f64>>;

    /// The Fenchel–Young gap at `p` of `factor` times the dual point, which is `u⁺` unless it has
    /// been balanced since.
    fn gap(&mut self, factor: f64) -> Result<f64>;

    /// Remembers `factor` times the dual point, for the solution.
    fn keep_duals(&mut self, factor: f64);

    /// Follows `ray`. A margin that moves by less than `still` counts as at rest.
    fn asymptote(&mut self, ray: &[f64], still: f64, clear: f64) -> Result<Asymptote>;
}

/// Rows as a solve begins and ends with them.
pub(crate) trait Source: Rows + Sized {
    fn columns(&self) -> &Columns;

    /// For each output, the intercept of the constant model, to which the solver's is added.
    fn bases(&self) -> &[f64];

    /// Goes back to the constant model, and multipliers of 0.
    fn reset(&mut self) -> Result<()>;

    /// Takes the multipliers from a solution's duals, if they fit the rows.
    fn start_from_duals(&mut self, duals: &[f64]);

    /// Takes the multipliers from the duals that were last kept.
    fn resume(&mut self);

    /// Minimizes from `y`, where the margins are, by the method that suits these rows.
    fn minimize(&mut self, task: &mut Task<'_>, y: Vec<f64>, warm: bool) -> Result<Status> {
        crate::newton::solve(self, task, y, warm)
    }
}

impl Linearization {
    /// The size against which an entry of the gradient is rounded.
    pub(crate) fn size(&self, summary: &Summary) -> f64 {
        self.sizes.sqrt() * summary.mass.sqrt()
    }
}

impl Summary {
    /// The relative rounding error of a sum over the rows, whose errors add like a random walk.
    pub(crate) fn error(&self) -> f64 {
        4.0 * self.epsilon + (64.0 + 4.0 * self.count.sqrt()) * f64::EPSILON
    }
}
