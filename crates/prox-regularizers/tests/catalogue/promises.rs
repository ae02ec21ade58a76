//! What holds for every regularizer in the catalogue.

use prox_regularizers::*;

use crate::{prox, value};

/// Each regularizer for length `d`, such that scaling `size` and x together scales the prox.
fn catalogue<T: Float>(d: usize, size: f64) -> Vec<AnyRegularizer<T>> {
    let descending =
        |top: f64| Vec::from_iter((0..d).map(|j| T::of(top * ((d - j) / 2) as f64 / 131072.0)));
    let (weights, centre) =
        (descending(2.0), Vec::from_iter(descending(1.0).iter().map(|&w| w * T::of(size))));
    let (size, one) = (T::of(size), T::ONE);
    let groups: Vec<usize> = [d / 3, d - d / 3].into_iter().filter(|&size| size > 0).collect();
    let scattered = || (0..3).map(|g| (size * T::of(0.5 * g as f64), (g..d).step_by(3)));
    let build = || -> Result<_, ParameterError> {
        Ok(vec![
            L1::new(size)?.into(),
            SquaredL2::new(one)?.into(),
            ElasticNet::new(size, one)?.into(),
            L2Norm::new(size)?.into(),
            GroupL2::new(size, &groups)?.into(),
            LinfNorm::new(size)?.into(),
            TotalVariation::new(size)?.into(),
            SortedL1::new(&centre)?.into(),
            Bounds::new(-size, size)?.into(),
            L2Ball::new(size)?.into(),
            L1Ball::new(size)?.into(),
            Simplex::new(size)?.into(),
            Blocks::new().with(..d / 2, L1Ball::new(size)?)?.with(d / 2.., L1::new(size)?)?.into(),
            Weighted::new(L1::new(size)?, &weights)?.into(),
            Bounded::new(L1::new(size)?, &vec![T::ZERO; d], &centre)?.into(),
            Shifted::new(Simplex::new(size)?, &centre)?.into(),
            Scaled::new(LinfNorm::new(size)?, T::of(0.25))?.into(),
            FusedLasso::new(size * T::of(0.25), size)?.into(),
            Monotone::increasing().into(),
            Monotone::decreasing().into(),
            HalfSpace::new(&Vec::from_iter(weights.iter().map(|&w| one + w)), size)?.into(),
            Tilted::new(L1::new(size)?, &Vec::from_iter(centre.iter().map(|&c| -c)))?.into(),
            GroupLasso::new(d, scattered())?.into(),
            SparseGroupLasso::new(size * T::of(0.25), GroupL2::new(size, &groups)?)?.into(),
            SparseGroupLasso::new(size, GroupL2::new(size, &groups)?)?
                .with_l2(T::of(1000.0))?
                .with_factors(&weights)?
                .with_nonnegative(true)
                .into(),
        ])
    };
    build().unwrap()
}

/// Vectors within ±1 that are exact in `f32`, and are hard on sums, sorts and searches.
fn shapes(d: usize) -> Vec<Vec<f64>> {
    let shapes: [fn(f64, f64) -> f64; 6] = [
        |_, _| 0.1,
        |j, _| (j * j).sin(),
        |j, d| j / d,
        |j, d| (1.0 - j / d).powi(2),
        |j, _| 0.9 + 1e-4 * (j * j).sin(),
        |j, _| if j == 0.0 { 1.0 } else { 0.500_000_1 },
    ];
    let sample = |f: fn(f64, f64) -> f64| (0..d).map(move |j| f(j as f64, d as f64) as f32 as f64);
    shapes.into_iter().map(|f| sample(f).collect()).collect()
}

fn name<T: Float>(r: &AnyRegularizer<T>) -> String {
    format!("{r:?}").chars().take(80).collect()
}

#[test]
fn long_vectors_in_f32_match_f64_to_a_few_roundings() {
    let d = 100_000;
    for size in [0.5, 128.0] {
        for (narrow, wide) in catalogue::<f32>(d, size).iter().zip(catalogue::<f64>(d, size)) {
            for x in shapes(d) {
                let found = prox(narrow, 1.0, &Vec::from_iter(x.iter().map(|&x| x as f32)));
                let expected = prox(&wide, 1.0, &x);
                let scale = expected.iter().fold(1.0, |most, y| y.abs().max(most));
                let close = |(a, b): (&f32, &f64)| {
                    (a.widen() - b).abs() <= 8.0 * f32::EPSILON.widen() * scale
                };
                assert!(found.iter().zip(&expected).all(close), "{}", name(narrow));
                assert!(value(narrow, &found).is_finite(), "{}", name(narrow));
                assert!(value(&wide, &expected).is_finite(), "{}", name(&wide));
            }
        }
    }
}

#[test]
fn the_prox_scales_to_both_ends_of_the_range() {
    for unit in [2.0_f64.powi(-1010), 2.0_f64.powi(-530), 2.0_f64.powi(530), 2.0_f64.powi(1023)] {
        for (scaled, plain) in catalogue::<f64>(50, 0.5 * unit).iter().zip(catalogue(50, 0.5)) {
            for x in shapes(50) {
                let found = prox(scaled, 1.0, &Vec::from_iter(x.iter().map(|x| x * unit)));
                let close = |(a, b): (&f64, f64)| (a / unit - b).abs() <= 4.0 * f64::EPSILON;
                assert!(found.iter().zip(prox(&plain, 1.0, &x)).all(close), "{}", name(scaled));
            }
        }
    }
}

#[test]
fn a_projection_from_far_away_lands_in_its_set() {
    for size in [0.0, 1e-42, 1e-20, 1.0] {
        for r in catalogue::<f32>(1000, size) {
            for x in shapes(1000) {
                let far = Vec::from_iter(x.iter().map(|x| (x * 1e30 * size.max(1e-42)) as f32));
                let may_overflow =
                    r.shrinkage().is_some() || matches!(r, AnyRegularizer::SparseGroupLasso(_));
                let is_penalty = value(&r, &far) < f32::INFINITY || may_overflow;
                let value = value(&r, &prox(&r, 1.0, &far));
                assert!(value < f32::INFINITY || is_penalty, "{}", name(&r));
            }
        }
    }
}

fn call_everything(
    r: &AnyRegularizer<f64>,
    eta: f64,
    x: &[f64],
    y: &mut [f64],
    rows: &mut [f64],
    scratch: &mut Scratch<f64>,
) -> bool {
    y.copy_from_slice(x);
    r.value(x, scratch);
    r.prox(eta, y, scratch);
    r.conjugate(x, scratch);
    r.conjugate_gauge(x, scratch);
    (0..=x.len()).for_each(|j| r.with_block(r.block_of(j), &mut |_| ()));
    r.jacobian_factor(eta, x, y, rows, scratch)
}

#[test]
fn bad_input_causes_no_panic() {
    let odd = [f64::NAN, 1.0, f64::INFINITY, -0.0, f64::MIN, -f64::NAN, 5e-324, -f64::INFINITY];
    for r in [0, 1, 30].into_iter().flat_map(|d| catalogue(d, 1.0)) {
        for d in [0, 1, 2, 30, 45] {
            for (stride, eta) in (0..9).flat_map(|stride| odd.map(|eta| (stride, eta))) {
                let x = Vec::from_iter((0..d).map(|j| odd[(j * stride + d) % odd.len()]));
                let (y, rows) = (&mut x.clone(), &mut vec![1.0; 2 * d + 1]);
                assert!(call_everything(&r, eta, &x, y, rows, &mut Scratch::new()));
            }
        }
    }
}

#[test]
fn one_call_warms_the_scratch_for_any_input() {
    let d = 100;
    for r in catalogue(d, 1.0) {
        let (y, rows, scratch) = (&mut vec![0.0; d], &mut vec![1.0; 3 * d], &mut Scratch::new());
        call_everything(&r, 1.0, &vec![0.0; d], y, rows, scratch);
        for x in shapes(d) {
            let counted = allocation_counter::measure(|| {
                call_everything(&r, 0.1, &x, y, rows, scratch);
            });
            assert_eq!(counted.count_total, 0, "{}", name(&r));
        }
    }
}

#[test]
fn every_factor_is_symmetric_and_every_conjugate_is_known() {
    let d = 12;
    for r in catalogue::<f64>(d, 0.125) {
        for x in shapes(d) {
            let mut factor = Vec::from_iter((0..d * d).map(|n| f64::from(n / d == n % d)));
            let scratch = &mut Scratch::new();
            assert!(r.jacobian_factor(1.0, &x, &prox(&r, 1.0, &x), &mut factor, scratch));
            let mirrors = |n: usize| (factor[n] - factor[n % d * d + n / d]).abs() <= 1e-15;
            assert!((0..d * d).all(mirrors), "{}", name(&r));
            assert!(r.conjugate(&x, scratch).and(r.conjugate_gauge(&x, scratch)).is_some());
        }
    }
}
