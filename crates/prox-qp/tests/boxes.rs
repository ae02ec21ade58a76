//! Box-constrained problems against their optimality conditions and known answers.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use prox_qp::{Error, Matrix, Separable, Solver, Tangent};

const INF: f64 = f64::INFINITY;

fn solve(q: &[f64], c: &[f64], lower: &[f64], upper: &[f64]) -> Result<Vec<f64>, Error> {
    Solver::new().solve_box(q, c, lower, upper)
}

#[test]
fn finds_the_right_active_set() {
    let q = [2931., 2487., -2313., 2487., 2805., -366., -2313., -366., 5849.];
    let x = solve(&q, &[-910., 1669., 5275.], &[31., -44., 26.], &[54., -32., 28.]).unwrap();
    assert_eq!((x[0], x[2]), (54.0, 26.0));
    assert!((x[1] + 43.89055258467023).abs() < 1e-13);
}

#[test]
fn has_no_absolute_tolerance() {
    for scale in [1.0, 1e-42, 1e-250, 1e250] {
        let (q, c) = ([10., 7., 7., 5.].map(|q| q * scale), [11., 8.].map(|c| c * scale));
        let x = solve(&q, &c, &[0.0; 2], &[INF; 2]).unwrap();
        assert!(x[0] == 0.0 && (x[1] - 1.6).abs() < 1e-15, "{scale}: {x:?}");
    }
    let x = Solver::new().solve_box(&[10_f32, 7., 7., 5.], &[11., 8.], &[0.0; 2], &[9.0; 2]);
    assert_eq!(x, Ok(vec![0.0, 1.6]));
}

#[test]
fn names_what_is_wrong() {
    let (open, identity) = (([-INF; 2], [INF; 2]), [1., 0., 0., 1.]);
    let message = |q: &[f64], c: &[f64]| solve(q, c, &open.0, &open.1).unwrap_err().to_string();
    assert_eq!(message(&[1.0], &[1., 1.]), "q has 1 elements, but needs 4");
    assert_eq!(message(&identity, &[1., f64::NAN]), "c[1] is NaN, but must be finite");
    for indefinite in [[1., 2., 2., 1.], [0., 1., 1., 0.], [-1., 0., 0., 1.]] {
        assert_eq!(solve(&indefinite, &[0.; 2], &[-1.; 2], &[1.; 2]), Err(Error::NotConvex));
    }
    for singular in [[1., 1., 1., 1.], [1., 0., 0., 0.]] {
        assert_eq!(solve(&singular, &[1., 2.], &open.0, &open.1), Err(Error::Unbounded));
    }
    let empty = solve(&identity, &[0.; 2], &[0., 2.], &[1., 1.]);
    assert!(matches!(empty, Err(Error::EmptyBox { index: 1, .. })));
    assert_eq!(solve(&[], &[], &[], &[]), Ok(vec![]));
}

/// The indicator of [−1, 2] in every unknown.
struct UnitBox;

impl Separable for UnitBox {
    fn solve(&self, _: usize, alpha: f64, beta: f64) -> f64 {
        (beta / alpha).clamp(-1.0, 2.0)
    }

    fn tangent(&self, _: usize, u: f64, z: f64) -> Tangent<f64> {
        Tangent::of_quadratic(0.0, 0.0, (-1.0, 2.0), u, z)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The gradient vanishes inside the box, and points inwards on its faces.
///
/// The margins at a `start` hold `c` only to the rounding of `q·start`.
fn assert_optimal(q: &[f64], c: &[f64], x: &[f64], start: f64) {
    let size = |v: &[f64]| v.iter().fold(0.0, |size, v| v.abs().max(size));
    let rounding =
        64.0 * f64::EPSILON * (size(c) + size(q) * size(x).max(start.abs()) * x.len() as f64);
    for ((row, c), &own) in q.chunks(x.len()).zip(c).zip(x) {
        let gradient = dot(row, x) - c;
        assert!((-1.0..=2.0).contains(&own));
        assert!(own == -1.0 || gradient <= rounding, "{gradient} at {own}");
        assert!(own == 2.0 || gradient >= -rounding, "{gradient} at {own}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn both_forms_reach_the_optimum_at_any_rank(
        (rows, c) in (1..24_usize, 1..24_usize).prop_flat_map(|(size, rank)| {
            let entry = prop_oneof![-1.0..1.0, Just(0.0), Just(1.0)];
            (prop::collection::vec(entry, size * rank), prop::collection::vec(-9.0..9.0, size))
        }),
        scale in (-6..9).prop_map(|power| 10_f64.powi(power)),
    ) {
        let size = c.len();
        let each = || rows.chunks(rows.len() / size);
        let q: Vec<f64> = each().flat_map(|a| each().map(|b| scale * dot(a, b))).collect();
        assert_optimal(&q, &c, &solve(&q, &c, &vec![-1.0; size], &vec![2.0; size]).unwrap(), 0.0);

        let ridge = vec![0.0; size];
        let matrix = Matrix::low_rank(&rows, scale, &ridge);
        // All starts but the first are outside the box.
        for start in [0.0, -2.0, 3.0] {
            let mut u = vec![start; size];
            let mut z: Vec<f64> = q.chunks(size).zip(&c).map(|(q, c)| c - dot(q, &u)).collect();
            Solver::new().minimize(&matrix, &UnitBox, &mut u, &mut z).unwrap();
            assert_optimal(&q, &c, &u, start);
        }
    }
}
