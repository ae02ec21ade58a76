//! What to fit, and how.

use prox_optim::MAX_BATCH_ROWS;

use crate::error::check_option;
use crate::{Error, LinearModel, Loss};

/// The objective, `mean loss + l1·‖w‖₁ + l2·‖w‖²/2`, and how to minimize it.
///
/// Start from [`Options::new`] and set fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The loss of a row.
    pub loss: Loss,
    /// The weight of `‖w‖₁`. Default 0.
    pub l1: f64,
    /// The weight of `‖w‖²/2`. Default 0.
    pub l2: f64,
    /// Whether to fit an intercept, which has no penalty. Default `true`.
    pub intercept: bool,
    /// Whether to penalize `σⱼwⱼ` in place of `wⱼ`, for the standard deviation `σⱼ` of column `j`
    /// (1 for a constant column). The model is in the data's units either way. Default `false`.
    pub standardize: bool,
    /// The most passes to make. By default each method has a limit of its own.
    pub epochs: Option<usize>,
    /// How near to its least value the objective must come, relatively. Default 1e-4.
    pub tol: f64,
    /// Selects the incremental method, with this `η₀` in the step size `η₀/√t`.
    pub step: Option<f64>,
    /// Selects the incremental method, with this many rows to a step. Without a `step`, each weight
    /// gets a step size of its own.
    pub batch_size: Option<usize>,
    /// Decides the order of the rows. Default 0.
    pub seed: u64,
    /// The model to start from. Columns that it lacks start from 0, and classes from a constant.
    ///
    /// With one, the incremental method makes a single pass unless `epochs` asks for more.
    pub initial: Option<LinearModel>,
    /// The number of rows that `initial` has learnt from. Default 0.
    ///
    /// Unless `step` is given, the incremental method goes on from them, with the state that the
    /// model keeps: new rows count by up to twice their share of all rows, and the earlier ones count
    /// against a new class. With 0, `initial` is only a starting point, and the fit aims at the
    /// optimum of the new rows alone.
    pub initial_rows: u64,
}

impl Options {
    /// The whole-data method for this loss, with an intercept and no penalty.
    pub fn new(loss: Loss) -> Self {
        Self {
            loss,
            l1: 0.0,
            l2: 0.0,
            intercept: true,
            standardize: false,
            epochs: None,
            tol: 1e-4,
            step: None,
            batch_size: None,
            seed: 0,
            initial: None,
            initial_rows: 0,
        }
    }

    /// Sets [`l1`](Self::l1).
    #[must_use]
    pub fn with_l1(self, l1: f64) -> Self {
        Self { l1, ..self }
    }

    /// Sets [`l2`](Self::l2).
    #[must_use]
    pub fn with_l2(self, l2: f64) -> Self {
        Self { l2, ..self }
    }

    /// Whether these options select the incremental method.
    pub fn is_incremental(&self) -> bool {
        self.step.is_some() || self.batch_size.is_some()
    }

    /// Checks the options, as every fit does. Call it to fail before reading any data.
    ///
    /// # Errors
    /// [`Error::Option`] for the first that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        self.loss.validate()?;
        check_penalties(self.l1, self.l2)?;
        check_option("tol", self.tol, self.tol > 0.0, "a positive, finite number")?;
        self.epochs.map_or(Ok(()), |n| check_option("epochs", n as f64, n > 0, "at least 1"))?;
        self.step.map_or(Ok(()), check_step)?;
        self.batch_size.map_or(Ok(()), check_batch_size)
    }

    /// These options, with the incremental method selected.
    pub(crate) fn incremental(&self) -> Self {
        Self { batch_size: self.batch_size.or(Some(1)), ..self.clone() }
    }

    /// Whether the fit is an update: incremental steps that add rows to those of the initial model.
    /// Otherwise that model is only a starting point.
    pub(crate) fn is_update(&self) -> bool {
        self.is_incremental() && self.initial.is_some() && self.initial_rows > 0
    }

    /// The model of an update whose steps go on from its own. A given `step` starts them afresh.
    pub(crate) fn continued(&self) -> Option<&LinearModel> {
        self.initial.as_ref().filter(|_| self.is_update() && self.step.is_none())
    }

    /// The seed of the shuffle that follows so many rows of a fit. It counts those of a continued
    /// model too, so that an update shuffles as the stream would have.
    pub(crate) fn seed_after(&self, rows: u64) -> u64 {
        let earlier = self.continued().map_or(0, |_| self.initial_rows);
        self.seed ^ earlier.wrapping_add(rows).rotate_left(32)
    }

    pub(crate) fn is_penalized(&self) -> bool {
        self.l1 > 0.0 || self.l2 > 0.0
    }
}

pub(crate) fn check_penalties(l1: f64, l2: f64) -> Result<(), Error> {
    check_option("l1", l1, l1 >= 0.0, "a finite number of at least 0")?;
    check_option("l2", l2, l2 >= 0.0, "a finite number of at least 0")
}

pub(crate) fn check_step(step: f64) -> Result<(), Error> {
    check_option("step", step, step > 0.0, "a positive, finite number")
}

pub(crate) fn check_batch_size(size: usize) -> Result<(), Error> {
    const { assert!(MAX_BATCH_ROWS == 4096, "the message below states the limit") };
    check_option("batch-size", size as f64, (1..=MAX_BATCH_ROWS).contains(&size), "from 1 to 4096")
}
