//! From the caller's units to the solver's and back: the start, the choice of method, the result.

use std::sync::Arc;

use crate::certificate::Record;
use crate::control::Control;
use crate::data::zeros;
use crate::error::{Error, Result, check_length, require};
use crate::options::Options;
use crate::penalty::{Penalty, Terms};
use crate::rows::Source;
use crate::solution::{Progress, Status};
use crate::task::Task;

/// The decades of thresholds that are tried on small weights.
const PRUNING_TRIALS: usize = 6;

/// A warm start, in the caller's units.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub(crate) x: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) duals: Vec<f64>,
}

/// A solution but for its duals, which stay with the rows.
pub(crate) struct Outcome {
    pub(crate) x: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) objective: f64,
    pub(crate) gap: Option<f64>,
    pub(crate) status: Status,
    pub(crate) iterations: usize,
}

/// The unknowns are the weights of each output in turn, and then the intercepts, if any.
pub(crate) struct Engine<'a, S> {
    pub(crate) rows: S,
    control: Control<'a>,
    units: Arc<[f64]>,
    column_errors: Vec<f64>,
    /// Where the next solve starts and the loss there, unless that is the constant model.
    start: Option<(Vec<f64>, f64)>,
}

impl<'a, S: Source> Engine<'a, S> {
    pub(crate) fn new(rows: S, options: &Options<'a>) -> Result<Self> {
        let (columns, outputs) = (rows.columns(), rows.bases().len());
        let mut units = Arc::clone(&columns.scales);
        if let Some(scales) = &options.scales {
            check_length("regularizer scales", units.len(), scales.len())?;
            for (unit, &scale) in Arc::make_mut(&mut units).iter_mut().zip(scales) {
                let valid = scale > 0.0 && scale.is_finite();
                require("a regularizer scale", scale, valid, "positive and finite")?;
                *unit /= scale;
            }
        }
        let (d, intercepts) = (units.len(), if columns.has_intercept { outputs } else { 0 });
        let mut column_errors = Vec::with_capacity(outputs * d + intercepts);
        (0..outputs).for_each(|_| column_errors.extend((0..d).map(|j| columns.error(j))));
        column_errors.resize(outputs * d + intercepts, 0.0);
        if outputs > 1 {
            units = units.repeat(outputs).into();
        }
        let control = options.control;
        let mut engine = Self { rows, control, units, column_errors, start: None };
        if let Some(Start { x, intercepts, duals }) = &options.start {
            check_length("weights to start from", engine.units.len(), x.len())?;
            check_length("intercepts to start from", outputs, intercepts.len())?;
            for &value in x.iter().chain(intercepts).chain(duals) {
                require("a value to start from", value, value.is_finite(), "finite")?;
            }
            let y = engine.standardize(x, intercepts);
            let loss = engine.rows.move_to(&y)?;
            engine.start = Some((y, loss));
            engine.rows.start_from_duals(duals);
        }
        Ok(engine)
    }

    /// The number of columns.
    pub(crate) fn dimension(&self) -> usize {
        self.rows.columns().scales.len()
    }

    fn standardize(&self, x: &[f64], intercepts: &[f64]) -> Vec<f64> {
        let (columns, d) = (self.rows.columns(), self.rows.columns().scales.len());
        let mut y: Vec<f64> =
            x.iter().zip(columns.scales.iter().cycle()).map(|(x, s)| x * s).collect();
        if columns.has_intercept {
            let outputs = intercepts.iter().zip(self.rows.bases()).enumerate();
            y.extend(outputs.map(|(c, (x0, base))| (x0 - base) + columns.shift(&x[c * d..][..d])));
        }
        y
    }

    /// The weights and intercepts of `y`, each rounded to the caller's float type.
    fn restore(&self, y: &[f64], round: fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        let (columns, d) = (self.rows.columns(), self.rows.columns().scales.len());
        let (weights, intercepts) = y.split_at(self.units.len());
        let scales = columns.scales.iter().cycle();
        let x: Vec<f64> = weights.iter().zip(scales).map(|(y, s)| round(y / s) + 0.0).collect();
        let intercept = |(c, base): (usize, &f64)| {
            intercepts.get(c).map_or(0.0, |y0| round(base + (y0 - columns.shift(&x[c * d..][..d]))))
        };
        let intercepts = self.rows.bases().iter().enumerate().map(intercept).collect();
        (x, intercepts)
    }

    fn penalty<'t>(&self, terms: &'t dyn Terms) -> Penalty<'t> {
        let summary = self.rows.summary();
        Penalty::new(
            terms,
            Arc::clone(&self.units),
            self.column_errors.len(),
            summary.sigma / summary.mass,
        )
    }

    /// Minimizes from the warm start, unless the constant model is better.
    fn minimize(
        &mut self,
        penalty: &Penalty<'_>,
        control: Control<'_>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<(Record, Status)> {
        let (summary, origin) = (self.rows.summary(), zeros(penalty.unknowns()));
        let mut record = Record::new(summary, control.tolerance, origin.clone());
        record.offer(&origin, (summary.loss, 0.0), penalty)?;
        let mut start = self.start.take();
        if let Some((y, loss)) = &start {
            // Outside the regularizer's domain, the loss alone must decide.
            let objective = record.offer(y, (*loss, 0.0), penalty)?;
            let is_near = objective == f64::INFINITY && *loss <= summary.loss;
            if !(loss.is_finite() && (objective <= record.objective || is_near)) {
                start = None;
            }
        }
        if start.is_none() {
            self.rows.reset()?;
        }
        let Self { rows, column_errors, .. } = self;
        let (warm, y) = (start.is_some(), start.map_or(origin, |start| start.0));

        let mut task = Task { penalty, column_errors, control, record: &mut record, report };
        let status = rows.minimize(&mut task, y, warm)?;
        Ok((record, status))
    }

    /// A kinked loss can have many duals, and then some weights reach 0 only in the limit. This sets
    /// the weights below a threshold to 0, for the largest threshold that does not raise the objective.
    fn prune(&mut self, penalty: &Penalty<'_>, record: &mut Record) -> Result<()> {
        let d = penalty.dimension();
        let largest = record.point[..d].iter().fold(0.0, |most: f64, y| most.max(y.abs()));
        let (mut threshold, mut last) = (self.control.tolerance.sqrt().max(1e-6) * largest, 0);
        for _ in 0..PRUNING_TRIALS {
            let mut point = record.point.clone();
            let small = point[..d].iter_mut().filter(|y| **y != 0.0 && y.abs() < threshold);
            let count = small.map(std::mem::take).count();
            if count > 0 && count != std::mem::replace(&mut last, count) {
                let (loss, value) = (self.rows.move_to(&point)?, penalty.value(&point)?);
                if loss + value <= record.objective + record.resolution {
                    (record.point, record.penalty) = (point, value);
                    break;
                }
            }
            threshold *= 0.1;
        }
        Ok(())
    }

    /// About what the loss gains from the rounding of scores in the caller's units, where the terms
    /// of columns far from 0 cancel.
    fn cancellation_error(&self, y: &[f64]) -> f64 {
        let squares = y.iter().zip(&self.column_errors).map(|(y, error)| (0.5 * error * y).powi(2));
        let summary = self.rows.summary();
        0.5 * summary.mass / summary.sigma * squares.sum::<f64>()
    }

    pub(crate) fn solve(
        &mut self,
        terms: &dyn Terms,
        round: fn(f64) -> f64,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<Outcome> {
        let penalty = self.penalty(terms);
        let (mut record, mut status) = self.minimize(&penalty, self.control, report)?;
        if !self.rows.summary().is_smooth
            && penalty.has_multipliers()
            && status != Status::Cancelled
        {
            self.prune(&penalty, &mut record)?;
        }
        let (x, intercepts) = self.restore(&record.point, round);
        if !x.iter().chain(&intercepts).all(|value| value.is_finite()) {
            return Err(Error::Overflow);
        }
        // The objective that counts is that of the rounded result.
        let y = self.standardize(&x, &intercepts);
        let loss = self.rows.move_to(&y)?;
        record.objective = loss + record.penalty;
        self.rows.resume();
        let (tolerance, cancellation) = (self.control.tolerance, self.cancellation_error(&y));
        self.start = Some((y, loss));
        record.bound -= cancellation;
        if status == Status::Estimated && cancellation > record.aim(tolerance) {
            status = Status::Stalled;
        }
        if matches!(status, Status::Converged | Status::Stalled) {
            // An exact fit has no objective left to be relative to.
            let is_met = record.meets(tolerance) || record.has_cut_excess_to(tolerance * tolerance);
            status = if is_met { Status::Converged } else { Status::Stalled };
        }
        let gap = record.gap().filter(|_| status != Status::Estimated);
        let Record { objective, iterations, .. } = record;
        Ok(Outcome { x, intercepts, objective, gap, status, iterations })
    }

    /// The gauge of the gradient at the model that has only unpenalized weights.
    pub(crate) fn threshold(&mut self, terms: &dyn Terms) -> Result<Option<f64>> {
        let penalty = self.penalty(terms);
        if penalty.gauge(&vec![0.0; penalty.unknowns()]).is_none() {
            return Ok(None);
        }
        let control = Control { tolerance: self.control.tolerance.min(1e-9), ..self.control };
        self.start = None;
        let (record, _) = self.minimize(&penalty.pinned(), control, &mut |_| {})?;
        self.start = Some((record.point.clone(), self.rows.move_to(&record.point)?));
        self.rows.resume();
        let summary = self.rows.summary();
        let gradient = self
            .rows
            .linearize(
                summary.sigma * f64::from(!summary.is_smooth),
                &vec![0.0; record.point.len()],
            )?
            .gradient;
        // At the threshold itself, rounding would decide whether a weight is 0.
        let margin = 1.0 + summary.epsilon.powf(2.0 / 3.0);
        Ok(penalty.gauge(&gradient).map(|t| margin * t).filter(|t| *t > 0.0 && t.is_finite()))
    }
}
