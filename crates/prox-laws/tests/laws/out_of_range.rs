//! Faults that show only at the margins, step sizes and lengths that a solver goes on to.

use std::f64::consts::PI;

use prox_conjugates::{Exponential, Float, Loss};
use prox_laws::{Checker, Violation};
use prox_regularizers::{ElasticNet, Monotone, Regularizer, Scratch, Zero};

/// `−ln Φ(−z)`, with one thing wrong. Its conjugate has no formula.
#[derive(Clone, Copy, PartialEq)]
enum Probit {
    Right,
    InfiniteConjugateAtZero,
    NoDerivativesFarOut,
    WrongSlopeFarOut,
    WrongCurvatureFarOut,
    NanFarOut,
}

fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / (2.0 * PI).sqrt()
}

/// `φ(z)/Φ(−z) − z` for `z ≥ 2`, by Laplace's continued fraction.
fn hazard_excess(z: f64) -> f64 {
    (1..=if z > 6.0 { 30 } else { 150 }).rev().fold(0.0, |tail, k| f64::from(k) / (z + tail))
}

/// `Φ(−z)`.
fn tail(z: f64) -> f64 {
    if z.abs() < 2.0 {
        let series = (1..40).rev().fold(1.0, |sum, k| 1.0 + sum * z * z / f64::from(2 * k + 1));
        return 0.5 - density(z) * z * series;
    }
    let smaller = density(z) / (z.abs() + hazard_excess(z.abs()));
    if z > 0.0 { smaller } else { 1.0 - smaller }
}

/// The two methods alone.
struct TwoMethods;

impl Loss<f64> for TwoMethods {
    fn value(&self, z: f64) -> f64 {
        match z {
            2.0.. => z * z / 2.0 + ((2.0 * PI).sqrt() * self.subgradient(z)).ln(),
            _ => -(-tail(-z)).ln_1p(),
        }
    }

    fn subgradient(&self, z: f64) -> f64 {
        if z >= 2.0 { z + hazard_excess(z) } else { density(z) / tail(z) }
    }
}

impl Loss<f64> for Probit {
    fn value(&self, z: f64) -> f64 {
        TwoMethods.value(z)
    }

    fn subgradient(&self, z: f64) -> f64 {
        if *self == Self::NanFarOut && z < -1420.0 { f64::NAN } else { TwoMethods.subgradient(z) }
    }

    fn conjugate(&self, s: f64) -> f64 {
        let is_wrong = *self == Self::InfiniteConjugateAtZero && s == 0.0;
        if is_wrong { f64::INFINITY } else { TwoMethods.conjugate(s) }
    }

    fn derivatives(&self, z: f64) -> Option<(f64, f64)> {
        let s = TwoMethods.subgradient(z);
        let curvature = s * if z >= 2.0 { hazard_excess(z) } else { s - z };
        match self {
            Self::NoDerivativesFarOut if z.abs() > 37.0 => None,
            Self::WrongSlopeFarOut if z.abs() > 35.0 => Some((-s, curvature)),
            Self::WrongCurvatureFarOut if z.abs() > 35.0 => Some((s, -curvature)),
            _ => Some((s, curvature)),
        }
    }
}

/// The report names `method` among those to check, and fits on a screen.
#[track_caller]
fn assert_names(method: &str, outcome: Result<(), Violation>) {
    let violation = outcome.expect_err(method);
    let report = violation.to_string();
    let last = report.lines().last().unwrap();
    assert!(last.starts_with("  check:") && last.contains(&format!("`{method}`")), "{report}");
    assert!(violation.input().len() < 300, "{report}");
}

#[test]
fn probit_needs_two_methods() {
    Checker::new().loss(&TwoMethods).unwrap();
    Checker::new().loss(&Probit::Right).unwrap();
    Checker::new().with_cases(32).pair(&TwoMethods, &ElasticNet::new(0.1, 0.1).unwrap()).unwrap();
}

#[test]
fn probit_that_is_wrong_far_out() {
    let checker = Checker::new();
    assert_names("conjugate", checker.loss(&Probit::InfiniteConjugateAtZero));
    assert_names("derivatives", checker.loss(&Probit::NoDerivativesFarOut));
    assert_names("derivatives", checker.loss(&Probit::WrongSlopeFarOut));
    assert_names("derivatives", checker.loss(&Probit::WrongCurvatureFarOut));
    for outcome in [checker.loss(&Probit::NanFarOut), checker.pair(&Probit::NanFarOut, &Zero)] {
        assert!(!outcome.as_ref().unwrap_err().to_string().contains("solve_dual"));
        assert_names("subgradient", outcome);
    }
}

/// The sum of the lengths of consecutive triples, with one thing wrong.
#[derive(Clone, Copy, PartialEq)]
enum Triples {
    Right,
    CapsEta,
    FloorsEta,
    StopsAfter63,
}

impl Regularizer<f64> for Triples {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        x.chunks(3).map(|group| dot(group, group).sqrt()).sum()
    }

    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        let (eta, groups) = match self {
            Self::Right => (eta, usize::MAX),
            Self::CapsEta => (eta.min(1e3), usize::MAX),
            Self::FloorsEta => (eta.max(1e-6), usize::MAX),
            Self::StopsAfter63 => (eta, 21),
        };
        for group in x.chunks_mut(3).take(groups) {
            let factor = (1.0 - eta / dot(group, group).sqrt()).max(0.0);
            group.iter_mut().for_each(|x| *x *= factor);
        }
    }
}

fn dot<T: Float>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

/// `Σ qⱼxⱼ²/2` for `q = 1, 2, 1, 2, …`, with one thing wrong.
#[derive(Clone, Copy, PartialEq)]
enum Tikhonov {
    Right,
    FirstOrder,
    TwoRows,
    ChangesRowsAndDeclines,
}

fn q(j: usize) -> f64 {
    (1 + j % 2) as f64
}

impl Regularizer<f64> for Tikhonov {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        x.iter().enumerate().map(|(j, x)| q(j) * x * x / 2.0).sum()
    }

    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        let is_rough = *self == Self::FirstOrder && eta < 1e-3;
        for (j, x) in x.iter_mut().enumerate() {
            *x *= if is_rough { 1.0 - eta * q(j) } else { 1.0 / (1.0 + eta * q(j)) };
        }
    }

    fn jacobian_factor(
        &self,
        eta: f64,
        x: &[f64],
        _: &[f64],
        rows: &mut [f64],
        _: &mut Scratch<f64>,
    ) -> bool {
        let most = if *self == Self::TwoRows { 2 } else { usize::MAX };
        for row in rows.chunks_mut(x.len()).take(most) {
            row.iter_mut().enumerate().for_each(|(j, a)| *a /= (1.0 + eta * q(j)).sqrt());
        }
        *self != Self::ChangesRowsAndDeclines
    }
}

/// `aᵀx ≤ 0.7`, which allows so many roundings.
struct HalfSpace(f64);

fn normal(d: usize) -> Vec<f64> {
    (0..d).map(|j| 0.3 + q(j)).collect()
}

impl Regularizer<f64> for HalfSpace {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        let a = normal(x.len());
        let rounding = self.0 * f64::EPSILON * (1.0 + (dot(&a, &a) * dot(x, x)).sqrt());
        if dot(&a, x) <= 0.7 + rounding { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, _: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        let a = normal(x.len());
        let excess = (dot(&a, x) - 0.7).max(0.0) / dot(&a, &a);
        x.iter_mut().zip(a).for_each(|(x, a)| *x -= excess * a);
    }
}

#[test]
fn regularizers_that_are_wrong_where_a_solver_goes() {
    for checker in (0..3).map(|seed| Checker::new().with_seed(seed)) {
        checker.regularizer(&Triples::Right).unwrap();
        checker.regularizer(&Tikhonov::Right).unwrap();
        checker.regularizer(&HalfSpace(8.0)).unwrap();
        assert_names("prox", checker.regularizer(&Triples::CapsEta));
        assert_names("prox", checker.regularizer(&Triples::FloorsEta));
        assert_names("prox", checker.regularizer(&Triples::StopsAfter63));
        assert_names("prox", checker.regularizer(&Tikhonov::FirstOrder));
        assert_names("jacobian_factor", checker.regularizer(&Tikhonov::TwoRows));
        assert_names("jacobian_factor", checker.regularizer(&Tikhonov::ChangesRowsAndDeclines));
        assert_names("value", checker.regularizer(&HalfSpace(0.0)));
    }
}

#[test]
fn huge_duals_under_a_monotone_constraint() {
    Checker::new().with_seed(1).pair::<f64>(&Exponential, &Monotone::increasing()).unwrap();
}
