//! Ordinary input is never refused, and the result meets the optimality conditions:
//! `x⁺ = prox(x − (η/m)Aᵀu)` and `uᵢ ∈ ∂h(aᵢᵀx⁺ + bᵢ)`.

use prox_optim::{Float, Sample};
use prox_regularizers::Scratch;
use serde_json::json;

use crate::catalogue::{Hidden, loss, optimizer, regularizer};
use crate::problem::{Problem, REGULARIZERS, convert, dot, for_every_pair, for_pairs};

const ROWS: [(usize, usize); 4] = [(1, 1), (1, 3), (1, 9), (1, 37)];
const BATCHES: [(usize, usize); 8] =
    [(2, 1), (2, 5), (4, 3), (8, 17), (7, 7), (16, 5), (32, 3), (32, 40)];

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// Checks in `f64`, with the loss's subgradient and the prox, and nothing of the solver.
pub(crate) fn check<T: Float>(problem: &Problem, hidden: Hidden) -> Result<(), String> {
    let name = format!("{} {hidden:?}", std::any::type_name::<T>());
    let mut optimizer = optimizer::<T>(&problem.loss, &problem.regularizer, hidden);
    let (found, step) = problem.solve(&mut optimizer);
    step.map_err(|error| format!("{name}: refused: {error:?}"))?;
    let found: Vec<f64> = found.iter().map(|x| x.widen()).collect();
    let duals: Vec<f64> = optimizer.batch_duals().iter().map(|u| u.widen()).collect();

    let rounding = T::EPSILON.widen() * if duals.len() == 1 { 64.0 } else { 1024.0 };
    let scale = problem.eta / duals.len() as f64;
    let (mut input, mut size) = (problem.x.clone(), largest(&problem.x) + largest(&found));
    for (i, u) in duals.iter().enumerate() {
        let c = scale * u * problem.classes[i];
        input.iter_mut().zip(problem.row(i)).for_each(|(v, a)| *v += c * a);
        size += c.abs() * largest(problem.row(i));
    }
    regularizer::<f64>(&problem.regularizer).prox(problem.eta, &mut input, &mut Scratch::new());
    let gap = input.iter().zip(&found).map(|(y, x)| (y - x).abs()).max_by(f64::total_cmp).unwrap();
    if !(gap <= rounding * size + T::MIN_POSITIVE.widen()) {
        return Err(format!("{name}: x is {gap:e} from its prox, at size {size:e}"));
    }

    let h = loss::<f64>(&problem.loss);
    for (i, &u) in duals.iter().enumerate() {
        let (row, weight, count) = (problem.row(i), problem.weights[i], problem.counts[i]);
        let z = problem.bs[i] - problem.classes[i] * dot(row, &found);
        let noise =
            rounding * (problem.bs[i].abs() + row.iter().map(|a| a.abs() * size).sum::<f64>());
        // Exactly at a kink, the subgradients on both sides count.
        let noise = noise.max(f64::MIN_POSITIVE);
        let subgradient =
            |z: f64| if weight == 0.0 { 0.0 } else { weight * (h.subgradient(z) - count) };
        let slack = rounding * (u.abs() + weight * count) + 16.0 * T::MIN_POSITIVE.widen();
        if !(subgradient(z - noise) - slack <= u && u <= subgradient(z + noise) + slack) {
            return Err(format!("{name}: u[{i}] = {u:e} is no subgradient at {z:e} ± {noise:e}"));
        }
    }
    Ok(())
}

fn check_both(problem: &Problem, hidden: Hidden) -> Result<(), String> {
    check::<f64>(problem, hidden).and_then(|()| check::<f32>(problem, hidden))
}

#[test]
fn single_rows() {
    for_every_pair(60, &ROWS, |problem| {
        Hidden::ALL.iter().try_for_each(|&h| check_both(problem, h))
    });
}

#[test]
fn batches() {
    for_every_pair(32, &BATCHES, |problem| check_both(problem, Hidden::ALL[0]));
}

#[test]
fn batches_with_a_loss_of_required_methods() {
    for_every_pair(7, &BATCHES[..7], |problem| check_both(problem, Hidden::ALL[1]));
}

#[test]
fn batches_with_a_regularizer_known_by_its_prox() {
    for_every_pair(7, &BATCHES[..7], |problem| check_both(problem, Hidden::ALL[2]));
}

/// A batch of copies of one row has the same objective as the row, but takes the batch's solver.
#[test]
fn a_batch_of_one_row_equals_a_single_step() {
    for_every_pair(8, &ROWS, |problem| {
        let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let (mut x, sample) = (convert::<f64>(&problem.x), problem.samples()[0]);
        let step = optimizer.step_with(&mut x, problem.eta, &problem.rows, sample).unwrap();
        let (once, batch) = problem.solve(&mut optimizer);
        let batch = batch.unwrap();
        assert_eq!((&once, batch.loss, batch.penalty), (&x, step.loss, step.penalty));
        assert_eq!(optimizer.batch_losses(), [step.loss]);
        assert_eq!(optimizer.batch_duals(), [step.dual]);

        let mut thrice = problem.x.clone();
        optimizer
            .step_batch_with(&mut thrice, problem.eta, &problem.rows.repeat(3), &[sample; 3])
            .unwrap();
        let terms = problem.eta * step.dual.abs() * largest(&problem.rows);
        let shortest =
            problem.rows.iter().filter(|&&a| a != 0.0).fold(f64::MAX, |s, a| a.abs().min(s));
        let margin = problem.bs[0].abs()
            + problem.rows.iter().zip(&x).map(|(a, x)| (a * x).abs()).sum::<f64>();
        let size = largest(&problem.x) + largest(&x) + terms + margin / shortest;
        let gap = x.iter().zip(&thrice).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max);
        if gap <= 1024.0 * f64::EPSILON * size { Ok(()) } else { Err(format!("{gap:e} apart")) }
    });
}

#[test]
fn large_batches() {
    for (loss, name) in [
        ("hinge", "zero"),
        ("huber", "zero"),
        ("logistic", "l1"),
        ("quantile", "simplex"),
        ("half_squared", "total_variation"),
    ] {
        for (seed, shape) in (0..).zip([(128, 100), (150, 600), (1000, 8)]) {
            let outcome = check_both(&Problem::new(loss, name, shape, seed), Hidden::ALL[0]);
            assert_eq!(outcome, Ok(()), "{loss} {name} {shape:?}");
        }
    }
}

/// Short steps from an x with few zeros, as in training, where the active-set method takes them.
#[test]
fn batches_with_l1_that_change_many_signs() {
    let scattered = |k: usize| f64::from((k as f64).powi(2).sin() as f32);
    for (seed, loss) in (0..24).zip(["logistic", "half_squared", "hinge"].into_iter().cycle()) {
        let (count, width) = [(3, 40), (16, 300), (9, 1500), (32, 100)][seed as usize % 4];
        let mut problem = Problem::new(loss, "elastic_net", (count, width), seed);
        problem.regularizer = json!({"name": "elastic_net", "l1": 0.0625, "l2": seed / 12});
        problem.rows = (0..count * width).map(scattered).collect();
        problem.x = (0..width).map(|j| scattered(7 * j + 1) / 32.0).collect();
        (problem.eta, problem.bs) = (0.125, (0..count).map(scattered).collect());
        assert_eq!(check_both(&problem, Hidden::ALL[0]), Ok(()), "{seed}");
    }
}

/// Rows long enough for the search to start from a sample of them.
#[test]
fn long_rows() {
    for_every_pair(2, &[(1, 700)], |problem| check_both(problem, Hidden::ALL[0]));
}

/// Rounding errors of like terms add up, and every kink is met by many coordinates at once.
#[test]
fn many_copies_of_each_column() {
    for_pairs(&REGULARIZERS, 4, &[(1, 1), (1, 3), (2, 1), (3, 2)], (1, 1500), |problem| {
        check_both(problem, Hidden::ALL[0])
    });
}

#[test]
fn many_copies_of_each_row() {
    for (shapes, copies) in [([(1, 1), (3, 2)], (300, 1)), ([(1, 1), (2, 2)], (50, 20))] {
        for_pairs(&REGULARIZERS, 2, &shapes, copies, |problem| check_both(problem, Hidden::ALL[0]));
    }
}

/// A count at the loss's greatest subgradient, as a label of 1 is for `Logistic`, makes the dual
/// cancel.
#[test]
fn counts_with_every_loss() {
    for_every_pair(16, &[(1, 3), (2, 1), (4, 3), (16, 5)], |problem| {
        let mut problem = problem.clone();
        let greatest = loss::<f64>(&problem.loss).conjugate_domain().1;
        let count = if greatest.is_finite() { greatest } else { 1.0 };
        let fractions = [1.0, 1.0, 0.0, 0.5].into_iter().cycle();
        problem.counts.iter_mut().zip(fractions).for_each(|(y, fraction)| *y = fraction * count);
        check_both(&problem, Hidden::ALL[0])
    });
}

/// With a count above the loss's greatest subgradient, 0 is no subgradient of the row's cost.
#[test]
fn counts_beyond_every_subgradient() {
    for_every_pair(12, &[(1, 3), (2, 1), (2, 5), (4, 3), (16, 5), (8, 17)], |problem| {
        let mut problem = problem.clone();
        let greatest = loss::<f64>(&problem.loss).conjugate_domain().1;
        let count = if greatest.is_finite() { greatest + 1.0 } else { 1.0 };
        let fractions = [2.0, 0.0, 1.0, 4.0].into_iter().cycle();
        problem.counts.iter_mut().zip(fractions).for_each(|(y, fraction)| *y = fraction * count);
        check_both(&problem, Hidden::ALL[0])
    });
}

#[test]
fn logistic_labels_as_counts_equal_them_as_classes() {
    for (margin, eta) in (0..90).flat_map(|k| [0.1, 30.0].map(|eta| (0.5 * f64::from(k), eta))) {
        let (rows, bs) = ([0.1, 1.0, -0.3], [1.0, margin, -margin]);
        let [counted, classed] =
            [|b| Sample::new(b).with_count(1.0), |b: f64| Sample::new(-b).with_class(1.0)].map(
                |sample: fn(f64) -> Sample<f64>| {
                    let mut optimizer =
                        optimizer(&json!({"name": "logistic"}), &json!({}), Hidden::ALL[0]);
                    let mut x = [0.0];
                    optimizer.step_batch_with(&mut x, eta, &rows, &bs.map(sample)).unwrap();
                    x[0]
                },
            );
        assert!((counted - classed).abs() <= 64.0 * f64::EPSILON * eta, "{margin} {eta}");
    }
}

/// Found by longer runs of the tests above: slivers, underflowing duals, and a solution of 0.
#[test]
fn problems_that_need_the_safeguards() {
    for (loss, name, shape, seed, hidden) in [
        ("absolute", "sorted_l1", (32, 40), 7047, 0),
        ("absolute", "sorted_l1", (16, 5), 650, 0),
        ("interval", "sorted_l1", (32, 40), 708, 0),
        ("half_squared", "simplex", (32, 3), 30012, 0),
        ("hinge", "bounds", (32, 3), 22035, 0),
        ("logistic", "group_l2", (8, 17), 43018, 0),
        ("logistic", "l1", (32, 40), 335014, 0),
        ("exponential", "l1_ball", (8, 17), 387115, 0),
        ("exponential", "l1_ball", (16, 5), 453115, 0),
        ("logistic", "bounds", (32, 3), 6022, 1),
        ("exponential", "l1", (32, 40), 79105, 0),
        ("exponential", "l1_ball", (2, 1), 16115, 0),
        ("exponential", "l1", (32, 40), 695105, 0),
        ("exponential", "linf_norm", (32, 40), 575110, 0),
        ("exponential", "l1_ball", (32, 40), 175115, 0),
        ("exponential", "l1_ball", (4, 3), 82115, 0),
        ("exponential", "bounds", (16, 5), 253113, 0),
        ("exponential", "simplex", (32, 40), 407116, 0),
        ("neg_log", "sorted_l1", (32, 3), 6125, 2),
        ("interval", "simplex", (7, 7), 60142, 2),
        ("logistic", "group_l2", (30, 2), 8018, 3),
        ("squared_hinge", "sorted_l1", (30, 2), 18086, 3),
    ] {
        let outcome = check_both(&Problem::new(loss, name, shape, seed), Hidden::ALL[hidden]);
        assert_eq!(outcome, Ok(()), "{loss} {name} {seed}");
    }
}
