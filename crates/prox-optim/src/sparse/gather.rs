//! The small dense problem on the coordinates that a step touches.

use prox_lazy::ShrinkingVector;
use prox_regularizers::Blocks;

use super::pattern::Pattern;
use crate::Float;

/// The place of a coordinate that no row of the batch has named yet.
const UNPLACED: usize = usize::MAX;

/// A batch keeps its zeros out if its rows can fill no more than one in this many of its columns.
/// Fuller ones are faster with them, on the vector units.
const SPARSE_FROM: usize = 16;

/// How the rows of a step are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    Row,
    Dense,
    /// The caller's values as they are, with their places for their columns.
    Sparse,
}

impl Layout {
    /// It goes by sizes alone, so that what one step allocates serves all of its size.
    pub(crate) fn of_batch(rows: usize, values: usize, dimension: usize) -> Self {
        let is_sparse =
            SPARSE_FROM.saturating_mul(values) < rows.saturating_mul(values.min(dimension));
        if is_sparse { Self::Sparse } else { Self::Dense }
    }
}

/// Coordinates that do not shrink come first, padded with zeros to a power of two. So a few
/// regularizers, built once, describe every gathered problem.
#[derive(Clone, Debug)]
pub(crate) struct Gathered<T> {
    pub(crate) x: Vec<T>,
    pub(crate) rows: Vec<T>,
    /// The step size at each place, in a step that has one for each coordinate.
    pub(crate) etas: Vec<T>,
    /// Entry `k` leaves the first `2ᵏ` coordinates free.
    regularizers: Vec<Blocks<T>>,
    level: usize,
    /// The place in `x` of each index of the pattern.
    places: Vec<usize>,
    /// For batches: the place of each coordinate. It is all `UNPLACED` between steps.
    place_of: Vec<usize>,
    /// For each layout, the most rows and the most values of any step.
    largest: [(usize, usize); 3],
}

/// The gathered problem.
pub(crate) struct Parts<'a, T> {
    /// Its regularizer, if it has one.
    pub(crate) net: Option<&'a Blocks<T>>,
    pub(crate) x: &'a mut [T],
    /// The rows, unless the layout is sparse, and the place in `x` of each value.
    pub(crate) rows: &'a [T],
    pub(crate) places: &'a [usize],
    pub(crate) etas: &'a [T],
}

impl<T: Float> Gathered<T> {
    pub(crate) fn new(weights: &ShrinkingVector<T>) -> Self {
        let (net, eager) = (weights.net(), weights.unpenalized_len());
        let after = |level: u32| Blocks::new().with(1 << level.., net?).ok();
        let regularizers = (0..=eager.next_power_of_two().ilog2()).filter_map(after).collect();
        let (x, rows, etas, places, place_of) = Default::default();
        Self { x, rows, etas, regularizers, level: 0, places, place_of, largest: [(0, 0); 3] }
    }

    #[inline]
    pub(crate) fn parts(&mut self) -> Parts<'_, T> {
        let Self { x, rows, places, etas, .. } = self;
        Parts { net: self.regularizers.get(self.level), x, rows, places, etas }
    }

    /// Lays out the rows at full width, for a regularizer that moves every coordinate.
    pub(crate) fn spread(&mut self, pattern: &Pattern, values: &[T], width: usize) {
        self.places.clone_from(&pattern.indices);
        self.fill_rows(pattern, values, width);
    }

    #[inline]
    pub(crate) fn gather(
        &mut self,
        pattern: &Pattern,
        values: &[T],
        weights: &ShrinkingVector<T>,
        layout: Layout,
    ) {
        let indices = pattern.indices.as_slice();
        let eager = weights.unpenalized_len();
        let mut first_lazy = 0;
        if !self.regularizers.is_empty() {
            let touched = if eager > 1 {
                indices.iter().filter(|&&j| !weights.is_penalized(j)).count()
            } else {
                1
            };
            first_lazy = touched.min(eager).next_power_of_two();
            self.level = first_lazy.ilog2() as usize;
        }
        let mut next = [0, first_lazy];
        let mut take_place = |j: usize| {
            let next = &mut next[usize::from(weights.is_penalized(j))];
            *next += 1;
            *next - 1
        };
        self.places.clear();
        if layout != Layout::Row {
            self.place_of.resize(weights.dimension(), UNPLACED);
            for &j in indices {
                if self.place_of[j] == UNPLACED {
                    self.place_of[j] = take_place(j);
                }
                self.places.push(self.place_of[j]);
            }
            indices.iter().for_each(|&j| self.place_of[j] = UNPLACED);
        } else {
            self.places.extend(indices.iter().map(|&j| take_place(j)));
        }

        // The first step of a size is padded to the widest of that size, and allocates for them
        // all.
        let mut width = next[0].max(next[1]);
        let (size, largest) =
            ((pattern.ends.len(), indices.len()), &mut self.largest[layout as usize]);
        // A dense batch of many rows always is, as its width decides whether it is solved as a tall
        // one.
        let is_long = layout == Layout::Dense && size.0 > SPARSE_FROM;
        if size.0 > largest.0 || size.1 > largest.1 || is_long {
            *largest = (size.0.max(largest.0), size.1.max(largest.1));
            let padding =
                if first_lazy > 0 { indices.len().min(eager).next_power_of_two() } else { 0 };
            width = padding + indices.len().min(weights.dimension());
        }
        self.x.clear();
        self.x.resize(width, T::ZERO);
        indices.iter().zip(&self.places).for_each(|(&j, &place)| self.x[place] = weights.get(j));
        if layout != Layout::Sparse {
            self.fill_rows(pattern, values, width);
        }
    }

    #[inline]
    fn fill_rows(&mut self, pattern: &Pattern, values: &[T], width: usize) {
        self.rows.clear();
        self.rows.resize(pattern.ends.len() * width, T::ZERO);
        for (row, range) in self.rows.chunks_exact_mut(width.max(1)).zip(pattern.rows()) {
            for (&place, &value) in self.places[range.clone()].iter().zip(&values[range]) {
                row[place] = value;
            }
        }
    }

    /// Puts the step sizes of a row's indices at their places, and `other(place)` at the rest.
    #[inline]
    pub(crate) fn fill_etas(&mut self, etas: &[T], other: impl Fn(usize) -> T) {
        self.etas.clear();
        self.etas.extend((0..self.rows.len()).map(other));
        self.places.iter().zip(etas).for_each(|(&place, &eta)| self.etas[place] = eta);
    }

    /// Writes the gathered x back.
    #[inline]
    pub(crate) fn scatter(&self, pattern: &Pattern, weights: &mut ShrinkingVector<T>) {
        pattern
            .indices
            .iter()
            .zip(&self.places)
            .for_each(|(&j, &place)| weights.set(j, self.x[place]));
    }
}
