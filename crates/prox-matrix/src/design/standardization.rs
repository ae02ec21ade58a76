//! The change from weights `x` to unknowns `y`, the weights of columns of about unit size.
//!
//! Centring and scaling are implicit, applied to the vectors and not to the matrix. Only a column
//! that this would ruin, by cancellation or overflow, is transformed entry by entry as it is read.

use std::sync::OnceLock;

use super::gram::Ordering;
use crate::moments::{Moments, power_of_two};
use crate::reader::Transform;
use crate::tuning::{CENTRED_DENSITY, LARGEST_ORDER};

/// How each column is centred and scaled. The standardized entry is `(a − mean)·inverse`, for `a` as
/// it is read, and the unknown is `y = scale·x`.
#[derive(Clone, Debug)]
pub struct Standardization {
    pub(super) transform: Vec<[f64; 2]>,
    pub(super) means: Vec<f64>,
    /// 0 for a constant column, which the rows know nothing about.
    pub(super) inverses: Vec<f64>,
    pub(super) densities: Vec<f32>,
    pub(super) has_intercept: bool,
    /// The layout of the Gram matrix, unless that is too large. It is found when first needed.
    pub(super) ordering: OnceLock<Option<Ordering>>,
}

impl Standardization {
    /// There is an intercept if the moments allow shifts. Each scale is a power of two times the
    /// column's entry of `units`, or of 1, so that zeros, ties and bounds of `units·x` survive exactly.
    pub fn new(moments: Moments, units: Option<&[f64]>) -> Self {
        let (d, has_intercept) = (moments.len(), moments.may_shift);
        let is_centred = |j: usize| has_intercept && moments.density(j) > CENTRED_DENSITY;
        let means: Vec<f64> =
            (0..d).map(|j| if is_centred(j) { moments.mean(j) } else { 0.0 }).collect();
        let inverse = |j: usize| {
            let square = moments.square(j) - means[j].powi(2);
            let unit = units.map_or(1.0, |units| units[j] / power_of_two(units[j]));
            if square > 0.0 { (unit * power_of_two(square.sqrt() / unit)).recip() } else { 0.0 }
        };
        let inverses = (0..d).map(inverse).collect();
        let densities = (0..d).map(|j| moments.density(j) as f32).collect();
        let Moments { transform, constants, .. } = moments;
        let ordering = OnceLock::new();
        let mut own = Self { transform, means, inverses, densities, has_intercept, ordering };
        constants.iter().for_each(|&j| own.inverses[j] = 0.0);
        // Constant columns are never read, so they alone do not call for a transform.
        if own.transform.iter().filter(|&&pair| pair != [0.0, 1.0]).count() == constants.len() {
            constants.iter().for_each(|&j| own.means[j] = own.centre(j));
            own.transform.clear();
        }
        own
    }

    /// The numbers from which [`decode`](Self::decode) makes this again.
    pub fn encode(&self) -> Vec<f64> {
        let head = [f64::from(self.has_intercept)];
        [&head[..], &self.means, &self.inverses, self.transform.as_flattened()].concat()
    }

    /// The standardization of so many `columns`, for some of the rows that it was made from. It is
    /// `None` if the numbers do not fit.
    pub fn decode(numbers: &[f64], columns: usize) -> Option<Self> {
        let (&intercept, rest) = numbers.split_first()?;
        let (means, rest) = rest.split_at_checked(columns)?;
        let (inverses, transform) = rest.split_at_checked(columns)?;
        let unknowns = columns + usize::from(intercept != 0.0);
        [0, 2 * columns].contains(&transform.len()).then(|| Self {
            transform: transform.as_chunks().0.to_vec(),
            means: means.to_vec(),
            inverses: inverses.to_vec(),
            densities: vec![1.0; columns],
            has_intercept: intercept != 0.0,
            ordering: (unknowns <= LARGEST_ORDER).then(|| Ordering::dense(unknowns)).into(),
        })
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.means.len()
    }

    /// Whether there is an intercept.
    pub fn has_intercept(&self) -> bool {
        self.has_intercept
    }

    /// The unknowns of one output.
    pub fn unknowns(&self) -> usize {
        self.columns() + usize::from(self.has_intercept)
    }

    /// What is done to the entries as they are read. It is empty for most data.
    pub fn transform(&self) -> &Transform {
        &self.transform
    }

    /// What is subtracted from each column as it is read.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// What each column is then multiplied by. It is 0 for a constant column.
    pub fn inverses(&self) -> &[f64] {
        &self.inverses
    }

    /// `y/x` for column `j`, which is +∞ for a constant column.
    pub fn scale(&self, j: usize) -> f64 {
        (self.transform.get(j).map_or(1.0, |pair| pair[1]) * self.inverses[j]).recip()
    }

    /// What is subtracted from column `j`, in the units of the data.
    pub fn centre(&self, j: usize) -> f64 {
        let [shift, factor] = self.transform.get(j).copied().unwrap_or([0.0, 1.0]);
        shift + self.means[j] / factor
    }

    /// The weights and the intercept that give one output's scores on the rows as they are read.
    pub fn unscale(&self, weights: &[f64], intercept: f64) -> (Vec<f64>, f64) {
        let x: Vec<f64> =
            weights.iter().zip(&self.inverses).map(|(y, inverse)| y * inverse).collect();
        let shift = if self.has_intercept { prox_kernels::dot(&self.means, &x) } else { 0.0 };
        (x, intercept - shift)
    }

    /// Turns [`Design::sums`](super::Design::sums) into products with Ã. A `Σ c` within `noise` of 0
    /// is taken as 0 in the centring, so that its rounding cannot swamp a column's own sum.
    pub fn standardize(&self, mut sums: Vec<f64>, noise: f64) -> Vec<f64> {
        let d = self.columns();
        let outputs = sums.len() / (d + 1);
        let (weights, totals) = sums.split_at_mut(outputs * d);
        for (weights, &total) in weights.chunks_exact_mut(d.max(1)).zip(&*totals) {
            let total = if total.abs() <= noise { 0.0 } else { total };
            for ((sum, mean), inverse) in weights.iter_mut().zip(&self.means).zip(&self.inverses) {
                *sum = if *inverse == 0.0 { 0.0 } else { (*sum - mean * total) * inverse };
            }
        }
        sums.truncate(outputs * self.unknowns());
        sums
    }

    /// The standardization of some `columns` that have been read already.
    pub(super) fn select(&self, columns: &[usize]) -> Self {
        Self {
            transform: Vec::new(),
            means: columns.iter().map(|&j| self.means[j]).collect(),
            inverses: columns.iter().map(|&j| self.inverses[j]).collect(),
            densities: columns.iter().map(|&j| self.densities[j]).collect(),
            has_intercept: self.has_intercept,
            ordering: OnceLock::new(),
        }
    }
}
