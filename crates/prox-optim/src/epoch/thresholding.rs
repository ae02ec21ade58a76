//! Steps with L1 on one row after another, while the rows to come are fetched.
//!
//! Each step is Newton's method of [`row::search`](crate::row), in three ways leaner. Its trial
//! passes only read. Its last pass also writes the new x, and takes the sums that the next row
//! starts from. And it ends when a line has foretold the margin, which saves solving for one more.

use std::mem::swap;

use prox_conjugates::Loss;
use prox_kernels::{aligned, dot_and_squares, shrink_line_and_sums, shrink_trial};
use prox_regularizers::Shrinkage;

use super::Schedule;
use crate::Float;
use crate::row::MOST_LEVERAGE;
use crate::term::Term;

/// The passes on one row, after which it is left to the search that has a bracket.
const MOST_PASSES: usize = 10;

/// A pass is tried as the last if the dual has moved by less than this over the length of x,
/// relatively. Few kinks then lie in between.
const NEAR: f64 = 4.0;

/// A row is fetched in so many pieces: one in each trial pass, and all the rest in the last.
const PIECES: usize = 4;

/// Thresholding holds back a part of a move's effect on the margin, and about the same part from one
/// row to the next. The first guess takes the share that is left from a moving average, which has this
/// rate and this floor.
const SHARE_RATE: f64 = 0.1;
const LEAST_SHARE: f64 = 0.05;

/// Takes the steps from visit `first` on, up to the first that needs more care or is at fault. It
/// returns that visit, and its steps' part of the epoch's loss.
pub(super) fn run<T: Float, L: Loss<T>>(
    loss: &L,
    shrinkage: Shrinkage<T>,
    (x, spare): (&mut [T], &mut Vec<T>),
    rows: &[T],
    schedule: &mut Schedule<'_, T, L>,
    first: usize,
) -> (usize, f64) {
    let width = x.len();
    let [mut old, mut new] = aligned(spare, width);
    old.copy_from_slice(x);
    let row = |i: usize| &rows[i * width..][..width];
    let (near, piece) = (T::of(NEAR / width as f64), width.div_ceil(PIECES));
    // With all sizes between these, nothing overflows, and no underflow is magnified.
    let is_usual = |size: T| size >= T::EPSILON && size <= T::EPSILON.recip();
    let [mut product, mut squared, _] = dot_and_squares(row(schedule.row(first)), old);
    let (mut t, mut total, mut share) = (first, 0.0, T::ONE);
    'rows: while t < schedule.visits() {
        let (eta, sample) = (schedule.eta(t), schedule.sample(t));
        let (threshold, factor) = (eta * shrinkage.l1(), (T::ONE + eta * shrinkage.l2()).recip());
        let is_regular = is_usual(eta * factor) && is_usual(eta) && is_usual(squared);
        if !(is_regular && product.is_finite()) || sample.check(0).is_err() {
            break;
        }
        let term = Term::new(schedule.loss(t).unwrap_or(loss), sample);
        let [a, next, later] = [t, t + 1, t + 2].map(|t| row(schedule.row(t)));
        let mut s = term.solve(eta * factor * squared * share, sample.margin(factor * product));
        let (mut foretold, mut unfetched) = (None, later);
        for _ in 0..MOST_PASSES {
            let c = -sample.sign * eta * s;
            let fetched = if foretold.is_some() { unfetched.len() } else { piece };
            let ahead = unfetched.split_off(..fetched.min(unfetched.len())).unwrap_or_default();
            if !c.is_finite() {
                break;
            }
            let [height, slope, sums @ ..] = match foretold {
                Some(_) => shrink_line_and_sums(c, a, old, [threshold, factor], new, next, ahead),
                None => {
                    let [height, slope] = shrink_trial(c, a, old, threshold, ahead);
                    [height, slope, T::ZERO, T::ZERO, T::ZERO]
                }
            };
            let (z, curvature) = (sample.margin(factor * height), eta * factor * slope);
            if let Some(foretold) = foretold {
                let size = z.abs() + sample.offset.abs() + (slope * sums[2]).sqrt();
                let reach = curvature * s.abs();
                if (z - foretold).abs() <= T::of(2.0) * T::EPSILON * (size + reach) {
                    let is_sure = reach <= T::of(MOST_LEVERAGE) * size && size.is_finite();
                    let Some(value) = term.report(sample.margin(product)).ok().filter(|_| is_sure)
                    else {
                        break;
                    };
                    total += schedule.record(t, &[s], value);
                    let seen = (height - product) / (c * squared);
                    if seen.is_finite() {
                        share +=
                            T::of(SHARE_RATE) * (seen.clamp(T::of(LEAST_SHARE), T::ONE) - share);
                    }
                    swap(&mut old, &mut new);
                    (product, squared, t) = (sums[0], sums[1], t + 1);
                    continue 'rows;
                }
            }
            let better = term.solve(curvature, z + curvature * s);
            foretold =
                ((better - s).abs() <= near * better.abs()).then(|| z + curvature * (s - better));
            s = better;
        }
        break;
    }
    x.copy_from_slice(old);
    (t, total)
}
