use std::cmp::Reverse;

use prox_kernels::Float;

use crate::conjugate::{gauge, unit_ball};
use crate::error::{self, each, exactly};
use crate::jacobian::{each_row, tie};
use crate::length::largest;
use crate::summation::{PrefixSums, count, headroom, running_sums, sum};
use crate::{DimensionError, ParameterError, Regularizer, Scratch, Shrinkage};

/// The sorted L1 norm (SLOPE, OWL), `Σ wⱼ|x|₍ⱼ₎`: the largest weight meets the largest magnitude.
///
/// Its prox sorts the magnitudes, subtracts `ηwⱼ`, and pools adjacent violators (Bogdan and others,
/// 2015). So it gives zeros, and clusters of equal magnitude. It costs O(d log d).
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch, SortedL1};
///
/// let mut x = [4.0, -5.0, 0.5];
/// SortedL1::new(&[3.0, 1.0, 1.0])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [2.5, -2.5, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SortedL1<T> {
    weights: Vec<T>,
}

impl<T: Float> SortedL1<T> {
    /// The penalty with these weights, one for each coordinate, largest first.
    ///
    /// # Errors
    /// If a weight is negative, not finite, or above the one before it.
    pub fn new(weights: &[T]) -> Result<Self, ParameterError> {
        let weights = error::weights(weights)?;
        each("weights", &weights, "at most the one before it", |j| {
            j == 0 || weights[j] <= weights[j - 1]
        })?;
        Ok(Self { weights })
    }

    /// Calls `visit` with the coordinates of each cluster of the prox of `x`, and their magnitude
    /// before it is clipped at zero.
    fn clusters(
        &self,
        eta: T,
        x: &[T],
        scratch: &mut Scratch<T>,
        mut visit: impl FnMut(&[usize], T),
    ) {
        let d = x.len().min(self.weights.len());
        scratch.with_floats(d + PrefixSums::<T>::space(d), |floats, scratch| {
            scratch.with_indices(2 * d, |indices, _| {
                let (order, starts) = indices.split_at_mut(d);
                order.iter_mut().enumerate().for_each(|(j, slot)| *slot = j);
                order.sort_unstable_by_key(|&j| descending(x[j]));

                // Any ηw above (d + 1)·‖x‖∞ zeroes all of x, so it may be capped there.
                let (most, terms) = (largest(x), count::<T>(d + 1));
                let unit = headroom(most, T::of(2.0) * terms * terms);
                let cap = (terms * (most * unit)).max(T::MIN_POSITIVE);
                let shrunk = |rank: usize| {
                    x[order[rank]].abs() * unit - (eta * (self.weights[rank] * unit)).min(cap)
                };
                let (means, words) = floats.split_at_mut(d);
                let sums = PrefixSums::new((0..d).map(shrunk), words);

                let mut clusters = 0;
                for rank in 0..d {
                    let (mut start, mut mean) = (rank, shrunk(rank));
                    // Equal weights keep the order, whatever rounding says.
                    while clusters > 0
                        && means[clusters - 1] < mean
                        && self.weights[starts[clusters - 1]] > self.weights[rank]
                    {
                        clusters -= 1;
                        start = starts[clusters];
                        mean = sums.between(start, rank + 1) / count(rank + 1 - start);
                    }
                    (starts[clusters], means[clusters]) = (start, mean);
                    clusters += 1;
                }

                let mut end = d;
                for (&start, &mean) in starts[..clusters].iter().zip(&means[..clusters]).rev() {
                    visit(&order[start..end], if mean / unit > most { most } else { mean / unit });
                    end = start;
                }
            });
        });
    }
}

/// A key that puts large magnitudes first, and is a total order even with NaN.
fn descending<T: Float>(x: T) -> Reverse<u64> {
    Reverse(x.widen().abs().to_bits())
}

impl<T: Float> Regularizer<T> for SortedL1<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        scratch.with_floats(x.len(), |sorted, _| {
            sorted.copy_from_slice(x);
            sorted.sort_unstable_by_key(|&x| descending(x));
            sum(sorted.iter().zip(&self.weights).map(|(x, &weight)| weight * x.abs()))
        })
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        scratch.with_floats(x.len(), |input, scratch| {
            input.copy_from_slice(x);
            self.clusters(eta, input, scratch, |members, magnitude| {
                for &j in members {
                    x[j] = if magnitude <= T::ZERO { T::ZERO } else { magnitude.copysign(x[j]) };
                }
            });
        });
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.weights.len(), dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        // The output cannot tell a cluster from coordinates that merely tie under equal weights.
        self.clusters(eta, input, scratch, |members, magnitude| {
            for row in each_row(rows, input.len()) {
                if magnitude < T::ZERO {
                    members.iter().for_each(|&j| row[j] = T::ZERO);
                } else if members.len() > 1 {
                    tie(row, input, members);
                }
            }
        });
        true
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        let (&first, &last) = (self.weights.first()?, self.weights.last()?);
        (first == last).then(|| Shrinkage::new(first, T::ZERO))
    }

    fn is_absolutely_symmetric(&self) -> bool {
        true
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.conjugate_gauge(v, scratch).map(unit_ball)
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        scratch.with_floats(v.len(), |sorted, _| {
            sorted.copy_from_slice(v);
            sorted.sort_unstable_by_key(|&v| descending(v));
            // The dual norm is the largest ratio of the k largest magnitudes to the first k
            // weights.
            let unit = headroom(largest(v).max(largest(&self.weights)), count(v.len()));
            let sizes = running_sums(sorted.iter().map(|v| v.abs() * unit));
            let limits = running_sums(self.weights.iter().map(|&weight| weight * unit));
            Some(sizes.zip(limits).map(|(size, limit)| gauge(size, limit)).fold(T::ZERO, T::max))
        })
    }
}
