//! A loss chosen at run time.

use crate::loss::forward_loss;
use crate::{
    Absolute, EpsilonInsensitive, Exponential, Float, HalfSquared, Hinge, Huber, Interval,
    Logistic, Loss, NegLog, Quantile, SquaredHinge,
};

macro_rules! any_loss {
    ($($name:ident($type:ty)),*) => {
        /// Any of the built-in losses, as one type.
        ///
        /// For a choice that includes your own losses, use `Box<dyn Loss<T>>`.
        ///
        /// ```
        /// use prox_conjugates::{AnyLoss, HalfSquared, Huber, Loss};
        ///
        /// let robust = true;
        /// let loss: AnyLoss<f64> = if robust { Huber::new(1.0)?.into() } else { HalfSquared.into() };
        /// assert_eq!(loss.value(3.0), 2.5);
        /// # Ok::<(), prox_conjugates::ParameterError>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum AnyLoss<T> {$(
            #[doc = concat!("See [`", stringify!($name), "`].")]
            $name($type),
        )*}

        $(impl<T> From<$type> for AnyLoss<T> {
            fn from(loss: $type) -> Self {
                Self::$name(loss)
            }
        })*

        macro_rules! through_variant {
            ($any:ident, $method:ident $arguments:tt) => {
                match $any {
                    $(AnyLoss::$name(loss) => loss.$method $arguments,)*
                }
            };
        }
    };
}

any_loss!(
    HalfSquared(HalfSquared),
    Logistic(Logistic),
    Hinge(Hinge),
    Absolute(Absolute),
    Quantile(Quantile<T>),
    Huber(Huber<T>),
    SquaredHinge(SquaredHinge),
    EpsilonInsensitive(EpsilonInsensitive<T>),
    Exponential(Exponential),
    NegLog(NegLog),
    Interval(Interval<T>)
);

impl<T: Float> Loss<T> for AnyLoss<T> {
    forward_loss!(through_variant);
}
