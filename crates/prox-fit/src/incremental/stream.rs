//! Training on rows that are seen once.

use std::sync::Arc;

use prox_data::{Feature, Schema};
use prox_footprint::Sizes;
use prox_model_file::align;
use prox_online::{Iterate, Learner};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::learner;
use crate::dataset::check_class_count;
use crate::footprint::{Footprint, check_numbers};
use crate::objective::Objective;
use crate::{Dataset, Error, Fit, LinearModel, Options, Report, Status};

/// The incremental method for rows that come in chunks, in memory that does not grow with them.
///
/// A chunk may have any number of rows, and more columns or classes than those before it. Rows are
/// shuffled within their chunk. The same chunks and seed give the same model.
///
/// Unless [`Options::step`] is given, the model of a [`snapshot`](Self::snapshot) keeps the state of
/// the learner, also when it is serialized. A stream that starts from it goes on as this one would.
///
/// ```
/// use prox_fit::{Dataset, Loss, Options, Rows, Stream};
///
/// let rows = Rows::sparse(&[0, 1, 2, 2], &[0, 1], &[1.0, 1.0], 2)?;
/// let chunk = Dataset::new(rows, &[3.0, -1.0, 1.0])?;
/// let mut options = Options::new(Loss::Squared);
/// let mut stream = Stream::new(&options)?;
/// (0..500).try_for_each(|_| stream.feed(&chunk))?;
/// let model = stream.snapshot()?.model;
///
/// // Later, or in another process:
/// options.initial_rows = model.rows().unwrap();
/// options.initial = Some(model);
/// let mut stream = Stream::new(&options)?;
/// (0..500).try_for_each(|_| stream.feed(&chunk))?;
/// assert!((stream.snapshot()?.model.weights()[0] - 2.0).abs() < 1e-3);
/// # Ok::<(), prox_fit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stream {
    options: Options,
    learner: Learner,
    /// The features of the learner's dormant columns.
    dormant: Vec<Feature>,
    tally: Tally,
}

/// What a stream has met.
#[derive(Clone, Debug)]
struct Tally {
    rng: Xoshiro256PlusPlus,
    /// The rows so far, with those of a continued model.
    rows: u64,
    classes: usize,
    /// The first class seen, and whether there is another.
    first_class: Option<usize>,
    has_two_classes: bool,
    /// For each group of scores, the mean of the losses met and the weight of their rows.
    losses: Vec<(f64, f64)>,
}

/// What [`Stream::restore`] needs to take a chunk back.
#[derive(Debug)]
pub struct Checkpoint {
    learner: Result<prox_online::Checkpoint, Learner>,
    tally: Tally,
}

impl Stream {
    /// Starts a stream, from [`Options::initial`] if there is one.
    ///
    /// # Errors
    /// If an option is out of range, `standardize` is set, which needs the rows twice, or memory is
    /// lacking.
    pub fn new(options: &Options) -> Result<Self, Error> {
        if let Some(model) = &options.initial {
            let footprint = Footprint::of_model(model.weights().len(), model.outputs().len());
            footprint.check_for("an update", Sizes::steps)?;
        }
        let options = options.incremental();
        options.validate()?;
        if options.standardize {
            return Err(Error::Unsupported(
                "a stream cannot be standardized, as it is read only once",
            ));
        }
        let (form, steps) = (options.formulation(), options.steps());
        let tally = Tally {
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            rows: steps.earlier_rows(),
            classes: form.known_classes,
            first_class: None,
            has_two_classes: options.initial.is_some(),
            losses: Vec::new(),
        };
        Ok(Self {
            learner: learner::new(&form, &steps)?,
            dormant: learner::dormant(&steps),
            tally,
            options,
        })
    }

    /// Declares that there are at least this many classes. The next chunk then gives the model a
    /// score for each, whichever of them it has.
    ///
    /// # Errors
    /// If the loss is not one for classes, or they are fewer than two or absurdly many.
    pub fn with_classes(mut self, classes: usize) -> Result<Self, Error> {
        if !self.options.loss.is_classification() {
            return Err(Error::Unsupported("a regression has no classes"));
        }
        if classes < 2 {
            return Err(Error::OneClass);
        }
        self.tally.classes = check_class_count(classes.max(self.tally.classes))?;
        self.tally.has_two_classes = true;
        Ok(self)
    }

    /// Takes one step for each row, or batch of rows, of `chunk`.
    ///
    /// # Errors
    /// If a target does not suit the loss or memory is lacking, which leave the stream as it was, or
    /// a step overflows.
    pub fn feed(&mut self, chunk: &Dataset<'_>) -> Result<(), Error> {
        let Self { options, learner, tally, .. } = self;
        let (form, steps, response) = (options.formulation(), options.steps(), &chunk.response);
        form.loss.check_targets(chunk)?;
        let Some(first) = response.counted().next() else { return Ok(()) };
        let count = form.loss.definition().count(response, tally.classes)?;
        Footprint::of_rows(&chunk.rows, &form, count).check_update(learner)?;
        let mut order: Vec<usize> = response.counted().collect();
        if form.loss.is_classification() {
            let first = *tally.first_class.get_or_insert(response.class(first));
            tally.has_two_classes |= order.iter().any(|&i| response.class(i) != first);
            tally.classes = count;
        }
        let objective = &Objective::new(chunk, form, count)?;
        learner::prepare(learner, objective, &steps)?;
        let groups = objective.outputs().groups().len();
        if let ([only], 2..) = (tally.losses.as_slice(), groups) {
            tally.losses.insert(0, *only);
        }
        tally.losses.resize(groups, (0.0, 0.0));

        if options.step.is_none() {
            tally.rng = Xoshiro256PlusPlus::seed_from_u64(steps.seed_after(tally.rows));
        }
        order.shuffle(&mut tally.rng);
        tally.rows = tally.rows.wrapping_add(order.len() as u64);
        let losses = learner::learn(learner, objective, &options.control(), &order, &|_| true)?;
        let weight = (response.mean_weight() * order.len() as f64).min(f64::MAX);
        for ((mean, total), loss) in tally.losses.iter_mut().zip(losses) {
            *total = (*total + weight).min(f64::MAX);
            *mean = (1.0 - weight / *total) * *mean + weight / *total * loss;
        }
        Ok(())
    }

    /// Saves what [`feed`](Self::feed) can change with this chunk. Without a given step, and if the
    /// chunk brings no column or class, that costs its nonzeros and not the whole model.
    pub fn checkpoint(&self, chunk: &Dataset<'_>) -> Checkpoint {
        let known = self.learner.scores().max(2);
        let adds_scores = self.options.loss.is_classification()
            && chunk.response.class_count().max(self.tally.classes) > known;
        let learner = match adds_scores {
            false => Ok(self.learner.checkpoint(&chunk.chunk())),
            true => Err(self.learner.clone()),
        };
        Checkpoint { learner, tally: self.tally.clone() }
    }

    /// Goes back to before the chunk of `checkpoint`, whether feeding it succeeded or not.
    ///
    /// # Panics
    /// It may if the checkpoint is another stream's.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        match checkpoint.learner {
            Ok(part) => self.learner.restore(part),
            Err(whole) => self.learner = whole,
        }
        self.tally = checkpoint.tally;
    }

    /// Goes on under `options`, as this stream would, and with no copy of the
    /// model. Their initial model is ignored, and the reported loss starts afresh.
    ///
    /// Returns `false`, and changes nothing, unless there has been a row and the options differ only
    /// in their seed, loss function or cancellation flag.
    pub fn renew(&mut self, options: &Options) -> bool {
        let options = Options { initial: None, ..options.incremental() };
        let settings = |own: &Options| learner::settings(&own.formulation(), &own.steps());
        let goes_on = options.validate().is_ok()
            && self.learner.scores() > 0
            && options.loss == self.options.loss
            && settings(&options) == settings(&self.options);
        if goes_on {
            self.options = options;
            self.tally.losses.iter_mut().for_each(|(_, weight)| *weight = 0.0);
        }
        goes_on
    }

    /// The model so far. The stream can be fed further.
    ///
    /// # Errors
    /// If there has been no row, or only one class, the model overflows, or memory is lacking.
    pub fn snapshot(&self) -> Result<Fit, Error> {
        let (form, steps) = (self.options.formulation(), self.options.steps());
        if self.learner.scores() == 0 || self.tally.losses.is_empty() {
            return Err(Error::Empty);
        }
        if form.loss.is_classification() && !self.tally.has_two_classes {
            return Err(Error::OneClass);
        }
        check_numbers("a model", self.learner.scores() * self.learner.width())?;
        let outputs: Vec<_> = (0..self.learner.scores())
            .map(|k| learner::coefficients(&self.learner, k, Iterate::Averaged))
            .collect();
        let mut reports = Vec::new();
        let groups = outputs.chunks(form.outputs(self.tally.classes).group_size());
        for (group, &(loss, _)) in groups.zip(&self.tally.losses) {
            let objective = form.objective(loss, group, |_| 1.0);
            let report = Report { objective, passes: 1, status: Status::NotConverged, gap: None };
            reports.extend(group.iter().map(|_| report));
        }
        let mut model = LinearModel::fitted(form.loss, outputs)?;
        if let Some(state) = learner::state(&self.learner, &form, &steps, &self.dormant) {
            model.set_state(Arc::new(state));
        }
        Ok(Fit::new(model, reports))
    }

    /// Tells the learner of the features that the next chunk will have.
    pub(crate) fn align(&mut self, schema: &Schema) {
        if self.learner.state().is_some_and(|state| state.width() < schema.features().len()) {
            self.learner.edit_state(|state| align(state, &mut self.dormant, schema));
        }
    }
}
