//! The half-space, the second-order cone and the linear term.

use prox_regularizers::*;

use crate::{assert_close, prox, value};

fn conjugate(r: &impl Regularizer<f64>, v: &[f64]) -> [Option<f64>; 2] {
    [r.conjugate(v, &mut Scratch::new()), r.conjugate_gauge(v, &mut Scratch::new())]
}

#[test]
fn a_half_space_does_not_depend_on_the_size_of_its_normal() -> Result<(), ParameterError> {
    for size in [1e-300, 1.0, 1e300] {
        let r = HalfSpace::new(&[3.0 * size, 4.0 * size, 0.0], 25.0 * size)?;
        assert_close(&prox(&r, 1.0, &[10.0, 5.0, 9.0]), &[7.0, 1.0, 9.0]);
        assert_eq!(prox(&r, 1.0, &[1.0, 5.0, 9.0]), [1.0, 5.0, 9.0]);
        // A huge coordinate that the plane ignores excuses nothing.
        assert_eq!(value(&r, &[7.0, 1.001, 1e300]), f64::INFINITY);
        assert_close(&[conjugate(&r, &[6.0, 8.0, 0.0])[0].unwrap()], &[50.0]);
        assert_eq!(conjugate(&r, &[-6.0, -8.0, 0.0]), [Some(f64::INFINITY); 2]);
    }
    Ok(())
}

#[test]
fn a_projection_along_the_normal_lands_in_the_half_space() -> Result<(), ParameterError> {
    for b in [0.0, -1e-200, 1.0] {
        let r = HalfSpace::new(&[1.0, 1.0, 1.0], b)?;
        assert_eq!(value(&r, &prox(&r, 1.0, &[f64::MAX; 3])), 0.0);
    }
    Ok(())
}

#[test]
fn a_normal_of_zero_is_everything_or_nothing() -> Result<(), ParameterError> {
    assert_eq!(prox(&HalfSpace::new(&[0.0, 0.0], 1.0)?, 1.0, &[3.0, 4.0]), [3.0, 4.0]);
    let refusal = |a: f64, b: f64| HalfSpace::new(&[0.0, a], b).unwrap_err().to_string();
    assert!(refusal(0.0, -1.0).contains("empty"));
    assert!(refusal(f64::NAN, 1.0).starts_with("a[1] must be finite"));
    assert!(refusal(1.0, f64::INFINITY).starts_with("b must be finite"));
    Ok(())
}

#[test]
fn the_cone_has_three_pieces_at_any_scale() {
    for unit in [1e-300, 1.0, 1e300] {
        let at = |t: f64| prox(&SecondOrderCone, 1.0, &[t, 3.0, -4.0].map(|x| x * unit));
        assert_eq!(at(6.0), [6.0, 3.0, -4.0].map(|x| x * unit));
        assert_close(&at(3.0), &[4.0, 2.4, -3.2].map(|x| x * unit));
        assert_eq!(at(-6.0), [0.0; 3]);
    }
    assert_eq!(
        [prox(&SecondOrderCone, 1.0, &[2.0]), prox(&SecondOrderCone, 1.0, &[-2.0])],
        [[2.0], [0.0]]
    );
    assert_eq!(conjugate(&SecondOrderCone, &[-5.0, 3.0, 4.0]), [Some(0.0); 2]);
    assert_eq!(conjugate(&SecondOrderCone, &[5.0, 3.0, 4.0]), [Some(f64::INFINITY); 2]);
}

#[test]
fn a_tilt_moves_the_domain_of_the_conjugate() -> Result<(), ParameterError> {
    // The domain is [−0.5, 1.5] × [−1, 1].
    let r = Tilted::new(L1::new(1.0)?, &[0.5, 0.0])?;
    assert_eq!(value(&r, &[2.0, -3.0]), 6.0);
    for (v, expected) in [([3.0, 0.0], 2.0), ([-3.0, 0.0], 6.0), ([0.3, 0.5], 0.5)] {
        let gauge = conjugate(&r, &v)[1].unwrap();
        assert!((gauge / expected - 1.0).abs() < 1e-13, "{gauge} at {v:?}");
    }
    // This one is [1, 3], which no multiple of −1 reaches.
    let falling = Tilted::new(L1::new(1.0)?, &[2.0])?;
    assert_eq!(conjugate(&falling, &[-1.0]), [Some(f64::INFINITY), None]);
    assert!((conjugate(&falling, &[1.5])[1].unwrap() - 0.5).abs() < 1e-13);
    Ok(())
}
