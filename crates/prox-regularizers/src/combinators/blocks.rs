use std::ops::{Bound, Range, RangeBounds};

use prox_kernels::Float;

use crate::conjugate::{greatest, total};
use crate::error::at_least;
use crate::jacobian::each_row;
use crate::sets::indicator;
use crate::summation::sum;
use crate::{DimensionError, ParameterError, Regularizer, Scratch, Shared, Shrinkage, Zero};

/// The end of a block that reaches to the end of x, however long that is.
const OPEN: usize = usize::MAX;

/// Different regularizers on disjoint ranges of x: `Σ rₖ(x[rangeₖ])`. Other coordinates are free.
///
/// With one penalized block it keeps that block's [`Shrinkage`], so an unpenalized intercept costs
/// a step no speed.
///
/// ```
/// use prox_regularizers::{Blocks, L1, Regularizer, Scratch};
///
/// let mut x = [0.5, 0.5, -3.0];
/// Blocks::new().with(1.., L1::new(1.0)?)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [0.5, 0.0, -2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Blocks<T> {
    /// The empty ones first, and then in ascending order.
    blocks: Vec<(Range<usize>, Shared<T>)>,
    shrinkage: Option<Shrinkage<T>>,
}

impl<T: Float> Blocks<T> {
    /// No blocks yet, so every coordinate is free.
    pub fn new() -> Self {
        Self { blocks: Vec::new(), shrinkage: Some(Shrinkage::new(T::ZERO, T::ZERO)) }
    }

    /// Adds `regularizer` on `range`, which may be open, as in `1..`.
    ///
    /// # Errors
    /// If the range ends before it starts, or overlaps an earlier one.
    pub fn with(
        mut self,
        range: impl RangeBounds<usize>,
        regularizer: impl Regularizer<T> + Send + Sync + 'static,
    ) -> Result<Self, ParameterError> {
        let Range { start, end } = half_open(&range);
        if end < start {
            return Err(ParameterError::ReversedBlock { start, end });
        }
        for (other, _) in &self.blocks {
            let coordinate = start.max(other.start);
            if coordinate < end.min(other.end) {
                return Err(ParameterError::OverlappingBlocks { coordinate });
            }
        }
        let added = regularizer.shrinkage().map(|shrinkage| shrinkage.within(&(start..end)));
        self.shrinkage = match (self.shrinkage, added) {
            (earlier, Some(added)) if added.is_zero() => earlier,
            (Some(earlier), added) if earlier.is_zero() => added,
            _ => None,
        };
        let place = if start == end { 0 } else { self.first_to_end_after(start) };
        self.blocks.insert(place, (start..end, Shared::new(regularizer)));
        Ok(self)
    }

    fn first_to_end_after(&self, j: usize) -> usize {
        self.blocks.partition_point(|(range, _)| range.is_empty() || range.end <= j)
    }

    /// The start and the regularizer of the range that holds `j`.
    fn holding(&self, j: usize) -> Option<(usize, &Shared<T>)> {
        let (range, regularizer) = self.blocks.get(self.first_to_end_after(j))?;
        range.contains(&j).then_some((range.start, regularizer))
    }

    /// Whether `v` is 0 at the free coordinates, as the conjugate's domain requires.
    fn is_zero_where_free(&self, v: &[T]) -> bool {
        let nonzero = |v: &[T]| v.iter().filter(|&&v| v != T::ZERO).count();
        self.parts(v.len()).map(|(range, _)| nonzero(&v[range])).sum::<usize>() == nonzero(v)
    }

    fn parts(&self, dimension: usize) -> impl Iterator<Item = (Range<usize>, &Shared<T>)> {
        let clip = move |range: &Range<usize>| range.start.min(dimension)..range.end.min(dimension);
        self.blocks.iter().map(move |(range, regularizer)| (clip(range), regularizer))
    }
}

fn half_open(range: &impl RangeBounds<usize>) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => OPEN,
    };
    start..end
}

impl<T: Float> Default for Blocks<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Float> Regularizer<T> for Blocks<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        sum(self.parts(x.len()).map(|(range, r)| r.value(&x[range], scratch)))
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        for (range, r) in self.parts(x.len()) {
            r.prox(eta, &mut x[range], scratch);
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        let needs = |range: &Range<usize>| if range.end == OPEN { range.start } else { range.end };
        at_least(self.blocks.iter().map(|(range, _)| needs(range)).max().unwrap_or(0), dimension)?;
        self.parts(dimension).try_for_each(|(Range { start, end }, r)| {
            r.check_dimension(end - start).map_err(|cause| DimensionError::InBlock {
                start,
                end,
                cause: Box::new(cause),
            })
        })
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        if let Some(shrinkage) = self.shrinkage {
            shrinkage.jacobian_factor(eta, output, rows);
            return true;
        }
        let d = input.len().min(output.len());
        let m = rows.len().checked_div(d).unwrap_or(0);
        let parts = || self.parts(d).filter(|(range, _)| !range.is_empty());
        // Each block works on a packed copy of its columns: so it sorts once for all the rows, and
        // they stay as they were if another block has no Jacobian.
        scratch.with_floats(m * d, |packed, scratch| {
            let columns = |range: &Range<usize>| m * range.start..m * range.end;
            for (range, r) in parts() {
                let packed = &mut packed[columns(&range)];
                for (part, row) in each_row(packed, range.len()).zip(each_row(rows, d)) {
                    part.copy_from_slice(&row[range.clone()]);
                }
                if !r.jacobian_factor(eta, &input[range.clone()], &output[range], packed, scratch) {
                    return false;
                }
            }
            for (range, _) in parts() {
                for (part, row) in
                    each_row(&mut packed[columns(&range)], range.len()).zip(each_row(rows, d))
                {
                    row[range.clone()].copy_from_slice(part);
                }
            }
            true
        })
    }

    #[inline]
    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        self.shrinkage
    }

    fn block_of(&self, j: usize) -> usize {
        self.holding(j).map_or(j, |(start, r)| start + r.block_of(j - start))
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        match self.holding(j) {
            Some((start, r)) => r.with_block(j - start, visit),
            None => visit(&Zero),
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let parts = self.parts(v.len()).map(|(range, r)| r.conjugate(&v[range], scratch));
        Some(total(parts)? + indicator(self.is_zero_where_free(v)))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let parts = self.parts(v.len()).map(|(range, r)| r.conjugate_gauge(&v[range], scratch));
        Some(greatest(parts)? + indicator(self.is_zero_where_free(v)))
    }
}
