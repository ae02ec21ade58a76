//! The optimality conditions of a step, in all four families.

use proptest::prelude::*;
use proptest::sample::select;
use prox_conjugates::{Float, Loss};
use prox_optim::{Error, ProxPoint};
use prox_regularizers::{Regularizer, Zero};

use crate::inputs::{WIDEST_MARGIN, number, positive, vector};
use crate::regularizer::Probe;
use crate::required::Required;
use crate::rounding::{allowance, along, distance, dot, is_slope, norm, widen};
use crate::violation::{Verdict, require};
use crate::{Checker, Violation};

/// More than the shorter lengths of x, so that batches are often singular.
const MOST_ROWS: usize = 8;

/// How many times the usual allowance a batch gets, as its rounding adds up over a factorization.
const BATCH_ALLOWANCE: f64 = 16.0;

#[derive(Debug)]
struct Problem<T> {
    eta: T,
    x: Vec<T>,
    rows: Vec<Vec<T>>,
    bs: Vec<T>,
    /// Whether the step sees the required methods alone.
    bare_loss: bool,
    bare_regularizer: bool,
    /// Whether the rounding of `bs` may have left no feasible point.
    may_be_infeasible: bool,
}

/// What a step gave.
struct Outcome<T> {
    x: Vec<T>,
    duals: Vec<T>,
    losses: Vec<T>,
    penalty: T,
}

pub(crate) fn check<T: Float>(
    checker: &Checker,
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> Result<(), Violation> {
    let families = [
        ("optimality of one row", false, None),
        ("optimality of one row, regularized", false, Some(r)),
        ("optimality of a batch", true, None),
        ("optimality of a batch, regularized", true, Some(r)),
    ];
    families.into_iter().try_for_each(|(name, is_batch, offered)| {
        let r = offered.unwrap_or(&Zero);
        let problems = problems(h, r, dimensions, if is_batch { MOST_ROWS } else { 1 });
        checker.run::<T, _>(name, &problems, &|problem: &Problem<T>| {
            let (bare_h, bare_r) = (Required(h), Required(r));
            let shown_h: &dyn Loss<T> = if problem.bare_loss { &bare_h } else { h };
            let shown_r: &dyn Regularizer<T> =
                if problem.bare_regularizer && offered.is_some() { &bare_r } else { r };
            match take_step(shown_h, shown_r, problem, is_batch) {
                Ok(outcome) => optimality(h, r, problem, &outcome),
                Err(Error::Infeasible) if problem.may_be_infeasible => Ok(()),
                Err(error) => Err(format!("the step was refused: {error}")),
            }
        })
    })
}

#[derive(Clone, Copy, Debug)]
enum Row {
    Fresh,
    Zero,
    Repeated,
    Opposed,
}

fn problems<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
    most_rows: usize,
) -> impl Strategy<Value = Problem<T>> {
    let shaped = move |d| {
        let kind = prop_oneof![5 => Just(Row::Fresh), 1 => select(&[Row::Zero, Row::Repeated, Row::Opposed])];
        let rows = prop::collection::vec((kind, vector::<T>(d), number::<T>()), 1..=most_rows);
        (any::<[bool; 2]>(), positive(), vector(d), vector::<T>(d), rows)
    };
    select(dimensions.to_vec()).prop_flat_map(shaped).prop_map(
        move |(bare, eta, x, anchor, drawn)| {
            let (mut rows, mut bs) = (Vec::<Vec<T>>::new(), Vec::new());
            for (kind, fresh, b) in drawn {
                rows.push(match (kind, rows.last()) {
                    (Row::Zero, _) => vec![T::ZERO; fresh.len()],
                    (Row::Repeated, Some(last)) => last.clone(),
                    (Row::Opposed, Some(last)) => last.iter().map(|&a| -a).collect(),
                    _ => fresh,
                });
                bs.push(b);
            }
            let anchor = Probe::new(r, T::ONE).prox(&widen(&anchor));
            let may_be_infeasible = !make_feasible(h, &anchor, &rows, &mut bs);
            let [bare_loss, bare_regularizer] = bare;
            Problem { eta, x, rows, bs, bare_loss, bare_regularizer, may_be_infeasible }
        },
    )
}

/// For a loss that is not finite everywhere, sets the offsets so that each margin of `anchor` is
/// inside its domain. Returns whether they are there by more than rounding.
fn make_feasible<T: Float>(h: &dyn Loss<T>, anchor: &[f64], rows: &[Vec<T>], bs: &mut [T]) -> bool {
    let far = T::EPSILON.recip();
    if h.subgradient(-far).is_finite() && h.subgradient(far).is_finite() {
        return true;
    }
    let [lower, upper] = [-WIDEST_MARGIN, WIDEST_MARGIN].map(|z| h.prox(T::ONE, T::of(z)).widen());
    let mut is_clear = true;
    for (row, b) in rows.iter().map(|row| widen(row)).zip(bs) {
        let margin = lower + (0.5 + 0.4 * b.widen().sin()) * (upper - lower);
        *b = T::of(margin - dot(&row, anchor));
        is_clear &= allowance::<T>(norm(&row) * norm(anchor)) < 0.1 * (upper - lower);
    }
    is_clear
}

fn take_step<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    Problem { eta, x, rows, bs, .. }: &Problem<T>,
    is_batch: bool,
) -> Result<Outcome<T>, Error> {
    let (mut optimizer, mut x) = (ProxPoint::new(h).with_regularizer(r), x.clone());
    Ok(if is_batch {
        let penalty = optimizer.step_batch(&mut x, *eta, &rows.concat(), bs)?.penalty;
        let (duals, losses) = (optimizer.batch_duals().to_vec(), optimizer.batch_losses().to_vec());
        Outcome { x, duals, losses, penalty }
    } else {
        let step = optimizer.step(&mut x, *eta, &rows[0], bs[0])?;
        Outcome { x, duals: vec![step.dual], losses: vec![step.loss], penalty: step.penalty }
    })
}

/// `x⁺ = prox(x − (η/m)Aᵀu)` and `uᵢ ∈ ∂h(aᵢᵀx⁺ + bᵢ)`, which together prove x⁺ optimal.
fn optimality<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    problem: &Problem<T>,
    outcome: &Outcome<T>,
) -> Verdict {
    let (r, m) = (Probe::new(r, problem.eta), problem.rows.len());
    let (x, next, duals) = (widen(&problem.x), widen(&outcome.x), widen(&outcome.duals));
    let rows: Vec<Vec<f64>> = problem.rows.iter().map(|row| widen(row)).collect();
    require!(
        duals.len() == m && next.iter().chain(&duals).all(|value| value.is_finite()),
        "the step gave x = {next:?} and the duals {duals:?}"
    );

    let rate = problem.eta.widen() / m as f64;
    let (mut pulled, mut size) = (x.clone(), norm(&x) + norm(&next));
    for (row, u) in rows.iter().zip(&duals) {
        pulled = along(&pulled, -rate * u, row);
        size += rate * u.abs() * norm(row);
    }
    let leeway = if m > 1 { BATCH_ALLOWANCE } else { 1.0 };
    let expected = r.prox(&pulled);
    require!(
        distance(&next, &expected) <= leeway * allowance::<T>(size),
        "the step gave x = {next:?}, but its duals {duals:?} lead to {expected:?}"
    );

    for (i, row) in rows.iter().enumerate() {
        let b = problem.bs[i].widen();
        let (z, reach) = (dot(row, &next) + b, leeway * allowance::<T>(norm(row) * size + b.abs()));
        require!(
            is_slope(h, z, reach, duals[i]),
            "the step gave x = {next:?} and the duals {duals:?}, but h′ is {:?} at {z:?}, the margin of row {i}",
            h.subgradient(T::of(z))
        );

        let (z, reach) = (dot(row, &x) + b, allowance::<T>(norm(row) * norm(&x) + b.abs()));
        let [left, here, right] = [z - reach, z, z + reach].map(|z| h.value(T::of(z)).widen());
        require!(
            is_near(outcome.losses[i], here, (left - here).abs() + (right - here).abs()),
            "the loss of row {i} is reported as {:?}, but is {here:?}",
            outcome.losses[i]
        );
    }
    let penalty = r.value(&x);
    require!(
        is_near(outcome.penalty, penalty, 0.0),
        "the penalty is reported as {:?}, but is {penalty:?}",
        outcome.penalty
    );
    Ok(())
}

/// Whether `found` is within rounding and `doubt` of `expected`. A `doubt` of NaN allows anything.
fn is_near<T: Float>(found: T, expected: f64, doubt: f64) -> bool {
    let slack = doubt + allowance::<T>(1.0 + expected.abs().min(f64::MAX));
    doubt.is_nan() || found.widen() == expected || (found.widen() - expected).abs() <= slack
}
