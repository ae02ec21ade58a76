//! Steps with L1 on one row after another, in a pipeline.
//!
//! Each step is Newton's method of [`row::search`](crate::row), and ends when a line has predicted
//! the margin. One pass ends the step of row t, takes the first line of row t + 1 and the sums for a
//! guess at the dual of row t + 2, and fetches row t + 3. The two duals that follow do not wait for
//! each other. A pass that only reads comes in between where the first line may have passed a kink.

use std::mem::{replace, swap, take};

use prox_conjugates::Loss;
use prox_kernels::{aligned, dot_and_square, shrink_and_try, shrink_trial};
use prox_regularizers::Shrinkage;

use super::Schedule;
use crate::Float;
use crate::row::MOST_LEVERAGE;
use crate::term::Term;

/// The lines on one row, after which it is left to the search that has a bracket.
const MOST_LINES: usize = 10;

/// A pass is tried as the last if the dual has moved by less than this over the length of x,
/// relatively. More often than not, no kink then lies in between.
const NEAR: f64 = 2.0;

/// Thresholding holds back a part of a move's effect on the margin, and about the same part from one
/// row to the next. The first guess takes the share that is left from a moving average, which has this
/// rate and this floor.
const SHARE_RATE: f64 = 0.1;
const LEAST_SHARE: f64 = 0.05;

/// A pass that only reads fetches one in so many parts of a row, and the last pass the rest.
const PIECES: usize = 4;

/// A step whose numbers are all in range.
struct Visit<'a, T, L> {
    term: Term<'a, T, L>,
    eta: T,
    /// Those of the prox.
    threshold: T,
    factor: T,
    /// `‖a‖²`.
    squared: T,
    /// The latest estimate of the dual.
    s: T,
}

impl<T: Float, L> Visit<'_, T, L> {
    /// The prox is taken at `x + c·a`.
    #[inline(always)]
    fn c(&self) -> T {
        -self.term.sample.sign * self.eta * self.s
    }
}

/// Takes the steps from visit `first` on, up to the first that needs more care or is at fault. It
/// returns that visit, and its steps' part of the epoch's loss.
pub(super) fn run<'a, 'b: 'a, T: Float, L: Loss<T>>(
    loss: &'a L,
    shrinkage: Shrinkage<T>,
    (x, spare): (&mut [T], &mut Vec<T>),
    rows: &[T],
    schedule: &mut Schedule<'b, T, L>,
    first: usize,
) -> (usize, f64) {
    let width = x.len();
    let [mut old, mut new] = aligned(spare, width);
    old.copy_from_slice(x);
    let row = |i: usize| &rows[i * width..][..width];
    let (near, piece) = (T::of(NEAR / width as f64), width.div_ceil(PIECES));
    let (mut t, mut total, mut share) = (first, 0.0, T::ONE);
    let [mut product, squared] = dot_and_square(row(schedule.row(t)), old);
    let mut current = visit(loss, shrinkage, schedule, t, [product, squared], share);
    let mut next = visit(
        loss,
        shrinkage,
        schedule,
        t + 1,
        dot_and_square(row(schedule.row(t + 1)), old),
        share,
    );
    // The sums of a trial at the current estimate, if a pass has taken them.
    let mut tried = None;
    'rows: while let Some(mut step) = current.take() {
        let ahead = |k: usize| row(schedule.row(t + k));
        let (a, second, third, mut unfetched) = (ahead(0), ahead(1), ahead(2), ahead(3));
        let sample = step.term.sample;
        for _ in 0..MOST_LINES {
            let [height, flat] = tried.take().unwrap_or_else(
                #[inline(always)]
                || {
                    let ahead =
                        unfetched.split_off(..piece.min(unfetched.len())).unwrap_or_default();
                    shrink_trial(step.c(), a, old, step.threshold, ahead)
                },
            );
            let (slope, before) = ((step.squared - flat).max(T::ZERO), step.s);
            let curvature = step.eta * step.factor * slope;
            let z = sample.margin(step.factor * height);
            step.s = step.term.solve(curvature, z + curvature * before);
            if !step.c().is_finite() {
                break;
            }
            if (step.s - before).abs() > near * step.s.abs() {
                continue;
            }

            let predicted = z + curvature * (before - step.s);
            let trial = next.as_ref().map_or([T::ZERO; 2], |next| [next.c(), next.threshold]);
            let last = [step.c(), step.threshold, step.factor];
            let [ay, yy, next_product, height, flat, forecast, squared] =
                shrink_and_try(last, trial, [a, second, third], old, new, take(&mut unfetched));
            let (z, reach) = (sample.margin(ay), curvature * step.s.abs());
            let size = z.abs() + sample.offset.abs() + (slope * yy).sqrt();
            if !((z - predicted).abs() <= T::of(2.0) * T::EPSILON * (size + reach)) {
                continue;
            }
            if !(reach <= T::of(MOST_LEVERAGE) * size && size.is_finite() && product.is_finite()) {
                break;
            }
            let seen = (ay / step.factor - product) / (step.c() * step.squared);
            let forecast = next.as_ref().map_or(T::ZERO, |next| next.factor * forecast);
            current = replace(
                &mut next,
                visit(loss, shrinkage, schedule, t + 2, [forecast, squared], share),
            );
            let Ok(value) = step.term.report(sample.margin(product)) else { break };
            total += schedule.record(t, &[step.s], value);
            if seen.is_finite() {
                share += T::of(SHARE_RATE) * (seen.clamp(T::of(LEAST_SHARE), T::ONE) - share);
            }
            swap(&mut old, &mut new);
            (product, tried, t) = (next_product, Some([height, flat]), t + 1);
            continue 'rows;
        }
        break;
    }
    x.copy_from_slice(old);
    (t, total)
}

/// Visit `t`, if there is one and it is in range, with a guess at its dual from estimates of `aᵀx`
/// and the `share`.
#[inline(always)]
fn visit<'a, 'b: 'a, T: Float, L: Loss<T>>(
    loss: &'a L,
    shrinkage: Shrinkage<T>,
    schedule: &Schedule<'b, T, L>,
    t: usize,
    [product, squared]: [T; 2],
    share: T,
) -> Option<Visit<'a, T, L>> {
    let (eta, sample) = (schedule.eta(t), schedule.sample(t));
    let (threshold, factor) = (eta * shrinkage.l1(), (T::ONE + eta * shrinkage.l2()).recip());
    // With all sizes between these, nothing overflows, and no underflow is magnified.
    let is_usual = |size: T| size >= T::EPSILON && size <= T::EPSILON.recip();
    let is_regular = is_usual(eta * factor) && is_usual(eta) && is_usual(squared);
    if !(t < schedule.visits() && is_regular && product.is_finite()) || sample.check(0).is_err() {
        return None;
    }
    let term = Term::new(schedule.loss(t).unwrap_or(loss), sample);
    let s = term.solve(eta * factor * squared * share, sample.margin(factor * product));
    Some(Visit { term, eta, threshold, factor, squared, s }).filter(|visit| visit.c().is_finite())
}
