//! The optimality conditions of a step, in every family.

use proptest::prelude::*;
use proptest::sample::select;
use prox_conjugates::{Float, Loss};
use prox_optim::{Error, ProxPoint};
use prox_regularizers::{Regularizer, Zero};

use super::case::{Bare, Row, make_feasible};
use crate::Violation;
use crate::inputs::{number, positive, vector};
use crate::regularizer::Probe;
use crate::rounding::{allowance, distance, dot, dual_allowance, is_reached, norm, widen};
use crate::runner::{Runner, shortest};
use crate::violation::{Verdict, require};

/// More than the shorter lengths of x, so that batches are often singular.
const MOST_ROWS: usize = 8;

/// How many times the usual allowance a batch gets, as its rounding adds up over a factorization.
const BATCH_ALLOWANCE: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    OneRow,
    PerCoordinate,
    Batch,
}

#[derive(Debug)]
struct Problem<T> {
    /// One step size, or one for each coordinate.
    etas: Vec<T>,
    x: Vec<T>,
    rows: Vec<Row<T>>,
    bare: Bare,
    /// Whether the rounding of the offsets may have left no feasible point.
    may_be_infeasible: bool,
}

/// What a step gave.
struct Outcome<T> {
    x: Vec<T>,
    duals: Vec<T>,
    losses: Vec<T>,
    penalty: T,
}

pub(super) fn check<T: Float>(
    runner: &Runner,
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> Result<(), Violation> {
    let splits = dimensions.iter().all(|&d| (0..d).all(|j| r.block_of(j) == j));
    let separable = (splits || r.is_separable()).then_some(r);
    let families = [
        ("optimality of one row", Family::OneRow, None),
        ("optimality of one row, regularized", Family::OneRow, Some(r)),
        ("optimality of a batch", Family::Batch, None),
        ("optimality of a batch, regularized", Family::Batch, Some(r)),
        ("optimality with a step size per coordinate", Family::PerCoordinate, separable),
    ];
    families.into_iter().try_for_each(|(name, family, offered)| {
        let r = offered.unwrap_or(&Zero);
        // The required methods cannot say that r is separable.
        let may_be_bare = offered.is_some() && family != Family::PerCoordinate;
        let judge = |problem: &Problem<T>| match problem
            .bare
            .show(h, r, |h, r| take_step(h, r, problem, family))
        {
            Ok(outcome) => optimality(h, r, problem, &outcome),
            Err(Error::Infeasible) if problem.may_be_infeasible => Ok(()),
            Err(error) => Err(format!("the step was refused: {error}")),
        };
        shortest(dimensions, |dimensions| {
            runner.run::<T, _>(name, &problems(h, r, dimensions, family, may_be_bare), &judge)
        })
    })
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Fresh,
    Zero,
    Repeated,
    Opposed,
}

fn row<T: Float>(d: usize) -> impl Strategy<Value = (Kind, Row<T>)> {
    let special = select(&[Kind::Zero, Kind::Repeated, Kind::Opposed]);
    let kind = prop_oneof![5 => Just(Kind::Fresh), 1 => special];
    let weight = prop_oneof![6 => Just(T::ONE), 3 => positive(), 1 => Just(T::ZERO)];
    let count = prop_oneof![3 => Just(T::ZERO), 1 => positive()];
    (kind, vector(d), number(), weight, count, prop::bool::weighted(0.25)).prop_map(
        |(kind, a, b, weight, count, is_negated)| (kind, Row { a, b, weight, count, is_negated }),
    )
}

fn problems<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
    family: Family,
    may_be_bare: bool,
) -> impl Strategy<Value = Problem<T>> {
    let shaped = move |d| {
        let etas = if family == Family::PerCoordinate { d } else { 1 };
        let rows = 1..=if family == Family::Batch { MOST_ROWS } else { 1 };
        let lists = (prop::collection::vec(positive(), etas), prop::collection::vec(row(d), rows));
        (Bare::any(), vector(d), vector::<T>(d), lists)
    };
    select(dimensions.to_vec()).prop_flat_map(shaped).prop_map(
        move |(mut bare, x, anchor, (etas, drawn))| {
            let mut rows = Vec::<Row<T>>::new();
            for (kind, mut row) in drawn {
                match (kind, rows.last()) {
                    (Kind::Zero, _) => row.a.fill(T::ZERO),
                    (Kind::Repeated, Some(last)) => row.a.clone_from(&last.a),
                    (Kind::Opposed, Some(last)) => row.a = last.a.iter().map(|&a| -a).collect(),
                    _ => {}
                }
                rows.push(row);
            }
            let anchor = Probe::new(r, T::ONE).prox(&widen(&anchor));
            let may_be_infeasible = !make_feasible(h, &anchor, &mut rows);
            bare.regularizer &= may_be_bare;
            Problem { etas, x, rows, bare, may_be_infeasible }
        },
    )
}

fn take_step<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    Problem { etas, x, rows, .. }: &Problem<T>,
    family: Family,
) -> Result<Outcome<T>, Error> {
    let (mut optimizer, mut x) = (ProxPoint::new(h).with_regularizer(r), x.clone());
    let a = Vec::from_iter(rows.iter().flat_map(|row| row.a.iter().copied()));
    let samples = Vec::from_iter(rows.iter().map(Row::sample));
    let step = match family {
        Family::OneRow => optimizer.step_with(&mut x, etas[0], &a, samples[0])?,
        Family::PerCoordinate => {
            optimizer.step_per_coordinate_with(&mut x, etas, &a, samples[0])?
        }
        Family::Batch => {
            let penalty = optimizer.step_batch_with(&mut x, etas[0], &a, &samples)?.penalty;
            let (duals, losses) = (optimizer.batch_duals(), optimizer.batch_losses());
            return Ok(Outcome { x, duals: duals.to_vec(), losses: losses.to_vec(), penalty });
        }
    };
    Ok(Outcome { x, duals: vec![step.dual], losses: vec![step.loss], penalty: step.penalty })
}

/// `x⁺ = prox(x − (η/m)Aᵀu)`, and each `uᵢ` is a subgradient of its row's cost at x⁺. Together
/// these certify x⁺ optimal.
fn optimality<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    problem: &Problem<T>,
    outcome: &Outcome<T>,
) -> Verdict {
    let (Problem { etas, rows, .. }, m) = (problem, problem.rows.len());
    let (x, next, duals) = (widen(&problem.x), widen(&outcome.x), widen(&outcome.duals));
    require!(
        duals.len() == m && next.iter().chain(&duals).all(|value| value.is_finite()),
        "the step gave x = {next:?} and the duals {duals:?}"
    );

    let (mut input, mut size) = (x.clone(), norm(&x) + norm(&next));
    for (row, u) in rows.iter().zip(&duals) {
        let rates = etas.iter().cycle().map(|eta| eta.widen() / m as f64);
        let shift = Vec::from_iter(row.normal().iter().zip(rates).map(|(a, rate)| rate * u * a));
        input.iter_mut().zip(&shift).for_each(|(x, shift)| *x -= shift);
        size += norm(&shift);
    }
    let leeway = if m > 1 { BATCH_ALLOWANCE } else { 1.0 };
    let expected = match etas[..] {
        [eta] => Probe::new(r, eta).prox(&input),
        _ => (0..x.len()).map(|j| Probe::new(r, etas[j]).prox(&input)[j]).collect(),
    };
    require!(
        distance(&next, &expected) <= leeway * allowance::<T>(size),
        "the step gave x = {next:?}, but its duals {duals:?} lead to {expected:?}"
    );

    for (i, row) in rows.iter().enumerate() {
        let (a, b, count) = (row.normal(), row.b.widen(), row.count.widen());
        let (z, reach) = (dot(&a, &next) + b, leeway * allowance::<T>(norm(&a) * size + b.abs()));
        let s = row.subgradient(duals[i]);
        let slack = dual_allowance::<T>(s.abs() + count);
        require!(
            if row.weight == T::ZERO {
                duals[i] == 0.0
            } else {
                is_reached(|z| h.subgradient(z), z, reach, s, slack)
            },
            "the step gave x = {next:?} and the duals {duals:?}, but h′ is {:?} at {z:?}, the margin of row {i}",
            h.subgradient(T::of(z))
        );

        let (z, reach) = (dot(&a, &x) + b, allowance::<T>(norm(&a) * norm(&x) + b.abs()));
        let [left, here, right] = [z - reach, z, z + reach].map(|z| row.cost(h, z));
        let terms = allowance::<T>(row.weight.widen() * (1.0 + count * z.abs()));
        require!(
            is_near(outcome.losses[i], here, (left - here).abs() + (right - here).abs() + terms),
            "the loss of row {i} is reported as {:?}, but is {here:?}",
            outcome.losses[i]
        );
    }
    let penalty = Probe::new(r, T::ONE).value(&x);
    require!(
        is_near(outcome.penalty, penalty, 0.0),
        "the penalty is reported as {:?}, but is {penalty:?}",
        outcome.penalty
    );
    Ok(())
}

/// Whether `found` is within rounding and `error` of `expected`. An `error` of NaN allows anything.
fn is_near<T: Float>(found: T, expected: f64, error: f64) -> bool {
    let slack = error + allowance::<T>(1.0 + expected.abs().min(f64::MAX));
    error.is_nan() || found == T::of(expected) || (found.widen() - expected).abs() <= slack
}
