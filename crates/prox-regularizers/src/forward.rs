//! A pointer to a regularizer is a regularizer.

use std::sync::Arc;

use prox_kernels::Float;

use crate::Regularizer;

/// Every method of the trait, each passed on to `$target`.
macro_rules! methods_from {
    (|$this:ident| $target:expr) => {
        fn value(&self, x: &[T], scratch: &mut $crate::Scratch<T>) -> T {
            let $this = self;
            $target.value(x, scratch)
        }

        fn prox(&self, eta: T, x: &mut [T], scratch: &mut $crate::Scratch<T>) {
            let $this = self;
            $target.prox(eta, x, scratch);
        }

        fn check_dimension(&self, dimension: usize) -> Result<(), $crate::DimensionError> {
            let $this = self;
            $target.check_dimension(dimension)
        }

        fn envelope(&self, eta: T, x: &[T], scratch: &mut $crate::Scratch<T>) -> T {
            let $this = self;
            $target.envelope(eta, x, scratch)
        }

        fn jacobian_factor(
            &self,
            eta: T,
            input: &[T],
            output: &[T],
            rows: &mut [T],
            scratch: &mut $crate::Scratch<T>,
        ) -> bool {
            let $this = self;
            $target.jacobian_factor(eta, input, output, rows, scratch)
        }

        #[inline]
        fn shrinkage(&self) -> Option<$crate::Shrinkage<T>> {
            let $this = self;
            $target.shrinkage()
        }

        fn is_separable(&self) -> bool {
            let $this = self;
            $target.is_separable()
        }

        fn euclidean_weight(&self) -> Option<T> {
            let $this = self;
            $target.euclidean_weight()
        }

        fn is_absolutely_symmetric(&self) -> bool {
            let $this = self;
            $target.is_absolutely_symmetric()
        }

        fn block_of(&self, j: usize) -> usize {
            let $this = self;
            $target.block_of(j)
        }

        fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn $crate::Regularizer<T>)) {
            let $this = self;
            $target.with_block(j, visit);
        }

        fn conjugate(&self, v: &[T], scratch: &mut $crate::Scratch<T>) -> Option<T> {
            let $this = self;
            $target.conjugate(v, scratch)
        }

        fn conjugate_gauge(&self, v: &[T], scratch: &mut $crate::Scratch<T>) -> Option<T> {
            let $this = self;
            $target.conjugate_gauge(v, scratch)
        }
    };
}

pub(crate) use methods_from;

impl<T: Float, R: Regularizer<T> + ?Sized> Regularizer<T> for &R {
    methods_from!(|pointer| **pointer);
}

impl<T: Float, R: Regularizer<T> + ?Sized> Regularizer<T> for Box<R> {
    methods_from!(|pointer| **pointer);
}

impl<T: Float, R: Regularizer<T> + ?Sized> Regularizer<T> for Arc<R> {
    methods_from!(|pointer| **pointer);
}
