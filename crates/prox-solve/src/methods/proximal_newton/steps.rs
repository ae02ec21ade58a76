//! One proximal Newton step, on a model of the Hessian that is formed again only when it must be.

use std::sync::Arc;

use prox_envelope::Penalty;
use prox_kernels::{axpy, dot};
use prox_matrix::design::Lines;
use prox_rows::{Barrier, Curved, Line, Request, Rows, Summary};

use super::descent::{Accuracy, Descent};
use super::model::Model;
use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::methods::barrier;
use crate::tuning::{KEPT_HESSIAN_GAIN, LEAST_CURVATURE, SWEEP_MARGIN, SWEEP_TOLERANCES};

/// What the steps of one solve share.
pub(super) struct Context<'d, 'a> {
    pub(super) driver: &'d mut Driver<'a>,
    /// The nanoseconds of an iteration besides its descent.
    pub(super) time: f64,
    /// The fraction of a [barrier](barrier) in the Hessian.
    pub(super) barrier: f64,
    /// The gap before the last step.
    pub(super) last_gap: f64,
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

/// The squared length of a step's first sweep, which measures optimality, and about what it has gained.
pub(super) struct Report {
    pub(super) length: f64,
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
}

impl Curvature {
    pub(super) fn new(has_gram: bool) -> Self {
        Self { has_gram, lines: None, model: None, last: Default::default() }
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
        let has_served = KEPT_HESSIAN_GAIN * gap < std::mem::replace(&mut context.last_gap, gap);
        let may_update =
            has_served && summary.is_smooth() && times.gram > times.product && !driver.polishes();
        let mut kept = self.model.take();
        if !summary.shape.is_quadratic {
            let update = |mut model: Model| {
                model.update(&self.last, [&y[..d], &model.reduce(&at.gradient)]).then_some(model)
            };
            kept = kept.filter(|_| may_update).and_then(update);
        }
        if std::env::var_os("TRACE").is_some() {
            eprintln!(
                "  step d {d} gram {} kept {} gap {:.1}",
                self.has_gram,
                kept.is_some(),
                gap / enough
            );
        } // TRACE
        let model = match kept {
            Some(model) => self.model.insert(model),
            None => {
                let model = self.form(linearized, summary, d, driver.polishes())?;
                self.model.insert(model)
            }
        };

        let (start, gradient, [finest, rough]) =
            (y[..d].to_vec(), model.reduce(&at.gradient), SWEEP_TOLERANCES);
        let fine = (SWEEP_MARGIN * enough / gap).powi(2).max(finest).min(rough);
        let accuracy = Accuracy { fine, rough, budget: context.time };
        let descent =
            Descent::new(model, penalty, &gradient, &start, LEAST_CURVATURE * summary.curvature);
        let (end, length) = descent.solve(&accuracy, &|| driver.control.is_cancelled())?;

        let mut direction: Vec<f64> =
            end.iter().zip(&start).map(|(end, start)| end - start).collect();
        direction.extend(model.intercept_step(&at.gradient[d..], &direction));
        let decrement =
            penalty.decrease(&start, &end)? - dot(&at.gradient, &direction) + at.balance_decrement;
        axpy(1.0, &at.balance, &mut direction[d..][..at.balance.len()]);
        self.last = [start, gradient];
        if !decrement.is_finite() {
            return Ok(Report { length: f64::INFINITY, gain: 0.0 });
        }
        // Below the rounding of the objective the model is all that is known.
        let rounding = driver.record.rounding();
        let fraction = rows.step(Line {
            direction: &direction,
            sigma: 0.0,
            decrement: decrement.max(rounding),
            rest: None,
        })?;
        axpy(fraction, &direction, y);
        if fraction == 1.0 {
            y[..d].copy_from_slice(&end);
        }
        if !summary.is_smooth() {
            context.barrier = barrier::after_step(context.barrier, fraction);
        }
        Ok(Report {
            length: length + at.balance_decrement,
            gain: fraction * (decrement - rounding),
        })
    }
}
