//! Faults that agree with themselves, or show only in a narrow place or in late digits.

use prox_conjugates::{Float, Huber, Logistic, Loss};
use prox_laws::Checker;
use prox_regularizers::{GroupL2, Regularizer, Scratch, Simplex};

use crate::faults::assert_broken;

/// A loss from its four formulas, in `f64`, and perhaps its second derivative.
#[derive(Clone, Copy)]
struct Formulas {
    value: fn(f64) -> f64,
    subgradient: fn(f64) -> f64,
    conjugate: fn(f64) -> f64,
    domain: (f64, f64),
    second: fn(f64) -> Option<f64>,
}

impl Loss<f64> for Formulas {
    fn value(&self, z: f64) -> f64 {
        (self.value)(z)
    }

    fn subgradient(&self, z: f64) -> f64 {
        (self.subgradient)(z)
    }

    fn conjugate(&self, s: f64) -> f64 {
        (self.conjugate)(s)
    }

    fn conjugate_domain(&self) -> (f64, f64) {
        self.domain
    }

    fn derivatives(&self, z: f64) -> Option<(f64, f64)> {
        Some((self.subgradient(z), (self.second)(z)?))
    }
}

fn only_if(is_inside: bool, value: f64) -> f64 {
    if is_inside { value } else { f64::INFINITY }
}

const LOGISTIC: Formulas = Formulas {
    value: |z| Logistic.value(z),
    subgradient: |z| Logistic.subgradient(z),
    conjugate: |s| Logistic.conjugate(s),
    domain: (0.0, 1.0),
    second: |_| None,
};

const SMOOTHED_HINGE: Formulas = Formulas {
    value: |z| Huber::new(1.0).unwrap().value(z.max(0.0)),
    subgradient: |z| z.clamp(0.0, 1.0),
    conjugate: |s| only_if((0.0..=1.0).contains(&s), s * s / 2.0),
    ..LOGISTIC
};

const POWER: Formulas = Formulas {
    value: |z| z.abs().powf(1.5),
    subgradient: |z| 1.5 * z.abs().sqrt().copysign(z),
    conjugate: |s| 4.0 / 27.0 * s.abs().powi(3),
    domain: (f64::NEG_INFINITY, f64::INFINITY),
    second: |_| None,
};

/// The laws accept `right`, and once `spoil` has changed it they name one of `laws`.
#[track_caller]
fn assert_caught(laws: &[&str], right: Formulas, spoil: impl FnOnce(&mut Formulas)) {
    let mut wrong = right;
    spoil(&mut wrong);
    Checker::new().loss(&right).unwrap();
    let violation = Checker::new().loss(&wrong).unwrap_err();
    assert!(laws.contains(&violation.law()), "{violation}");
}

#[test]
fn a_conjugate_that_is_nan_at_an_end() {
    assert_caught(&["conjugate's domain"], LOGISTIC, |h| {
        h.conjugate = |s| s * s.ln() + (1.0 - s) * (1.0 - s).ln();
    });
}

#[test]
fn a_subgradient_that_bends_too_early() {
    let subgradients: [fn(f64) -> f64; 3] = [
        |z| if z < 0.99 { z.max(0.0) } else { 1.0 },
        |z| z.clamp(0.0, 0.99),
        |z| (z / 0.99).clamp(0.0, 1.0),
    ];
    for subgradient in subgradients {
        assert_caught(&["subgradient", "Fenchel–Young"], SMOOTHED_HINGE, |h| {
            h.subgradient = subgradient
        });
    }
}

#[test]
fn a_domain_that_ends_far_out() {
    assert_caught(&["conjugate's domain"], POWER, |h| h.domain = (-100.0, 100.0));
    assert_caught(&["conjugate's domain"], POWER, |h| {
        h.domain = (-100.0, 100.0);
        h.conjugate = |s| only_if(s.abs() <= 100.0, POWER.conjugate(s));
    });
}

#[test]
fn a_subgradient_with_seven_digits() {
    let laws = ["subgradient", "Fenchel–Young", "subgradient's integral"];
    assert_caught(&laws, LOGISTIC, |h| h.subgradient = |z| Logistic.subgradient(z as f32).into());
    assert_caught(&laws, POWER, |h| h.subgradient = |z| (POWER.subgradient(z) as f32).into());
    assert_caught(&laws, POWER, |h| h.subgradient = |z| POWER.subgradient(z) + 1e-7);
    let square = Formulas {
        value: |z| z * z / 2.0,
        subgradient: |z| z,
        conjugate: |s| s * s / 2.0,
        ..POWER
    };
    assert_caught(&laws, square, |h| h.subgradient = |z| (z as f32).into());
    assert_caught(&laws, square, |h| h.subgradient = |z| z + 1e-7);
    assert_caught(&laws, square, |h| h.subgradient = |z| z * (1.0 + 1e-7));
}

#[test]
fn wrong_second_derivatives() {
    let smooth = Formulas { second: |z| Some(0.25 / (z / 2.0).cosh().powi(2)), ..LOGISTIC };
    assert_caught(&["derivatives"], smooth, |h| {
        h.second = |z| Some(0.26 / (z / 2.0).cosh().powi(2))
    });
    assert_caught(&["derivatives"], smooth, |h| {
        h.second = |z| (z < 5.0).then(|| 0.25 / (z / 2.0).cosh().powi(2));
    });
    let kinked = Formulas {
        value: |z| (z - 0.3).max(0.0),
        subgradient: |z| f64::from(z > 0.3),
        conjugate: |s| only_if((0.0..=1.0).contains(&s), 0.3 * s),
        ..LOGISTIC
    };
    assert_caught(&["derivatives"], kinked, |h| h.second = |_| Some(0.0));
}

/// The exact projection on a part of the set that the value describes.
enum Projection {
    SimplexCentre,
    SimplexWithoutLast,
    OriginOfPlane,
}

impl<T: Float> Regularizer<T> for Projection {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        let is_level = x.iter().copied().sum::<T>().abs() <= T::EPSILON.sqrt();
        match self {
            Self::OriginOfPlane => T::of(only_if(is_level, 0.0)),
            _ => Simplex::new(T::ONE).unwrap().value(x, scratch),
        }
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        match self {
            Self::SimplexCentre => x.fill(T::of(1.0 / x.len() as f64)),
            Self::SimplexWithoutLast => {
                let (used, unused) = x.split_at_mut((x.len() - 1).max(1));
                Simplex::new(T::ONE).unwrap().prox(eta, used, scratch);
                unused.fill(T::ZERO);
            }
            Self::OriginOfPlane => x.fill(T::ZERO),
        }
    }
}

#[test]
fn a_projection_on_too_small_a_set() {
    let checker = Checker::new();
    for r in [Projection::SimplexCentre, Projection::SimplexWithoutLast, Projection::OriginOfPlane]
    {
        let outcomes = [checker.regularizer::<f64>(&r), checker.regularizer::<f32>(&r)];
        assert_broken("variational inequality", outcomes);
    }
}

/// The group lasso on two pairs, with one of its provided methods wrong.
#[derive(Clone, Copy, PartialEq)]
enum Groups {
    ConjugateAlwaysZero,
    ConjugateWithoutItsRim,
    ConjugateOffset,
    GaugeLow,
    GaugeHigh,
    SplitsAPair,
    NamesTheLastMember,
    LendsNothing,
    LendsAnotherWeight,
}

fn pairs<T: Float>(mu: f64) -> GroupL2<T> {
    GroupL2::new(T::of(mu), &[2, 2]).unwrap()
}

impl<T: Float> Regularizer<T> for Groups {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        pairs(1.0).value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        pairs(1.0).prox(eta, x, scratch);
    }

    fn check_dimension(&self, d: usize) -> Result<(), prox_regularizers::DimensionError> {
        pairs::<T>(1.0).check_dimension(d)
    }

    fn block_of(&self, j: usize) -> usize {
        match self {
            Self::SplitsAPair => j,
            Self::NamesTheLastMember => j | 1,
            _ => j & !1,
        }
    }

    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        match self {
            Self::LendsNothing => {}
            Self::LendsAnotherWeight => pairs(1.01).with_block(j, visit),
            _ => pairs(1.0).with_block(j, visit),
        }
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        match self {
            Self::ConjugateAlwaysZero => Some(T::ZERO),
            Self::ConjugateWithoutItsRim => pairs(0.99).conjugate(v, scratch),
            Self::ConjugateOffset => Some(pairs(1.0).conjugate(v, scratch)? + T::of(0.01)),
            _ => pairs(1.0).conjugate(v, scratch),
        }
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let mu = match self {
            Self::GaugeLow => 1.001,
            Self::GaugeHigh => 0.95,
            _ => 1.0,
        };
        pairs(mu).conjugate_gauge(v, scratch)
    }
}

#[test]
fn wrong_conjugates_gauges_and_blocks() {
    use Groups::*;
    for (law, faults) in [
        ("conjugate", &[ConjugateAlwaysZero, ConjugateWithoutItsRim, ConjugateOffset][..]),
        ("conjugate_gauge", &[GaugeLow, GaugeHigh]),
        ("blocks", &[SplitsAPair, NamesTheLastMember, LendsNothing, LendsAnotherWeight]),
    ] {
        for r in faults {
            let checker = Checker::new();
            assert_broken(law, [checker.regularizer::<f64>(r), checker.regularizer::<f32>(r)]);
        }
    }
}

/// z²/2 with the derivatives of (z − 0.1)²/2, which a solve uses and a step does not.
struct Misleading;

impl Loss<f64> for Misleading {
    fn value(&self, z: f64) -> f64 {
        z * z / 2.0
    }

    fn subgradient(&self, z: f64) -> f64 {
        z
    }

    fn conjugate(&self, s: f64) -> f64 {
        s * s / 2.0
    }

    fn conjugate_domain(&self) -> (f64, f64) {
        POWER.domain
    }

    fn derivatives(&self, z: f64) -> Option<(f64, f64)> {
        Some((z - 0.1, 1.0))
    }
}

#[test]
fn a_wrong_derivative_spoils_the_solve() {
    let violation = Checker::new().pair(&Misleading, &prox_regularizers::Zero).unwrap_err();
    assert_eq!(violation.law(), "optimality of a solve", "{violation}");
}
