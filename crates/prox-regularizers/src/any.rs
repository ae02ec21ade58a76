//! A regularizer that is chosen at run time.

use prox_kernels::Float;

use crate::forward::methods_from;
use crate::{
    Blocks, Bounded, Bounds, ElasticNet, FusedLasso, GroupL2, GroupLasso, HalfSpace, L1, L1Ball,
    L2Ball, L2Norm, LinfNorm, Monotone, Regularizer, Scaled, SecondOrderCone, Shared, Shifted,
    Simplex, SortedL1, SparseGroupLasso, SquaredL2, Tilted, TotalVariation, Weighted, Zero,
};

macro_rules! any_regularizer {
    ($($variant:ident($inner:ty)),* $(,)?) => {
        /// Any regularizer, as one type that is `Clone`, `Debug`, `Send` and `Sync`.
        ///
        /// Every built-in converts into it, and one of your own does by way of [`Shared`].
        ///
        /// ```
        /// use prox_regularizers::{AnyRegularizer, L1, Regularizer, Scratch, Simplex};
        ///
        /// let sparse = true;
        /// let chosen: AnyRegularizer<f64> =
        ///     if sparse { L1::new(0.5)?.into() } else { Simplex::new(1.0)?.into() };
        /// assert_eq!(chosen.value(&[1.0, -3.0], &mut Scratch::new()), 2.0);
        /// # Ok::<(), prox_regularizers::ParameterError>(())
        /// ```
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub enum AnyRegularizer<T> {
            $(#[doc = concat!("See [`", stringify!($variant), "`].")] $variant($inner),)*
        }

        impl<T: Float> AnyRegularizer<T> {
            #[inline]
            fn as_dyn(&self) -> &dyn Regularizer<T> {
                match self {
                    $(Self::$variant(inner) => inner,)*
                }
            }
        }

        $(impl<T> From<$inner> for AnyRegularizer<T> {
            fn from(inner: $inner) -> Self {
                Self::$variant(inner)
            }
        })*
    };
}

any_regularizer! {
    Zero(Zero),
    L1(L1<T>),
    SquaredL2(SquaredL2<T>),
    L2Norm(L2Norm<T>),
    ElasticNet(ElasticNet<T>),
    GroupL2(GroupL2<T>),
    LinfNorm(LinfNorm<T>),
    TotalVariation(TotalVariation<T>),
    SortedL1(SortedL1<T>),
    Bounds(Bounds<T>),
    L2Ball(L2Ball<T>),
    L1Ball(L1Ball<T>),
    Simplex(Simplex<T>),
    Blocks(Blocks<T>),
    Shared(Shared<T>),
    GroupLasso(GroupLasso<T>),
    SparseGroupLasso(SparseGroupLasso<T>),
    FusedLasso(FusedLasso<T>),
    Monotone(Monotone),
    HalfSpace(HalfSpace<T>),
    SecondOrderCone(SecondOrderCone),
}

macro_rules! from_combinator {
    ($($combinator:ident),*) => {$(
        impl<T: Float, R: Regularizer<T> + Send + Sync + 'static> From<$combinator<T, R>>
            for AnyRegularizer<T>
        {
            fn from(inner: $combinator<T, R>) -> Self {
                Self::Shared(Shared::new(inner))
            }
        }
    )*};
}

from_combinator!(Bounded, Scaled, Shifted, Tilted, Weighted);

impl<T: Float> Regularizer<T> for AnyRegularizer<T> {
    methods_from!(|any| any.as_dyn());
}
