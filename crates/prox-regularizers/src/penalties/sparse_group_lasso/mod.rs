mod group;

use std::ops::Range;

use prox_kernels::Float;

use self::group::Group;
use crate::combinators::lend_within;
use crate::conjugate::{greatest, total};
use crate::error::{exactly, named_weights, weight};
use crate::jacobian::each_row;
use crate::partition::Partition;
use crate::summation::sum;
use crate::{Bounds, DimensionError, ElasticNet, ParameterError, Regularizer, Scratch, Zero};

/// The sparse-group lasso, `l1·‖x‖₁ + Σ μ_g‖x_g‖₂` (Simon, Friedman, Hastie and Tibshirani, 2013).
///
/// Its prox soft-thresholds each coordinate and then each group, so it drops whole groups, and
/// coordinates of the groups that it keeps. With every option it is
/// `Σ fⱼ(l1·|xⱼ| + l2·xⱼ²/2) + Σ μ_g‖x_g‖₂` subject to `x ≥ 0`.
///
/// ```
/// use prox_regularizers::{GroupL2, Regularizer, Scratch, SparseGroupLasso};
///
/// let r = SparseGroupLasso::new(1.0, GroupL2::new(2.5, &[3, 1])?)?;
/// let mut x = [4.0, -5.0, 0.5, 3.0];
/// r.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, -2.0, 0.0, 0.0]);
///
/// let r = r.with_l2(0.1)?.with_factors(&[1.0, 1.0, 0.0, 2.0])?.with_nonnegative(true);
/// assert_eq!(r.value(&x, &mut Scratch::new()), f64::INFINITY);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SparseGroupLasso<T> {
    l1: T,
    l2: T,
    partition: Partition<T>,
    /// In the order of the partition.
    factors: Vec<T>,
    is_nonnegative: bool,
}

impl<T: Float> SparseGroupLasso<T> {
    pub(super) fn with_l1(self, l1: T) -> Result<Self, ParameterError> {
        Ok(Self { l1: weight("l1", l1)?, ..self })
    }

    /// Adds `l2·‖x‖²/2`.
    ///
    /// # Errors
    /// If `l2` is negative or not finite.
    pub fn with_l2(self, l2: T) -> Result<Self, ParameterError> {
        Ok(Self { l2: weight("l2", l2)?, ..self })
    }

    /// Multiplies l1 and l2, but not the weights of the groups, by a factor for each coordinate.
    ///
    /// # Errors
    /// If a factor is negative or not finite, or there is not one for each coordinate.
    pub fn with_factors(mut self, factors: &[T]) -> Result<Self, ParameterError> {
        if factors.len() != self.factors.len() {
            let (expected, found) = (self.factors.len(), factors.len());
            return Err(ParameterError::WrongLength { name: "factors", expected, found });
        }
        self.partition.gather(&named_weights("factors", factors)?, &mut self.factors);
        Ok(self)
    }

    /// Whether to add the constraint `x ≥ 0`.
    #[must_use]
    pub fn with_nonnegative(self, is_nonnegative: bool) -> Self {
        Self { is_nonnegative, ..self }
    }

    pub(super) fn of_groups(partition: Partition<T>) -> Self {
        let factors = vec![T::ONE; partition.dimension()];
        Self { l1: T::ZERO, l2: T::ZERO, partition, factors, is_nonnegative: false }
    }

    fn group(&self, (mu, place): &(T, Range<usize>)) -> Group<'_, T> {
        let Self { l1, l2, is_nonnegative, .. } = *self;
        Group { l1, l2, mu: *mu, factors: &self.factors[place.clone()], is_nonnegative }
    }

    fn groups(&self) -> impl Iterator<Item = (Range<usize>, Group<'_, T>)> {
        self.partition.groups().iter().map(|group| (group.1.clone(), self.group(group)))
    }

    /// Lends a copy of `x` in the order of the partition.
    fn with_grouped<V>(
        &self,
        x: &[T],
        scratch: &mut Scratch<T>,
        work: impl FnOnce(&mut [T], &mut Scratch<T>) -> V,
    ) -> V {
        scratch.with_floats(self.factors.len(), |grouped, scratch| {
            self.partition.gather(x, grouped);
            work(grouped, scratch)
        })
    }
}

impl<T: Float> Regularizer<T> for SparseGroupLasso<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.with_grouped(x, scratch, |x, scratch| {
            sum(self.groups().map(|(place, group)| group.value(&x[place], scratch)))
        })
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        scratch.with_floats(self.factors.len(), |grouped, scratch| {
            self.partition.gather(x, grouped);
            self.groups().for_each(|(place, group)| group.prox(eta, &mut grouped[place], scratch));
            self.partition.scatter(grouped, x);
        });
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.factors.len(), dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        let d = self.factors.len();
        self.with_grouped(output, scratch, |output, scratch| {
            scratch.with_floats(2 * d, |space, _| {
                for row in each_row(rows, d) {
                    self.partition.gather(row, space);
                    row.copy_from_slice(&space[..d]);
                }
                for (place, group) in self.groups() {
                    let parts = each_row(rows, d).map(|row| &mut row[place.clone()]);
                    group.factor_rows(eta, &output[place.clone()], space, parts);
                }
                for row in each_row(rows, d) {
                    space[..d].copy_from_slice(row);
                    self.partition.scatter(space, row);
                }
            });
        });
        true
    }

    fn is_separable(&self) -> bool {
        self.partition.groups().len() == self.factors.len()
    }

    fn block_of(&self, j: usize) -> usize {
        self.partition.leader(j)
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        let Some(group) = self.partition.holding(j).map(|group| self.group(group)) else {
            return visit(&Zero);
        };
        let &[factor] = group.factors else { return visit(&group) };
        let net = ElasticNet::saturating(factor * self.l1 + group.mu, factor * self.l2);
        if self.is_nonnegative {
            lend_within(&net, Bounds::NONNEGATIVE, visit)
        } else {
            visit(&net)
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.with_grouped(v, scratch, |v, scratch| {
            total(self.groups().map(|(place, group)| group.conjugate(&v[place], scratch)))
        })
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.with_grouped(v, scratch, |v, scratch| {
            greatest(self.groups().map(|(place, group)| group.conjugate_gauge(&v[place], scratch)))
        })
    }
}
