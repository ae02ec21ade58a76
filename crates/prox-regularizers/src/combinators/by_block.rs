use prox_kernels::Float;

use crate::Regularizer;

/// A vector with the coordinates of each block of a regularizer side by side.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ByBlock<T> {
    values: Vec<T>,
    /// The block whose least coordinate is `j` is `values[starts[j]..starts[j + 1]]`.
    starts: Vec<usize>,
}

impl<T: Float> ByBlock<T> {
    pub(super) fn new(r: &impl Regularizer<T>, vector: &[T]) -> Self {
        // A length that does not fit is for a step to report.
        let d = if r.check_dimension(vector.len()).is_ok() { vector.len() } else { 0 };
        let mut order = Vec::from_iter((0..d).map(|j| (r.block_of(j), j)));
        order.sort_unstable();
        let values = order.iter().map(|&(_, j)| vector[j]).collect();
        let starts = (0..=d).map(|j| order.partition_point(|&(block, _)| block < j)).collect();
        Self { values, starts }
    }

    /// The part in the block whose least coordinate is `block`.
    pub(super) fn part(&self, block: usize) -> &[T] {
        match self.starts.get(block..) {
            Some(&[start, end, ..]) => &self.values[start..end],
            _ => &[],
        }
    }
}
