//! The datafit at the present scores. Nothing here knows the matrix.

use std::ops::Range;

use prox_datafits::{ByRows, Curvature, Datafit, Measure, Rounded, Separable};
use prox_matrix::parallel::piece_length;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::rows::{Barrier, Sums};
use crate::summary::Summary;
use crate::tuning::SCORE_ENTRIES;

/// All that changes during a solve. The vectors have `k` numbers for each row, or are empty.
pub(crate) struct State {
    /// These follow the steps, so that they keep their digits as they near a kink.
    pub(crate) scores: Vec<f64>,
    /// `u`, which is empty for 0.
    pub(crate) multipliers: Vec<f64>,
    /// `c` and `D`, with their sums, if they are evaluated at these scores for some `sigma`.
    pub(crate) gradient: Vec<f64>,
    pub(crate) curvature: Curvature,
    pub(crate) sums: Sums,
    pub(crate) sigma: Option<f64>,
    /// `D` with a barrier, if there is one.
    pub(super) with_barrier: Option<Curvature>,
    /// Whether `c` is some dual point, and not the gradient.
    is_adopted: bool,
    /// The loss at the scores, once it is known.
    loss: Option<Rounded>,
    /// The scores at the feasible point, unless they are the same.
    pub(crate) feasible: Vec<f64>,
    /// The scores of the direction.
    pub(crate) rates: Vec<f64>,
    /// The last balanced dual point, and its balance.
    pub(super) balanced: Vec<f64>,
    pub(super) balance: Vec<f64>,
    /// The duals of the best certificate.
    pub(crate) kept: Vec<f64>,
    pub(crate) largest_change: f64,
    /// Whether the scores are those of the constant model.
    pub(super) is_constant: bool,
    /// It grows whenever `c` or `D` changes.
    pub(super) version: u64,
    pub(crate) entries_read: usize,
    pub(crate) hessians: usize,
}

impl State {
    pub(super) fn new(scores: Vec<f64>, curvature: Curvature) -> Self {
        let [multipliers, gradient, feasible, rates, balanced, balance, kept] = Default::default();
        Self {
            scores,
            multipliers,
            gradient,
            curvature,
            sums: Sums::default(),
            sigma: None,
            with_barrier: None,
            is_adopted: false,
            loss: None,
            feasible,
            rates,
            balanced,
            balance,
            kept,
            largest_change: f64::INFINITY,
            is_constant: false,
            version: 0,
            entries_read: 0,
            hessians: 0,
        }
    }

    /// Exchanges all that outlives an evaluation with `lists`, and says whether those fitted the rows.
    pub(crate) fn exchange(&mut self, lists: &mut Vec<Vec<f64>>) -> bool {
        let (length, mut change) = (self.scores.len(), vec![self.largest_change]);
        let own = [
            &mut self.scores,
            &mut self.multipliers,
            &mut self.feasible,
            &mut self.rates,
            &mut change,
        ];
        let has_all = lists.len() == own.len();
        lists.resize(own.len(), Vec::new());
        own.into_iter().zip(lists).for_each(|(own, other)| std::mem::swap(own, other));
        (self.largest_change, self.is_constant) = (change.first().copied().unwrap_or(0.0), false);
        let is_optional = |list: &Vec<f64>| list.is_empty() || list.len() == length;
        has_all
            && self.scores.len() == length
            && [&self.multipliers, &self.feasible, &self.rates].into_iter().all(is_optional)
    }

    pub(super) fn set_scores(&mut self, scores: Vec<f64>, largest_change: f64) {
        (self.scores, self.largest_change) = (scores, largest_change);
        (self.sigma, self.loss, self.is_constant) = (None, None, false);
    }

    /// The directional derivative. A row of weight 0 may have any rate.
    pub(super) fn derivative(&self) -> f64 {
        let term = |l: usize, c: f64| if c == 0.0 { 0.0 } else { c * self.rates[l] };
        prox_matrix::Row::Dense(&self.gradient).sum(term)
    }

    /// The point `z + σu` at which the envelope is taken, after a step of this `length`.
    fn arguments(&self, sigma: f64, length: f64, range: Range<usize>) -> Vec<f64> {
        let mut arguments = self.scores[range.clone()].to_vec();
        for (factor, terms) in [(length, &self.rates), (sigma, &self.multipliers)] {
            if factor != 0.0 && !terms.is_empty() {
                arguments
                    .iter_mut()
                    .zip(&terms[range.clone()])
                    .for_each(|(z, term)| *z += factor * term);
            }
        }
        arguments
    }
}

/// A datafit with the weight of each row, and the constant scores to which the solver's are added.
#[derive(Clone, Copy)]
pub(crate) struct Loss<'a> {
    pub(crate) datafit: &'a dyn Datafit,
    pub(crate) weights: &'a [f64],
    pub(crate) bases: &'a [f64],
}

/// The results of `work` on each of the `pieces`, in order.
fn map<P: Send, R: Send>(
    rows: ByRows<'_>,
    pieces: Vec<P>,
    work: impl Fn(&dyn Separable, P) -> std::result::Result<R, prox_datafits::Error> + Sync,
) -> Result<Vec<R>> {
    let results: Vec<_> = match rows {
        ByRows::Parallel(rows) if pieces.len() > 1 => {
            pieces.into_par_iter().map(|own| work(rows, own)).collect()
        }
        _ => pieces.into_iter().map(|own| work(rows.get(), own)).collect(),
    };
    results.into_iter().map(|result| result.map_err(Error::from)).collect()
}

fn refuse_nan(method: &'static str, scores: &[f64], results: &[f64]) -> Result<()> {
    // Far beyond any score of interest, a formula may well meet ∞ − ∞.
    let at = scores.iter().fold(0.0, |most: f64, z| if z.abs() > most.abs() { *z } else { most });
    let is_fault = results.iter().any(|result| result.is_nan()) && at.abs().exp().is_finite();
    if is_fault { Err(Error::Loss { method, at }) } else { Ok(()) }
}

impl Loss<'_> {
    pub(crate) fn outputs(&self) -> usize {
        self.bases.len()
    }

    /// The number of scores.
    pub(crate) fn length(&self) -> usize {
        self.weights.len() * self.outputs()
    }

    /// The scores in a piece of an evaluation.
    fn piece(&self) -> usize {
        self.outputs() * piece_length(self.weights.len(), SCORE_ENTRIES * self.length())
    }

    fn pieces(&self) -> Vec<Range<usize>> {
        let (length, piece) = (self.length(), self.piece());
        (0..length).step_by(piece).map(|start| start..length.min(start + piece)).collect()
    }

    /// The weight of each score's row.
    fn score_weights(&self) -> impl Iterator<Item = f64> {
        self.weights.iter().flat_map(|&weight| std::iter::repeat_n(weight, self.outputs()))
    }

    /// The offsets plus these `intercepts`, in `buffer`.
    pub(crate) fn constant_scores(&self, intercepts: &[f64], mut buffer: Vec<f64>) -> Vec<f64> {
        buffer.clear();
        buffer.extend(self.datafit.offsets().unwrap_or_default());
        buffer.resize(self.length(), 0.0);
        buffer.iter_mut().zip(intercepts.iter().cycle()).for_each(|(z, intercept)| *z += intercept);
        buffer
    }

    /// Brings `c`, `D` and their sums up to date.
    pub(crate) fn evaluate(&self, state: &mut State, sigma: f64) -> Result<()> {
        if state.sigma == Some(sigma) {
            return Ok(());
        }
        let (k, unit, weights) = (self.outputs(), self.datafit.shape().score_unit, self.weights);
        let is_covariance = matches!(state.curvature, Curvature::Covariance(_));
        let mut gradient = std::mem::take(&mut state.gradient);
        gradient.resize(self.length(), 0.0);
        let parts = if let Some(rows) = self.datafit.by_rows() {
            let mut curvature = std::mem::take(state.curvature.bound_mut());
            curvature.resize(self.length(), 0.0);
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
                    for (l, c) in
                        range.zip(&*c).filter(|&(l, _)| sigma > 0.0 && weights[l / k] > 0.0)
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
            self.datafit.gradient(&state.scores, &mut gradient);
            state.curvature = self.datafit.curvature(&state.scores);
            let bound = state.curvature.bound();
            crate::error::check_length("numbers in the curvature", gradient.len(), bound.len())?;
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
        let of_score = |((z, &c), &d)| size(z, c, diagonal(d, c, is_covariance), unit);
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

    pub(crate) fn set_barrier(
        &self,
        state: &mut State,
        summary: &Summary,
        barrier: Option<Barrier>,
    ) {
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

    /// The loss at the feasible point, and its Fenchel–Young gap with `c`.
    pub(super) fn measure(&self, state: &mut State, summary: &Summary) -> Result<[Rounded; 2]> {
        if state.feasible.is_empty() && state.sigma == Some(0.0) && !state.is_adopted {
            let loss = match state.loss {
                Some(loss) => loss,
                None => {
                    self.measure_with(&state.scores, &state.gradient, false, summary.distance)?[0]
                }
            };
            state.loss = Some(loss);
            return Ok([loss, Rounded::default()]);
        }
        let scores = if state.feasible.is_empty() { &state.scores } else { &state.feasible };
        let [loss, gap] = self.measure_with(scores, &state.gradient, true, summary.distance)?;
        Ok([
            loss,
            if summary.is_separable {
                gap
            } else {
                self.gap_by_convexity(state, summary, &[], 1.0)?
            },
        ])
    }

    /// [`Separable::measure`] on all rows. Any other datafit gives only its loss.
    pub(super) fn measure_with(
        &self,
        scores: &[f64],
        duals: &[f64],
        wants_gap: bool,
        unit: f64,
    ) -> Result<[Rounded; 2]> {
        let [loss, gap] = if let Some(rows) = self.datafit.by_rows() {
            let k = self.outputs();
            let parts = map(rows, self.pieces(), |rows, range| {
                let (scores, duals) = (&scores[range.clone()], &duals[range.clone()]);
                rows.measure(range.start / k, Measure { scores, duals, wants_gap, unit })
            })?;
            parts.into_iter().fold(Default::default(), |all: [Rounded; 2], own| {
                [all[0] + own[0], all[1] + own[1]]
            })
        } else {
            let value = self.datafit.value(scores);
            refuse_nan("value", scores, &[value])?;
            let moved = scores
                .iter()
                .zip(duals)
                .filter(|(_, c)| **c != 0.0)
                .map(|(z, c)| c.abs() * (z.abs() + unit));
            // Its errors are unknown, but those of a sum add like a random walk.
            let size = value.abs() * (scores.len() as f64).sqrt() + moved.sum::<f64>();
            [Rounded::sum(value, size, self.datafit.shape().epsilon), Rounded::default()]
        };
        let infinite = Rounded { value: f64::INFINITY, error: 0.0 };
        Ok([loss, gap].map(|sum| if (sum.value + sum.error).is_finite() { sum } else { infinite }))
    }

    /// The loss at any scores.
    pub(super) fn value(&self, scores: &[f64], unit: f64) -> Result<Rounded> {
        Ok(self.measure_with(scores, &vec![0.0; scores.len()], false, unit)?[0])
    }

    /// A gap without a conjugate. At `c = ∇f(z)`, `f*(c) = cᵀz − f(z)`, and by convexity
    /// `f*(θc) ≤ θ·f*(c) − (1 − θ)·inf f`. Here `z` is the scores plus the `shift` of the intercepts.
    pub(super) fn gap_by_convexity(
        &self,
        state: &State,
        summary: &Summary,
        shift: &[f64],
        factor: f64,
    ) -> Result<Rounded> {
        let (mut at, dual) = (
            state.scores.clone(),
            if shift.is_empty() { &state.gradient } else { &state.balanced },
        );
        at.iter_mut().zip(shift.iter().cycle()).for_each(|(z, shift)| *z += shift);
        let feasible = if state.feasible.is_empty() { &state.scores } else { &state.feasible };
        let [loss, other] =
            [feasible, &at].map(|z| self.measure_with(z, dual, false, summary.distance));
        let (loss, other) = (loss?[0], other?[0]);
        let terms = dual.iter().zip(feasible.iter().zip(&at)).filter(|(c, _)| **c != 0.0);
        let bregman = loss.value - other.value - terms.map(|(c, (p, z))| c * (p - z)).sum::<f64>();
        let shrunk = if factor < 1.0 { (1.0 - factor) * (loss.value - summary.floor) } else { 0.0 };
        Ok(Rounded { value: factor * bregman + shrunk, error: loss.error })
    }

    /// By how much the directional derivative has risen after a step of this `length`.
    pub(crate) fn increase(&self, state: &State, length: f64) -> Result<f64> {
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

    pub(crate) fn advance(&self, state: &mut State, length: f64) {
        let mut scores = std::mem::take(&mut state.scores);
        scores.iter_mut().zip(&state.rates).for_each(|(z, rate)| *z += length * rate);
        let rows =
            state.rates.chunks_exact(self.outputs()).zip(self.weights).filter(|(_, w)| **w > 0.0);
        let larger = |most: f64, rate: &f64| if rate.abs() > most { rate.abs() } else { most };
        let fastest = rows.fold(0.0, |most, (rates, _)| rates.iter().fold(most, larger));
        state.set_scores(scores, length * fastest);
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
    let (mut sums, mut curved) = (Sums::default(), 0_usize);
    for ((&z, &c), &d) in scores.iter().zip(gradient).zip(curvature) {
        sums.gradient += c.abs();
        sums.size += size(z, c, diagonal(d, c, is_covariance), unit);
        sums.curvature += diagonal(d, c, is_covariance);
        curved += usize::from(d > 0.0);
    }
    if k > 1 {
        curved = curvature.chunks_exact(k).filter(|row| row.iter().any(|&d| d > 0.0)).count();
    }
    Sums { curved: curved as f64, ..sums }
}
