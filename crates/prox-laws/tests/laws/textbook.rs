//! Correct formulas, written with no thought for rounding or overflow, raise no alarm.

use prox_conjugates::{Float, Loss};
use prox_laws::{test_loss, test_pair, test_regularizer};
use prox_regularizers::{Regularizer, Scratch, Zero};

/// Defines a loss from its four formulas.
macro_rules! loss {
    ($name:ident, |$z:ident| $value:expr, $slope:expr, |$s:ident| $conjugate:expr, $domain:expr) => {
        struct $name;

        impl<T: Float> Loss<T> for $name {
            fn value(&self, $z: T) -> T {
                $value
            }

            fn subgradient(&self, $z: T) -> T {
                $slope
            }

            fn conjugate(&self, $s: T) -> T {
                $conjugate
            }

            fn conjugate_domain(&self) -> (T, T) {
                $domain
            }
        }
    };
}

fn t_ln_t<T: Float>(t: T) -> T {
    if t == T::ZERO { t } else { t * t.ln() }
}

loss!(
    Softplus,
    |z| (T::ONE + z.exp()).ln(),
    T::ONE / (T::ONE + (-z).exp()),
    |s| t_ln_t(s) + t_ln_t(T::ONE - s),
    (T::ZERO, T::ONE)
);
loss!(
    LogCosh,
    |z| z.cosh().ln(),
    z.tanh(),
    |s| if s.abs() == T::ONE {
        T::of(2.0).ln()
    } else {
        s * s.atanh() + T::of(0.5) * (T::ONE - s * s).ln()
    },
    (-T::ONE, T::ONE)
);
loss!(
    PseudoHuber,
    |z| (T::ONE + z * z).sqrt() - T::ONE,
    z / (T::ONE + z * z).sqrt(),
    |s| T::ONE - (T::ONE - s * s).sqrt(),
    (-T::ONE, T::ONE)
);
loss!(
    Quartic,
    |z| z.powi(4) / T::of(4.0),
    z.powi(3),
    |s| T::of(0.75) * s.abs().powf(T::of(4.0 / 3.0)),
    (-T::INFINITY, T::INFINITY)
);
loss!(
    Cosh,
    |z| z.cosh(),
    z.sinh(),
    |s| s * s.asinh() - (T::ONE + s * s).sqrt(),
    (-T::INFINITY, T::INFINITY)
);
loss!(
    ShiftedAbsolute,
    |z| (z - T::of(0.3)).abs(),
    (z - T::of(0.3)).signum(),
    |s| if s.abs() <= T::ONE { T::of(0.3) * s } else { T::INFINITY },
    (-T::ONE, T::ONE)
);
// 0 is not among its slopes.
loss!(
    Rising,
    |z| z.max(z + z),
    if z > T::ZERO { T::of(2.0) } else { T::ONE },
    |s| if (T::ONE..=T::of(2.0)).contains(&s) { T::ZERO } else { T::INFINITY },
    (T::ONE, T::of(2.0))
);

test_loss!(softplus, Softplus);
test_loss!(log_cosh, LogCosh);
test_loss!(pseudo_huber, PseudoHuber);
test_loss!(quartic, Quartic);
test_loss!(cosh, Cosh);
test_loss!(shifted_absolute, ShiftedAbsolute);
test_loss!(rising, Rising);

/// Defines a regularizer from its value and its prox.
macro_rules! regularizer {
    ($name:ident, |$x:ident| $value:expr, |$eta:pat_param| $prox:expr) => {
        struct $name;

        impl<T: Float> Regularizer<T> for $name {
            fn value(&self, $x: &[T], _: &mut Scratch<T>) -> T {
                $value
            }

            fn prox(&self, $eta: T, $x: &mut [T], _: &mut Scratch<T>) {
                $prox
            }
        }
    };
}

fn norm<T: Float>(x: &[T]) -> T {
    x.iter().map(|&x| x * x).sum::<T>().sqrt()
}

fn total<T: Float>(x: &[T]) -> T {
    x.iter().copied().sum()
}

regularizer!(StrictBall, |x| if norm(x) <= T::ONE { T::ZERO } else { T::INFINITY }, |_| {
    let length = norm(x).max(T::ONE);
    x.iter_mut().for_each(|x| *x /= length);
});
regularizer!(
    Hyperplane,
    |x| if (total(x) - T::ONE).abs() <= T::EPSILON.sqrt() { T::ZERO } else { T::INFINITY },
    |_| {
        let shift = (total(x) - T::ONE) / T::of(x.len() as f64);
        x.iter_mut().for_each(|x| *x -= shift);
    }
);
regularizer!(
    LogBarrier,
    |x| x.iter().map(|&x| if x > T::ZERO { -x.ln() } else { T::INFINITY }).sum(),
    |eta| x.iter_mut().for_each(|x| *x = (*x + (*x * *x + T::of(4.0) * eta).sqrt()) / T::of(2.0))
);
regularizer!(Cubic, |x| x.iter().map(|x| x.abs().powi(3) / T::of(3.0)).sum(), |eta| {
    let root = |x: T| ((T::ONE + T::of(4.0) * eta * x).sqrt() - T::ONE) / (eta + eta);
    x.iter_mut().for_each(|x| *x = root(x.abs()).copysign(*x));
});

test_regularizer!(strict_ball, StrictBall);
test_regularizer!(hyperplane, Hyperplane);
test_regularizer!(log_barrier, LogBarrier);
test_regularizer!(cubic, Cubic);

test_pair!(softplus_in_a_ball, Softplus, StrictBall);
test_pair!(log_cosh_on_a_hyperplane, LogCosh, Hyperplane);
test_pair!(rising_with_no_regularizer, Rising, Zero);
