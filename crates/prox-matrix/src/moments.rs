//! The weighted mean, spread and density of each column.
//!
//! They come from sums over the rows, so that partitions can add up their own. A column whose sums
//! would cancel or overflow is shifted and scaled entry by entry, and summed again.

use std::convert::Infallible;

use prox_kernels::{totals, vectorized};

use crate::matrix::{Block, Layout, Matrix, Row};
use crate::parallel;
use crate::reader::{Reader, Transform};
use crate::tuning::{FARTHEST_MEAN, WIDEST_RANGE};

/// Weighted statistics of one column, in which a value that is not stored is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// About the mean, if that dwarfs the deviation and every row stores the column, and otherwise 0.
    /// So subtracting it keeps sparse rows sparse, and yet it removes a large offset.
    pub shift: f64,
    mean: f64,
    /// The standard deviation. It is 0 for a column that is constant but for rounding.
    pub deviation: f64,
    /// About the fraction of the rows whose value is not 0: `mean(|a|)²/mean(a²)`.
    pub density: f64,
}

impl Column {
    /// The mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// What a standardized fit multiplies the weight by before it applies the penalty.
    pub fn standard_unit(&self) -> f64 {
        if self.deviation > 0.0 { self.deviation } else { 1.0 }
    }
}

/// Describes each column over the rows of positive weight.
///
/// # Panics
/// Unless there is one of the `fractions` for each row. They are its weight, and add up to 1.
pub fn describe(matrix: &Matrix<'_>, fractions: &[f64]) -> Vec<Column> {
    assert_eq!(fractions.len(), matrix.rows(), "there must be a fraction for each row");
    let moments = Moments::of(matrix, fractions, true);
    (0..matrix.columns()).map(|j| moments.column(j)).collect()
}

/// The first two moments of each column as it is read, and its density.
#[derive(Clone, Debug)]
pub struct Moments {
    pub(crate) transform: Vec<[f64; 2]>,
    /// The means of `a` and of `a²`, and the density, for each column in turn.
    sums: Vec<f64>,
    /// The columns that are constant but for rounding, in ascending order.
    pub(crate) constants: Vec<usize>,
    pub(crate) may_shift: bool,
}

impl Moments {
    /// The moments of rows with these weights. Columns are shifted only if they `may_shift`.
    pub fn of(matrix: &Matrix<'_>, weights: &[f64], may_shift: bool) -> Self {
        let Ok(moments) = Self::from_sums(may_shift, &mut |transform| {
            let total = weights.iter().sum();
            Ok::<_, Infallible>((Self::sums(matrix, weights, transform), total))
        });
        moments
    }

    /// `Σ w·a`, `Σ w·a²` and `Σ w·|a|` for each column in turn. Under a `transform` that is not empty,
    /// the third is instead the number of rows of positive weight that do not store the column.
    pub fn sums(matrix: &Matrix<'_>, weights: &[f64], transform: &Transform) -> Vec<f64> {
        let d = matrix.columns();
        parallel::sum(matrix.rows(), 3 * matrix.entries(), 3 * d, &|rows, all| {
            let (all, mut reader) = (all.as_chunks_mut::<3>().0, Reader::new(*matrix, transform));
            if let (Layout::Blocks(blocks), []) = (matrix.layout, transform) {
                return add_blocks(blocks, rows.start, &weights[rows], all);
            }
            // Dense rows are added to one run of each sum, which vectorizes.
            let [mut sums, mut squares, mut sizes] =
                [(); 3].map(|()| vec![0.0; if matrix.is_dense() { d } else { 0 }]);
            let (is_counting, mut count) = (!transform.is_empty(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    for (i, &w) in rows.clone().zip(&weights[rows]).filter(|(_, w)| **w > 0.0) {
                        count += 1.0;
                        match reader.row(i) {
                            Row::Dense(row) => {
                                add_dense(w, row, &mut sums, &mut squares, &mut sizes)
                            }
                            row => row.for_each(|j, a| {
                                let [sum, square, size] = all[j];
                                let third = if is_counting { -1.0 } else { (w * a).abs() };
                                all[j] = [sum + w * a, square + w * a * a, size + third];
                            }),
                        }
                    }
                },
            );
            for j in 0..sums.len() {
                all[j] = [sums[j], squares[j], if is_counting { -count } else { sizes[j] }];
            }
            all.iter_mut().take_while(|_| is_counting).for_each(|own| own[2] += count);
        })
    }

    /// The moments of rows that may be anywhere. `sums` gives their [`sums`](Self::sums) and their
    /// total weight, for a transform.
    ///
    /// # Errors
    /// The first of `sums`.
    #[expect(clippy::type_complexity, reason = "the one use of this closure")]
    pub fn from_sums<E>(
        may_shift: bool,
        sums: &mut dyn FnMut(&Transform) -> Result<(Vec<f64>, f64), E>,
    ) -> Result<Self, E> {
        let mut means = |transform: &Transform| {
            let (mut sums, total) = sums(transform)?;
            sums.iter_mut().for_each(|sum| *sum /= total);
            Ok(sums)
        };
        let (transform, constants) = Default::default();
        let mut own = Self { sums: means(&[])?, transform, constants, may_shift };
        let (d, mut extreme) = (own.len(), Vec::new());
        for (j, [_, square, size]) in own.sums.as_chunks_mut().0.iter_mut().enumerate() {
            if *size > 0.0 && !(WIDEST_RANGE.recip()..WIDEST_RANGE).contains(size) {
                own.transform.resize(d, [0.0, 1.0]);
                own.transform[j][1] = power_of_two(*size).recip();
                extreme.push(j);
            }
            *size = if *size > 0.0 { *size * (*size / *square) } else { 0.0 };
        }
        if !extreme.is_empty() {
            own.adopt(&extreme, &means(&own.transform)?);
            // Such a column now has the size 1, within a factor of √2.
            extreme.iter().for_each(|&j| own.sums[3 * j + 2] = own.square(j).recip().min(1.0));
        }
        let is_far =
            |&j: &usize| may_shift && own.mean(j).powi(2) > FARTHEST_MEAN * own.variance(j);
        let mut far: Vec<usize> = (0..d).filter(is_far).collect();
        if far.is_empty() {
            return Ok(own);
        }
        own.transform.resize(d, [0.0, 1.0]);
        let mut shifted = own.transform.clone();
        for &j in &far {
            let mean = own.mean(j) / shifted[j][1];
            shifted[j] = [mean, power_of_two(mean.abs()).recip()];
        }
        let sums = means(&shifted)?;
        // The zeros that a sparse column leaves out cannot be shifted.
        far.retain(|&j| sums[3 * j + 2] == 0.0);
        far.iter().for_each(|&j| own.transform[j] = shifted[j]);
        own.adopt(&far, &sums);
        // These columns have the size 1, so such a spread is the rounding of their values.
        far.retain(|&j| own.variance(j) < f64::EPSILON.powi(2));
        Ok(Self { constants: far, ..own })
    }

    /// Takes the first two moments of these `columns` from `sums`.
    fn adopt(&mut self, columns: &[usize], sums: &[f64]) {
        columns.iter().for_each(|&j| self.sums[3 * j..][..2].copy_from_slice(&sums[3 * j..][..2]));
    }

    /// The statistics of column `j`, in the units of the data.
    pub fn column(&self, j: usize) -> Column {
        let [shift, factor] = self.transform.get(j).copied().unwrap_or([0.0, 1.0]);
        let is_constant = self.constants.binary_search(&j).is_ok();
        let deviation = if is_constant { 0.0 } else { self.variance(j).max(0.0).sqrt() / factor };
        Column { shift, mean: shift + self.mean(j) / factor, deviation, density: self.density(j) }
    }

    pub(crate) fn len(&self) -> usize {
        self.sums.len() / 3
    }

    pub(crate) fn mean(&self, j: usize) -> f64 {
        self.sums[3 * j]
    }

    pub(crate) fn square(&self, j: usize) -> f64 {
        self.sums[3 * j + 1]
    }

    pub(crate) fn density(&self, j: usize) -> f64 {
        self.sums[3 * j + 2]
    }

    pub(crate) fn variance(&self, j: usize) -> f64 {
        self.square(j) - self.mean(j).powi(2)
    }
}

/// Adds the sums of the rows from `first` on, one block after another.
fn add_blocks(blocks: &[Block<'_>], first: usize, weights: &[f64], mut all: &mut [[f64; 3]]) {
    for block in blocks {
        let sums = all.split_off_mut(..block.columns()).unwrap_or_default();
        match block {
            Block::Numbers(values) => {
                let vectors = [weights, &values[first..][..weights.len()]];
                sums[0] = totals(
                    vectors,
                    #[inline(always)]
                    |[w, a]| [w * a, w * a * a, (w * a).abs()],
                );
            }
            Block::Codes { codes, .. } => {
                for (w, &code) in weights.iter().zip(&codes[first..]) {
                    sums.get_mut(code as usize).into_iter().for_each(|own| own[0] += w);
                }
                sums.iter_mut().for_each(|own| *own = [own[0]; 3]);
            }
            Block::Matrix(matrix) => {
                let mut reader = Reader::new(*matrix, &[]);
                for (i, &w) in (first..).zip(weights).filter(|(_, w)| **w > 0.0) {
                    reader.row(i).for_each(|j, a| {
                        let [sum, square, size] = sums[j];
                        sums[j] = [sum + w * a, square + w * a * a, size + (w * a).abs()];
                    });
                }
            }
        }
    }
}

#[inline(always)]
fn add_dense(w: f64, row: &[f64], sums: &mut [f64], squares: &mut [f64], sizes: &mut [f64]) {
    for (((sum, square), size), a) in sums.iter_mut().zip(squares).zip(sizes).zip(row) {
        (*sum, *square, *size) = (*sum + w * a, *square + w * a * a, *size + (w * a).abs());
    }
}

/// The power of two nearest to `size` on a logarithmic scale, among those with a finite inverse.
pub(crate) fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let size = (size * std::f64::consts::SQRT_2).clamp(f64::MIN_POSITIVE, f64::MAX / 4.0);
    f64::from_bits(size.to_bits() & EXPONENT)
}
