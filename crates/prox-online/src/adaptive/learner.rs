//! Chunk after chunk: the axes, new scores, and the passes.

use std::sync::Arc;

use prox_matrix::parallel;

use super::axes::Axes;
use super::slope::Group;
use super::start::{self, Earlier};
use super::step::Stepper;
use crate::chunk::{Affine, Chunk, Losses};
use crate::error::{Error, require};
use crate::pass::Pass;
use crate::settings::{Iterate, Scores, Settings};
use crate::state::{Excerpt, Means, Moments, NetWeights, Score, State, Summary};

/// If a chunk multiplies a column's scale by more than this, the steps so far were far too long.
const SCALE_JUMP: f64 = 2.0;

#[derive(Clone, Debug)]
pub(crate) struct Adaptive {
    settings: Settings,
    /// A snapshot shares it until the next chunk.
    pub(crate) state: Arc<State>,
    axes: Axes,
    /// In an update, the number of the earlier rows and their mean weight.
    earlier: Option<(u64, Option<f64>)>,
    /// The scores that the last chunk has started again, as they were, after the number of the rows
    /// before it.
    replaced: (u64, Vec<(usize, Score)>),
}

impl Adaptive {
    pub(crate) fn new(settings: Settings) -> Self {
        let (state, axes, replaced) = Default::default();
        Self { settings, state, axes, earlier: None, replaced }
    }

    pub(crate) fn after(settings: Settings, earlier: Earlier<'_>) -> Result<Self, Error> {
        let (state, count, mean_weight) = match earlier {
            Earlier::Rows { count, mean_weight } => (State::default(), count, mean_weight),
            Earlier::Columns { state: State { summary, dormant, .. }, count } => {
                require(summary.is_valid(), "the state has seen no row")?;
                let mut summary = summary.clone();
                summary.reweigh(count as f64 / summary.mean_weight.rows as f64);
                summary.mean_weight.rows = count;
                (State { summary, scores: Vec::new(), dormant: *dormant }, count, None)
            }
            Earlier::Steps { state, model } => {
                let suits = state.is_valid(NetWeights::of(&settings)) && !settings.standardize;
                require(suits && model.len() == state.scores.len(), "the state does not suit")?;
                let mut state = state.clone();
                for (score, &(weights, intercept)) in state.scores.iter_mut().zip(model) {
                    let weights = weights.iter().zip(&state.summary.moments);
                    let weights = weights.map(|(weight, moments)| weight * moments.unit);
                    score.set_averages(std::iter::once(intercept).chain(weights));
                }
                let count = state.rows();
                (state, count, None)
            }
        };
        let has_weight = mean_weight.is_none_or(|mean| mean > 0.0 && mean.is_finite());
        require(count > 0 && has_weight, "the earlier rows need a positive, finite weight")?;
        let earlier = Some((count, mean_weight));
        Ok(Self { state: Arc::new(state), earlier, ..Self::new(settings) })
    }

    pub(crate) fn edit_state(&mut self, edit: impl FnOnce(&mut State)) {
        edit(Arc::make_mut(&mut self.state));
        self.axes = Axes::default();
    }

    /// All that `chunk` can change, if that is not the whole state.
    pub(crate) fn excerpt(&self, chunk: &Chunk<'_>) -> Option<Excerpt> {
        let (state, width) = (&self.state, self.state.width());
        let is_local = self.axes.covers(width)
            && chunk.matrix.columns() <= width
            && chunk.matrix.entries() < width
            && state.summary.next_weight_unit(chunk).1.is_none();
        is_local.then(|| state.excerpt(self.axes.affected_by(chunk, width)))
    }

    /// Goes back to before the chunk of this excerpt.
    pub(crate) fn put_back(&mut self, excerpt: Excerpt) {
        let (rows, scores) = std::mem::take(&mut self.replaced);
        self.edit_state(|state| {
            if rows == excerpt.rows() {
                scores.into_iter().for_each(|(k, score)| state.scores[k] = score);
            }
            state.put_back(excerpt);
        });
    }

    pub(crate) fn prepare(
        &mut self,
        chunk: &Chunk<'_>,
        losses: &dyn Losses,
        starts: &[Affine],
    ) -> Result<(), Error> {
        self.replaced = (self.state.rows(), Vec::new());
        let means = self.means_at(chunk, losses, starts);
        let state = Arc::make_mut(&mut self.state);
        if let (Some(earlier), 0) = (self.earlier, state.rows()) {
            state.summary = start::presumed_columns(chunk, starts, earlier, means[0].residual());
        }
        let widths = starts.iter().map(|start| start.weights.len());
        widen(state, &self.settings, widths.fold(chunk.matrix.columns(), usize::max))?;
        let (unit, factor) = state.summary.next_weight_unit(chunk);
        if let Some(factor) = factor {
            state.summary.reweigh(factor);
            state.scores.iter_mut().for_each(|score| score.reweigh(factor));
        }

        if !starts.is_empty() {
            self.axes = Axes::default();
        }
        let affected = self.axes.affected_by(chunk, state.width());
        let earlier = state.summary_of(&affected).summary;
        let added = state.summary.add(chunk, unit);
        self.set_axes(&affected, &earlier, added);
        self.review_starts(chunk, losses);
        for (start, means) in starts.iter().zip(means) {
            self.add_score(start, means, &earlier)?;
            let is_fresh = self.earlier.is_none() && start.weights.is_empty();
            if is_fresh && self.settings.scores == Scores::Residuals {
                let scores = &mut Arc::make_mut(&mut self.state).scores;
                let first = scores.len() - 1;
                let group = Group { losses, kind: Scores::Residuals, first };
                scores[first].first_targets = group.first_targets(chunk);
            }
        }
        Ok(())
    }

    /// Lets `chunk` correct each score that started from too few rows.
    fn review_starts(&mut self, chunk: &Chunk<'_>, losses: &dyn Losses) {
        let (settings, penalty) = (&self.settings, NetWeights::of(&self.settings));
        let State { summary, scores, .. } = Arc::make_mut(&mut self.state);
        let predict = |score: &Score, i: usize| {
            let weight = |j| score.iterate(j + 1, penalty) / summary.unit(j, settings.standardize);
            score.iterate(0, penalty) + chunk.row(i).sum(|j, value| value * weight(j))
        };
        for (first, score) in scores.iter_mut().enumerate() {
            let group = Group { losses, kind: settings.scores, first };
            let old = match settings.scores {
                Scores::Residuals if !score.first_targets.is_empty() => {
                    group.review_start(score, chunk, settings.intercept, predict)
                }
                Scores::Unitless if settings.intercept && score.is_young() && score.steps > 0.0 => {
                    group.review_logarithm(score, chunk, predict)
                }
                _ => None,
            };
            self.replaced.1.extend(old.map(|old| (first, old)));
        }
    }

    /// The means of each new score. One that has a history is presumed to have met rows like these.
    fn means_at(&self, chunk: &Chunk<'_>, losses: &dyn Losses, starts: &[Affine]) -> Vec<Means> {
        let (kind, known) = (self.settings.scores, self.state.scores.len());
        let joined = if kind == Scores::Softmax && !starts.is_empty() { known } else { 0 };
        let models: Vec<_> = (0..joined).map(|k| self.model(k, Iterate::Averaged)).collect();
        let all: Vec<&Affine> = models.iter().chain(starts).collect();
        let has_history = self.earlier.is_some() || joined > 0;
        let means = if has_history { start::means } else { start::first_means };
        let of_group = |(g, model)| means(&Group { losses, kind, first: known + g }, chunk, model);
        let groups = all.chunks(self.settings.group_size(all.len())).enumerate();
        parallel::map(groups, of_group).concat().split_off(joined)
    }

    /// Centres and scales the `affected` columns, which were as in `earlier` before the chunk.
    fn set_axes(&mut self, affected: &[usize], earlier: &Summary, added: f64) {
        let (settings, state) = (&self.settings, Arc::make_mut(&mut self.state));
        let is_centred = settings.intercept && (settings.step.is_none() || settings.standardize);
        let centre_of =
            |moments: &Moments, total| if is_centred { moments.centre(total) } else { 0.0 };
        let (total, penalty) = (state.summary.total, NetWeights::of(settings));
        self.axes.begin(state.width(), settings.intercept);
        for (&j, before) in affected.iter().zip(&earlier.moments) {
            let now = state.summary.moments[j];
            let (old_centre, new_centre) =
                (centre_of(before, earlier.total), centre_of(&now, total));
            // If a column is centred at the earlier rows' mean, a step on it keeps their mean
            // score.
            let centre = if earlier.total >= added { old_centre } else { new_centre };
            let (old_scale, mut scale) =
                (before.scale(old_centre, earlier.total), now.scale(centre, total));
            if centre != 0.0 {
                // Many rows in which a column barely varies must not lengthen its steps.
                scale = scale.max(old_scale).max(now.peak);
                state.summary.moments[j].peak = scale;
            }
            let scale = [scale, centre.abs()].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
            let unit = state.summary.unit(j, settings.standardize);
            let ratio = now.unit / unit;
            self.axes.set(j, unit, centre * ratio, scale * ratio, new_centre != 0.0);

            // A new column that is constant in the chunk is confounded with the intercept there.
            // The earlier rows, in which it is 0, determine the intercept, so that is held.
            let is_constant =
                now.squares_about(now.mean, now.count) == 0.0 && now.count > (added - 0.5).max(1.0);
            if is_constant && before.count == 0.0 && earlier.total > 0.0 {
                self.axes.hold_intercept();
            }

            // When a column's scale grows, the earlier steps were too long, so an insignificant
            // weight is divided by the growth. A jump counts for any column. Gradual growth, as of
            // a time, counts only for a centred column, which records its peak scale.
            let factor = match old_scale / now.scale(new_centre, total) {
                jump if SCALE_JUMP * jump < 1.0 => jump,
                _ if before.peak > 0.0 => before.peak / state.summary.moments[j].peak,
                _ => 1.0,
            };
            if before.count > 0.0 && factor < 1.0 && settings.step.is_none() {
                let damp = |score: &mut Score| score.damp(j + 1, factor, old_centre, penalty);
                state.scores.iter_mut().for_each(damp);
            }
        }
    }

    /// Adds a score that is at `start`. In an update it is as if it had stepped through the
    /// `earlier` rows, with subgradients like those on the new ones.
    fn add_score(&mut self, start: &Affine, means: Means, earlier: &Summary) -> Result<(), Error> {
        let (settings, state) = (&self.settings, Arc::make_mut(&mut self.state));
        let own = self.earlier.map_or(0.0, |_| earlier.total);
        // The scores of a softmax step share their `t`.
        let joint = state.scores.first().filter(|_| settings.scores == Scores::Softmax);
        let steps = joint.map_or(own, |score| score.steps);
        let ((weights, sizes, first_targets), begun) = (Default::default(), steps - own.min(steps));
        let mut score = Score { steps, start: begun, means, weights, sizes, first_targets };
        score.grow(state.summary.moments.len() + 1, keeps_sizes(settings))?;

        let (size_for, penalty) = (means.step_sizes(steps), NetWeights::of(settings));
        let mut set = |coordinate: usize, x: f64, inverse_scale: f64, squares: f64| {
            let squares = own * means.squares * squares;
            score.weights[coordinate].squares = squares;
            score.set(
                coordinate,
                x,
                settings.step.unwrap_or(size_for(inverse_scale, squares)),
                penalty,
            );
        };
        let intercept = if settings.intercept { start.intercept } else { 0.0 };
        let unit = |j| state.summary.unit(j, settings.standardize);
        let x = |j| start.weights.get(j).map_or(0.0, |weight| weight * unit(j));
        set(0, intercept, 1.0, earlier.total);
        for (j, before) in earlier.moments.iter().enumerate() {
            let centre = if settings.intercept { before.centre(earlier.total) } else { 0.0 };
            let squares = before.squares_about(centre, earlier.total);
            let squares =
                if squares > 0.0 { squares * (before.unit / unit(j)).powi(2) } else { 0.0 };
            set(j + 1, x(j), self.axes.inverse_scale(j), squares);
        }
        score.set_averages(std::iter::once(intercept).chain((0..state.width()).map(x)));
        state.scores.push(score);
        Ok(())
    }

    pub(crate) fn learn(&mut self, pass: &Pass<'_>) -> Result<Vec<f64>, Error> {
        let Self { settings, axes, state, .. } = self;
        require(axes.covers(pass.chunk.matrix.columns()), "the chunk was not prepared")?;
        let State { summary, scores, .. } = Arc::make_mut(state);
        let (size, penalty) = (settings.group_size(scores.len()), NetWeights::of(settings));
        let shift = |scores: &mut [Score], sign: f64| {
            for score in scores {
                for (coordinate, centre) in axes.centres() {
                    score.add_to_intercept(coordinate, sign * centre, penalty);
                }
            }
        };
        pass.for_each_group(scores.chunks_mut(size), |g, scores| {
            let stepper = Stepper::new(settings, pass, (g * size, size), summary.weight_unit());
            shift(scores, 1.0);
            let loss = stepper.run(scores, axes);
            shift(scores, -1.0);
            loss
        })
    }

    pub(crate) fn model(&self, k: usize, iterate: Iterate) -> Affine {
        let Self { settings, state, .. } = self;
        let (score, penalty) = (&state.scores[k], NetWeights::of(settings));
        let value = |coordinate| match iterate {
            Iterate::Averaged => score.average(coordinate, penalty),
            Iterate::Last => score.iterate(coordinate, penalty),
        };
        let mut intercept = value(0);
        let weight = |j: usize| {
            let (x, moments) = (value(j + 1), &state.summary.moments[j]);
            let weight = x / state.summary.unit(j, settings.standardize);
            if !score.is_held_at_zero(j + 1, x, penalty) {
                return weight;
            }
            if settings.intercept {
                intercept += weight * moments.unit * moments.overall_mean(state.summary.total);
            }
            0.0
        };
        let weights = (0..state.width()).map(weight).collect();
        Affine::new(weights, intercept)
    }
}

/// Whether a penalty or a batch needs each coordinate's step size again.
fn keeps_sizes(settings: &Settings) -> bool {
    !NetWeights::of(settings).is_zero() || settings.batch_size > 1
}

fn widen(state: &mut State, settings: &Settings, width: usize) -> Result<(), Error> {
    if width > state.width() {
        // The caller has numbered new columns with no regard to the dormant ones.
        state.select_columns(state.width(), &[], 0);
        let moments = &mut state.summary.moments;
        moments.try_reserve(width - moments.len()).map_err(|_| Error::Memory)?;
        moments.resize(width, Moments::EMPTY);
    }
    let length = state.summary.moments.len() + 1;
    state.scores.iter_mut().try_for_each(|score| score.grow(length, keeps_sizes(settings)))
}
