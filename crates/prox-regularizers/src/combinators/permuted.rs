use std::ops::Range;

use prox_kernels::Float;

use crate::jacobian::each_row;
use crate::{DimensionError, ParameterError, Regularizer, Scratch};

/// Any regularizer on the coordinates in another order: `r(x[order])`.
///
/// With it the ranges of [`Blocks`](crate::Blocks) become any disjoint lists of coordinates.
///
/// ```
/// use prox_regularizers::{Monotone, Permuted, Regularizer, Scratch};
///
/// // x[2] ≤ x[0] ≤ x[1]
/// let mut x = [1.0, 5.0, 3.0];
/// let ordered = Permuted::new::<f64>(Monotone::increasing(), &[2, 0, 1])?;
/// ordered.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [2.0, 5.0, 2.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Permuted<R> {
    inner: R,
    order: Vec<usize>,
    /// For each coordinate of x.
    members: Vec<Member>,
    /// Block after block, the order in which its term takes the block's ascending coordinates.
    term_orders: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Member {
    /// Its place in `order`.
    place: usize,
    /// The least coordinate of its block.
    least: usize,
    /// Its block's part of `term_orders`, which is empty if that order ascends.
    term_order: Range<usize>,
}

impl<R> Permuted<R> {
    /// Gives `inner` the coordinate `order[k]` in its place `k`.
    ///
    /// # Errors
    /// If `order` does not hold each number below its length once.
    pub fn new<T: Float>(inner: R, order: &[usize]) -> Result<Self, ParameterError>
    where
        R: Regularizer<T>,
    {
        let mut is_taken = vec![false; order.len()];
        for (index, &j) in order.iter().enumerate() {
            if is_taken.get_mut(j).is_none_or(|is_taken| std::mem::replace(is_taken, true)) {
                let (index, requirement) = (Some(index), "a coordinate that is not yet listed");
                let value = j as f64;
                return Err(ParameterError::OutOfRange {
                    name: "order",
                    index,
                    value,
                    requirement,
                });
            }
        }
        let mut places = Vec::from_iter(0..order.len());
        places.sort_by_key(|&k| inner.block_of(k));
        let (mut members, mut term_orders) = (vec![Member::default(); order.len()], Vec::new());
        for block in places.chunk_by(|&a, &b| inner.block_of(a) == inner.block_of(b)) {
            let mut ascending = Vec::from_iter(block.iter().map(|&k| order[k]));
            let start = term_orders.len();
            if !ascending.is_sorted() {
                ascending.sort_unstable();
                let rank = |&k: &usize| ascending.partition_point(|&j| j < order[k]);
                term_orders.extend(block.iter().map(rank));
            }
            for &place in block {
                let term_order = start..term_orders.len();
                members[order[place]] = Member { place, least: ascending[0], term_order };
            }
        }
        Ok(Self { inner, order: order.to_vec(), members, term_orders })
    }

    fn view(&self) -> View<'_, &R> {
        View { inner: &self.inner, order: &self.order }
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Permuted<R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.view().value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.view().prox(eta, x, scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        self.view().check_dimension(dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.view().jacobian_factor(eta, input, output, rows, scratch)
    }

    fn block_of(&self, j: usize) -> usize {
        self.members.get(j).map_or(j, |member| member.least)
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        let Some(Member { place, term_order, .. }) = self.members.get(j) else {
            return visit(&crate::Zero);
        };
        match &self.term_orders[term_order.clone()] {
            [] => self.inner.with_block(*place, visit),
            order => self.inner.with_block(*place, &mut |inner| visit(&View { inner, order })),
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.view().conjugate(v, scratch)
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.view().conjugate_gauge(v, scratch)
    }
}

/// `inner(x[order])` as one block, with the order borrowed.
struct View<'a, R> {
    inner: R,
    order: &'a [usize],
}

impl<R> View<'_, R> {
    /// Lends a copy of each of the vectors in `x`, in the order of `inner`.
    fn gathered<T: Float, V>(
        &self,
        x: &[T],
        scratch: &mut Scratch<T>,
        work: impl FnOnce(&mut [T], &mut Scratch<T>) -> V,
    ) -> V {
        scratch.with_floats(x.len(), |copy, scratch| {
            let d = self.order.len();
            for (copy, x) in each_row(copy, d).zip(x.chunks(d.max(1))) {
                copy.iter_mut().zip(self.order).for_each(|(copy, &j)| *copy = x[j]);
            }
            work(copy, scratch)
        })
    }

    /// Lets `work` change the vectors in `x`, in the order of `inner`.
    fn changed<T: Float, V>(
        &self,
        x: &mut [T],
        scratch: &mut Scratch<T>,
        work: impl FnOnce(&mut [T], &mut Scratch<T>) -> V,
    ) -> V {
        scratch.with_floats(x.len(), |copy, scratch| {
            let d = self.order.len();
            for (copy, x) in each_row(copy, d).zip(each_row(x, d)) {
                copy.iter_mut().zip(self.order).for_each(|(copy, &j)| *copy = x[j]);
            }
            let result = work(copy, scratch);
            for (copy, x) in each_row(copy, d).zip(each_row(x, d)) {
                copy.iter().zip(self.order).for_each(|(&copy, &j)| x[j] = copy);
            }
            result
        })
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for View<'_, R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.gathered(x, scratch, |x, scratch| self.inner.value(x, scratch))
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.changed(x, scratch, |x, scratch| self.inner.prox(eta, x, scratch));
    }

    fn check_dimension(&self, found: usize) -> Result<(), DimensionError> {
        match self.order.len() {
            expected if expected != found => Err(DimensionError::Mismatch { expected, found }),
            _ => self.inner.check_dimension(found),
        }
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.gathered(input, scratch, |input, scratch| {
            self.gathered(output, scratch, |output, scratch| {
                self.changed(rows, scratch, |rows, scratch| {
                    self.inner.jacobian_factor(eta, input, output, rows, scratch)
                })
            })
        })
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.gathered(v, scratch, |v, scratch| self.inner.conjugate(v, scratch))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        self.gathered(v, scratch, |v, scratch| self.inner.conjugate_gauge(v, scratch))
    }
}
