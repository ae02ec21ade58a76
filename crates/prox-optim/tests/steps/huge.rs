//! Batches of `Exponential` rows, whose duals can have any size.

use prox_conjugates::{AnyLoss, Exponential};
use prox_optim::{Float, ProxPoint};
use prox_regularizers::{AnyRegularizer, Bounds, L1, Scratch, Zero};

use crate::catalogue::{Hidden, optimizer, regularizer};
use crate::problem::{Problem, REGULARIZERS, dot, for_every_pair};

/// e^(b + 3x) + e^(b − x) is least at x = −ln 3/4, and is so large that nothing else matters.
#[test]
fn huge_duals_that_pull_against_each_other() {
    let regularizers: [AnyRegularizer<f64>; 3] =
        [Zero.into(), L1::new(1.0).unwrap().into(), Bounds::new(-1.0, 1.0).unwrap().into()];
    for regularizer in regularizers {
        for b in [40.0, 100.0, 600.0] {
            let mut optimizer =
                ProxPoint::new(AnyLoss::from(Exponential)).with_regularizer(regularizer.clone());
            let mut x = [0.5];
            optimizer.step_batch(&mut x, 1.0, &[3.0, -1.0], &[b, b]).unwrap();
            assert!((x[0] + 3.0_f64.ln() / 4.0).abs() < 1e-12, "{regularizer:?} {b} {x:?}");
        }
    }
}

/// e^(b + x) + e^(−x/2) is least at x = −(b + ln 2)/1.5, where it is in range though e^b is not.
#[test]
fn a_loss_that_overflows_only_at_the_start() {
    fn check<T: Float>(b: f64) {
        let (mut x, rows) = ([T::ZERO], [T::ONE, T::of(-0.5)]);
        ProxPoint::new(Exponential)
            .step_batch(&mut x, T::ONE, &rows, &[T::of(b), T::ZERO])
            .unwrap();
        let expected = -(b + 2_f64.ln()) / 1.5;
        assert!((x[0].widen() / expected - 1.0).abs() < 64.0 * T::EPSILON.widen(), "{b} {x:?}");
    }
    [709.0, 820.0, 1000.0].into_iter().for_each(check::<f64>);
    [120.0, 180.0].into_iter().for_each(check::<f32>);
}

/// Some point has no margin above 310. So no dual overflows, even if the loss at the start does,
/// and the step's own margins are above that by no more than the weights and the rows allow.
#[test]
fn batches_that_start_beyond_the_float_range() {
    let mut overflowed = 0;
    for (name, seed) in REGULARIZERS.iter().flat_map(|name| (0..400).map(move |seed| (name, seed)))
    {
        let shape = [(2, 1), (2, 2), (8, 2), (4, 6)][seed as usize % 4];
        let mut problem = Problem::new("exponential", name, shape, seed);
        problem.bs.iter_mut().for_each(|b| *b += 300.0);
        let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let (x, step) = problem.solve(&mut optimizer);
        let step = step.unwrap_or_else(|error| panic!("{name} {seed}: {error:?}"));
        overflowed += usize::from(step.loss.is_infinite());
        for i in (0..shape.0).filter(|&i| problem.weights[i] > 0.0) {
            let z = problem.bs[i] - problem.classes[i] * dot(problem.row(i), &x);
            assert!(z <= 310.0 + (8.0 * 100.0_f64).ln(), "{name} {seed}: margin {z}");
        }
    }
    assert!(overflowed > 100, "only {overflowed} start from an infinite loss");
}

/// With offsets as they come, the duals of `Exponential` can have any size. A step from a finite
/// loss must not be refused, nor raise the objective.
#[test]
fn exponential_batches_with_large_offsets() {
    for_every_pair(10, &[(2, 2), (8, 2)], |problem| {
        let mut problem = problem.clone();
        problem.loss["name"] = "exponential".into();
        let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let mut start = problem.x.clone();
        optimizer.regularizer().prox(problem.eta, &mut start, &mut Scratch::new());
        let objective = |y: &[f64]| {
            let cost = |i: usize| {
                let z = problem.bs[i] - problem.classes[i] * dot(problem.row(i), y);
                let z = if problem.weights[i] == 0.0 { 0.0 } else { z };
                problem.weights[i] * (z.exp() - problem.counts[i] * z) / problem.bs.len() as f64
            };
            let distance: f64 = y.iter().zip(&problem.x).map(|(y, x)| (y - x).powi(2)).sum();
            let penalty = regularizer::<f64>(&problem.regularizer).value(y, &mut Scratch::new());
            (0..problem.bs.len()).map(cost).sum::<f64>() + penalty + distance / (2.0 * problem.eta)
        };
        let before = objective(&start);
        match problem.solve(&mut optimizer) {
            _ if !before.is_finite() => Ok(()),
            (x, Ok(_)) if objective(&x) <= before + 1e-6 * before.abs() => Ok(()),
            (x, step) => Err(format!("{step:?}: from {before:e} to {:e}", objective(&x))),
        }
    });
}
