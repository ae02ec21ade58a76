//! The parts of [`Options`](crate::Options), which an entry point checks and takes apart once. Each inner
//! step gets only those that it needs.

use std::sync::atomic::{AtomicBool, Ordering};

use prox_datafits::Ties;
use prox_families::{Function, Outputs};
use prox_penalties::{Amounts, Penalties, Ray};
use prox_validation::{Folding, Rule};

use crate::dataset::Dataset;
use crate::error::Error;
use crate::linear::{Coefficients, LinearModel};
use crate::loss::Loss;
use crate::penalty::Penalty;

/// What is minimized, on any rows.
#[derive(Clone, Copy)]
pub(crate) struct Formulation<'a> {
    pub(crate) loss: Loss,
    /// The caller's function, which replaces that of the loss.
    pub(crate) function: Option<Function<'a>>,
    pub(crate) ties: Ties,
    pub(crate) penalties: Penalties<'a>,
    /// Whether a constant is free: by an intercept, or because the loss does not see one.
    pub(crate) intercept: bool,
    pub(crate) standardize: bool,
    pub(crate) factors: &'a [Vec<(usize, f64)>],
    /// The classes and the columns of the initial model, which are kept.
    pub(crate) known_classes: usize,
    pub(crate) known_columns: usize,
}

impl<'a> Formulation<'a> {
    pub(crate) fn under(self, penalties: Penalties<'a>) -> Self {
        Self { penalties, ..self }
    }

    /// The scores of a model with so many classes or targets.
    pub(crate) fn outputs(&self, count: usize) -> Outputs {
        self.loss.definition().outputs(count, self.penalties.is_joint())
    }

    /// Checks that there is something to learn, and returns the number of classes or of targets.
    pub(crate) fn check(&self, data: &Dataset<'_>) -> Result<usize, Error> {
        self.loss.check_targets(data)?;
        let count = self.loss.definition().count(&data.response, self.known_classes)?;
        self.loss.definition().check_variety(&data.response)?;
        Ok(count)
    }

    /// The objective: `mean_loss + Σ l1·|w| + l2·w²/2`, over the weights of `model`, each times the
    /// `unit` of its column. The solver reports its own, so no other penalty is ever evaluated here.
    pub(crate) fn objective(
        &self,
        mean_loss: f64,
        model: &[Coefficients],
        unit: impl Fn(usize) -> f64,
    ) -> f64 {
        let Amounts { l1, l2, .. } = self.penalties.amounts;
        let weights = model.iter().flat_map(|output| output.weights.iter().enumerate());
        let sizes = weights.map(|(j, weight)| (weight * unit(j)).abs());
        mean_loss + sizes.map(|size| size * (l1 + 0.5 * l2 * size)).sum::<f64>()
    }
}

/// When a method stops.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a> {
    pub(crate) tol: f64,
    pub(crate) epochs: Option<usize>,
    pub(crate) cancellation: Option<&'a AtomicBool>,
}

impl Control<'_> {
    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        let is_set = self.cancellation.is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_set { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// How a penalty varies, and how cross-validation chooses it.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) penalty: Penalty,
    pub(crate) ray: Ray<'a>,
    pub(crate) candidates: &'a [f64],
    pub(crate) folding: Folding<'a>,
    pub(crate) rule: Rule,
}

/// How the incremental method steps, and from where.
#[derive(Clone, Copy)]
pub(crate) struct Steps<'a> {
    pub(crate) step: Option<f64>,
    pub(crate) batch_size: usize,
    pub(crate) seed: u64,
    pub(crate) initial: Option<&'a LinearModel>,
    /// The rows of the initial model to which the steps add theirs, or 0 if it is only a starting point.
    pub(crate) initial_rows: u64,
    pub(crate) initial_mean_weight: Option<f64>,
}

impl<'a> Steps<'a> {
    pub(crate) fn is_update(&self) -> bool {
        self.initial_rows > 0
    }

    /// The model of an update whose steps go on from its own. A given `step` starts them afresh.
    pub(crate) fn continued(&self) -> Option<&'a LinearModel> {
        self.initial.filter(|_| self.is_update() && self.step.is_none())
    }

    /// The rows of a continued model, or 0.
    pub(crate) fn earlier_rows(&self) -> u64 {
        self.continued().map_or(0, |_| self.initial_rows)
    }

    /// The seed of the shuffle that follows so many rows. They include the earlier ones, so that an
    /// update shuffles as the stream would have.
    pub(crate) fn seed_after(&self, rows: u64) -> u64 {
        self.seed ^ rows.rotate_left(32)
    }
}
