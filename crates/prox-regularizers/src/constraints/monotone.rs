use prox_kernels::Float;

use crate::jacobian::average_runs;
use crate::length::{l1_times, largest};
use crate::sets::{indicator, slack};
use crate::summation::{PrefixSums, count, headroom, running_sums, sum};
use crate::{Regularizer, Scratch};

/// The isotonic constraint `x₁ ≤ x₂ ≤ …`, or its reverse.
///
/// Its prox pools adjacent violators (Ayer and others, 1955): it replaces neighbours that are out
/// of order by their mean. It costs O(d).
///
/// ```
/// use prox_regularizers::{Monotone, Regularizer, Scratch};
///
/// let mut x = [1.0, 4.0, 2.0, 5.0];
/// Monotone::increasing().prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.0, 3.0, 3.0, 5.0]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Monotone {
    is_increasing: bool,
}

impl Monotone {
    /// No coordinate is below the one before it.
    pub fn increasing() -> Self {
        Self { is_increasing: true }
    }

    /// No coordinate is above the one before it.
    pub fn decreasing() -> Self {
        Self { is_increasing: false }
    }

    fn sign<T: Float>(self) -> T {
        if self.is_increasing { T::ONE } else { -T::ONE }
    }

    /// Whether `v` is in the polar cone, give or take this fraction of the slack: its running sums
    /// have the constraint's sign, and end at 0.
    fn is_polar<T: Float>(self, v: &[T], fraction: f64) -> bool {
        let rounding = l1_times(slack(T::of(fraction), 1), v);
        sum(v.iter().copied()).abs() <= rounding
            && running_sums(v.iter().copied()).all(|sum| self.sign::<T>() * sum >= -rounding)
    }
}

impl<T: Float> Regularizer<T> for Monotone {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let sign = self.sign::<T>();
        indicator(x.windows(2).all(|pair| sign * (pair[0] - pair[1]) <= slack(largest(pair), 1)))
    }

    fn prox(&self, _: T, x: &mut [T], scratch: &mut Scratch<T>) {
        let (d, most) = (x.len(), largest(x));
        scratch.with_floats(d + PrefixSums::<T>::space(d), |floats, scratch| {
            scratch.with_indices(d, |starts, _| {
                let unit = self.sign::<T>() * headroom(most, count(2 * d));
                let (means, words) = floats.split_at_mut(d);
                let sums = PrefixSums::new(x.iter().map(|&x| x * unit), words);
                let mut pools = 0;
                for (j, &x) in x.iter().enumerate() {
                    let (mut start, mut mean) = (j, x * unit);
                    while pools > 0 && means[pools - 1] > mean {
                        pools -= 1;
                        start = starts[pools];
                        mean = sums.between(start, j + 1) / count(j + 1 - start);
                    }
                    (starts[pools], means[pools]) = (start, mean);
                    pools += 1;
                }
                let mut end = d;
                for (&start, &mean) in starts[..pools].iter().zip(&means[..pools]).rev() {
                    // Adding 0 turns −0 into 0.
                    x[start..end].fill((mean / unit).min(most).max(-most) + T::ZERO);
                    end = start;
                }
            });
        });
    }

    fn jacobian_factor(
        &self,
        _: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        _: &mut Scratch<T>,
    ) -> bool {
        average_runs(output, rows);
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(indicator(self.is_polar(v, 1.0)))
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        Some(indicator(self.is_polar(v, 0.5)))
    }
}
