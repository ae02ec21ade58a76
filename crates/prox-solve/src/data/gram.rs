//! The Gram matrix `ÃᵀDÃ`.
//!
//! Columns of which no row holds two, such as the one-hot encoding of a text with many values,
//! meet in a diagonal block. The matrix is then an arrowhead, and only its dense core is factored.

use std::ops::Range;

use super::columns::Columns;
use super::design::Design;
use super::matrix::Matrix;
use super::row::Buffer;

/// The order of the largest matrix that is factored. It and its factor take 100 MB.
pub(crate) const LARGEST_ORDER: usize = 2500;

/// Up to this order a dense factor costs less than the search for a diagonal block.
const SMALL_ORDER: usize = 200;

/// So many terms, with their places, fit in the first-level cache.
const WAITING_TERMS: usize = 1024;

/// Multiply-adds in a nanosecond, in a blocked dense product.
pub(super) const DENSE_SPEED: f64 = 12.0;

/// The place of each unknown in the Gram matrix. The `core` comes first, and ends with the intercept.
#[derive(Clone)]
pub(crate) struct Ordering {
    pub(crate) places: Vec<usize>,
    pub(crate) core: usize,
}

pub(crate) struct Gram {
    pub(crate) ordering: Ordering,
    /// The core, column after column, of which the lower triangle counts. Then, for each other
    /// unknown, its products with the core and with itself.
    pub(crate) values: Vec<f64>,
    /// Whether it is only good enough to precondition or to steer.
    pub(crate) is_rough: bool,
}

impl Gram {
    /// The product of two unknowns' columns.
    pub(crate) fn entry(&self, j: usize, k: usize) -> f64 {
        let Ordering { places, core } = &self.ordering;
        match (places[j].min(places[k]), places[j].max(places[k])) {
            (low, high) if high < *core => self.values[low * core + high],
            (low, high) if low < *core => self.values[self.ordering.start(high) + low],
            (low, high) if low == high => self.values[self.ordering.diagonal(low)],
            _ => 0.0,
        }
    }
}

impl Ordering {
    pub(crate) fn dense(unknowns: usize) -> Self {
        Self { places: (0..unknowns).collect(), core: unknowns }
    }

    /// Finds a diagonal block greedily, and takes the centring off its columns.
    pub(super) fn new(matrix: &Matrix<'_>, columns: &mut Columns) -> Option<Self> {
        let d = matrix.columns();
        let unknowns = d + usize::from(columns.has_intercept);
        if !matrix.is_sparse() || unknowns <= SMALL_ORDER {
            return (unknowns <= LARGEST_ORDER).then(|| Self::dense(unknowns));
        }
        let mut in_core: Vec<bool> = columns.densities.iter().map(|&part| part > 0.5).collect();
        let mut core = unknowns - d + in_core.iter().filter(|&&is| is).count();
        let fits = |core: usize| core * unknowns <= LARGEST_ORDER.pow(2);
        let mut buffer = Buffer::default();
        for i in 0..matrix.rows() {
            // Of a row's columns outside the core, the sparsest stays there.
            let mut kept: Option<usize> = None;
            matrix.row(i, &mut buffer).for_each(|j, _| match kept {
                _ if in_core[j] => {}
                None => kept = Some(j),
                Some(k) => {
                    let is_sparser = columns.densities[j] < columns.densities[k];
                    in_core[if is_sparser { k } else { j }] = true;
                    kept = Some(if is_sparser { j } else { k });
                    core += 1;
                }
            });
            if !fits(core) {
                return None;
            }
        }
        let mut next = [core, 0];
        let mut places = Vec::with_capacity(unknowns);
        for j in 0..unknowns {
            let side = usize::from(in_core.get(j) != Some(&false));
            places.push(next[side]);
            next[side] += 1;
            if side == 0 {
                columns.means[j] = 0.0;
            }
        }
        Some(Self { places, core })
    }

    pub(crate) fn length(&self) -> usize {
        self.core * self.core + (self.places.len() - self.core) * (self.core + 1)
    }

    /// Where the products of the unknown at `place` with the core begin.
    pub(crate) fn start(&self, place: usize) -> usize {
        place * self.core + place.saturating_sub(self.core)
    }

    /// Where the product of the unknown at `place` with itself is.
    pub(crate) fn diagonal(&self, place: usize) -> usize {
        self.start(place) + place.min(self.core)
    }

    /// About the nanoseconds of a Cholesky factorization.
    pub(crate) fn factor_cost(&self) -> f64 {
        let (core, all) = (self.core as f64, self.places.len() as f64);
        core * core * (all / 2.0 - core / 3.0) / DENSE_SPEED + 4.0 * core * all
    }
}

impl Design<'_> {
    /// About the nanoseconds that a row adds to the Gram matrix, as a sparse and as a dense row.
    fn row_costs(&self, ordering: &Ordering) -> (f64, f64) {
        let length = (self.matrix.entries() / self.matrix.rows().max(1) + 2) as f64;
        let order = self.unknowns() as f64;
        let (sparse, dense) = (0.6 * length * length, order * (1.0 + 0.5 * order / DENSE_SPEED));
        let is_arrowhead = ordering.core < self.unknowns();
        (
            if self.matrix.is_sparse() { sparse } else { f64::INFINITY },
            if is_arrowhead { f64::INFINITY } else { dense },
        )
    }

    /// About the nanoseconds that it takes to form the Gram matrix of so many rows, and to factor it.
    pub(crate) fn gram_costs(&self, rows: f64) -> (f64, f64) {
        self.ordering.as_ref().map_or((f64::INFINITY, f64::INFINITY), |ordering| {
            let (sparse, dense) = self.row_costs(ordering);
            (rows * sparse.min(dense), ordering.factor_cost())
        })
    }

    /// The numbers in a Gram matrix, or more than the largest has.
    pub(crate) fn gram_length(&self) -> usize {
        self.ordering.as_ref().map_or(4 * LARGEST_ORDER.pow(2), Ordering::length)
    }

    /// `Ãᵀ·diag(curvatures)·Ã`, unless it is too large.
    pub(crate) fn gram(&self, curvatures: &[f64], rough: bool) -> Option<Gram> {
        let ordering = self.ordering.clone()?;
        let (sparse, dense) = self.row_costs(&ordering);
        if dense <= sparse {
            return Some(self.dense_gram(curvatures, None, rough));
        }
        let mut values = self.sum(ordering.length(), &|rows, values| {
            self.add_sparse(&ordering, curvatures, rows, values);
        });
        self.standardize_gram(&ordering, &mut values);
        Some(Gram { ordering, values, is_rough: false })
    }

    /// Adds the products of the rows as they are read, each to either triangle of the core.
    fn add_sparse(
        &self,
        ordering: &Ordering,
        curvatures: &[f64],
        rows: Range<usize>,
        values: &mut [f64],
    ) {
        let (core, mut reader, mut entries) = (ordering.core, self.reader(), Vec::new());
        // The border is too large for the cache. Its terms wait, so that their misses overlap.
        let mut border: Vec<(usize, f64)> = Vec::new();
        for i in rows.filter(|&i| curvatures[i] > 0.0) {
            let mut outside = None;
            entries.clear();
            reader.row(i).for_each(|j, a| match ordering.places[j] {
                place if place < core => entries.push((place, a)),
                place => outside = Some((place, a)),
            });
            entries.extend(self.columns.has_intercept.then(|| (core - 1, 1.0)));
            let c = curvatures[i];
            // Four entries at a time meet each later one, which takes a quarter of the loops.
            let (fours, rest) = entries.as_chunks::<4>();
            for (k, four) in fours.iter().enumerate() {
                add_pairs(c, four, core, values);
                let four = four.map(|(place, a)| (place, c * a));
                for &(other, b) in &entries[4 * k + 4..] {
                    let column = &mut values[other * core..][..core];
                    let sums = four.map(|(place, scale)| column[place] + scale * b);
                    (0..4).for_each(|k| column[four[k].0] = sums[k]);
                }
            }
            add_pairs(c, rest, core, values);
            if let Some((place, a)) = outside {
                let start = ordering.start(place);
                border.extend(entries.iter().map(|&(other, b)| (start + other, c * a * b)));
                border.push((start + core, c * a * a));
            }
            if border.len() >= WAITING_TERMS {
                border.drain(..).for_each(|(place, term)| values[place] += term);
            }
        }
        border.into_iter().for_each(|(place, term)| values[place] += term);
    }

    /// Turns the sums of [`add_sparse`](Self::add_sparse) into products of standardized columns.
    fn standardize_gram(&self, ordering: &Ordering, values: &mut [f64]) {
        let (core, unknowns) = (ordering.core, self.unknowns());
        for p in 0..core {
            for q in p + 1..core {
                values[p * core + q] += values[q * core + p];
            }
        }
        let (mut means, mut inverses) = (vec![0.0; unknowns], vec![1.0; unknowns]);
        for (j, &place) in ordering.places[..self.matrix.columns()].iter().enumerate() {
            (means[place], inverses[place]) = (self.columns.means[j], self.columns.inverses[j]);
        }
        let mut sums = vec![0.0; unknowns];
        if self.columns.has_intercept {
            (0..unknowns).for_each(|p| sums[p] = values[ordering.start(p) + core - 1]);
        }
        let total = sums[core.saturating_sub(1)];
        for p in 0..unknowns {
            let column = &mut values[ordering.start(p)..];
            for q in if p < core { p..core } else { 0..core } {
                let centring = means[p] * (sums[q] - means[q] * total) + means[q] * sums[p];
                column[q] = (column[q] - centring) * inverses[p] * inverses[q];
            }
            if p >= core {
                column[core] *= inverses[p] * inverses[p];
            }
        }
    }
}

/// Adds `c` times the product of each pair of `entries`, once, to the core.
#[inline(always)]
fn add_pairs(c: f64, entries: &[(usize, f64)], core: usize, values: &mut [f64]) {
    for (k, &(place, a)) in entries.iter().enumerate() {
        let column = &mut values[place * core..][..core];
        entries[k..].iter().for_each(|&(other, b)| column[other] += c * a * b);
    }
}
