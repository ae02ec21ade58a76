//! A loss chosen at run time.

use std::panic::RefUnwindSafe;

use crate::loss::forward_loss;
use crate::{
    Absolute, EpsilonInsensitive, Exponential, Float, HalfSquared, Hinge, Huber, Interval,
    Logistic, Loss, NegLog, NegativeBinomial, Own, Quantile, SquaredHinge, Tweedie,
};

macro_rules! any_loss {
    ($($name:ident($type:ty)),*) => {
        /// Any loss, as one type that is `Copy`, `Send` and `Sync`.
        ///
        /// Every built-in converts into it, and one of your own does by [`own`](Self::own).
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
    Interval(Interval<T>),
    Own(Own<T>),
    Tweedie(Tweedie<T>),
    NegativeBinomial(NegativeBinomial<T>)
);

impl<T: Float> AnyLoss<T> {
    /// A loss of your own.
    ///
    /// An `AnyLoss` can be copied, so it only refers to the loss, which must last as long as the
    /// program. A constant does. For parameters that are known only at run time, use `Box::leak`,
    /// or `Arc<dyn Loss<T>>` in place of `AnyLoss`.
    ///
    /// ```
    /// use prox_conjugates::{AnyLoss, Hinge, Loss};
    ///
    /// struct Cosh;
    ///
    /// impl Loss<f64> for Cosh {
    ///     fn value(&self, z: f64) -> f64 { z.cosh() }
    ///     fn subgradient(&self, z: f64) -> f64 { z.sinh() }
    /// }
    ///
    /// let losses = [AnyLoss::own(&Cosh), Hinge.into()];
    /// assert_eq!(losses.map(|loss| loss.value(0.0)), [1.0, 0.0]);
    /// ```
    pub fn own<L: Loss<T> + Sync + RefUnwindSafe>(loss: &'static L) -> Self {
        Self::Own(Own::new(loss))
    }
}

impl<T: Float> Loss<T> for AnyLoss<T> {
    forward_loss!(through_variant);
}
