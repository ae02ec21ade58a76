//! The Gram matrix by the pairs of entries in each sparse row, and the choice between the two ways.

use std::ops::Range;

use super::dense_gram::{self, is_worth_approximating};
use super::factor_gram::Tables;
use super::gram::{Gram, Ordering};
use super::vectors::Design;
use crate::parallel;
use crate::tuning::{CENTRED_DENSITY, LARGEST_ORDER, SCATTERED_TIME, SMALL_ORDER, WAITING_TERMS};

impl Design<'_> {
    /// `Ãᵀ·diag(weights)·Ã` for one output, unless it is too large.
    pub fn gram(&self, weights: &[f64], may_approximate: bool) -> Option<Gram> {
        let ordering = self.ordering()?.clone();
        let [sparse, dense] = self.row_times(&ordering);
        if dense <= sparse {
            return Some(self.dense_gram(weights, may_approximate));
        }
        let (rows, entries) = (self.matrix.rows(), self.matrix.entries());
        let add = |rows, values: &mut [f64]| self.add_sparse(&ordering, weights, rows, values);
        let work = entries.max((0.25 * rows as f64 * sparse) as usize);
        let mut values = match Tables::of(self) {
            Some(tables) => tables.products(self, &ordering, weights),
            None => parallel::long_sum(rows, [entries, work], ordering.length(), &add),
        };
        self.standardize_gram(&ordering, &mut values);
        Some(Gram { ordering, values, is_approximate: false })
    }

    /// About the nanoseconds that it takes to form the [`gram`](Self::gram) matrix of so many rows, and
    /// to factor it. Both are +∞ if it is too large.
    pub fn gram_time(&self, rows: f64, may_approximate: bool) -> [f64; 2] {
        self.ordering().map_or([f64::INFINITY; 2], |ordering| {
            let [sparse, dense] = self.row_times(ordering);
            let is_single =
                may_approximate && is_worth_approximating(rows, self.columns.unknowns());
            let time = if sparse < dense {
                sparse
            } else if is_single {
                0.5 * dense
            } else {
                dense
            };
            [rows * time, ordering.factor_time()]
        })
    }

    /// The numbers in a Gram matrix, unless it is too large.
    pub fn gram_length(&self) -> Option<usize> {
        self.ordering().map(Ordering::length)
    }

    fn ordering(&self) -> Option<&Ordering> {
        self.columns.ordering.get_or_init(|| self.find_ordering()).as_ref()
    }

    /// Finds a diagonal block greedily, among the columns that are not centred.
    fn find_ordering(&self) -> Option<Ordering> {
        let (d, unknowns) = (self.matrix.columns(), self.columns.unknowns());
        if self.matrix.is_dense() || unknowns <= SMALL_ORDER {
            return (unknowns <= LARGEST_ORDER).then(|| Ordering::dense(unknowns));
        }
        let (densities, means) = (&self.columns.densities, &self.columns.means);
        let is_dense = |j: usize| means[j] != 0.0 || f64::from(densities[j]) > CENTRED_DENSITY;
        let mut in_core: Vec<bool> = (0..d).map(is_dense).collect();
        let mut core = unknowns - d + in_core.iter().filter(|&&is| is).count();
        let mut reader = self.reader();
        for i in 0..self.matrix.rows() {
            // Of a row's columns outside the core, the sparsest stays there.
            let mut kept: Option<usize> = None;
            reader.row(i).for_each(|j, _| match kept {
                _ if in_core[j] => {}
                None => kept = Some(j),
                Some(k) => {
                    let is_sparser = densities[j] < densities[k];
                    in_core[if is_sparser { k } else { j }] = true;
                    kept = Some(if is_sparser { j } else { k });
                    core += 1;
                }
            });
            if core * unknowns > LARGEST_ORDER.pow(2) {
                return None;
            }
        }
        let mut next = [core, 0];
        let place = |j: usize| {
            let next = &mut next[usize::from(in_core.get(j) != Some(&false))];
            *next += 1;
            *next - 1
        };
        Some(Ordering { places: (0..unknowns).map(place).collect(), core })
    }

    /// About the nanoseconds that a row adds to the Gram matrix, as a sparse and as a dense row.
    fn row_times(&self, ordering: &Ordering) -> [f64; 2] {
        let length = (self.matrix.entries() / self.matrix.rows().max(1) + 2) as f64;
        let (order, never) = (self.columns.unknowns(), f64::INFINITY);
        [
            if self.matrix.is_dense() { never } else { 0.5 * SCATTERED_TIME * length * length },
            if ordering.core < order { never } else { dense_gram::row_time(order) },
        ]
    }

    /// Adds the products of the rows as they are read, each to either triangle of the core.
    fn add_sparse(
        &self,
        ordering: &Ordering,
        weights: &[f64],
        rows: Range<usize>,
        values: &mut [f64],
    ) {
        let (core, mut reader, mut entries) = (ordering.core, self.reader(), Vec::new());
        // The border is too large for the cache. Its terms wait, so that their misses overlap.
        let mut border: Vec<(usize, f64)> = Vec::new();
        for i in rows.filter(|&i| weights[i] > 0.0) {
            let mut outside = None;
            entries.clear();
            reader.row(i).for_each(|j, a| match ordering.places[j] {
                place if place < core => entries.push((place, a)),
                place => outside = Some((place, a)),
            });
            entries.extend(self.columns.has_intercept.then(|| (core - 1, 1.0)));
            let c = weights[i];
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
        let (core, unknowns) = (ordering.core, self.columns.unknowns());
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
        let total = sums.get(core.saturating_sub(1)).copied().unwrap_or(0.0);
        for p in 0..unknowns {
            let column = &mut values[ordering.start(p)..];
            for q in if p < core { p..core } else { 0..core } {
                let centring = means[p] * (sums[q] - means[q] * total) + means[q] * sums[p];
                let factor = inverses[p] * inverses[q];
                column[q] = if factor == 0.0 { 0.0 } else { (column[q] - centring) * factor };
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
