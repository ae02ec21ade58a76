//! Asks for the memory of a fit, an update or a prediction before it starts, by `prox-footprint`.

use std::sync::Arc;

use prox_data::Schema;
use prox_families::Outcome;
use prox_footprint::{Need, Sizes, Sparsity};
use prox_online::Learner;
use prox_penalties::{Amounts, PER_DECADE, Penalties};

use crate::dataset::Dataset;
use crate::error::Error;
use crate::linear::LinearModel;
use crate::options::Options;
use crate::rows::Rows;
use crate::settings::{Formulation, Search};

/// The sizes of some work, and what its penalty does to the weights.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    sizes: Sizes,
    sparsity: Sparsity,
}

impl Footprint {
    /// For so many classes or targets, on rows that are elsewhere.
    pub(crate) fn of_columns(columns: usize, form: &Formulation<'_>, count: usize) -> Self {
        let outputs = form.outputs(count);
        let sizes = Sizes {
            together: outputs.group_size() as f64,
            has_own_losses: form.loss.family().differs_by_row(),
            ..Sizes::of_model(columns.max(form.known_columns), outputs.all().len())
        };
        Self { sizes, sparsity: sparsity(&form.penalties) }
    }

    pub(crate) fn of_rows(rows: &Rows<'_>, form: &Formulation<'_>, count: usize) -> Self {
        let mut own = Self::of_columns(rows.columns(), form, count);
        (own.sizes.rows, own.sizes.entries) = (rows.len() as f64, rows.matrix.entries() as f64);
        own.sizes.is_dense = rows.matrix.is_dense();
        own
    }

    pub(crate) fn of_model(columns: usize, scores: usize) -> Self {
        Self { sizes: Sizes::of_model(columns, scores), sparsity: Sparsity::Other }
    }

    fn search(&self, search: &Search<'_>) -> Need {
        // More folds than rows are refused later, with the reason.
        let most = if self.sizes.rows > 0.0 { self.sizes.rows as usize } else { usize::MAX };
        let paths = search.folding.folds().min(most).saturating_add(1);
        self.sizes.paths(paths, search.candidates.len().max(PER_DECADE), self.sparsity)
    }

    pub(crate) fn check_solve(&self) -> Result<(), Error> {
        self.check("a fit", self.sizes.paths(1, 1, self.sparsity))
    }

    pub(crate) fn check_search(&self, search: &Search<'_>) -> Result<(), Error> {
        self.check("a fit", self.search(search))
    }

    pub(crate) fn check_path(&self, values: usize) -> Result<(), Error> {
        self.check("a path", self.sizes.paths(1, values, self.sparsity))
    }

    /// For the sums of one partition, which copies no matrix.
    pub(crate) fn check_partition(&self) -> Result<(), Error> {
        self.check("a partition", self.sizes.paths(1, 1, Sparsity::Ridge))
    }

    pub(crate) fn check_update(&self, learner: &Learner) -> Result<(), Error> {
        let is_shared = learner.state().is_some_and(|state| Arc::strong_count(state) > 1);
        self.check("an update", self.sizes.update(learner.width(), learner.scores(), is_shared))
    }

    /// For `work` whose need follows from the sizes alone.
    pub(crate) fn check_for(
        &self,
        work: &str,
        need: impl FnOnce(&Sizes) -> Need,
    ) -> Result<(), Error> {
        self.check(work, need(&self.sizes))
    }

    fn check(&self, work: &str, need: Need) -> Result<(), Error> {
        require(need, || {
            let Sizes { rows, columns, scores, .. } = self.sizes;
            let rows = if rows > 0.0 { format!("{rows} rows and ") } else { String::new() };
            let scores =
                if scores > 1.0 { format!(", with {scores} scores,") } else { String::new() };
            format!("{work} on {rows}{columns} columns{scores}")
        })
    }
}

fn sparsity(penalties: &Penalties<'_>) -> Sparsity {
    let Amounts { l1, l2, group_l2, .. } = penalties.amounts;
    let is_named = penalties.regularizer.is_none() && penalties.terms.is_empty();
    if l1 + group_l2 == 0.0 && !penalties.nonnegative && is_named {
        Sparsity::Ridge
    } else if l1 > 0.0 && l2 + group_l2 == 0.0 {
        Sparsity::Lasso
    } else {
        Sparsity::Other
    }
}

fn require(need: Need, work: impl FnOnce() -> String) -> Result<(), Error> {
    need.request().map_err(|bytes| Error::Allocation { work: work(), bytes })
}

/// A bound on the bytes that [`fit`](crate::fit) allocates on rayon's current threads, the model
/// included. A fit is refused at its start unless the system grants that much.
///
/// A limit that the system enforces only when pages are touched, such as a container's, is not seen
/// by that test. Compare it with this number.
///
/// # Errors
/// If an option is out of range, a target does not suit the loss, or there is no row or one class.
pub fn peak_memory(data: &Dataset<'_>, options: &Options) -> Result<u64, Error> {
    options.validate()?;
    let (form, search) = (options.formulation(), options.auto.map(|own| options.search(own)));
    let form = search.map_or(form, |search| form.under(search.ray.at(1.0)));
    let own = Footprint::of_rows(&data.rows, &form, form.check(data)?);
    let need = match search {
        Some(search) => own.search(&search),
        None if options.is_incremental() => own.sizes.steps(),
        None => own.sizes.paths(1, 1, own.sparsity),
    };
    Ok(need.bytes())
}

impl LinearModel {
    /// Checks that there is memory for the [`scores`](Self::scores) or the
    /// [`probabilities`](Self::probabilities) of `rows`. Without it those abort the process.
    ///
    /// # Errors
    /// [`Error::Allocation`] if there is not.
    pub fn check_memory(&self, rows: &Rows<'_>) -> Result<(), Error> {
        check_prediction(rows.len(), self.outputs().len())
    }

    /// Checks that there is memory to write the model with this `schema`, or to put its features in order.
    pub(crate) fn check_file_memory(&self, schema: &Schema) -> Result<(), Error> {
        let levels: usize = schema.columns().iter().map(|column| 1 + column.levels().len()).sum();
        let names = if levels > 0 { levels.max(schema.features().len()) } else { 0 };
        let own = Footprint::of_model(self.weights().len(), self.outputs().len());
        own.check_for("a model file", |sizes| sizes.file(names, self.state().is_some()))
    }

    /// Checks that there is memory for the metrics of so many rows.
    pub(crate) fn check_metrics(&self, rows: usize) -> Result<(), Error> {
        let mut own = Footprint::of_model(self.weights().len(), self.outputs().len());
        own.sizes.rows = rows as f64;
        own.check_for("a measure", |sizes| match self.loss().definition().outcome() {
            Outcome::Numbers => sizes.metrics(self.outputs().len(), false),
            Outcome::Classes => sizes.metrics(1, false),
            Outcome::Events => sizes.metrics(1, true),
        })
    }
}

/// Checks that there is memory for so many numbers for each row.
#[doc(hidden)]
pub fn check_prediction(rows: usize, numbers: usize) -> Result<(), Error> {
    let work = || format!("a prediction of {rows} × {numbers} numbers");
    require(Need::of_prediction(rows, numbers), work)
}

/// Checks that there is memory for `what`, which holds so many numbers. It is for the Python package.
#[doc(hidden)]
pub fn check_numbers(what: &str, count: usize) -> Result<(), Error> {
    require(Need::of_numbers(count), || what.to_owned())
}

/// Checks that there is memory for a regularizer to decompose a matrix. It is for the Python package.
#[doc(hidden)]
pub fn check_decomposition(rows: usize, columns: usize) -> Result<(), Error> {
    let work = || format!("the decomposition of a {rows} × {columns} matrix");
    require(Need::of_decomposition(rows, columns), work)
}
