//! The learner that needs no tuning: exact proximal steps with AdaGrad's step sizes (Duchi, Hazan
//! and Singer, 2011), in the columns' own scales (Ross, Mineiro and Langford, 2013), and averaged.
//!
//! Coordinate `j` has the step size `c·R/(√L·sⱼ·√Gⱼ)`. `docs/incremental.md` explains each factor.

mod start;
mod step;

use rayon::prelude::*;

use self::step::Stepper;
use super::{Iterate, Pass};
use crate::dataset::Output;
use crate::objective::Objective;
use crate::state::axes::Axes;
use crate::state::columns::Columns;
use crate::state::moments::Moments;
use crate::state::score::{Means, Penalty, Score};
use crate::state::{Settings, State};
use crate::{Coefficients, Error, Options};

/// If a chunk multiplies a column's scale by more than this, the steps so far were far too long.
const SCALE_JUMP: f64 = 2.0;

impl Penalty {
    fn of(options: &Options) -> Self {
        Self { l1: options.l1, l2: options.l2 }
    }
}

/// Whether a penalty or a batch needs each coordinate's step size again.
fn keeps_sizes(options: &Options) -> bool {
    !Penalty::of(options).is_zero() || options.batch_size > Some(1)
}

impl Settings {
    /// Standardized weights are in units that more rows change, and a given step starts afresh.
    fn of(options: &Options) -> Option<Self> {
        let Options { loss, intercept, .. } = *options;
        let settings = Self { loss, penalty: Penalty::of(options), intercept };
        (options.step.is_none() && !options.standardize).then_some(settings)
    }
}

impl State {
    /// The state before the first chunk: in an update, as much of the initial model's as applies.
    pub(crate) fn new(options: &Options) -> Self {
        let mut this = Self { settings: Settings::of(options), ..Self::default() };
        let Some((model, earlier)) = options.continued().and_then(|m| Some((m, m.state()?))) else {
            return this;
        };
        (this.columns, this.dormant) = (earlier.columns.clone(), earlier.dormant.clone());
        if earlier.rows() != options.initial_rows {
            let factor = options.initial_rows as f64 / earlier.rows() as f64;
            this.columns.moments.iter_mut().for_each(|moments| *moments = moments.times(factor));
            this.columns.total *= factor;
            this.columns.mean_weight.rows = options.initial_rows;
        } else if this.settings.is_some() && this.settings == earlier.settings {
            this.scores = earlier.scores.clone();
            for (score, output) in this.scores.iter_mut().zip(model.outputs()) {
                let weights = output.weights.iter().zip(&this.columns.moments);
                let weights = weights.map(|(weight, moments)| weight * moments.unit);
                score.set_averages(std::iter::once(output.intercept).chain(weights));
            }
        }
        this
    }

    /// Looks at a chunk before the steps on it, and makes room for its columns and classes.
    pub(super) fn prepare(&mut self, objective: &Objective<'_>) -> Result<(), Error> {
        let Objective { data: chunk, options, outputs, .. } = objective;
        if let ([only], 2..) = (self.scores.as_slice(), outputs.all().len()) {
            self.scores.insert(0, only.clone());
            self.scores[0].negate();
        }
        let starts = self.starts(objective)?;
        if let (Some(model), 0) = (options.continued(), self.rows()) {
            let (rows, residual) = (options.initial_rows, starts[0].1.residual());
            self.columns = start::presumed_columns(chunk, model.outputs(), rows, residual);
        }
        let widths = starts.iter().map(|(start, _)| start.weights.len());
        self.widen(options, widths.fold(chunk.rows.columns(), usize::max))?;

        if !starts.is_empty() {
            self.axes = Axes::default();
        }
        let affected = self.axes.affected_by(chunk, self.width());
        let moments = affected.iter().map(|&j| self.columns.moments[j]).collect();
        let earlier = Columns { moments, ..self.columns };
        let added = self.columns.add(chunk);
        self.set_axes(options, &affected, &earlier, added);
        for (start, means) in starts {
            self.add_score(options, &start, means, &earlier)?;
        }
        Ok(())
    }

    /// The starting point of each score that is still missing, with its means on the chunk.
    fn starts(&self, objective: &Objective<'_>) -> Result<Vec<(Coefficients, Means)>, Error> {
        let (options, positives) = (objective.options, objective.outputs.all());
        let (known, is_softmax) = (self.scores.len(), options.loss.joins_classes());
        if known >= positives.len() {
            return Ok(Vec::new());
        }
        let jointly = if is_softmax { 0..known } else { 0..0 };
        let mut scores: Vec<_> =
            jointly.map(|k| self.coefficients(options, k, Iterate::Averaged)).collect();
        let initial = |positive: Output| {
            let model = options.initial.as_ref()?;
            (!matches!(positive, Output::Class(class) if Some(class) >= model.class_count()))
                .then(|| model.start_for(positive))
        };
        let first = scores.len();
        scores.extend(positives[known..].iter().map_while(|&positive| initial(positive)));
        let (given, earlier) = (scores.len(), self.earlier_rows(options));
        for k in known + given - first..positives.len() {
            let intercept = start::constant(objective, k, earlier, &scores[..given])?;
            scores.push(Coefficients::new(Vec::new(), intercept));
        }
        // The first row replaces the means of a score that has no history.
        let mut means = vec![Means::default(); scores.len()];
        if options.initial.is_some() || first > 0 {
            let size = objective.outputs.group_size();
            let of_group = |(g, scores)| start::means(objective, known - first + g * size, scores);
            means = scores.par_chunks(size).enumerate().flat_map_iter(of_group).collect();
        }
        Ok(scores.into_iter().zip(means).skip(first).collect())
    }

    /// The rows that count against a new score. Those of the same stream do not, as it may be sorted.
    fn earlier_rows(&self, options: &Options) -> f64 {
        options.continued().map_or(0.0, |_| self.rows().max(options.initial_rows) as f64)
    }

    fn widen(&mut self, options: &Options, width: usize) -> Result<(), Error> {
        if width > self.width() {
            // The caller has numbered new columns with no regard to the dormant ones.
            self.rearrange(self.width(), &[]);
            self.dormant.clear();
            self.columns.moments.resize(width, Moments::EMPTY);
        }
        let length = self.columns.moments.len() + 1;
        self.scores.iter_mut().try_for_each(|score| score.grow(length, keeps_sizes(options)))
    }

    /// Centres and scales the `affected` columns, which were as in `earlier` before the chunk.
    fn set_axes(&mut self, options: &Options, affected: &[usize], earlier: &Columns, added: f64) {
        let is_centred = options.intercept && (options.step.is_none() || options.standardize);
        let centre_of =
            |moments: &Moments, total| if is_centred { moments.centre(total) } else { 0.0 };
        let (total, penalty) = (self.columns.total, Penalty::of(options));
        self.axes.begin(self.width(), options.intercept);
        for (&j, before) in affected.iter().zip(&earlier.moments) {
            let now = self.columns.moments[j];
            let (old_centre, new_centre) =
                (centre_of(before, earlier.total), centre_of(&now, total));
            // About the earlier rows' mean, a step on a column leaves their mean score alone.
            let centre = if earlier.total >= added { old_centre } else { new_centre };
            let (old_scale, mut scale) =
                (before.scale(old_centre, earlier.total), now.scale(centre, total));
            if centre != 0.0 {
                // Many rows in which a column barely varies must not lengthen its steps.
                scale = scale.max(old_scale).max(now.peak);
                self.columns.moments[j].peak = scale;
            }
            let scale = [scale, centre.abs()].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
            let unit = self.columns.unit(j, options.standardize);
            let ratio = now.unit / unit;
            self.axes.set(j, unit, centre * ratio, scale * ratio, new_centre != 0.0);

            // A new column that is constant in the chunk is confounded with the intercept there.
            // Only the earlier rows tell the two apart, and they ask for the intercept to stay.
            let is_constant = now.squares == 0.0 && now.count > (added - 0.5).max(1.0);
            if is_constant && before.count == 0.0 && earlier.total > 0.0 {
                self.axes.hold_intercept();
            }

            let factor = old_scale / now.scale(new_centre, total);
            if before.count > 0.0 && SCALE_JUMP * factor < 1.0 && options.step.is_none() {
                let damp = |score: &mut Score| score.damp(j + 1, factor, old_centre, penalty);
                self.scores.iter_mut().for_each(damp);
            }
        }
    }

    /// Adds a score that is at `start`. In an update it is as if it had stepped through the
    /// `earlier` rows, with subgradients like those on the new ones.
    fn add_score(
        &mut self,
        options: &Options,
        start: &Coefficients,
        means: Means,
        earlier: &Columns,
    ) -> Result<(), Error> {
        let own = options.continued().map_or(0.0, |_| earlier.mean_weight.rows as f64);
        // The scores of a softmax step share their `t`.
        let joint = self.scores.first().filter(|_| options.loss.joins_classes());
        let steps = joint.map_or(own, |score| score.steps);
        let (weights, sizes) = Default::default();
        let mut score = Score { steps, start: steps - own.min(steps), means, weights, sizes };
        score.grow(self.columns.moments.len() + 1, keeps_sizes(options))?;

        let (size_for, penalty) = (means.step_sizes(steps), Penalty::of(options));
        let mut set = |coordinate: usize, x: f64, inverse_scale: f64, squares: f64| {
            let squares = own * means.squares * squares;
            score.weights[coordinate].squares = squares;
            score.set(
                coordinate,
                x,
                options.step.unwrap_or(size_for(inverse_scale, squares)),
                penalty,
            );
        };
        let intercept = if options.intercept { start.intercept } else { 0.0 };
        let unit = |j| self.columns.unit(j, options.standardize);
        let x = |j| start.weights.get(j).map_or(0.0, |weight| weight * unit(j));
        set(0, intercept, 1.0, earlier.total);
        for (j, before) in earlier.moments.iter().enumerate() {
            let centre = if options.intercept { before.centre(earlier.total) } else { 0.0 };
            let squares = before.squares_about(centre, earlier.total);
            let squares =
                if squares > 0.0 { squares * (before.unit / unit(j)).powi(2) } else { 0.0 };
            set(j + 1, x(j), self.axes.inverse_scale(j), squares);
        }
        score.set_averages(std::iter::once(intercept).chain((0..self.width()).map(x)));
        self.scores.push(score);
        Ok(())
    }

    /// Steps through the rows of the prepared chunk, for each group of scores that `is_active`.
    /// Returns the sum of the weighted losses that each group met.
    pub(super) fn learn(&mut self, pass: &Pass<'_>, is_active: &[bool]) -> Result<Vec<f64>, Error> {
        let Self { columns, scores, axes, .. } = self;
        let penalty = Penalty::of(pass.objective.options);
        let size = pass.objective.outputs.group_size();
        let shift = |scores: &mut [Score], sign: f64| {
            for score in scores {
                for (coordinate, centre) in axes.centres() {
                    score.add_to_intercept(coordinate, sign * centre, penalty);
                }
            }
        };
        let learn = |(k, scores): (usize, &mut [Score])| {
            if !is_active[k] {
                return Ok(0.0);
            }
            let stepper =
                Stepper::new(pass.objective, k * size, scores.len(), columns.mean_weight.get());
            shift(scores, 1.0);
            let loss = stepper.run(scores, axes, pass.order);
            shift(scores, -1.0);
            loss
        };
        super::in_order(scores.par_chunks_mut(size).enumerate().map(learn))
    }

    /// Score `k` in the data's units: the average of its iterates, or the last one.
    pub(super) fn coefficients(
        &self,
        options: &Options,
        k: usize,
        iterate: Iterate,
    ) -> Coefficients {
        let (score, penalty) = (&self.scores[k], Penalty::of(options));
        let value = |coordinate| match iterate {
            Iterate::Averaged => score.average(coordinate, penalty),
            Iterate::Last => score.iterate(coordinate, penalty),
        };
        let mut intercept = value(0);
        let weight = |j: usize| {
            let (x, moments) = (value(j + 1), &self.columns.moments[j]);
            let weight = x / self.columns.unit(j, options.standardize);
            if !score.is_held_at_zero(j + 1, x, penalty) {
                return weight;
            }
            if options.intercept {
                intercept += weight * moments.unit * moments.overall_mean(self.columns.total);
            }
            0.0
        };
        let weights = (0..self.width()).map(weight).collect();
        Coefficients::new(weights, intercept)
    }

    /// What the weight of column `j` is multiplied by in the penalty of a standardized fit.
    pub(super) fn standard_unit(&self, j: usize) -> f64 {
        self.columns.unit(j, true)
    }
}
