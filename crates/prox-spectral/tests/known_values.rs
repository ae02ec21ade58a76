//! Values worked out by hand, hard inputs and refusals. `prox-laws` tests the laws of convexity.

use prox_regularizers::{AnyRegularizer, Regularizer, Scratch};
use prox_spectral::{Affine, Error, NuclearNorm, Quadratic};

fn prox(r: &impl Regularizer<f64>, eta: f64, x: &[f64]) -> Vec<f64> {
    let mut y = x.to_vec();
    r.prox(eta, &mut y, &mut Scratch::new());
    y
}

fn value(r: &impl Regularizer<f64>, x: &[f64]) -> f64 {
    r.value(x, &mut Scratch::new())
}

fn conjugate(r: &impl Regularizer<f64>, v: &[f64]) -> f64 {
    r.conjugate(v, &mut Scratch::new()).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let error = 32.0 * f64::EPSILON * prox_kernels::norm(expected);
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= error;
    assert!(found.iter().zip(expected).all(close), "{found:?} is not {expected:?}");
}

#[test]
fn an_affine_set_may_have_rows_that_repeat_or_differ_in_size() -> Result<(), Error> {
    // x₀ + x₁ = 2, twice, and x₂ = 5, and 0 = 0.
    let a = [1.0, 1.0, 0.0, -3e200, -3e200, 0.0, 0.0, 0.0, 1e-200, 0.0, 0.0, 0.0];
    let set = Affine::new(&a, &[2.0, -6e200, 5e-200, 0.0])?;
    assert_close(&prox(&set, 1.0, &[4.0, 0.0, 0.0]), &[3.0, -1.0, 5.0]);
    assert_eq!([value(&set, &[7.0, -5.0, 5.0]), value(&set, &[1.0; 3])], [0.0, f64::INFINITY]);
    assert_close(&[conjugate(&set, &[2.0, 2.0, -1.0])], &[-1.0]);
    assert_eq!(conjugate(&set, &[2.0, 1.0, 0.0]), f64::INFINITY);
    Ok(())
}

#[test]
fn a_point_of_an_ill_conditioned_set_is_in_it() -> Result<(), Error> {
    let tiny = 2.0_f64.powi(-30);
    let set = Affine::new(&[1.0, 2.0, 3.0, 1.0, 2.0, 3.0 + tiny], &[6.0, 6.0 + tiny])?;
    assert_eq!(value(&set, &[-9.0, 6.0, 1.0]), 0.0);
    assert_eq!(value(&set, &prox(&set, 1.0, &[5.0, 0.0, -7.0])), 0.0);
    Ok(())
}

#[test]
fn a_projection_from_far_away_lands_in_the_set() -> Result<(), Error> {
    for b in [0.0, 1e-100, 1.0] {
        let (plane, point) = (Affine::new(&[1.0; 3], &[b])?, [1.0, 2.0, 0.0, 1.0]);
        assert_eq!(value(&plane, &prox(&plane, 1.0, &[1e300; 3])), 0.0);
        assert_close(&prox(&Affine::new(&point, &[b, b])?, 1.0, &[1e300; 2]), &[-b, b]);
    }
    Ok(())
}

#[test]
fn a_quadratic_form_may_be_singular() -> Result<(), Error> {
    // (x₀ − x₁)²/2 + (x₁ − x₂)²/2.
    let form = Quadratic::new(&[1.0, -1.0, 0.0, -1.0, 2.0, -1.0, 0.0, -1.0, 1.0])?;
    assert_close(&[value(&form, &[1.0, 2.0, 4.0])], &[2.5]);
    assert_close(&prox(&form, 1.0, &[8.0, 0.0, 0.0]), &[5.0, 2.0, 1.0]);
    assert_close(&prox(&form, f64::MAX, &[9.0, 0.0, 0.0]), &[3.0; 3]);
    assert_eq!(prox(&form, 1e-30, &[0.1, 0.2, 0.3]), [0.1, 0.2, 0.3]);
    assert_close(&[conjugate(&form, &[-1.0, -1.0, 2.0])], &[2.5]);
    assert_eq!(conjugate(&form, &[1.0, 0.0, 0.0]), f64::INFINITY);
    Ok(())
}

#[test]
fn a_small_eigenvalue_is_not_rounding() -> Result<(), Error> {
    let form = Quadratic::new(&[1e20, 0.0, 0.0, 1.0])?;
    assert_close(&prox(&form, 1.0, &[1.0, 1.0]), &[1e-20, 0.5]);
    Ok(())
}

#[test]
fn singular_values_shrink_at_any_scale_and_either_way_round() -> Result<(), Error> {
    // 10·uvᵀ + 2·wzᵀ, with u = (0.6, 0.8), w = (0.8, −0.6), v = e₀ and z = e₂.
    let (wide, shrunk) = ([6.0, 0.0, 1.6, 8.0, 0.0, -1.2], [4.2, 0.0, 0.0, 5.6, 0.0, 0.0]);
    for (shape, order) in [((2, 3), [0, 1, 2, 3, 4, 5]), ((3, 2), [0, 3, 1, 4, 2, 5])] {
        for unit in [1e-300, 1.0, 1e300] {
            let (norm, x) = (NuclearNorm::new(1.5, shape)?, order.map(|k| unit * wide[k]));
            assert_close(&[value(&norm, &x)], &[18.0 * unit]);
            assert_close(&prox(&norm, 2.0 * unit, &x), &order.map(|k| unit * shrunk[k]));
            assert_eq!(prox(&norm, 7.0 * unit, &x), [0.0; 6]);
            let gauge = norm.conjugate_gauge(&x, &mut Scratch::new()).unwrap();
            assert_close(&[gauge], &[unit * 10.0 / 1.5]);
        }
    }
    Ok(())
}

#[test]
fn a_bad_parameter_is_named() {
    let nan = f64::NAN;
    for (error, cause) in [
        (Affine::new(&[1.0, 1.0, 2.0, 2.0], &[1.0, 2.001]).err(), "empty"),
        (Affine::new(&[1.0, 0.0, 0.0, 0.0], &[1.0, 1e-30]).err(), "empty: no x meets row 1"),
        (Affine::new(&[1.0, 1.0, nan, 2.0], &[1.0, 2.0]).err(), "A[1, 0] must be finite"),
        (Affine::new(&[1.0], &[nan]).err(), "b[0] must be finite"),
        (Affine::new(&[1.0; 3], &[1.0; 2]).err(), "a row for each entry of b"),
        (Affine::new(&[1.0], &[]).err(), "a row for each entry of b"),
        (Affine::new(&[1e-300], &[1e300]).err(), "rescale"),
        (Quadratic::new(&[1.0, 0.0, 0.0, -0.5]).err(), "semidefinite, but has the eigenvalue -0.5"),
        (Quadratic::new(&[-1.0]).err(), "semidefinite"),
        (Quadratic::new(&[1.0, 0.5, 0.0, 1.0]).err(), "symmetric, but Q[1, 0]"),
        (Quadratic::new(&[1.0; 3]).err(), "square"),
        (Quadratic::new(&[nan]).err(), "Q[0, 0] must be finite"),
        (NuclearNorm::new(-1.0, (2, 2)).err(), "mu must be finite and not negative"),
        (NuclearNorm::new(1.0, (2, 0)).err(), "shape"),
        (NuclearNorm::new(1.0, (2, usize::MAX)).err(), "shape"),
    ] {
        assert!(
            error.as_ref().is_some_and(|e| e.to_string().contains(cause)),
            "{cause}: {error:?}"
        );
    }
}

#[test]
fn bad_input_causes_no_panic() -> Result<(), Error> {
    let all: [AnyRegularizer<f64>; 5] = [
        Affine::new(&[1.0; 4], &[1.0])?.into(),
        Affine::new(&[0.0; 4], &[0.0])?.into(),
        Quadratic::new(&[1.0; 16])?.into(),
        Quadratic::new(&[0.0; 16])?.into(),
        NuclearNorm::new(1.0, (2, 2))?.into(),
    ];
    let odd = [f64::NAN, 1.0, f64::INFINITY, -0.0, f64::MIN, 5e-324];
    for (r, d) in all.iter().flat_map(|r| [0, 3, 4, 9].map(|d| (r, d))) {
        assert_eq!(r.check_dimension(d).is_ok(), d == 4);
        for (stride, eta) in (0..7).flat_map(|stride| odd.map(|eta| (stride, eta))) {
            let x = Vec::from_iter((0..d).map(|j| odd[(j * stride + stride) % odd.len()]));
            let (y, scratch) = (prox(r, eta, &x), &mut Scratch::new());
            r.value(&x, scratch);
            r.conjugate(&x, scratch).and(r.conjugate_gauge(&x, scratch)).unwrap();
            r.jacobian_factor(eta, &x, &y, &mut vec![1.0; 2 * d + 1], scratch);
        }
    }
    Ok(())
}
