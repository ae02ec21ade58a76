//! The conjugate and its domain, as they are found from a value and a subgradient.

use std::cell::Cell;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use prox_conjugates::*;

struct Formulas<V, S>(V, S);

impl<T: Float, V: Fn(T) -> T, S: Fn(T) -> T> Loss<T> for Formulas<V, S> {
    fn value(&self, z: T) -> T {
        self.0(z)
    }

    fn subgradient(&self, z: T) -> T {
        self.1(z)
    }
}

fn catalogue<T: Float>() -> Result<[AnyLoss<T>; 13], ParameterError> {
    Ok([
        HalfSquared.into(),
        Logistic.into(),
        Hinge.into(),
        Absolute.into(),
        SquaredHinge.into(),
        Exponential.into(),
        NegLog.into(),
        Quantile::new(T::of(0.9))?.into(),
        Huber::new(T::of(1500.0))?.into(),
        EpsilonInsensitive::new(T::of(1e6))?.into(),
        Interval::new(T::of(-1.0), T::of(0.3))?.into(),
        Interval::new(T::of(70.0), T::INFINITY)?.into(),
        Interval::new(T::of(0.1), T::of(0.1))?.into(),
    ])
}

fn agrees_with_the_closed_forms<T: Float>() {
    for loss in catalogue::<T>().unwrap() {
        let calls = Cell::new(0);
        let subgradient = |z| {
            calls.set(calls.get() + 1);
            loss.subgradient(z)
        };
        let bare = Formulas(|z| loss.value(z), subgradient);
        let (lower, upper) = loss.conjugate_domain();
        assert_eq!(bare.conjugate_domain(), (lower, upper), "{loss:?}");
        assert!(calls.get() <= 22);

        let sizes = (-48..=48).map(|k| T::of(1.3_f64.powi(k))).flat_map(|s| [s, -s]);
        let beyond = [lower, upper].map(|end| end * (T::ONE + T::EPSILON));
        for s in sizes.chain([T::ZERO, lower, upper]).chain(beyond).filter(|s| s.is_finite()) {
            calls.set(0);
            let (found, expected) = (bare.conjugate(s), loss.conjugate(s));
            let z = loss.tangent(s, T::ZERO).margin();
            let rounding = T::EPSILON * ((s * z).abs() + loss.value(z).abs()) + T::MIN_POSITIVE;
            assert!(
                found == expected || (found - expected).abs() / rounding <= T::of(4.0),
                "{loss:?} at {s}: {found:e}, not {expected:e}"
            );
            assert!(calls.get() <= 165);
        }
    }
}

#[test]
fn the_built_ins_need_only_two_methods() {
    agrees_with_the_closed_forms::<f64>();
    agrees_with_the_closed_forms::<f32>();
}

#[test]
fn formulas_that_break_down_far_out() {
    // ∞/∞ beyond 709.
    let softplus = Formulas(|z: f64| z.exp().ln_1p(), |z: f64| z.exp() / (1.0 + z.exp()));
    assert_eq!(softplus.conjugate_domain(), (0.0, 1.0));
    assert!(softplus.conjugate(1.0).abs() < 1e-14 && softplus.conjugate(0.0).abs() < 1e-300);
    assert_eq!(softplus.conjugate(1.001), f64::INFINITY);

    // The slope falls back to 0 beyond 1e77.
    let norm = |z: f64| (1.0 + z.powi(4)).powf(0.25);
    let smooth_absolute = Formulas(norm, |z: f64| (z / norm(z)).powi(3));
    assert_eq!(smooth_absolute.conjugate_domain(), (-1.0, 1.0));
    assert!((smooth_absolute.conjugate(0.125) + (15.0_f64 / 16.0).powf(0.75)).abs() < 1e-15);

    // 0/0 beyond 38, where the slope is still rising, as with probit.
    let tail = |z: f64| (-z * z / 2.0).exp();
    let square = Formulas(|z: f64| -tail(z).ln(), |z: f64| z * tail(z) / tail(z));
    assert_eq!(square.conjugate_domain(), (f64::NEG_INFINITY, f64::INFINITY));
    assert!((square.conjugate(30.0) - 450.0).abs() < 1e-12);
}

#[test]
fn ends_that_are_only_approached() {
    let inverse = Formulas(
        |z: f64| if z > 0.0 { 1.0 / z } else { f64::INFINITY },
        |z: f64| if z > 0.0 { -1.0 / (z * z) } else { f64::NEG_INFINITY },
    );
    assert_eq!(inverse.conjugate_domain(), (f64::NEG_INFINITY, 0.0));
    assert!(inverse.conjugate(0.0).abs() < 1e-100 && inverse.conjugate(-4.0) == -4.0);

    // h′ rounds to 1 near z = 1e8, so half the digits of h*(1) = 1 are left.
    let pseudo_huber = Formulas(|z: f64| z.hypot(1.0) - 1.0, |z: f64| z / z.hypot(1.0));
    assert!((pseudo_huber.conjugate(1.0) - 1.0).abs() < 1e-7);
}

#[test]
fn any_loss_holds_ones_own_and_keeps_its_traits() {
    /// It compiles with no bound on `T`.
    struct Holder<T>(AnyLoss<T>);
    fn has_traits(_: impl Copy + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe) {}

    let [narrow, wide] = [1.0, 2.0].map(|delta| &*Box::leak(Box::new(Huber::new(delta).unwrap())));
    let Holder(own) = Holder(AnyLoss::own(wide));
    has_traits(own);
    assert_eq!((own.value(5.0), own.solve_dual(1.0, 3.0)), (8.0, 1.5));
    assert!(own == AnyLoss::own(wide) && own != AnyLoss::own(narrow));
    assert!(AnyLoss::<f32>::own(&Hinge) == AnyLoss::own(&Hinge));
    assert!(AnyLoss::<f32>::own(&Hinge) != AnyLoss::own(&Absolute));
}
