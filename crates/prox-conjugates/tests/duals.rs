//! The duals on inputs that are known to be hard, and the checks on parameters.

use prox_conjugates::*;

fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 8.0 * f64::EPSILON * expected.abs(),
        "{found} ≠ {expected}"
    );
}

#[test]
fn saturated_margins() {
    assert_eq!((Logistic.solve_dual(1.0, 800.0), Logistic.value(800.0)), (1.0, 800.0));
    assert_eq!((Logistic.solve_dual(1.0, -800.0), Logistic.value(-800.0)), (0.0, 0.0));
}

#[test]
fn steep_dual() {
    assert_close(Logistic.solve_dual(1000.0, 4.0), 0.008731991477583025);
}

#[test]
fn pinball_loss_takes_any_target() {
    let loss = Quantile::new(0.5).unwrap();
    assert_eq!((loss.value(-10.0) + loss.value(10.0)) / 2.0, 5.0);
}

/// Choosing the margin first gives the exact answer, s = h′(z), for β = z + αs.
#[test]
fn smooth_duals_invert_their_equation() {
    let losses: [AnyLoss<f64>; 2] = [Logistic.into(), Exponential.into()];
    for loss in losses {
        for power in (-1200..=1200).step_by(50).chain(-60..=60) {
            let alpha = 10_f64.powf(f64::from(power) / 4.0);
            for z in (-400..=400).map(|k| f64::from(k) / 16.0).chain([-700.0, -90.0]) {
                let s = loss.subgradient(z);
                let beta = z + alpha * s;
                if !beta.is_finite() {
                    continue;
                }
                // β is rounded, which moves s by ds/dβ = 1/(α + h*″) times as much.
                let rounding = z.abs() + alpha * s;
                let slack = s + rounding / (alpha + loss.tangent(s, z).curvature());
                let error = (loss.solve_dual(alpha, beta) - s).abs();
                assert!(error <= 4.0 * f64::EPSILON * slack, "{loss:?}, α = {alpha}, z = {z}");
            }
        }
    }
}

/// The same for the losses that hold a target, whose margin is rounded at its distance from `ln y`.
#[test]
fn likelihoods_invert_their_equation_at_any_scale() {
    for y in [0.0, 1e-9, 1.0, 37.0, 1e12] {
        let tweedie = [1.001, 1.5, 1.999].map(|p| AnyLoss::from(Tweedie::new(p, y).unwrap()));
        let counts = [1e-8, 1.0, 1e4].map(|theta| NegativeBinomial::new(theta, y).unwrap().into());
        for loss in tweedie.into_iter().chain(counts) {
            for alpha in (-200..=200).step_by(40).chain(-12..=12).map(|power| 10_f64.powi(power)) {
                for z in (-40..=40).map(|k| f64::from(k) * 0.87).chain([-200.0, 200.0]) {
                    let (s, curvature): (f64, f64) = loss.derivatives(z).unwrap();
                    let rounding = z.abs() + 30.0 + alpha * s.abs();
                    let slack = s.abs() + rounding / (alpha + curvature.recip());
                    let error = (loss.solve_dual(alpha, z + alpha * s) - s).abs();
                    assert!(error <= 8.0 * f64::EPSILON * slack, "{loss:?}, α = {alpha}, z = {z}");
                }
            }
        }
    }
}

#[test]
fn likelihoods_have_their_formulas() {
    let (z, y) = (0.7_f64, 3.0);
    let tweedie = y * (-0.25 * z).exp() / 0.25 + (0.75 * z).exp() / 0.75;
    assert_close(Tweedie::new(1.25, y).unwrap().value(z), tweedie);
    for theta in [0.125, 4.0] {
        let counts = (y + 1.0 / theta) * (theta * z.exp()).ln_1p() - y * z;
        assert_close(NegativeBinomial::new(theta, y).unwrap().value(z), counts);
    }
    for (parameter, y) in [(f64::NAN, 1.0), (0.0, 1.0), (1.5, -1.0), (1.5, f64::INFINITY)] {
        assert!(
            Tweedie::new(parameter, y).is_err() && NegativeBinomial::new(parameter, y).is_err()
        );
    }
    assert!(Tweedie::new(1.0, y).is_err() && Tweedie::new(2.0, y).is_err());
}

#[test]
fn a_large_count_does_not_cancel() {
    let alpha = 3582.0 * 3582.0;
    assert_close(-alpha * Exponential.solve_tilted_dual(alpha, 0.0, 400.0), 5.991464545940576);
}

#[test]
fn a_margin_outside_the_domain_has_no_dual_for_a_zero_row() {
    assert_eq!(NegLog.solve_dual(0.0, -1.0), f64::NEG_INFINITY);
    assert_eq!(Interval::new(0.0, 1.0).unwrap().solve_dual(0.0, 2.0), f64::INFINITY);
}

#[test]
fn bad_parameters_are_named() {
    let message = Huber::new(-1.0).unwrap_err().to_string();
    assert_eq!(message, "delta must be positive and finite, but is -1.0");
    for bad in [f64::NAN, f64::INFINITY, -0.5] {
        assert!(Huber::new(bad).is_err());
        assert!(Quantile::new(bad).is_err());
        assert!(EpsilonInsensitive::new(bad).is_err());
        assert!(Interval::new(bad, -1.0).is_err());
    }
    assert!(Quantile::new(0.0).is_err() && Quantile::new(1.0).is_err());
    assert!(Interval::new(0.0, f64::NAN).is_err());
    assert!(Interval::new(f64::NEG_INFINITY, f64::INFINITY).is_ok());
}

#[test]
fn a_tangent_by_differences_holds_next_to_the_end_of_the_domain() {
    /// Huber's loss with no method overridden. Its conjugate is `s²/2`.
    struct Bare(Huber<f32>);

    impl Loss<f32> for Bare {
        fn value(&self, z: f32) -> f32 {
            self.0.value(z)
        }
        fn subgradient(&self, z: f32) -> f32 {
            self.0.subgradient(z)
        }
        fn conjugate(&self, s: f32) -> f32 {
            self.0.conjugate(s)
        }
        fn conjugate_domain(&self) -> (f32, f32) {
            self.0.conjugate_domain()
        }
    }

    let loss = Bare(Huber::new(1.5).unwrap());
    for (roundings, sign) in (1..2000).flat_map(|k| [(k as f32, 1.0), (k as f32, -1.0)]) {
        let s = sign * (1.5 - roundings * f32::EPSILON);
        for z in [0.0, s, 2.0 * s] {
            let curvature = loss.tangent(s, z).curvature();
            assert!((0.99..1.01).contains(&curvature), "{s} {z}: {curvature}");
        }
    }
}
