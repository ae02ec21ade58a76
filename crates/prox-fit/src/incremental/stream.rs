//! Training on rows that are seen once.

use std::sync::Arc;

use prox_data::Schema;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::{Iterate, Learner, Pass};
use crate::dataset::check_class_count;
use crate::objective::{Objective, penalized};
use crate::outputs::Outputs;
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
    rng: Xoshiro256PlusPlus,
    learner: Learner,
    rows: u64,
    classes: usize,
    /// The first class seen, and whether there is another.
    first_class: Option<usize>,
    has_two_classes: bool,
    /// For each group of scores, the sum of the losses met and the number of rows.
    losses: Vec<(f64, f64)>,
}

impl Stream {
    /// Starts a stream, from [`Options::initial`] if there is one.
    ///
    /// # Errors
    /// If an option is out of range, or `standardize` is set, which needs the rows twice.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let options = options.incremental();
        options.validate()?;
        if options.standardize {
            return Err(Error::Unsupported(
                "a stream cannot be standardized, as it is read only once",
            ));
        }
        let known = options.initial.iter().flat_map(LinearModel::outputs);
        let columns = known.map(|output| output.weights.len()).fold(0, usize::max);
        Ok(Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            learner: Learner::new(&options, columns),
            rows: 0,
            classes: options.initial_classes(),
            first_class: None,
            has_two_classes: options.initial.is_some(),
            losses: Vec::new(),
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
        (self.classes, self.has_two_classes) =
            (check_class_count(classes.max(self.classes))?, true);
        Ok(self)
    }

    /// Takes one step for each row, or batch of rows, of `chunk`.
    ///
    /// # Errors
    /// If a target does not suit the loss, which leaves the stream as it was, or a step overflows.
    pub fn feed(&mut self, chunk: &Dataset<'_>) -> Result<(), Error> {
        let options = &self.options;
        options.loss.check_targets(chunk)?;
        let mut order: Vec<usize> = chunk.counted().collect();
        let Some(&first) = order.first() else { return Ok(()) };
        let mut classes = 0;
        if options.loss.is_classification() {
            classes = check_class_count(chunk.class_count().max(self.classes))?;
            options.loss.check_offsets(chunk, classes)?;
            let first = *self.first_class.get_or_insert(chunk.class(first));
            self.has_two_classes |= order.iter().any(|&i| chunk.class(i) != first);
        }
        let objective = &Objective::new(chunk, options, classes);
        self.learner.prepare(objective)?;
        self.classes = classes;
        let groups = objective.outputs.groups().len();
        if let ([only], 2..) = (self.losses.as_slice(), groups) {
            self.losses.insert(0, *only);
        }
        self.losses.resize(groups, (0.0, 0.0));

        if options.step.is_none() {
            self.rng = Xoshiro256PlusPlus::seed_from_u64(options.seed_after(self.rows));
        }
        order.shuffle(&mut self.rng);
        self.rows += order.len() as u64;
        let pass = Pass { objective, order: &order };
        let losses = self.learner.learn(&pass, &vec![true; groups])?;
        for ((total, rows), loss) in self.losses.iter_mut().zip(losses) {
            (*total, *rows) = (*total + loss, *rows + order.len() as f64);
        }
        Ok(())
    }

    /// The model so far. The stream can be fed further.
    ///
    /// # Errors
    /// If there has been no row, or only one class, or the model overflows.
    pub fn snapshot(&self) -> Result<Fit, Error> {
        let options = &self.options;
        if self.losses.is_empty() {
            return Err(Error::Empty);
        }
        if options.loss.is_classification() && !self.has_two_classes {
            return Err(Error::OneClass);
        }
        let outputs: Vec<_> = (0..self.learner.scores())
            .map(|k| self.learner.coefficients(options, k, Iterate::Averaged))
            .collect();
        let mut reports = Vec::new();
        let groups = outputs.chunks(Outputs::new(options.loss, self.classes).group_size());
        for (group, (loss, rows)) in groups.zip(&self.losses) {
            let objective = penalized(loss / rows, options, group, |_| 1.0);
            let report = Report { objective, passes: 1, status: Status::NotConverged, gap: None };
            reports.extend(group.iter().map(|_| report));
        }
        let mut model = LinearModel::fitted(options.loss, outputs)?;
        if let Learner::Adaptive(state) = &self.learner {
            model.set_state(Arc::clone(state));
        }
        Ok(Fit::new(model, reports))
    }

    /// Tells the learner of the features that the next chunk will have.
    pub(crate) fn align(&mut self, schema: &Schema) {
        if let Learner::Adaptive(state) = &mut self.learner {
            Arc::make_mut(state).align(schema);
        }
    }
}
