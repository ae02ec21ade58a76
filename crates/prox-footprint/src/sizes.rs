//! What each kind of work can need, from the shape of its problem.

use prox_matrix::design::LARGEST_ORDER;

use crate::need::{NUMBER, Need};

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
/// The metrics of a model.
const METRICS: Vectors = Vectors { row: 64.0, score: 8.0, column: 0.0, weight: 0.0 };
/// What those of a survival time add: its order, risk sets and rank.
const SURVIVAL: f64 = 256.0;
/// A learner's state on its way to a model file: each column's feature, and all numbers as bytes and as text.
const SAVED_STATE: Vectors = Vectors { row: 0.0, score: 0.0, column: 256.0, weight: 64.0 };
/// A column or a level of a table, while its place in a model file is found.
const NAME: f64 = 320.0;

/// A loss that differs by row, with what a solver keeps of it.
const OWN_LOSS: f64 = 96.0;

/// A weight in a model, and with its column in a sparse one or in a sparse copy of the matrix.
const DENSE_ENTRY: f64 = NUMBER;
const SPARSE_ENTRY: f64 = 12.0;
/// The copies of a working set's columns: by rows, by columns, and scaled by the curvature. Sparse
/// rows are gathered in pieces first.
const DENSE_COPIES: f64 = 3.0;
const SPARSE_COPIES: f64 = 4.0;
/// The square matrices that a solve may hold, such as a Gram matrix and its factor.
const MATRICES: f64 = 3.0;

/// What a penalty does to the weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sparsity {
    /// It is smooth, so a solve has no working set.
    Ridge,
    /// It keeps at most a weight for each row.
    Lasso,
    /// It may do anything.
    Other,
}

/// The sizes that decide the memory of some work. They are floats, so that no product overflows.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The rows, or 0 if they are elsewhere.
    pub rows: f64,
    /// The columns.
    pub columns: f64,
    /// The entries that the matrix stores.
    pub entries: f64,
    /// Whether those are all of them.
    pub is_dense: bool,
    /// The scores of the model.
    pub scores: f64,
    /// How many of them one solve fits.
    pub together: f64,
    /// Whether each score of each row has a function of its own.
    pub has_own_losses: bool,
}

impl Sizes {
    /// Of a model whose scores are fitted apart, with no rows.
    pub fn of_model(columns: usize, scores: usize) -> Self {
        let (columns, scores, has_own_losses) = (columns as f64, scores as f64, false);
        Self {
            rows: 0.0,
            columns,
            entries: 0.0,
            is_dense: true,
            scores,
            together: 1.0,
            has_own_losses,
        }
    }

    fn vectors(&self, bytes: &Vectors, scores: f64) -> f64 {
        self.rows * (bytes.row + scores * bytes.score)
            + self.columns * (bytes.column + scores * bytes.weight)
    }

    fn own_losses(&self) -> f64 {
        OWN_LOSS * self.rows * self.scores * f64::from(self.has_own_losses)
    }

    fn model(&self) -> f64 {
        DENSE_ENTRY * self.columns * self.scores
    }

    /// The paths of so many folds, each of which keeps so many values. A fit is one of one value.
    pub fn paths(&self, folds: usize, values: usize, sparsity: Sparsity) -> Need {
        let (folds, threads) = (folds as f64, rayon::current_num_threads() as f64);
        let paths = folds * self.scores / self.together;
        let solves = paths.min(threads);
        // A search keeps every path between its decades.
        let waiting = if folds > 1.0 { paths - solves } else { 0.0 };
        let used = if self.rows > 0.0 { self.columns.min(self.entries) } else { self.columns };
        let order = ((used + 1.0) * self.together).min(LARGEST_ORDER as f64);
        let copies = match self.is_dense {
            _ if sparsity == Sparsity::Ridge => 0.0,
            true => DENSE_COPIES * DENSE_ENTRY * self.entries,
            false => SPARSE_COPIES * SPARSE_ENTRY * self.entries,
        };
        let gram = DENSE_ENTRY * order * order;
        let extra = self.vectors(&MULTIPLIERS, self.together) + MATRICES * gram + copies;
        // A lasso keeps at most a weight for each row, and no penalty one for an empty column.
        let is_lasso = sparsity == Sparsity::Lasso;
        let kept = if is_lasso && self.rows > 0.0 { used.min(self.rows) } else { used };
        let points = values as f64 * SPARSE_ENTRY * kept * self.scores;
        Need {
            firm: solves * self.vectors(&SOLVE, self.together) + folds * self.model(),
            possible: solves * extra
                + folds * (points + self.own_losses())
                + (folds - 1.0) * gram
                + waiting * self.vectors(&SOLVE, self.together),
        }
    }

    /// Passes of the incremental method.
    pub fn steps(&self) -> Need {
        Need::firm(self.vectors(&LEARNER, self.scores) + self.own_losses())
    }

    /// So many models with all their weights.
    pub fn models(&self, count: usize) -> Need {
        Need::firm(count as f64 * self.model())
    }

    /// Steps on these rows by a learner of so many `columns` and `scores`. A state that must neither
    /// grow nor be copied, as one that `is_shared` must, costs nothing.
    pub fn update(&self, columns: usize, scores: usize, is_shared: bool) -> Need {
        let (columns, scores) = (columns as f64, scores as f64);
        let whole = Self { columns: self.columns.max(columns), ..*self };
        let steps = whole.vectors(&LEARNER, self.scores);
        Need::firm(
            self.own_losses()
                + if is_shared {
                    steps
                } else if self.columns > columns || self.scores > scores {
                    steps - Self { columns, ..whole }.vectors(&STATE, scores)
                } else {
                    Self { columns: columns.min(self.entries), ..whole }.vectors(&LEARNER, 0.0)
                },
        )
    }

    /// Learners of one score, which run side by side.
    pub fn sweep(&self) -> Need {
        let threads = rayon::current_num_threads() as f64;
        Need::firm(threads * self.vectors(&LEARNER, 1.0) + self.own_losses())
    }

    /// The metrics of a model on these rows, which holds so many of a row's `scores` for all rows.
    pub fn metrics(&self, scores: usize, is_survival: bool) -> Need {
        let survival = SURVIVAL * self.rows * f64::from(is_survival);
        Need::firm(self.vectors(&METRICS, scores as f64) + survival)
    }

    /// Writing a model file with so many `names` of columns and levels. The weights are streamed.
    pub fn file(&self, names: usize, has_state: bool) -> Need {
        let state = self.vectors(&SAVED_STATE, self.scores) * f64::from(has_state);
        Need::firm(NAME * names as f64 + state)
    }
}
