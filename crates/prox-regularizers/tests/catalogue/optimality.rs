//! The proxes that search or sort, against certificates and against slow, plain methods.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use prox_regularizers::*;

use crate::prox;

/// Sums of up to 40 numbers of up to 10 round by less than this.
const TOLERANCE: f64 = 1e-12;

/// Whole numbers make ties likely.
fn vectors() -> impl Strategy<Value = Vec<f64>> {
    let entry = prop_oneof![-10.0..10.0, (-3..4).prop_map(f64::from)];
    prop::collection::vec(entry, 1..40)
}

fn sizes() -> impl Strategy<Value = f64> {
    prop_oneof![0.0..30.0, (0..4).prop_map(f64::from)]
}

/// The θ with `Σ max(vⱼ − θ, 0) = total` is the largest of `(Σ of the k largest − total)/k`.
fn level(mut values: Vec<f64>, total: f64) -> f64 {
    values.sort_by(|a, b| b.total_cmp(a));
    let candidate = |k: usize| (values[..k].iter().sum::<f64>() - total) / k as f64;
    (1..=values.len()).map(candidate).fold(f64::MIN, f64::max)
}

fn agree(found: &[f64], expected: impl Iterator<Item = f64>) -> bool {
    found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= TOLERANCE)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn levels_match_a_sort(x in vectors(), total in sizes()) {
        let theta = level(x.clone(), total);
        let found = prox(&Simplex::new(total).unwrap(), 1.0, &x);
        prop_assert!(agree(&found, x.iter().map(|x| (x - theta).max(0.0))));

        let theta = level(x.iter().map(|x| x.abs()).collect(), total).max(0.0);
        let found = prox(&LinfNorm::new(total).unwrap(), 1.0, &x);
        prop_assert!(agree(&found, x.iter().map(|x| x.clamp(-theta, theta))));
        let found = prox(&L1Ball::new(total).unwrap(), 1.0, &x);
        prop_assert!(agree(&found, x.iter().map(|x| x - x.clamp(-theta, theta))));
    }

    /// The running sum of y − x stays within ±μ, is ±μ wherever y jumps, and ends at 0.
    #[test]
    fn total_variation_has_a_dual_certificate(x in vectors(), mu in sizes()) {
        let y = prox(&TotalVariation::new(mu).unwrap(), 1.0, &x);
        let mut dual = 0.0;
        for j in 0..x.len() {
            dual += y[j] - x[j];
            prop_assert!(dual.abs() <= mu + TOLERANCE);
            if let Some(next) = y.get(j + 1).filter(|&next| (next - y[j]).abs() > TOLERANCE) {
                prop_assert!((dual - mu.copysign(next - y[j])).abs() <= TOLERANCE);
            }
        }
        prop_assert!(dual.abs() <= TOLERANCE);
    }

    /// An increasing fit is, at each place, the largest over starts of the least mean over ends.
    #[test]
    fn monotone_matches_the_max_min_formula(x in vectors()) {
        let mean = |i: usize, k: usize| x[i..=k].iter().sum::<f64>() / (k + 1 - i) as f64;
        let from = |i, j| (j..x.len()).map(|k| mean(i, k)).fold(f64::MAX, f64::min);
        let expected = (0..x.len()).map(|j| (0..=j).map(|i| from(i, j)).fold(f64::MIN, f64::max));
        prop_assert!(agree(&prox(&Monotone::increasing(), 1.0, &x), expected.clone()));
        let reversed = Vec::from_iter(x.iter().rev().copied());
        prop_assert!(agree(&prox(&Monotone::decreasing(), 1.0, &reversed), expected.rev()));
    }

    /// The prox of a norm is 0 exactly where the dual norm is at most η.
    #[test]
    fn dual_norms_are_the_least_step_sizes_that_leave_nothing(
        x in vectors(), l1 in 0.01..3.0, mu in sizes(), factors in vectors(),
    ) {
        let factors = Vec::from_iter(factors.iter().cycle().take(x.len()).map(|f| f.abs()));
        let group = SparseGroupLasso::new(l1, GroupL2::new(mu + 0.01, &[x.len()]).unwrap()).unwrap();
        let norms: [AnyRegularizer<f64>; 3] = [
            FusedLasso::new(l1, mu).unwrap().into(),
            group.clone().with_nonnegative(true).into(),
            group.with_factors(&factors).unwrap().into(),
        ];
        for r in norms {
            let t = r.conjugate_gauge(&x, &mut Scratch::new()).unwrap();
            let is_zero = |eta: f64| prox(&r, eta, &x).iter().all(|&y| y == 0.0);
            prop_assert!(is_zero(t * (1.0 + TOLERANCE) + 1e-15), "{r:?}");
            prop_assert!(t < 1e-3 || !is_zero(t * (1.0 - TOLERANCE)), "{r:?}");
        }
    }

    /// On the support, x − y is the gradient of r, and the Jacobian inverts I + the Hessian of r.
    #[test]
    fn a_group_with_unequal_curvatures_is_stationary(
        x in vectors(), mu in sizes(), decades in vectors(),
    ) {
        let d = x.len();
        let factors = Vec::from_iter(decades.iter().cycle().take(d).map(|&e| 3.0_f64.powf(e)));
        let r = SparseGroupLasso::new(0.0, GroupL2::new(mu, &[d]).unwrap()).unwrap();
        let r = r.with_l2(1.0).unwrap().with_factors(&factors).unwrap();
        let y = prox(&r, 1.0, &x);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let length = dot(&y, &y).sqrt();
        if length < 1e-6 {
            prop_assert!(length > 0.0 || dot(&x, &x).sqrt() <= mu + TOLERANCE);
            return Ok(());
        }
        let k = mu / length;
        prop_assert!(agree(&x, (0..d).map(|j| (1.0 + factors[j] + k) * y[j])));

        let w = Vec::from_iter((0..d).map(|j| (j as f64).cos()));
        let along = dot(&y, &w) / (length * length);
        let mut row = Vec::from_iter((0..d).map(|j| (1.0 + factors[j] + k) * w[j] - k * along * y[j]));
        for _ in 0..2 {
            prop_assert!(r.jacobian_factor(1.0, &x, &y, &mut row, &mut Scratch::new()));
        }
        let condition = 1.0 + k + factors.iter().fold(0.0, |most, &f| f.max(most));
        prop_assert!(row.iter().zip(&w).all(|(a, b)| (a - b).abs() <= 1e-14 * condition));
    }

    /// A decreasing fit is, at each rank, the least over starts of the largest mean over ends.
    #[test]
    fn sorted_l1_matches_the_min_max_formula(x in vectors(), weights in vectors()) {
        let d = x.len().min(weights.len());
        let mut weights: Vec<f64> = weights[..d].iter().map(|w| w.abs()).collect();
        weights.sort_by(|a, b| b.total_cmp(a));
        let mut order: Vec<usize> = (0..d).collect();
        order.sort_by(|&i, &j| x[j].abs().total_cmp(&x[i].abs()));
        let mean = |i: usize, k: usize| {
            (i..=k).map(|n| x[order[n]].abs() - weights[n]).sum::<f64>() / (k + 1 - i) as f64
        };
        let y = prox(&SortedL1::new(&weights).unwrap(), 1.0, &x[..d]);
        for (rank, &j) in order.iter().enumerate() {
            let from = |i| (rank..d).map(|k| mean(i, k)).fold(0.0, f64::max);
            let magnitude = (0..=rank).map(from).fold(f64::MAX, f64::min);
            prop_assert!((y[j] - magnitude.copysign(x[j])).abs() <= TOLERANCE);
        }
    }
}
