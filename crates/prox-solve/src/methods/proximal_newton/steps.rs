//! One proximal Newton step, on a model of the Hessian that is formed again only when it must be.

use std::sync::Arc;

use prox_envelope::Penalty;
use prox_kernels::{axpy, dot};
use prox_matrix::design::Lines;
use prox_rows::{Barrier, Curved, Line, Linearization, Request, Rows, Summary};

use super::descent::{Accuracy, Descent};
use super::model::Model;
use super::predictor::Predictor;
use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::methods::barrier;
use crate::tuning::{
    FRESH_HESSIAN_GAIN, LEAST_CURVATURE, MODEL_ERROR, SWEEP_MARGIN, SWEEP_TOLERANCES,
};

/// What the steps of one solve share.
pub(super) struct Context<'d, 'a> {
    pub(super) driver: &'d mut Driver<'a>,
    /// The nanoseconds of an iteration besides its descent.
    pub(super) time: f64,
    /// The fraction of a [barrier](barrier) in the Hessian.
    pub(super) barrier: f64,
    /// The gap before the last step.
    pub(super) last_gap: f64,
    /// It is there until the first step of a later point of a path.
    pub(super) predictor: Option<&'d Predictor>,
}

impl Context<'_, '_> {
    pub(super) fn request(&self) -> Request<'static> {
        let summary = self.driver.problem.summary;
        let barrier = Barrier {
            curvature: self.barrier * summary.curvature / summary.mass,
            width: summary.distance,
        };
        Request {
            may_balance: true,
            barrier: (self.barrier > 0.0).then_some(barrier),
            ..Request::default()
        }
    }
}

/// The squared length of the first sweep, if there was one, which measures optimality; and about the gain.
pub(super) struct Report {
    pub(super) length: Option<f64>,
    pub(super) gain: f64,
}

/// What is known of the Hessian on one set of columns.
pub(super) struct Curvature {
    has_gram: bool,
    /// The columns, if the model is made of them.
    lines: Option<Arc<Lines>>,
    model: Option<Model>,
    /// The weights and their gradient before the last step.
    last: [Vec<f64>; 2],
    /// The nanoseconds of the last descent.
    descent_time: f64,
    /// For each block, about the leading eigenvector of the last model.
    eigenvectors: Vec<f64>,
}

impl Curvature {
    pub(super) fn new(has_gram: bool) -> Self {
        Self {
            has_gram,
            lines: None,
            model: None,
            last: Default::default(),
            descent_time: 0.0,
            eigenvectors: Vec::new(),
        }
    }

    /// Whether a descent takes longer than the two passes that try a guess.
    pub(super) fn is_expensive(&self, rows: &dyn Rows) -> bool {
        self.descent_time == 0.0 || self.descent_time > 2.0 * rows.whole_times().product
    }

    fn form(
        &mut self,
        rows: &mut dyn Curved,
        summary: &Summary,
        weights: usize,
        is_polishing: bool,
    ) -> Result<Model> {
        if let Some((design, curvature)) = rows.factors().filter(|_| !self.has_gram) {
            let lines = self
                .lines
                .get_or_insert_with(|| Arc::new(design.by_columns(0..design.matrix().rows())));
            return Ok(Model::from_columns(summary, design.columns(), lines, curvature));
        }
        let hessian = rows.hessian(!is_polishing)?.ok_or(Error::Overflow)?;
        Ok(Model::from_gram(summary, &hessian.parts[0], weights))
    }

    /// Moves `y`, whose gap is about `gap`, towards a point where it is `enough`.
    pub(super) fn step(
        &mut self,
        rows: &mut dyn Rows,
        context: &mut Context<'_, '_>,
        penalty: &Penalty<'_>,
        y: &mut [f64],
        [gap, enough]: [f64; 2],
    ) -> Result<Report> {
        let (driver, d) = (&*context.driver, penalty.dimension());
        let (summary, (at, linearized)) =
            (driver.problem.summary, rows.linearize(context.request())?);
        let times = linearized.times(at.sums.curved);
        let step_time = 2.0 * times.product + self.descent_time;
        let gain = FRESH_HESSIAN_GAIN.powf(step_time / (step_time + times.gram));
        let has_served = gain * gap < std::mem::replace(&mut context.last_gap, gap);
        let may_update =
            has_served && summary.is_smooth() && times.gram > times.product && !driver.polishes();
        let mut kept = self.model.take();
        if !summary.shape.is_quadratic {
            let update = |mut model: Model| {
                model.update(&self.last, [&y[..d], &model.reduce(&at.gradient)]).then_some(model)
            };
            kept = kept.filter(|_| may_update).and_then(update);
        }

        let model = match kept {
            Some(model) => self.model.insert(model),
            None => {
                let model = self.form(linearized, summary, d, driver.polishes())?;
                self.model.insert(model)
            }
        };

        let (start, gradient, [finest, loose]) =
            (y[..d].to_vec(), model.reduce(&at.gradient), SWEEP_TOLERANCES);
        let is_inexact = summary.is_smooth() && !summary.shape.is_quadratic && !driver.polishes();
        let finest = if is_inexact { MODEL_ERROR } else { finest };
        let fine = (SWEEP_MARGIN * enough / gap).powi(2).max(finest).min(loose);
        let accuracy =
            Accuracy { fine, loose, budget: context.time, is_thorough: driver.polishes() };
        let descent = Descent::new(
            model,
            penalty,
            &mut self.eigenvectors,
            [&gradient, &start],
            LEAST_CURVATURE * summary.curvature,
        );
        let (end, length, time) = descent.solve(&accuracy, &|| driver.control.is_cancelled())?;
        self.descent_time = time;

        let mut direction: Vec<f64> =
            end.iter().zip(&start).map(|(end, start)| end - start).collect();
        direction.extend(model.intercept_step(&at.gradient[d..], &direction));
        self.last = [start, gradient];
        let gain = search(rows, context, penalty, y, (&at, &end, direction), true)?;
        let length = if gain.is_finite() { length + at.balance_decrement } else { f64::INFINITY };
        Ok(Report { length: Some(length), gain: if gain.is_finite() { gain } else { 0.0 } })
    }
}

/// Moves `y` towards the point `end` if the objective clearly falls that way, and returns about the gain.
pub(super) fn approach(
    rows: &mut dyn Rows,
    context: &mut Context<'_, '_>,
    penalty: &Penalty<'_>,
    y: &mut [f64],
    end: &[f64],
) -> Result<f64> {
    let direction = end.iter().zip(&*y).map(|(end, y)| end - y).collect();
    let (at, _) = rows.linearize(context.request())?;
    let gain =
        search(rows, context, penalty, y, (&at, &end[..penalty.dimension()], direction), false)?;
    Ok(if gain.is_finite() { gain } else { 0.0 })
}

/// Searches the line to the weights `end`, and returns about the gain, or NaN if there is no step. Below the
/// rounding of the objective a Newton model is all that is known, and its step is taken in any case.
fn search(
    rows: &mut dyn Rows,
    context: &mut Context<'_, '_>,
    penalty: &Penalty<'_>,
    y: &mut [f64],
    (at, end, mut direction): (&Linearization, &[f64], Vec<f64>),
    is_newton: bool,
) -> Result<f64> {
    let d = end.len();
    let decrement =
        penalty.decrease(&y[..d], end)? - dot(&at.gradient, &direction) + at.balance_decrement;
    axpy(1.0, &at.balance, &mut direction[d..][..at.balance.len()]);
    let rounding = context.driver.record.rounding();
    if !(decrement.is_finite() && (is_newton || decrement > rounding)) {
        return Ok(f64::NAN);
    }
    let line =
        Line { direction: &direction, sigma: 0.0, decrement: decrement.max(rounding), rest: None };
    let fraction = rows.step(line)?;
    axpy(fraction, &direction, y);
    if fraction == 1.0 {
        y[..d].copy_from_slice(end);
    }
    if !context.driver.problem.summary.is_smooth() {
        context.barrier = barrier::after_step(context.barrier, fraction);
    }
    Ok(fraction * (decrement - rounding))
}
