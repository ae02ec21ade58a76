//! What to fit, and how.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use prox_conjugates::Loss as LossFunction;
use prox_datafits::Ties;
use prox_optim::MAX_BATCH_ROWS;
use prox_penalties::{Amounts, Penalties, Term};
use prox_regularizers::{Regularizer, Shared};
use prox_validation::{Folding, Rule, Splitter};

use crate::error::check_option;
use crate::handle::Handle;
use crate::settings::{Control, Formulation, Search, Steps};
use crate::{Error, LinearModel, Loss, Penalty};

/// The objective, `mean loss + l1·‖w‖₁ + l2·‖w‖²/2` and any further penalty, and how to minimize it.
///
/// Start from [`Options::new`] and set fields. Options are equal only if they share any
/// regularizer, loss function or cancellation flag, as clones do.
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
    /// The most iterations of the full-batch method, or passes of the incremental one. By
    /// default each method has a limit of its own.
    pub epochs: Option<usize>,
    /// How near to its least value the objective must come, relatively. Default 1e-4.
    pub tol: f64,
    /// Selects the incremental method, with this `η₀` in the step size `η₀/√t`.
    pub step: Option<f64>,
    /// Selects the incremental method, with this many rows to a step. Without a `step`, each weight
    /// gets a step size of its own.
    pub batch_size: Option<usize>,
    /// Decides the order of the rows, and the folds. Default 0.
    pub seed: u64,
    /// The model to warm-start from. Columns that it lacks start from 0, and classes from a constant.
    /// Its classes are kept, even those that no row has.
    ///
    /// With one, the incremental method makes a single pass unless `epochs` asks for more.
    pub initial: Option<LinearModel>,
    /// The number of rows that `initial` has learnt from. Default 0.
    ///
    /// Unless `step` is given, the incremental method goes on from them, with the state that the
    /// model keeps: new rows count by up to twice their fraction of all rows, and the earlier ones
    /// count against a new class. With 0, `initial` is only a starting point, and the fit aims at the
    /// optimum of the new rows alone.
    pub initial_rows: u64,
    /// The mean sample weight of those rows, against which the new ones count. It serves a model that
    /// keeps no state, such as that of a full-batch [`fit`](crate::fit). By default it is presumed
    /// to be that of the first new rows.
    pub initial_mean_weight: Option<f64>,
    /// The weight of the group lasso, `Σ √(size of g)·‖w_g‖₂` over the [`groups`](Self::groups).
    /// Default 0.
    pub group_l2: f64,
    /// The number of each column's group. If empty, as by default, each column is a group, but
    /// [`Model::fit`](crate::Model::fit) joins the one-hot columns of each text column.
    pub groups: Vec<usize>,
    /// Whether to keep every weight at 0 or above. The intercept stays free. Default `false`.
    pub nonnegative: bool,
    /// A factor of at least 0 on `l1` and `l2` for each column, or none, as by default. A group's
    /// factor on `group_l2` is the mean of its columns'. The factors are not rescaled.
    pub penalty_factors: Vec<f64>,
    /// The penalty to choose by cross-validation, before the fit to all rows. Default `None`.
    pub auto: Option<Penalty>,
    /// The number of folds for `auto`. Default 5.
    pub folds: usize,
    /// How `auto` splits the rows into folds. By default they are shuffled.
    ///
    /// ```
    /// use prox_fit::{Dataset, Loss, Options, Penalty, Rows, Rule, Splitter, fit};
    ///
    /// let values: Vec<f64> = (0..120).map(|k| f64::from(k * k % 17)).collect();
    /// let targets: Vec<f64> = values.chunks(3).map(|row| 2.0 * row[0] + row[2].sin()).collect();
    /// let data = Dataset::new(Rows::dense(&values, 40, 3)?, &targets)?;
    ///
    /// let mut options = Options::new(Loss::Squared).with_auto(Penalty::L1);
    /// options.splitter = Splitter::Groups((0..40).map(|row| row / 4).collect());
    /// options.rule = Rule::OneStandardError;
    /// let search = fit(&data, &options)?.cross_validation.unwrap();
    /// assert!(search.chosen().value >= search.candidates[search.least].value);
    /// # Ok::<(), prox_fit::Error>(())
    /// ```
    pub splitter: Splitter,
    /// Which value `auto` chooses. By default it is that of the least held-out loss.
    pub rule: Rule,
    /// The values that `auto` or a [`path`](crate::path) tries. If empty, as by default, they come
    /// from the data.
    pub candidates: Vec<f64>,
    /// Whether the penalty of softmax, or of [several targets](crate::Dataset::from_targets), sees the
    /// whole matrix of weights, one score after another. A group then holds its columns for all scores,
    /// and so does a [term](Self::with_term). By default each score has its own copy of the penalty.
    pub joint: bool,
    /// How [`Loss::Cox`] counts events at the same time. By default it follows Efron.
    pub ties: Ties,
    /// The factors that have a level in every row. Each lists the one-hot column of each level,
    /// with the weight of its rows, which may be 0. Default none.
    ///
    /// With no penalty but L2, or under a [term](Self::with_term) that sees only differences, a constant
    /// can move between a factor's weights and the intercept. The full-batch method then makes those
    /// weights add up to 0, so that a level that is new or missing scores as the mean of the known ones.
    pub factors: Vec<Vec<(usize, f64)>>,
    /// The number of targets in each row of a fit on [partitions](crate::cluster). A data set in memory
    /// knows its own. Default 1.
    pub partition_targets: usize,
    pub(crate) regularizer: Option<Handle<Shared<f64>>>,
    pub(crate) terms: Option<Handle<[Term]>>,
    /// The factor on `regularizer` and on `terms`, which a path varies.
    pub(crate) regularizer_multiple: f64,
    pub(crate) loss_function: Option<Handle<dyn LossFunction<f64> + Send + Sync>>,
    pub(crate) cancellation: Option<Handle<AtomicBool>>,
}

impl Options {
    /// The full-batch method for this loss, with an intercept and no penalty.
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
            initial_mean_weight: None,
            group_l2: 0.0,
            groups: Vec::new(),
            nonnegative: false,
            penalty_factors: Vec::new(),
            auto: None,
            folds: 5,
            splitter: Splitter::Shuffled,
            rule: Rule::Minimum,
            candidates: Vec::new(),
            joint: false,
            ties: Ties::Efron,
            factors: Vec::new(),
            partition_targets: 1,
            regularizer: None,
            terms: None,
            regularizer_multiple: 1.0,
            loss_function: None,
            cancellation: None,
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

    /// Sets [`auto`](Self::auto).
    ///
    /// ```
    /// use prox_fit::{Dataset, Loss, Options, Penalty, Rows, fit};
    ///
    /// let values: Vec<f64> = (0..120).map(|k| f64::from(k * k % 17)).collect();
    /// let targets: Vec<f64> = values.chunks(3).map(|row| 2.0 * row[0] + row[2].sin()).collect();
    /// let data = Dataset::new(Rows::dense(&values, 40, 3)?, &targets)?;
    /// let fit = fit(&data, &Options::new(Loss::Squared).with_auto(Penalty::L1))?;
    ///
    /// let chosen = fit.cross_validation.unwrap().chosen();
    /// println!("l1 = {}: held-out loss {} ± {}", chosen.value, chosen.loss, chosen.standard_error);
    /// assert!((fit.model.weights()[0] - 2.0).abs() < 0.1);
    /// # Ok::<(), prox_fit::Error>(())
    /// ```
    #[must_use]
    pub fn with_auto(self, penalty: Penalty) -> Self {
        Self { auto: Some(penalty), ..self }
    }

    /// The options of the single fit at one point of a [`path`](crate::path).
    pub(crate) fn with_penalty(self, penalty: Penalty, value: f64) -> Self {
        let Amounts { l1, l2, group_l2, own } = penalty.ray(self.penalties()).at(value).amounts;
        Self { l1, l2, group_l2, regularizer_multiple: own, auto: None, ..self }
    }

    /// Penalizes the weights by any regularizer, in place of `l1`, `l2` and the other penalties.
    /// It applies to each score's weights unless they are [`joint`](Self::joint), and never to the intercept.
    #[must_use]
    pub fn with_regularizer(
        self,
        regularizer: impl Regularizer<f64> + Send + Sync + 'static,
    ) -> Self {
        let regularizer = Some(Handle::new(Arc::new(Shared::new(regularizer))));
        Self { regularizer, regularizer_multiple: 1.0, ..self }
    }

    /// Adds `regularizer` on the weights of these `columns`, in this order. It takes the place of
    /// the other penalties there, and sees the weights themselves, also under
    /// [`standardize`](Self::standardize). A column may be in one term only.
    ///
    /// ```
    /// use prox_fit::{Dataset, Loss, Options, Rows, fit};
    /// use prox_regularizers::Monotone;
    ///
    /// let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    /// let data = Dataset::new(Rows::dense(&identity, 3, 3)?, &[4.0, 5.0, 2.0])?;
    /// let mut options = Options::new(Loss::Squared).with_l1(1.0);
    /// (options.intercept, options.tol) = (false, 1e-12);
    /// let fit = fit(&data, &options.with_term([0, 2], Monotone::increasing()))?;
    /// assert!(fit.model.weights().iter().zip([3.0, 2.0, 3.0]).all(|(a, b)| (a - b).abs() < 1e-5));
    /// # Ok::<(), prox_fit::Error>(())
    /// ```
    #[must_use]
    pub fn with_term(
        mut self,
        columns: impl IntoIterator<Item = usize>,
        regularizer: impl Regularizer<f64> + Send + Sync + 'static,
    ) -> Self {
        let term = Term::new(columns, Shared::new(regularizer));
        let terms = self.penalties().terms.iter().cloned().chain([term]).collect();
        self.terms = Some(Handle::new(terms));
        self
    }

    /// Fits a loss of your own. It replaces the function `h` of [`loss`](Self::loss), which still
    /// decides how the target `y` enters, what the model predicts, and its metrics.
    ///
    /// | `loss` | The loss of the score `z` |
    /// |---|---|
    /// | `Squared`, `Absolute`, `Quantile`, `Huber`, `EpsilonInsensitive` | `h(y − z)` |
    /// | `Logistic` | `h(−yz)` |
    /// | `Hinge`, `SquaredHinge` | `h(1 − yz)` |
    /// | `Poisson` | `h(z) − yz` |
    ///
    /// The other losses refuse one, and so does a given [`step`](Self::step).
    #[must_use]
    pub fn with_loss_function(self, h: impl LossFunction<f64> + Send + Sync + 'static) -> Self {
        Self { loss_function: Some(Handle::new(Arc::new(h))), ..self }
    }

    /// Makes a fit end with [`Error::Cancelled`] soon after any thread sets `flag`.
    #[must_use]
    pub fn with_cancellation(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancellation: Some(Handle::new(flag)), ..self }
    }

    /// Whether these options select the incremental method.
    pub fn is_incremental(&self) -> bool {
        self.step.is_some() || self.batch_size.is_some()
    }

    /// Checks the options, as every fit does. Call it to fail before reading any data.
    ///
    /// # Errors
    /// [`Error::Option`] for the first that is out of range, and [`Error::Unsupported`] for some
    /// that do not go together.
    pub fn validate(&self) -> Result<(), Error> {
        self.loss.validate()?;
        check_penalties(self.l1, self.l2)?;
        check_option("tol", self.tol, self.tol > 0.0, "a positive, finite number")?;
        self.epochs.map_or(Ok(()), |n| check_option("epochs", n as f64, n > 0, "at least 1"))?;
        self.step.map_or(Ok(()), check_step)?;
        self.batch_size.map_or(Ok(()), check_batch_size)?;
        if let Some(mean) = self.initial_mean_weight {
            check_option("initial_mean_weight", mean, mean > 0.0, "a positive, finite number")?;
        }
        check_amount("group_l2", self.group_l2)?;
        self.penalty_factors
            .iter()
            .try_for_each(|&factor| check_amount("penalty_factors", factor))?;
        check_option("folds", self.folds as f64, self.folds >= 2, "at least 2")?;
        let targets = self.partition_targets;
        check_option("partition_targets", targets as f64, targets > 0, "at least 1")?;
        for &value in &self.candidates {
            check_option("candidates", value, value > 0.0, "positive, finite numbers")?;
        }
        self.check_combination()?;
        if self.is_incremental() { self.check_incremental() } else { Ok(()) }
    }

    fn check_combination(&self) -> Result<(), Error> {
        let has_other_penalty = self.l1 + self.l2 + self.group_l2 > 0.0
            || self.nonnegative
            || self.terms.is_some()
            || !self.penalty_factors.is_empty()
            || self.auto.is_some_and(|penalty| penalty != Penalty::All);
        first_refusal([
            (
                self.regularizer.is_some() && has_other_penalty,
                "a regularizer takes the place of every other penalty, factor and constraint",
            ),
            (
                self.auto == Some(Penalty::All) && !self.penalties().is_penalized(),
                "there is no penalty to multiply: give l1, l2, group_l2 or a regularizer",
            ),
            (
                self.loss_function.is_some() && !self.loss.definition().takes_function,
                "the binomial, gamma and softmax losses take no other loss function, nor do the Tweedie, negative binomial and Cox losses",
            ),
            (
                self.joint && self.loss.is_classification() && !self.loss.joins_classes(),
                "a joint penalty on classes needs the softmax loss, as the others fit each class apart",
            ),
        ])
    }

    /// Refuses what only the full-batch method can do.
    fn check_incremental(&self) -> Result<(), Error> {
        macro_rules! needs_full_batch {
            ($what:literal) => {
                concat!($what, " needs the full-batch method, with no step, batch size or stream")
            };
        }
        first_refusal([
            (self.loss.learner_scores().is_none(), needs_full_batch!("the Cox loss")),
            (self.auto.is_some(), needs_full_batch!("a path or an automatic penalty")),
            (self.group_l2 > 0.0, needs_full_batch!("a group penalty")),
            (self.nonnegative, needs_full_batch!("a nonnegative fit")),
            (!self.penalty_factors.is_empty(), needs_full_batch!("a penalty factor")),
            (self.penalties().has_own_regularizer(), needs_full_batch!("a regularizer")),
            (
                self.loss_function.is_some() && self.step.is_some(),
                "a loss function of your own takes no given step size",
            ),
        ])
    }

    /// These options, with the incremental method selected.
    pub(crate) fn incremental(&self) -> Self {
        Self { batch_size: self.batch_size.or(Some(1)), ..self.clone() }
    }

    fn penalties(&self) -> Penalties<'_> {
        let Self { l1, l2, group_l2, regularizer_multiple: own, nonnegative, joint, .. } = *self;
        Penalties {
            amounts: Amounts { l1, l2, group_l2, own },
            groups: &self.groups,
            factors: &self.penalty_factors,
            nonnegative,
            joint,
            regularizer: self.regularizer.as_ref().map(Handle::get),
            terms: self.terms.as_ref().map_or(&[], Handle::get),
        }
    }

    pub(crate) fn formulation(&self) -> Formulation<'_> {
        let classes = self.initial.as_ref().and_then(LinearModel::class_count);
        Formulation {
            loss: self.loss,
            function: self.loss_function.as_ref().map(|h| h.get() as _),
            ties: self.ties,
            penalties: self.penalties(),
            intercept: self.intercept || !self.loss.definition().link.has_intercept(),
            standardize: self.standardize,
            factors: &self.factors,
            known_classes: classes.filter(|_| self.loss.is_classification()).unwrap_or(0),
            known_columns: self.initial.as_ref().map_or(0, |model| model.weights().len()),
        }
    }

    pub(crate) fn control(&self) -> Control<'_> {
        let cancellation = self.cancellation.as_ref().map(Handle::get);
        Control { tol: self.tol, epochs: self.epochs, cancellation }
    }

    pub(crate) fn folding(&self) -> Folding<'_> {
        Folding { splitter: &self.splitter, count: self.folds, seed: self.seed }
    }

    pub(crate) fn search(&self, penalty: Penalty) -> Search<'_> {
        let (ray, folding) = (penalty.ray(self.penalties()), self.folding());
        Search { penalty, ray, candidates: &self.candidates, folding, rule: self.rule }
    }

    pub(crate) fn steps(&self) -> Steps<'_> {
        let is_update = self.is_incremental() && self.initial.is_some();
        Steps {
            step: self.step,
            batch_size: self.batch_size.unwrap_or(1),
            seed: self.seed,
            initial: self.initial.as_ref(),
            initial_rows: if is_update { self.initial_rows } else { 0 },
            initial_mean_weight: self.initial_mean_weight,
        }
    }
}

fn first_refusal<const N: usize>(rules: [(bool, &'static str); N]) -> Result<(), Error> {
    let broken = rules.into_iter().find(|&(is_broken, _)| is_broken);
    broken.map_or(Ok(()), |(_, reason)| Err(Error::Unsupported(reason)))
}

fn check_amount(name: &'static str, value: f64) -> Result<(), Error> {
    check_option(name, value, value >= 0.0, "a finite number of at least 0")
}

pub(crate) fn check_penalties(l1: f64, l2: f64) -> Result<(), Error> {
    check_amount("l1", l1)?;
    check_amount("l2", l2)
}

pub(crate) fn check_step(step: f64) -> Result<(), Error> {
    check_option("step", step, step > 0.0, "a positive, finite number")
}

pub(crate) fn check_batch_size(size: usize) -> Result<(), Error> {
    const { assert!(MAX_BATCH_ROWS == 4096, "the message below states the limit") };
    check_option("batch-size", size as f64, (1..=MAX_BATCH_ROWS).contains(&size), "from 1 to 4096")
}
