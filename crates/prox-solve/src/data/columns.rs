//! Standardization: the solver's unknowns are `yⱼ = scaleⱼ·xⱼ`, the weights of centred columns of
//! about unit variance. The scales are powers of two, so zeros, ties and bounds survive exactly.
//!
//! Centring and scaling are implicit, applied to the vectors and not to the matrix. Only a column
//! that this would ruin, by cancellation or overflow, is transformed entry by entry as it is read.

use std::cell::LazyCell;
use std::sync::Arc;

use super::matrix::Matrix;
use super::parallel;
use super::row::{Buffer, Row};
use crate::error::Result;

/// Implicit centring loses the digits of `mean²/variance`, which may be up to this.
const FARTHEST_MEAN: f64 = 1e4;

/// Columns whose size is within this factor of 1 can be squared, weighted and summed.
const WIDEST_RANGE: f64 = 1e50;

/// Entry `a` of column `j` is read as `(a − shift)·factor`.
#[derive(Clone, Debug)]
pub(crate) struct Transform(pub(crate) Vec<(f64, f64)>);

impl Transform {
    pub(crate) fn apply<'a>(&self, row: Row<'a>, values: &'a mut Vec<f64>) -> Row<'a> {
        values.clear();
        row.for_each(|j, a| values.push((a - self.0[j].0) * self.0[j].1));
        match row {
            Row::Dense(_) => Row::Dense(values),
            Row::Sparse(indices, _) => Row::Sparse(indices, values),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub(crate) transform: Option<Transform>,
    /// The standardized entry is `(a − mean)·inverse`, for `a` as it is read.
    pub(crate) means: Vec<f64>,
    /// 0 for a constant column, which the rows know nothing about.
    pub(crate) inverses: Vec<f64>,
    pub(crate) scales: Arc<[f64]>,
    /// About the fraction of each column that is not 0: `mean(|a|)²/mean(a²)`.
    pub(crate) densities: Vec<f32>,
    pub(crate) has_intercept: bool,
}

/// The sums that standardize the columns: `Σ w·a`, `Σ w·a²` and `Σ w·|a|` for each in turn. With a
/// `transform`, the third is instead the number of rows of positive weight that do not store it.
pub(crate) fn moments(
    matrix: &Matrix<'_>,
    weights: &[f64],
    transform: Option<&Transform>,
) -> Vec<f64> {
    let d = matrix.columns();
    parallel::sum(matrix.rows(), 3 * matrix.entries(), 3 * d, &|rows, all| {
        let all = all.as_chunks_mut::<3>().0;
        let (mut buffer, mut values, mut count) = (Buffer::default(), Vec::new(), 0.0);
        // Dense rows are added to one run of each sum, which vectorizes.
        let [mut sums, mut squares, mut sizes] =
            [(); 3].map(|()| vec![0.0; if matrix.is_sparse() { 0 } else { d }]);
        for i in rows.filter(|&i| weights[i] > 0.0) {
            let w = weights[i];
            count += 1.0;
            let mut add = |j: usize, a: f64, third: f64| {
                let [sum, square, size] = all[j];
                all[j] = [sum + w * a, square + w * a * a, size + third];
            };
            match (matrix.row(i, &mut buffer), transform) {
                (Row::Dense(row), None) => {
                    let columns = sums.iter_mut().zip(&mut squares).zip(&mut sizes);
                    for (((sum, square), size), a) in columns.zip(row) {
                        (*sum, *square, *size) =
                            (*sum + w * a, *square + w * a * a, *size + (w * a).abs());
                    }
                }
                (row, None) => row.for_each(|j, a| add(j, a, (w * a).abs())),
                (row, Some(transform)) => {
                    transform.apply(row, &mut values).for_each(|j, a| add(j, a, -1.0))
                }
            }
        }
        match transform {
            Some(_) => all.iter_mut().for_each(|[_, _, missing]| *missing += count),
            None => (0..sums.len()).for_each(|j| all[j] = [sums[j], squares[j], sizes[j]]),
        }
    })
}

impl Columns {
    /// `moments` gives the sums of [`moments`] over all rows, for weights that add up to 1.
    pub(crate) fn new(
        has_intercept: bool,
        moments: &mut dyn FnMut(Option<&Transform>) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let mut sums = moments(None)?;
        let d = sums.len() / 3;
        let centre = |sums: &[f64], j: usize| if has_intercept { sums[3 * j] } else { 0.0 };
        let variance = |sums: &[f64], j: usize| sums[3 * j + 1] - centre(sums, j).powi(2);
        let densities =
            (0..d).map(|j| (sums[3 * j + 2].powi(2) / sums[3 * j + 1]) as f32).collect();
        let is_hard = |j: usize| {
            let size = sums[3 * j + 2];
            let is_far = !(centre(&sums, j).powi(2) <= FARTHEST_MEAN * variance(&sums, j));
            size > 0.0 && (is_far || !(WIDEST_RANGE.recip()..WIDEST_RANGE).contains(&size))
        };
        let hard: Vec<usize> = (0..d).filter(|&j| is_hard(j)).collect();
        let (mut transform, mut constants) = (None, Vec::<usize>::new());
        if !hard.is_empty() {
            let mut pairs = Transform(vec![(0.0, 1.0); d]);
            for &j in &hard {
                pairs.0[j] = (centre(&sums, j), power_of_two(sums[3 * j + 2]).recip());
            }
            sums = moments(Some(&pairs))?;
            // The zeros that a sparse column leaves out cannot be shifted.
            let partial = hard.iter().filter(|&&j| sums[3 * j + 2] > 0.0 && pairs.0[j].0 != 0.0);
            let partial: Vec<usize> = partial.copied().collect();
            if !partial.is_empty() {
                partial.iter().for_each(|&j| pairs.0[j].0 = 0.0);
                sums = moments(Some(&pairs))?;
            }
            // These columns have the size 1, so such a spread is the rounding of their values.
            constants.extend(hard.iter().filter(|&&j| variance(&sums, j) < f64::EPSILON.powi(2)));
            if constants.len() < hard.len() {
                transform = Some(pairs);
            } else {
                constants
                    .iter()
                    .for_each(|&j| sums[3 * j] = pairs.0[j].0 + sums[3 * j] / pairs.0[j].1);
            }
        }
        let inverse = |variance: f64| match variance > 0.0 {
            true => power_of_two(variance.sqrt()).recip(),
            false => 0.0,
        };
        let mut inverses: Vec<f64> = (0..d).map(|j| inverse(variance(&sums, j))).collect();
        constants.iter().for_each(|&j| inverses[j] = 0.0);
        let factor = |j: usize| transform.as_ref().map_or(1.0, |pairs| pairs.0[j].1);
        let scale = |j: usize| (factor(j) * inverses[j]).recip();
        let typical = LazyCell::new(|| median((0..d).map(scale).filter(|scale| scale.is_finite())));
        let scales =
            (0..d).map(scale).map(|own| if own.is_infinite() { *typical } else { own }).collect();
        let means = (0..d).map(|j| centre(&sums, j)).collect();
        Ok(Self { transform, means, inverses, scales, densities, has_intercept })
    }

    /// The standardization of some `columns` that have been gathered, and so are scaled already.
    pub(crate) fn gathered(&self, columns: &[usize]) -> Self {
        Self {
            transform: None,
            means: columns.iter().map(|&j| self.means[j] * self.inverses[j]).collect(),
            inverses: vec![1.0; columns.len()],
            scales: vec![1.0; columns.len()].into(),
            densities: columns.iter().map(|&j| self.densities[j]).collect(),
            has_intercept: self.has_intercept,
        }
    }

    /// What is subtracted from column `j`, in the units of the data.
    pub(crate) fn centre(&self, j: usize) -> f64 {
        let (shift, factor) = self.transform.as_ref().map_or((0.0, 1.0), |pairs| pairs.0[j]);
        shift + self.means[j] / factor
    }

    /// The rounding error of column `j`'s values, in units of its spread.
    pub(crate) fn error(&self, j: usize) -> f64 {
        let is_constant = self.inverses[j] == 0.0;
        if is_constant { 0.0 } else { f64::EPSILON * self.centre(j).abs() / self.scales[j] }
    }

    /// `Σ centreⱼ·xⱼ`, by which the intercept of the centred columns exceeds that of the data.
    pub(crate) fn shift(&self, x: &[f64]) -> f64 {
        x.iter().enumerate().filter(|(_, x)| **x != 0.0).map(|(j, x)| self.centre(j) * x).sum()
    }
}

/// The power of two nearest to `size` on a logarithmic scale, among those with a finite inverse.
fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let size = (size * std::f64::consts::SQRT_2).clamp(f64::MIN_POSITIVE, f64::MAX / 4.0);
    f64::from_bits(size.to_bits() & EXPONENT)
}

/// The upper median, or 1 if there are no values.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 1.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
