use proptest::prelude::*;
use prox_scalar::{Error, bracket_minimum, brent_minimum};

use crate::{INFINITY, any_finite, counted, seeded};

#[test]
fn an_interval_of_one_point() {
    let least = brent_minimum(|x: f64| x * x, 2.0, 2.0).unwrap();
    assert_eq!((least.x, least.value), (2.0, 4.0));
    assert_eq!(bracket_minimum(|x: f64| x * x, 0.0, 2.0, 2.0), Ok((2.0, 2.0)));
}

#[test]
fn a_minimum_at_an_end_is_exact() {
    assert_eq!(brent_minimum(f64::exp, -1.0, 3.0).unwrap().x, -1.0);
    assert_eq!(brent_minimum(|x: f32| -x, -1.0, 3.0).unwrap().x, 3.0);
    assert_eq!(brent_minimum(|x: f64| x, 0.0, 3.0).unwrap().x, 0.0);
}

#[test]
fn smooth_minima_take_few_evaluations() {
    type Case = (fn(f64) -> f64, f64, f64, f64);
    let cases: [Case; 5] = [
        (|x| (x - 2.0).powi(2) + 1.0, 0.0, 5.0, 2.0),
        (|x| x.exp() - 3.0 * x, -5.0, 5.0, 3.0_f64.ln()),
        (f64::cos, 1.0, 6.0, std::f64::consts::PI),
        (|x| x - x.ln(), 0.0, 10.0, 1.0),
        (f64::cosh, -1.0, 2.0, 0.0),
    ];
    for (f, lower, upper, expected) in cases {
        let (least, count) = counted(f, |f| brent_minimum(f, lower, upper).unwrap());
        assert!((least.x - expected).abs() < 1e-7, "{least:?} for {expected}");
        assert!(count <= 30, "{count} evaluations for {expected}");
    }
}

#[test]
fn values_may_overflow() {
    let least = brent_minimum(|x: f64| (x - 3.0).powi(2), f64::MIN, f64::MAX).unwrap();
    assert!((least.x - 3.0).abs() < 1e-7, "{least:?}");
}

#[test]
fn failures_are_named() {
    assert!(matches!(brent_minimum(f64::sqrt, -3.0, 1.0), Err(Error::NotANumber { .. })));
    assert!(matches!(brent_minimum(f64::abs, 1.0, 0.0), Err(Error::InvalidInterval { .. })));
    assert_eq!(brent_minimum(|_| INFINITY, 0.0, 1.0), Err(Error::NoFiniteValue));
    assert_eq!(bracket_minimum(|_| INFINITY, 0.0, -INFINITY, 1.0), Err(Error::NoFiniteValue));
    for f in [|x: f64| x, |x: f64| x.powi(3)] {
        let outcome = bracket_minimum(f, 0.0, -INFINITY, INFINITY);
        assert!(matches!(outcome, Err(Error::NoMinimum { towards: f64::NEG_INFINITY, .. })));
    }
}

#[test]
fn a_decrease_that_fades_into_rounding_has_no_minimum() {
    for f in [|x: f64| (-x).exp(), |x: f64| 1.0 + (-x).exp(), |x: f64| (-x).exp().ln_1p()] {
        let outcome = bracket_minimum(f, 0.0, -INFINITY, INFINITY);
        assert!(matches!(outcome, Err(Error::NoMinimum { towards: INFINITY, .. })), "{outcome:?}");
    }
    for f in [|x: f64| (3.0 - x).max(0.0), |x: f64| 1.0 + (3.0 - x).max(0.0).powi(2)] {
        let (lower, upper) = bracket_minimum(f, 0.0, -INFINITY, INFINITY).unwrap();
        assert!(lower < upper && upper >= 3.0);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_kink_is_bracketed_and_placed_to_rounding(at in any_finite(), start in -1e3..1e3) {
        prop_assume!(at.abs() < 1e290);
        let f = |x: f64| (x - at).max(3.0 * (at - x));
        let (lower, upper) = bracket_minimum(f, start, -INFINITY, INFINITY).unwrap();
        prop_assert!(lower <= at && at <= upper);
        let least = brent_minimum(f, lower, upper).unwrap();
        prop_assert!((least.x - at).abs() <= 4.0 * f64::EPSILON * at.abs(), "{least:?}");
    }

    #[test]
    fn a_bowl_is_minimized_on_any_interval(
        centre in -10.0..10.0_f64,
        lower in prop_oneof![Just(-INFINITY), -10.0..0.0],
        upper in prop_oneof![Just(INFINITY), 0.0..10.0],
        start in -20.0..20.0,
    ) {
        let f = |x: f64| (x - centre).cosh();
        let (lo, hi) = bracket_minimum(f, start, lower, upper).unwrap();
        let least = brent_minimum(f, lo, hi).unwrap();
        prop_assert!((least.x - centre.clamp(lower, upper)).abs() < 1e-6, "{least:?}");
    }
}
