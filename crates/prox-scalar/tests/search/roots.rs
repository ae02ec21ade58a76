use proptest::prelude::*;
use prox_scalar::{Error, bisect, bracket_root, brent_root, crossing};

use crate::{INFINITY, any_finite, counted, seeded};

#[test]
fn signs_are_compared_without_a_product() {
    let f = |x: f64| x.exp() - 1.915_169_596_714_005_7e-174;
    assert_eq!(brent_root(f, -450.0, -350.0), Ok(-400.0));
    assert_eq!(bisect(f, -450.0, -350.0), Ok(-400.0));
    assert_eq!(crossing(f, -450.0, -350.0), Ok((-400.0, -400.0)));
}

#[test]
fn nan_is_an_error_even_beside_a_root() {
    let error = brent_root(f64::sqrt, -1.0, 0.0).unwrap_err();
    assert!(matches!(error, Error::NotANumber { at: -1.0, .. }));
    assert_eq!(bisect(f64::sqrt, -1.0, 0.0), Err(error));
    assert_eq!(crossing(f64::sqrt, -1.0, 0.0), Err(error));
    let holed = |x: f64| if x.abs() < 0.5 { f64::NAN } else { x };
    assert!(matches!(brent_root(holed, -1.0, 2.0), Err(Error::NotANumber { .. })));
}

#[test]
fn bad_intervals_are_named() {
    let f = |x: f64| x;
    assert!(matches!(brent_root(f, 1.0, -1.0), Err(Error::InvalidInterval { .. })));
    assert!(matches!(bisect(f, f64::NAN, 1.0), Err(Error::InvalidInterval { .. })));
    assert!(matches!(bisect(f, -1.0, INFINITY), Err(Error::InfiniteEnd { .. })));
    assert!(matches!(brent_root(f, 1.0, 2.0), Err(Error::NoSignChange { .. })));
    assert!(matches!(crossing(|x: f64| -x, -1.0, 2.0), Err(Error::NoSignChange { .. })));
    assert!(matches!(bracket_root(f, f64::NAN, 0.0, 1.0), Err(Error::InvalidStart { .. })));
    assert_eq!(brent_root(f, 0.0, 0.0), Ok(0.0));
}

#[test]
fn smooth_functions_take_about_ten_evaluations() {
    type Case = (fn(f64) -> f64, f64, f64, f64);
    let cases: [Case; 7] = [
        (|x| x * x - 2.0, 0.0, 2.0, 2.0_f64.sqrt()),
        (|x| x.exp() - 3.0, -5.0, 5.0, 3.0_f64.ln()),
        (|x| x.atan() - 1.0, -10.0, 10.0, 1.0_f64.tan()),
        (|x| x.ln() - 1.0, 0.0, 10.0, 1.0_f64.exp()),
        (f64::cos, 0.0, 3.0, std::f64::consts::FRAC_PI_2),
        (|x| 3.0 * x - 1.0, -1e300, 1e300, 1.0 / 3.0),
        (|x| x - 1e-200, f64::MIN, f64::MAX, 1e-200),
    ];
    for (f, lower, upper, expected) in cases {
        let (root, count) = counted(f, |f| brent_root(f, lower, upper).unwrap());
        assert!((root / expected - 1.0).abs() <= 4.0 * f64::EPSILON, "{root} for {expected}");
        assert!(count <= 14, "{count} evaluations for {expected}");
    }
}

#[test]
fn brackets_on_every_kind_of_interval() {
    for (lower, upper) in [(-INFINITY, INFINITY), (-9.0, INFINITY), (-INFINITY, 0.0), (-8.0, 3.0)] {
        let (lo, hi) = bracket_root(|x| x + 7.3, 1.0, lower, upper).unwrap();
        assert!(lower <= lo && lo <= -7.3 && -7.3 <= hi && hi <= upper);
    }
    let none = bracket_root(|x: f64| x * x + 1.0, 0.0, -INFINITY, INFINITY);
    assert!(matches!(none, Err(Error::NoSignChange { .. })));
    let (lo, hi) = bracket_root(|x: f64| x.sqrt() - 30.0, 1.0, -INFINITY, INFINITY).unwrap();
    assert!(lo <= 900.0 && 900.0 <= hi);
    let cut_short = bracket_root(|x: f64| x.sqrt() + 1.0, 1.0, -INFINITY, INFINITY);
    assert!(matches!(cut_short, Err(Error::NotANumber { .. })));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_jump_is_pinned_between_adjacent_floats(
        at in any_finite(),
        below in any_finite(),
        above in prop_oneof![any_finite(), Just(INFINITY)],
        slope in prop_oneof![Just(0.0), Just(1.0), any_finite()],
    ) {
        prop_assume!(below != 0.0 && above != 0.0);
        let f = |x: f64| {
            (x / 2.0 - at / 2.0) * slope.abs() + if x < at { -below.abs() } else { above.abs() }
        };
        let (ends, count) = counted(f, |f| crossing(f, f64::MIN, f64::MAX));
        prop_assert_eq!(ends, Ok((at.next_down(), at)));
        prop_assert!(count <= 150, "{count}");
    }

    #[test]
    fn a_jump_is_pinned_in_f32(at in proptest::num::f32::ANY) {
        prop_assume!(at.is_finite());
        let f = |x: f32| if x < at { -1.0 } else { 1e-20 };
        prop_assert_eq!(crossing(f, f32::MIN, f32::MAX), Ok((at.next_down(), at)));
    }

    #[test]
    fn any_root_is_bracketed_and_found(root in any_finite(), start in any_finite()) {
        let f = |x: f64| (root - x).cbrt();
        let (lower, upper) = bracket_root(f, start, -INFINITY, INFINITY).unwrap();
        prop_assert_eq!(brent_root(f, lower, upper), Ok(root));
        let (found, count) = counted(f, |f| bisect(f, f64::MIN, f64::MAX));
        prop_assert_eq!(found, Ok(root));
        prop_assert!(count <= 68, "{count}");
    }
}
