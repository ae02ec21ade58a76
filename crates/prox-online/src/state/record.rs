//! The whole state: the summary of the columns, and the scores.

use super::moments::Moments;
use super::score::{NetWeights, Score, Weight};
use super::summary::Summary;
use crate::chunk::Chunk;

/// What a model keeps beside its weights, so that an update goes on as the stream would have.
///
/// With no scores it holds only the statistics of the columns. Its last columns may be *dormant*:
/// they keep their history, but belong to no model until they are [selected](Self::select_columns).
#[derive(Clone, Debug, Default)]
pub struct State {
    pub(crate) summary: Summary,
    pub(crate) scores: Vec<Score>,
    pub(crate) dormant: usize,
}

/// The state of some columns and the intercept.
#[derive(Debug)]
pub(crate) struct Excerpt {
    columns: Vec<usize>,
    state: State,
}

impl Excerpt {
    pub(crate) fn rows(&self) -> u64 {
        self.state.rows()
    }
}

impl State {
    /// The statistics of the columns of these rows.
    pub fn of_rows(chunk: &Chunk<'_>) -> Self {
        Self { summary: Summary::of(chunk), ..Self::default() }
    }

    /// The state that has these [parts](Self::parts), with no dormant column, or `None` if they do
    /// not fit each other or a number is out of range.
    pub fn from_parts(summary: Summary, scores: Vec<Score>) -> Option<Self> {
        let state = Self { summary, scores, dormant: 0 };
        state.is_valid(NetWeights::default()).then_some(state)
    }

    /// What serde can store. The averages are left to the model.
    pub fn parts(&self) -> (&Summary, &[Score]) {
        (&self.summary, &self.scores)
    }

    /// The number of rows of positive weight so far.
    pub fn rows(&self) -> u64 {
        self.summary.mean_weight.rows
    }

    /// Their mean weight.
    pub fn mean_weight(&self) -> f64 {
        self.summary.mean_weight.get()
    }

    /// The number of columns that are not dormant.
    pub fn width(&self) -> usize {
        self.summary.moments.len() - self.dormant
    }

    /// The number of dormant columns. A chunk with more than the [`width`](Self::width) drops them.
    pub fn dormant(&self) -> usize {
        self.dormant
    }

    /// Whether every number is in range, and the scores can go on under this penalty.
    pub fn suits(&self, l1: f64, l2: f64) -> bool {
        self.is_valid(NetWeights { l1, l2 })
    }

    pub(crate) fn is_valid(&self, penalty: NetWeights) -> bool {
        let length = self.summary.moments.len() + 1;
        self.summary.is_valid()
            && self.scores.iter().all(|s| s.weights.len() == length && s.is_valid(penalty))
    }

    /// Keeps only the statistics of the columns.
    pub fn drop_scores(&mut self) {
        self.scores = Vec::new();
    }

    /// The statistics of these columns alone.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn summary_of(&self, columns: &[usize]) -> Self {
        let moments = columns.iter().map(|&j| self.summary.moments[j]).collect();
        Self { summary: Summary { moments, ..self.summary }, ..Self::default() }
    }

    /// Replaces the columns from `first` on by those at `sources`, or by ones that were 0 so far.
    /// The last `dormant` of them are dormant.
    ///
    /// # Panics
    /// If `first` or a source is out of range, or a source is before `first`.
    pub fn select_columns(&mut self, first: usize, sources: &[Option<usize>], dormant: usize) {
        fn select<T: Copy>(
            all: &mut Vec<T>,
            skipped: usize,
            first: usize,
            sources: &[Option<usize>],
            empty: T,
        ) {
            let tail = all.split_off(skipped + first);
            all.extend(sources.iter().map(|source| source.map_or(empty, |j| tail[j - first])));
        }
        select(&mut self.summary.moments, 0, first, sources, Moments::EMPTY);
        for score in &mut self.scores {
            select(&mut score.weights, 1, first, sources, Weight::default());
            if !score.sizes.is_empty() {
                select(&mut score.sizes, 1, first, sources, 1.0);
            }
        }
        self.dormant = dormant.min(sources.len());
    }

    /// Makes every column dormant.
    pub fn suspend_columns(&mut self) {
        self.dormant = self.summary.moments.len();
    }

    /// Records that all rows so far had this value in this column.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn fill_column(&mut self, column: usize, value: f64) {
        self.summary.moments[column] = Moments::constant(value, self.summary.total);
    }

    /// New class `k` is old class `order[k]`, and `order` holds each class once. The single score
    /// of two classes changes its sign with them.
    ///
    /// # Panics
    /// If there is no such class.
    pub fn reorder_classes(&mut self, order: &[usize]) {
        match (self.scores.as_mut_slice(), order) {
            ([only], [_, 0]) => only.negate(),
            ([] | [_], _) => {}
            _ => {
                let mut old: Vec<_> = self.scores.drain(..).map(Some).collect();
                self.scores = order.iter().filter_map(|&class| old[class].take()).collect();
            }
        }
    }

    pub(crate) fn mirror_first(&mut self) {
        if let Some(mut mirror) = self.scores.first().cloned() {
            mirror.negate();
            self.scores.insert(0, mirror);
        }
    }

    pub(crate) fn excerpt(&self, columns: Vec<usize>) -> Excerpt {
        let of_score = |score: &Score| Score {
            weights: coordinates(&columns).map(|j| score.weights[j]).collect(),
            sizes: coordinates(&columns).filter_map(|j| score.sizes.get(j).copied()).collect(),
            first_targets: score.first_targets.clone(),
            ..*score
        };
        let scores = self.scores.iter().map(of_score).collect();
        Excerpt { state: Self { scores, ..self.summary_of(&columns) }, columns }
    }

    pub(crate) fn put_back(&mut self, Excerpt { columns, state }: Excerpt) {
        let Summary { mean_weight, total, moments } = state.summary;
        (self.summary.mean_weight, self.summary.total) = (mean_weight, total);
        columns.iter().zip(moments).for_each(|(&j, old)| self.summary.moments[j] = old);
        for (score, old) in self.scores.iter_mut().zip(state.scores) {
            (score.steps, score.means, score.first_targets) =
                (old.steps, old.means, old.first_targets);
            coordinates(&columns).zip(old.weights).for_each(|(j, old)| score.weights[j] = old);
            coordinates(&columns).zip(old.sizes).for_each(|(j, old)| score.sizes[j] = old);
        }
    }
}

/// Those of the intercept and of these columns.
fn coordinates(columns: &[usize]) -> impl Iterator<Item = usize> {
    std::iter::once(0).chain(columns.iter().map(|j| j + 1))
}
