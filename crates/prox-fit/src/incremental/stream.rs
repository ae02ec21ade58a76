//! Training on rows that are seen once.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::earlier;
use super::frame::Frame;
use super::learner::{Learner, Pass};
use super::step_size::{Sizes, target_centre};
use crate::dataset::{check_class_count, positive_classes};
use crate::task::{Task, penalty};
use crate::{Coefficients, Dataset, Error, Fit, LinearModel, Options, Report, Status, columns};

/// The incremental method for rows that come in chunks, in memory that does not grow with them.
///
/// A chunk may have more columns or classes than those before it. Rows are shuffled within their
/// chunk, and the first chunk sets the units in which steps are taken, so give chunks of a thousand
/// rows or more. The same chunks and seed give the same model.
///
/// ```
/// use prox_fit::{Dataset, Loss, Options, Rows, Stream};
///
/// let mut stream = Stream::new(&Options::new(Loss::Squared))?;
/// let chunk = Rows::sparse(&[0, 1, 2, 2], &[0, 1], &[1.0, 1.0], 2)?;
/// for _ in 0..1000 {
///     stream.feed(&Dataset::new(chunk, &[3.0, -1.0, 1.0])?)?;
/// }
/// let model = stream.snapshot()?.model;
/// assert!((model.weights()[0] - 2.0).abs() < 1e-3);
/// # Ok::<(), prox_fit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stream {
    options: Options,
    rng: Xoshiro256PlusPlus,
    frame: Frame,
    sizes: Sizes,
    centre: f64,
    columns: usize,
    /// The columns that the learners have room for.
    capacity: usize,
    /// The first class seen, and whether there has been another.
    first_class: Option<usize>,
    has_two_classes: bool,
    outputs: Vec<Output>,
}

#[derive(Clone, Debug)]
struct Output {
    learner: Learner,
    positive: Option<usize>,
    /// Whether the learner holds the negative of the score. Class 0 starts as the mirror image of
    /// class 1 when a third class appears.
    is_mirrored: bool,
    /// The sum of the losses met, and the number of rows.
    loss: f64,
    rows: f64,
}

impl Stream {
    /// Starts a stream, from [`Options::initial`] if there is one.
    ///
    /// # Errors
    /// If an option is out of range, or `standardize` is set, which needs the rows twice.
    pub fn new(options: &Options) -> Result<Self, Error> {
        options.validate()?;
        if options.loss == crate::Loss::Softmax {
            return Err(Error::Unsupported("the softmax loss cannot be fitted by this method"));
        }
        if options.standardize {
            return Err(Error::Unsupported(
                "a stream cannot be standardized, as it is read only once",
            ));
        }
        Ok(Self {
            options: options.clone(),
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            frame: Frame::raw(options.intercept),
            sizes: Sizes::default(),
            centre: 0.0,
            columns: 0,
            capacity: 0,
            first_class: None,
            has_two_classes: options.initial.is_some(),
            outputs: Vec::new(),
        })
    }

    /// Takes one step for each row, or batch of rows, of `chunk`.
    ///
    /// # Errors
    /// If a target does not suit the loss, which leaves the stream as it was, or a step overflows.
    pub fn feed(&mut self, chunk: &Dataset<'_>) -> Result<(), Error> {
        chunk.check_targets(self.options.loss)?;
        let mut order: Vec<usize> = chunk.counted().collect();
        let Some(&first) = order.first() else { return Ok(()) };
        let mut classes = 0;
        if self.options.loss.is_classification() {
            let known = self.options.initial.as_ref().and_then(LinearModel::class_count);
            classes = check_class_count(chunk.class_count().max(known.unwrap_or(0)))?;
            chunk.check_offsets(self.options.loss, classes.max(self.outputs.len()))?;
            let first = *self.first_class.get_or_insert(chunk.class(first));
            self.has_two_classes |= order.iter().any(|&i| chunk.class(i) != first);
        }
        let intercept = if self.outputs.is_empty() { self.begin(chunk)? } else { 0.0 };
        self.widen(chunk.rows.columns())?;
        self.add_outputs(chunk, classes, intercept)?;

        self.sizes.add(chunk, &self.frame, self.options.loss, self.centre);
        order.shuffle(&mut self.rng);
        let (first_step, mean_weight) =
            (self.sizes.first_step(&self.options), self.sizes.mean_weight());
        let pass = Pass { data: chunk, order: &order, frame: &self.frame, first_step, mean_weight };
        let family = self.options.loss.family();
        let learn = |output: &mut Output| {
            let term = |i| {
                let term = chunk.term(family, i, output.positive);
                if output.is_mirrored { term.mirrored() } else { term }
            };
            output.loss += output.learner.learn(&pass, term)?;
            output.rows += order.len() as f64;
            Ok(())
        };
        match self.outputs.as_mut_slice() {
            [only] => learn(only),
            outputs => outputs.par_iter_mut().map(learn).collect::<Vec<_>>().into_iter().collect(),
        }
    }

    /// The model so far. The stream can be fed further.
    ///
    /// # Errors
    /// If there has been no row, or only one class, or the model overflows.
    pub fn snapshot(&self) -> Result<Fit, Error> {
        if self.sizes.rows() == 0.0 {
            return Err(Error::Empty);
        }
        if self.options.loss.is_classification() && !self.has_two_classes {
            return Err(Error::OneClass);
        }
        let finish = |output: &Output| {
            let mut model = output.learner.averaged(&self.frame);
            model.weights.truncate(self.columns);
            let penalty = penalty(self.options.l1, self.options.l2, model.weights.iter().copied());
            let objective = output.loss / output.rows + penalty;
            let report = Report { objective, passes: 1, status: Status::NotConverged, gap: None };
            (if output.is_mirrored { model.negated() } else { model }, report)
        };
        let (coefficients, reports) = self.outputs.iter().map(finish).unzip();
        Ok(Fit::new(LinearModel::fitted(self.options.loss, coefficients)?, reports))
    }

    /// Sets the units from the first chunk, and returns the intercept to start from.
    fn begin(&mut self, chunk: &Dataset<'_>) -> Result<f64, Error> {
        let options = &self.options;
        let known = options.initial.iter().flat_map(LinearModel::outputs);
        self.columns = known.map(|output| output.weights.len()).max().unwrap_or(0);
        self.capacity = self.columns.max(chunk.rows.columns());
        if options.step.is_some() {
            return Ok(0.0);
        }
        let shares = chunk.shares()?;
        self.frame = Frame::new(options, chunk, &shares, &columns::describe(&chunk.rows, &shares));
        if options.loss.is_classification() {
            // A stream may be sorted by class, so its first chunk says little about their shares.
            return Ok(0.0);
        }
        let progress = &|_, _| {};
        let task =
            Task { data: chunk, options, shares: &shares, columns: &[], positive: None, progress };
        let typical_score = task.typical_score();
        self.centre = target_centre(options.loss, typical_score);
        Ok(typical_score)
    }

    /// Makes room for this many columns, and for half as many again, so that growing is rare.
    fn widen(&mut self, columns: usize) -> Result<(), Error> {
        self.columns = self.columns.max(columns);
        let is_outgrown = self.frame.is_outgrown_by(self.columns);
        if self.columns <= self.capacity && !is_outgrown {
            return Ok(());
        }
        self.capacity = self.columns.max(self.capacity + self.capacity / 2);
        let old = self.frame.clone();
        if is_outgrown {
            self.frame = Frame::raw(self.options.intercept);
            self.sizes = Sizes::default();
        }
        let reframe = |output: &mut Output| {
            output.learner.reframe(&self.options, [&old, &self.frame], self.capacity)
        };
        self.outputs.iter_mut().try_for_each(reframe)
    }

    fn add_outputs(
        &mut self,
        chunk: &Dataset<'_>,
        classes: usize,
        intercept: f64,
    ) -> Result<(), Error> {
        if let ([only], 3..) = (self.outputs.as_slice(), classes) {
            self.outputs.insert(0, Output { positive: Some(0), is_mirrored: true, ..only.clone() });
        }
        for positive in positive_classes(classes).into_iter().skip(self.outputs.len()) {
            let start = earlier::start(&self.options, chunk, positive)
                .unwrap_or(Coefficients::new(Vec::new(), intercept));
            let learner = Learner::new(&self.options, &self.frame, &start, self.capacity)?;
            self.outputs.push(Output {
                learner,
                positive,
                is_mirrored: false,
                loss: 0.0,
                rows: 0.0,
            });
        }
        Ok(())
    }
}
