use std::ops::Range;

use prox_kernels::Float;

use crate::conjugate::{greatest, total};
use crate::error::exactly;
use crate::jacobian::each_row;
use crate::partition::Partition;
use crate::summation::sum;
use crate::{DimensionError, ElasticNet, L2Norm, ParameterError, Regularizer, Scratch};

/// The group lasso, `μ Σ ‖x_g‖₂` over groups of consecutive coordinates.
///
/// Its prox is that of [`L2Norm`] on each group, so a group is kept or dropped as a whole. For
/// a weight per group, or groups that are not consecutive, see [`GroupLasso`](crate::GroupLasso).
///
/// ```
/// use prox_regularizers::{GroupL2, Regularizer, Scratch};
///
/// let mut x = [3.0, 4.0, -2.0];
/// GroupL2::new(2.5, &[2, 1])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.5, 2.0, 0.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct GroupL2<T> {
    mu: T,
    norm: L2Norm<T>,
    /// 0, and then the end of each group.
    edges: Vec<usize>,
}

impl<T: Float> GroupL2<T> {
    /// The penalty with weight `mu` on groups of these sizes, which add up to the length of x.
    ///
    /// # Errors
    /// If `mu` is negative or not finite, a size is 0, or the sum of the sizes overflows.
    pub fn new(mu: T, sizes: &[usize]) -> Result<Self, ParameterError> {
        let mut edges = vec![0_usize];
        for (group, &size) in sizes.iter().enumerate() {
            let end = edges[group].checked_add(size).filter(|_| size > 0);
            edges.push(end.ok_or(ParameterError::OutOfRange {
                name: "sizes",
                index: Some(group),
                value: size as f64,
                requirement: "at least 1 and leave the total within usize",
            })?);
        }
        Ok(Self { mu: mu.abs(), norm: L2Norm::new(mu)?, edges })
    }

    /// The group that holds `j`, or `j` alone where there is no penalty.
    fn block(&self, j: usize) -> Range<usize> {
        let next = self.edges.partition_point(|&edge| edge <= j);
        match self.edges.get(next) {
            Some(&end) if self.mu > T::ZERO => self.edges[next - 1]..end,
            _ => j..j.saturating_add(1),
        }
    }

    pub(super) fn partition(&self) -> Partition<T> {
        let groups = self.groups(usize::MAX).enumerate();
        let labels = groups.flat_map(|(label, group)| group.map(move |_| Some((label, self.mu))));
        Partition::of_labels(&Vec::from_iter(labels))
    }

    fn groups(&self, dimension: usize) -> impl Iterator<Item = Range<usize>> {
        self.edges.windows(2).map(move |edge| edge[0].min(dimension)..edge[1].min(dimension))
    }
}

impl<T: Float> Regularizer<T> for GroupL2<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        sum(self.groups(x.len()).map(|group| self.norm.value(&x[group], scratch)))
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        for group in self.groups(x.len()) {
            self.norm.prox(eta, &mut x[group], scratch);
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.edges[self.edges.len() - 1], dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len(), |space, _| {
            for group in self.groups(input.len()) {
                let parts = each_row(rows, input.len()).map(|row| &mut row[group.clone()]);
                self.norm.factor_rows(eta, &input[group.clone()], &mut space[group.clone()], parts);
            }
        });
        true
    }

    fn block_of(&self, j: usize) -> usize {
        self.block(j).start
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        if self.block(j).len() == 1 {
            visit(&ElasticNet::saturating(self.mu, T::ZERO))
        } else {
            visit(&self.norm)
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        total(self.groups(v.len()).map(|group| self.norm.conjugate(&v[group], scratch)))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        greatest(self.groups(v.len()).map(|group| self.norm.conjugate_gauge(&v[group], scratch)))
    }
}
