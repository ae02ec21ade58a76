//! The datafit at the present scores. Nothing here knows the matrix.

use std::ops::Range;

use prox_datafits::{ByRows, Curvature, Datafit, Separable};
use prox_kernels::{totals, vectorized};
use prox_matrix::parallel::{self, piece_length};

use super::state::State;
use crate::error::{Error, Result};
use crate::rows::{Barrier, Sums};
use crate::summary::Summary;
use crate::tuning::SCORE_ENTRIES;

/// A datafit with the weight of each row, and the constant scores to which the solver's are added.
#[derive(Clone, Copy)]
pub struct Loss<'a> {
    pub datafit: &'a dyn Datafit,
    pub weights: &'a [f64],
    pub bases: &'a [f64],
}

/// The results of `work` on each of the `pieces`, in order.
pub(super) fn map<P: Send, R: Send>(
    rows: ByRows<'_>,
    pieces: Vec<P>,
    work: impl Fn(&dyn Separable, P) -> std::result::Result<R, prox_datafits::Error> + Sync,
) -> Result<Vec<R>> {
    let results: Vec<_> = match rows {
        ByRows::Parallel(rows) if pieces.len() > 1 => parallel::map(pieces, |own| work(rows, own)),
        _ => pieces.into_iter().map(|own| work(rows.get(), own)).collect(),
    };
    results.into_iter().map(|result| result.map_err(Error::from)).collect()
}

pub(super) fn refuse_nan(method: &'static str, scores: &[f64], results: &[f64]) -> Result<()> {
    // Far beyond any score of interest, a formula may well meet ∞ − ∞.
    let at = scores.iter().fold(0.0, |most: f64, z| if z.abs() > most.abs() { *z } else { most });
    let is_fault = results.iter().any(|result| result.is_nan()) && at.abs().exp().is_finite();
    if is_fault { Err(prox_datafits::Error::NotANumber { method, at }.into()) } else { Ok(()) }
}

impl Loss<'_> {
    pub fn outputs(&self) -> usize {
        self.bases.len()
    }

    /// The number of scores.
    pub fn length(&self) -> usize {
        self.weights.len() * self.outputs()
    }

    /// The scores in a piece of an evaluation.
    fn piece(&self) -> usize {
        self.outputs() * piece_length(self.weights.len(), SCORE_ENTRIES * self.length())
    }

    pub(super) fn pieces(&self) -> Vec<Range<usize>> {
        let (length, piece) = (self.length(), self.piece());
        (0..length).step_by(piece).map(|start| start..length.min(start + piece)).collect()
    }

    /// The weight of each score's row.
    fn score_weights(&self) -> impl Iterator<Item = f64> {
        self.weights.iter().flat_map(|&weight| std::iter::repeat_n(weight, self.outputs()))
    }

    /// The offsets plus these `intercepts`, in `buffer`.
    pub fn constant_scores(&self, intercepts: &[f64], mut buffer: Vec<f64>) -> Vec<f64> {
        let (k, offsets) = (self.outputs(), self.datafit.offsets());
        parallel::resize(&mut buffer, self.length());
        parallel::fill(&mut buffer, k, self.length(), &|first, scores| {
            match intercepts {
                [intercept] => scores.fill(*intercept),
                _ => scores.chunks_exact_mut(k).for_each(|own| own.copy_from_slice(intercepts)),
            }
            let offsets = offsets.map_or(&[][..], |all| &all[first * k..]);
            scores.iter_mut().zip(offsets).for_each(|(z, offset)| *z += offset);
        });
        buffer
    }

    /// Brings `c`, `D` and their sums up to date.
    pub fn evaluate(&self, state: &mut State, sigma: f64) -> Result<()> {
        if state.sigma == Some(sigma) {
            return Ok(());
        }
        let (k, unit, weights) = (self.outputs(), self.datafit.shape().score_unit, self.weights);
        let is_covariance = matches!(state.curvature, Curvature::Covariance(_));
        let mut gradient = std::mem::take(&mut state.gradient);
        parallel::resize(&mut gradient, self.length());
        let parts = if let Some(rows) = self.datafit.by_rows() {
            let mut curvature = std::mem::take(state.curvature.bound_mut());
            parallel::resize(&mut curvature, self.length());
            let outputs = gradient.chunks_mut(self.piece()).zip(curvature.chunks_mut(self.piece()));
            let known = &*state;
            let parts = map(
                rows,
                self.pieces().into_iter().zip(outputs).collect(),
                |rows, (range, (c, d))| {
                    let (first, shifted) = (
                        range.start / k,
                        (sigma > 0.0).then(|| known.arguments(sigma, 0.0, range.clone())),
                    );
                    let arguments = shifted.as_deref().unwrap_or(&known.scores[range.clone()]);
                    rows.derivatives(first, sigma, arguments, c, Some(d))?;
                    let mut sums = add_up(
                        k,
                        [arguments, c, d],
                        if sigma > 0.0 { 0.0 } else { unit },
                        is_covariance,
                    );
                    for (l, c) in range
                        .zip(&*c)
                        .take_while(|_| sigma > 0.0)
                        .filter(|&(l, _)| weights[l / k] > 0.0)
                    {
                        let (w, u) = (weights[l / k], known.multipliers.get(l).unwrap_or(&0.0));
                        sums.movement += sigma * (c - w * u) * (c / w - u);
                    }
                    Ok(sums)
                },
            );
            *state.curvature.bound_mut() = curvature;
            parts?
        } else {
            state.curvature = self.datafit.gradient_and_curvature(&state.scores, &mut gradient);
            let bound = state.curvature.bound();
            let (name, expected, found) = ("numbers in the curvature", gradient.len(), bound.len());
            if found != expected {
                return Err(prox_datafits::Error::Length { name, expected, found }.into());
            }
            refuse_nan("gradient", &state.scores, &gradient)?;
            refuse_nan("curvature", &state.scores, bound)?;
            let is_covariance = !matches!(state.curvature, Curvature::Diagonal(_));
            vec![add_up(k, [&state.scores, &gradient, bound], unit, is_covariance)]
        };
        state.sums = parts.into_iter().fold(Sums::default(), |all, own| Sums {
            gradient: all.gradient + own.gradient,
            size: all.size + own.size,
            curvature: all.curvature + own.curvature,
            curved: all.curved + own.curved,
            movement: all.movement + own.movement,
        });
        (state.gradient, state.sigma, state.is_adopted) = (gradient, Some(sigma), false);
        (state.with_barrier, state.version) = (None, state.version + 1);
        state.balance.clear();
        Ok(())
    }

    /// The size `e = |c| + D·(|z| + unit)` against which each entry of `c` is rounded.
    pub(super) fn sizes(&self, state: &State) -> Vec<f64> {
        let (sigma, shape) = (state.sigma.unwrap_or(0.0), self.datafit.shape());
        let unit = if sigma > 0.0 { 0.0 } else { shape.score_unit };
        let is_covariance = !matches!(state.curvature, Curvature::Diagonal(_));
        let terms = state.arguments(sigma, 0.0, 0..self.length()).into_iter().zip(&state.gradient);
        // Duals that add up to 0 cannot move one by one. So where huge scores tie, each keeps half its digits.
        let most = if is_covariance { shape.epsilon.sqrt().recip() } else { f64::INFINITY };
        let of_score = |((z, &c), &d): ((f64, _), _)| {
            size(z.abs().min(most), c, diagonal(d, c, is_covariance), unit)
        };
        terms.zip(state.curvature.bound()).map(of_score).collect()
    }

    /// Puts the duals that were last kept in the place of `c`.
    pub(super) fn adopt_kept(&self, state: &mut State, summary: &Summary) -> Result<()> {
        self.evaluate(state, 0.0)?;
        if summary.is_separable && !state.kept.is_empty() {
            state.gradient.clone_from(&state.kept);
            let total = |c: &[f64]| prox_matrix::Row::Dense(c).sum(|_, c| c.abs());
            let (gradient, old) = (total(&state.gradient), state.sums.gradient);
            (state.sums.gradient, state.sums.size) = (gradient, state.sums.size - old + gradient);
            (state.is_adopted, state.version) = (true, state.version + 1);
            state.balance.clear();
        }
        Ok(())
    }

    pub fn set_barrier(&self, state: &mut State, summary: &Summary, barrier: Option<Barrier>) {
        state.with_barrier = None;
        let Some(Barrier { curvature: at_kink, width }) =
            barrier.filter(|_| state.sums.curved < summary.count)
        else {
            return;
        };
        let sigma = state.sigma.unwrap_or(0.0);
        let terms =
            state.arguments(sigma, 0.0, 0..self.length()).into_iter().zip(self.score_weights());
        let entry = |((z, w), &d): ((f64, f64), &f64)| match d == 0.0 && w > 0.0 {
            true => w * at_kink / (1.0 + z.abs() / width).powi(2),
            false => d,
        };
        state.with_barrier =
            Some(Curvature::Diagonal(terms.zip(state.curvature.bound()).map(entry).collect()));
    }

    /// By how much the directional derivative has risen after a step of this `length`.
    pub fn increase(&self, state: &State, length: f64) -> Result<f64> {
        let (k, sigma) = (self.outputs(), state.sigma.unwrap_or(0.0));
        let sum = |gradient: &[f64], range: Range<usize>| {
            let changes =
                gradient.iter().zip(&state.gradient[range.clone()]).map(|(new, old)| new - old);
            let terms = changes.zip(&state.rates[range]).filter(|(change, _)| *change != 0.0);
            terms.map(|(change, rate)| change * rate).sum::<f64>()
        };
        let Some(rows) = self.datafit.by_rows() else {
            let mut gradient = vec![0.0; self.length()];
            self.datafit.gradient(&state.arguments(0.0, length, 0..self.length()), &mut gradient);
            return Ok(sum(&gradient, 0..self.length()));
        };
        let parts = map(rows, self.pieces(), |rows, range| {
            let (arguments, mut gradient) =
                (state.arguments(sigma, length, range.clone()), vec![0.0; range.len()]);
            rows.derivatives(range.start / k, sigma, &arguments, &mut gradient, None)?;
            Ok(sum(&gradient, range))
        })?;
        Ok(parts.into_iter().sum())
    }

    pub fn advance(&self, state: &mut State, length: f64) {
        let (k, weights, mut scores) =
            (self.outputs(), self.weights, std::mem::take(&mut state.balanced));
        parallel::resize(&mut scores, self.length());
        let State { scores: before, rates, .. } = &*state;
        let fastest = parallel::fill_and_measure(&mut scores, k, self.length(), &|first, own| {
            let (before, rates) = (&before[first * k..], &rates[first * k..][..own.len()]);
            vectorized(
                #[inline(always)]
                || {
                    for (z, (before, rate)) in own.iter_mut().zip(before.iter().zip(rates)) {
                        *z = before + length * rate;
                    }
                    largest_counted(rates, &weights[first..], k)
                },
            )
        });
        state.balanced = std::mem::take(&mut state.scores);
        state.balance.clear();
        state.set_scores(scores, length * fastest.into_iter().fold(0.0, f64::max));
    }

    pub(super) fn update_multipliers(&self, state: &mut State, sigma: f64) -> Result<()> {
        if sigma > 0.0 {
            self.evaluate(state, sigma)?;
            (state.multipliers, state.sigma) = (self.unweighted(&state.gradient), None);
        }
        Ok(())
    }

    /// Takes the multipliers from the duals that were last kept, if they `are_used`.
    pub(super) fn restart_multipliers(&self, state: &mut State, are_used: bool) {
        if !are_used {
            state.multipliers.clear();
        } else if !state.kept.is_empty() {
            state.multipliers = self.unweighted(&state.kept);
        }
        state.sigma = state.sigma.filter(|&sigma| sigma == 0.0 && !state.is_adopted);
    }

    fn unweighted(&self, duals: &[f64]) -> Vec<f64> {
        duals
            .iter()
            .zip(self.score_weights())
            .map(|(c, w)| if w > 0.0 { c / w } else { 0.0 })
            .collect()
    }
}

/// The largest size among the `k` numbers of each row of positive weight.
#[inline(always)]
fn largest_counted(numbers: &[f64], weights: &[f64], k: usize) -> f64 {
    // Sizes are ordered as their bits are, and the maximum of integers is vectorized.
    let mut most = 0;
    if k == 1 {
        for (number, &w) in numbers.iter().zip(weights) {
            most = most.max(if (w > 0.0) & !number.is_nan() { number.abs().to_bits() } else { 0 });
        }
        return f64::from_bits(most);
    }
    let rows = numbers.chunks_exact(k).zip(weights).filter(|(_, w)| **w > 0.0);
    rows.flat_map(|row| row.0).fold(0.0, |most, number| most.max(number.abs()))
}

#[inline(always)]
fn size(z: f64, c: f64, d: f64, unit: f64) -> f64 {
    c.abs() + if d == 0.0 { 0.0 } else { d * (z.abs() + unit) }
}

/// A bound on a diagonal entry of the curvature, from its number `d`. That of a covariance, or of
/// a sum of them as in Cox's model, vanishes with the gradient `c`, also for the score whose share nears 1.
#[inline(always)]
fn diagonal(d: f64, c: f64, is_covariance: bool) -> f64 {
    if is_covariance { d.min(c.abs()) } else { d }
}

fn add_up(
    k: usize,
    [scores, gradient, curvature]: [&[f64]; 3],
    unit: f64,
    is_covariance: bool,
) -> Sums {
    let [gradient, size, trace, mut curved] = totals(
        [scores, gradient, curvature],
        #[inline(always)]
        |[z, c, d]| {
            let entry = diagonal(d, c, is_covariance);
            [c.abs(), size(z, c, entry, unit), entry, if d > 0.0 { 1.0 } else { 0.0 }]
        },
    );
    if k > 1 {
        curved =
            curvature.chunks_exact(k).filter(|row| row.iter().any(|&d| d > 0.0)).count() as f64;
    }
    Sums { gradient, size, curvature: trace, curved, movement: 0.0 }
}
