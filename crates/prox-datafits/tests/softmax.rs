//! The prox of softmax, against its conditions of optimality.

use prox_datafits::{Separable, Softmax};

/// At the prox `z = β − σ(p − e_y)`, the probabilities of `z` are `p` again.
#[test]
fn any_smoothing_gives_the_probabilities_of_the_prox() {
    let softmax = Softmax::new(&[0], 5).unwrap();
    for sigma in (-3..=8).map(|power| 10_f64.powi(power)) {
        for spread in [0.0, 1.0, 0.1 * sigma, 3.0 * sigma] {
            let mut beta = [0.3, -1.0, 0.5, 0.4, -0.2].map(|own| spread * own);
            beta[0] -= sigma;
            let mut duals = [0.0; 5];
            softmax.derivatives(0, sigma, &beta, &mut duals, None).unwrap();
            let z = Vec::from_iter(beta.iter().zip(duals).map(|(beta, dual)| beta - sigma * dual));
            let top = z.iter().copied().fold(f64::MIN, f64::max);
            let total: f64 = z.iter().map(|z| (z - top).exp()).sum();
            duals[0] += 1.0;
            for (z, p) in z.iter().zip(duals) {
                let error = ((z - top).exp() / total - p).abs();
                assert!(error < 1e-14 * (1.0 + sigma), "{sigma}, {spread}: {duals:?}");
            }
        }
    }
}
