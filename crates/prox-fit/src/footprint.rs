//! The memory that a fit, an update or a prediction takes, worked out before it starts.
//!
//! A failed allocation aborts a Rust process. So each piece of work first asks for all that it will
//! need at once, and gives it back untouched. The bounds are the largest peaks that a counting
//! allocator saw over the losses, penalties and shapes, with a margin.

use std::sync::Arc;

use prox_matrix::design::LARGEST_ORDER;
use prox_online::Learner;

use crate::dataset::Dataset;
use crate::error::Error;
use crate::linear::LinearModel;
use crate::options::Options;
use crate::outputs::Outputs;
use crate::penalty::PER_DECADE;
use crate::rows::Rows;

/// Needs below this are not checked, so that small work costs no system call.
const TRIFLE: f64 = (1 << 20) as f64;

/// For the allocator's own waste. It is also past the size at which freeing would make glibc raise
/// its `mmap` threshold, and so its footprint.
const HEADROOM: f64 = (33 << 20) as f64;

/// Bytes for each row and each column, and for each of their scores and weights.
struct Vectors {
    row: f64,
    score: f64,
    column: f64,
    weight: f64,
}

/// One solve of the full-batch method, for the scores that it fits together.
const SOLVE: Vectors = Vectors { row: 100.0, score: 64.0, column: 160.0, weight: 64.0 };
/// What its method of multipliers can add, as for a regularizer that couples the weights.
const MULTIPLIERS: Vectors = Vectors { row: 0.0, score: 48.0, column: 0.0, weight: 220.0 };
/// The incremental method, for all scores. It holds those of one row at a time.
const LEARNER: Vectors = Vectors { row: 64.0, score: 0.0, column: 160.0, weight: 64.0 };
/// The part of that which is its state.
const STATE: Vectors = Vectors { row: 0.0, score: 0.0, column: 40.0, weight: 32.0 };
/// One score of a prediction, and what is made of it.
const PREDICTION: Vectors = Vectors { row: 32.0, score: 8.0, column: 0.0, weight: 0.0 };

/// A loss that differs by row, with what a solver keeps of it.
const OWN_LOSS: f64 = 96.0;

/// A weight in a model, and with its column in a sparse one or in a sparse copy of the matrix.
const DENSE_ENTRY: f64 = 8.0;
const SPARSE_ENTRY: f64 = 12.0;
/// The copies of a working set's columns: by rows, by columns, and scaled by the curvature. Sparse
/// rows are gathered in pieces first.
const DENSE_COPIES: f64 = 3.0;
const SPARSE_COPIES: f64 = 4.0;
/// The square matrices that a solve may hold, such as a Gram matrix and its factor.
const MATRICES: f64 = 3.0;

/// What some work can allocate, in bytes.
#[derive(Clone, Copy)]
struct Need {
    /// Vectors, which it is sure to need within a small factor.
    firm: f64,
    /// What depends on the methods that run and on the solution, such as copies of the matrix.
    possible: f64,
}

/// The sizes that decide the memory of some work. They are floats, so that no product overflows.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    rows: f64,
    columns: f64,
    entries: f64,
    is_dense: bool,
    scores: f64,
    /// How many scores one solve fits.
    together: f64,
}

impl Sizes {
    /// Of a fit, after the checks of its targets.
    pub(crate) fn of_fit(data: &Dataset<'_>, options: &Options) -> Result<Self, Error> {
        let classes = options.loss.check_trainable(data)?.max(options.initial_classes());
        let outputs = Outputs::new(options, classes.max(data.target_count()));
        Ok(Self::of_rows(&data.rows, &outputs).widened(options))
    }

    pub(crate) fn of_rows(rows: &Rows<'_>, outputs: &Outputs) -> Self {
        Self {
            rows: rows.len() as f64,
            entries: rows.matrix.entries() as f64,
            is_dense: rows.matrix.is_dense(),
            ..Self::of_columns(rows.columns(), outputs)
        }
    }

    /// Of a fit whose rows are elsewhere.
    pub(crate) fn of_columns(columns: usize, outputs: &Outputs) -> Self {
        let (scores, together) = (outputs.all().len() as f64, outputs.group_size() as f64);
        Self { rows: 0.0, columns: columns as f64, entries: 0.0, is_dense: true, scores, together }
    }

    /// With the columns of the initial model, if it has more.
    pub(crate) fn widened(self, options: &Options) -> Self {
        let known = options.initial.as_ref().map_or(0, |model| model.weights().len());
        Self { columns: self.columns.max(known as f64), ..self }
    }

    fn vectors(&self, bytes: &Vectors, scores: f64) -> f64 {
        self.rows * (bytes.row + scores * bytes.score)
            + self.columns * (bytes.column + scores * bytes.weight)
    }

    fn own_losses(&self, options: &Options) -> f64 {
        OWN_LOSS * self.rows * self.scores * f64::from(options.loss.family().differs_by_row())
    }

    fn model(&self) -> f64 {
        DENSE_ENTRY * self.columns * self.scores
    }

    /// The paths of so many folds, each of which keeps so many values.
    fn paths(&self, folds: usize, values: usize, options: &Options) -> Need {
        let (folds, threads) = (folds as f64, rayon::current_num_threads() as f64);
        let paths = folds * self.scores / self.together;
        let solves = paths.min(threads);
        // A search keeps every path between its decades.
        let waiting = if folds > 1.0 { paths - solves } else { 0.0 };
        let used = if self.rows > 0.0 { self.columns.min(self.entries) } else { self.columns };
        let order = ((used + 1.0) * self.together).min(LARGEST_ORDER as f64);
        let is_ridge = options.l1 + options.group_l2 == 0.0
            && !options.nonnegative
            && options.regularizer.is_none()
            && options.terms.is_empty();
        let copies = match self.is_dense {
            _ if is_ridge => 0.0,
            true => DENSE_COPIES * DENSE_ENTRY * self.entries,
            false => SPARSE_COPIES * SPARSE_ENTRY * self.entries,
        };
        let gram = DENSE_ENTRY * order * order;
        let extra = self.vectors(&MULTIPLIERS, self.together) + MATRICES * gram + copies;
        // A lasso keeps at most a weight for each row, and no penalty one for an empty column.
        let is_lasso = options.l1 > 0.0 && options.l2 == 0.0 && options.group_l2 == 0.0;
        let kept = if is_lasso && self.rows > 0.0 { used.min(self.rows) } else { used };
        let points = values as f64 * SPARSE_ENTRY * kept * self.scores;
        Need {
            firm: solves * self.vectors(&SOLVE, self.together) + folds * self.model(),
            possible: solves * extra
                + folds * (points + self.own_losses(options))
                + (folds - 1.0) * gram
                + waiting * self.vectors(&SOLVE, self.together),
        }
    }

    /// A fit by any method, with any cross-validation.
    fn fit(&self, options: &Options) -> Need {
        match options.auto {
            _ if options.is_incremental() => {
                Need::firm(self.vectors(&LEARNER, self.scores) + self.own_losses(options))
            }
            None => self.paths(1, 1, options),
            Some(penalty) => {
                let values = options.candidates.len().max(PER_DECADE);
                // More folds than rows are refused later, with the reason.
                let folds = if self.rows > 0.0 {
                    options.folds.min(self.rows as usize)
                } else {
                    options.folds
                };
                self.paths(folds.saturating_add(1), values, &penalty.set(options, 1.0))
            }
        }
    }

    pub(crate) fn check_fit(&self, options: &Options) -> Result<(), Error> {
        self.check("a fit", self.fit(options))
    }

    pub(crate) fn check_path(&self, values: usize, options: &Options) -> Result<(), Error> {
        self.check("a path", self.paths(1, values, options))
    }

    /// For so many models with all their weights.
    pub(crate) fn check_models(&self, count: usize) -> Result<(), Error> {
        self.check("a path", Need::firm(count as f64 * self.model()))
    }

    /// For the sums of one partition, which copies no matrix.
    pub(crate) fn check_partition(&self, options: &Options) -> Result<(), Error> {
        self.check("a partition", self.paths(1, 1, &Options::new(options.loss)))
    }

    /// For steps on these rows. A state that must neither grow nor be copied costs nothing.
    pub(crate) fn check_update(&self, learner: &Learner) -> Result<(), Error> {
        let (columns, scores) = (learner.width() as f64, learner.scores() as f64);
        let whole = Self { columns: self.columns.max(columns), ..*self };
        let bytes = if learner.state().is_some_and(|state| Arc::strong_count(state) > 1) {
            whole.vectors(&LEARNER, self.scores)
        } else if self.columns > columns || self.scores > scores {
            whole.vectors(&LEARNER, self.scores) - Self { columns, ..whole }.vectors(&STATE, scores)
        } else {
            Self { columns: columns.min(self.entries), ..whole }.vectors(&LEARNER, 0.0)
        };
        whole.check("an update", Need::firm(bytes))
    }

    /// For the learners of one score that run side by side.
    pub(crate) fn check_sweep(&self) -> Result<(), Error> {
        let threads = rayon::current_num_threads() as f64;
        self.check("a sweep", Need::firm(threads * self.vectors(&LEARNER, 1.0)))
    }

    fn check(&self, work: &str, need: Need) -> Result<(), Error> {
        need.require(|| {
            let Self { rows, columns, scores, .. } = *self;
            let rows = if rows > 0.0 { format!("{rows} rows and ") } else { String::new() };
            let scores =
                if scores > 1.0 { format!(", with {scores} scores,") } else { String::new() };
            format!("{work} on {rows}{columns} columns{scores}")
        })
    }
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
    let Need { firm, possible } = Sizes::of_fit(data, options)?.fit(options);
    Ok((firm + possible) as u64)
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
}

/// Checks that there is memory for so many numbers for each row.
#[doc(hidden)]
pub fn check_prediction(rows: usize, numbers: usize) -> Result<(), Error> {
    let bytes = rows as f64 * (PREDICTION.row + numbers as f64 * PREDICTION.score);
    Need::firm(bytes).require(|| format!("a prediction of {rows} × {numbers} numbers"))
}

/// Checks that there is memory for `what`, which holds so many numbers. It is for the Python package.
#[doc(hidden)]
pub fn check_numbers(what: &str, count: usize) -> Result<(), Error> {
    Need::firm(DENSE_ENTRY * count as f64).require(|| format!("{what} of {count} numbers"))
}

/// Checks that there is memory for a learner that goes on from `model`.
pub(crate) fn check_restart(model: &LinearModel) -> Result<(), Error> {
    let (columns, scores) = (model.weights().len() as f64, model.outputs().len() as f64);
    let sizes = Sizes { rows: 0.0, columns, entries: 0.0, is_dense: true, scores, together: 1.0 };
    sizes.check("an update", Need::firm(sizes.vectors(&LEARNER, scores)))
}

impl Need {
    fn firm(bytes: f64) -> Self {
        Self { firm: bytes, possible: 0.0 }
    }

    /// A system that overcommits refuses only a single request past all of its memory. That should
    /// stop the firm part, but not what is merely possible, which is asked for in pieces.
    fn require(self, work: impl FnOnce() -> String) -> Result<(), Error> {
        const PIECE: f64 = (1 << 30) as f64;
        if self.firm + self.possible < TRIFLE {
            return Ok(());
        }
        let reserve = |bytes: f64| {
            let mut piece = Vec::<u8>::new();
            piece.try_reserve_exact(bytes as usize).ok().map(|()| piece)
        };
        let first = self.firm + self.possible % PIECE + HEADROOM;
        let others = std::iter::repeat_n(PIECE, (self.possible / PIECE) as usize);
        let pieces: Option<Vec<_>> = [first].into_iter().chain(others).map(reserve).collect();
        let bytes = (self.firm + self.possible + HEADROOM) as u64;
        std::hint::black_box(pieces)
            .map(drop)
            .ok_or_else(|| Error::Allocation { work: work(), bytes })
    }
}
