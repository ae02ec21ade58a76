//! A sequence of solves on the same rows, wherever they are: the start, the methods and the result.

use std::rc::Rc;
use std::sync::Arc;

use prox_datafits::Rounded;
use prox_envelope::{Penalty, Widened};
use prox_kernels::Float;
use prox_regularizers::Regularizer;
use prox_rows::{DualPoint, Request, Summary};

use crate::certificate::{Objective, Record};
use crate::coordinates::Coordinates;
use crate::driver::Driver;
use crate::error::{Error, Result, check_length, require};
use crate::methods::{self, Place, Workspace};
use crate::options::{Control, Options, Start};
use crate::solution::{DatafitSolution, Method, Progress, Status, Work};
use crate::tuning::{CHEAP_STEP_TIME, NEGLIGIBLE_STEP_TIME, THRESHOLD_TOLERANCE};

/// Where the next solve starts, unless that is the constant model.
struct WarmStart {
    y: Vec<f64>,
    loss: Rounded,
    /// Whether the rows have their scores there.
    is_current: bool,
}

pub(crate) struct Engine<'a> {
    pub(crate) coordinates: Coordinates,
    pub(crate) summary: Summary,
    control: Control<'a>,
    is_joint: bool,
    /// The next solve is polished if a Newton step takes at most so many nanoseconds.
    pub(crate) polishing_time: f64,
    has_solved: bool,
    start: Option<WarmStart>,
    workspace: Workspace,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(coordinates: Coordinates, summary: Summary, options: &Options<'a>) -> Self {
        let Options { control, is_joint, .. } = *options;
        let (start, workspace) = Default::default();
        Self {
            coordinates,
            summary,
            control,
            is_joint,
            polishing_time: CHEAP_STEP_TIME,
            has_solved: false,
            start,
            workspace,
        }
    }

    pub(crate) fn start_from(&mut self, place: &mut Place<'_, '_>, start: &Start) -> Result<()> {
        let Start { x, intercepts, duals } = start;
        check_length("weights to start from", self.coordinates.units.len(), x.len())?;
        check_length("intercepts to start from", self.summary.outputs, intercepts.len())?;
        for &value in x.iter().chain(intercepts).chain(duals) {
            require("a value to start from", value, value.is_finite(), "finite")?;
        }
        let y = self.coordinates.standardize(x, intercepts);
        let loss = place.rows().loss(x, &self.coordinates.restore(&y, |value| value).1)?;
        self.start = Some(WarmStart { y, loss, is_current: false });
        Ok(())
    }

    /// The solution that the next solve would start from.
    pub(crate) fn last_point(&self) -> Option<(&[f64], bool)> {
        self.start.as_ref().map(|start| (&start.y[..], start.is_current))
    }

    /// The regularizer as a function of the unknowns.
    pub(crate) fn penalty<'r, T: Float>(
        &self,
        regularizer: &'r dyn Regularizer<T>,
    ) -> Result<Penalty<'r>> {
        let Coordinates { columns, units, .. } = &self.coordinates;
        let dimension = if self.is_joint { units.len() } else { columns.columns() };
        regularizer.check_dimension(dimension)?;
        let terms = Widened::new(regularizer, dimension);
        Ok(Penalty::new(Rc::new(terms), Arc::clone(units), self.coordinates.unknowns()))
    }

    pub(crate) fn solve(
        &mut self,
        place: &mut Place<'_, '_>,
        penalty: &Penalty<'_>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        let round = (penalty.epsilon() > f64::EPSILON)
            .then_some((|value| f32::of(value).widen()) as fn(f64) -> f64);
        let solution = self.minimize(place, penalty, self.control, round, report);
        // A path has many points, so each later one is polished only if that costs next to nothing.
        (self.polishing_time, self.has_solved) =
            (self.polishing_time.min(NEGLIGIBLE_STEP_TIME), true);
        solution
    }

    /// Minimizes from the warm start, unless the constant model is better. The result may have to be
    /// `round`ed to the caller's float type.
    fn minimize(
        &mut self,
        place: &mut Place<'_, '_>,
        penalty: &Penalty<'_>,
        control: Control<'_>,
        round: Option<fn(f64) -> f64>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        let Self { coordinates, summary, workspace, .. } = self;
        let problem = Objective { summary, penalty, column_errors: &coordinates.errors };
        let origin = vec![0.0; penalty.unknowns()];
        let mut record = Record::new(problem, vec![0.0; penalty.unknowns()]);
        record.offer(&origin, summary.loss)?;
        let mut start = self.start.take();
        if let Some(WarmStart { y, loss, .. }) = &start {
            // Outside the regularizer's domain, the loss alone must decide.
            let is_near =
                record.offer(y, *loss)?.value == f64::INFINITY && loss.value <= summary.loss.value;
            if !(loss.value.is_finite() && (record.is_latest || is_near)) {
                start = None;
            }
        }
        let is_warm = start.is_some();
        let (y, is_current) = start.map_or((origin, false), |start| (start.y, start.is_current));
        if !is_current {
            place.rows().restart(&y, is_warm)?;
        }

        let times = place.rows().whole_times();
        let polish = match times.gram + times.factor + 2.0 * times.product {
            time if !(time <= self.polishing_time) => None,
            time if time <= NEGLIGIBLE_STEP_TIME => Some(0.0),
            _ => Some(control.tolerance.powi(2).min(control.tolerance)),
        };
        let mut report = |progress: &Progress| report(progress);
        let mut driver = Driver::new(problem, control, record, polish, &mut report);
        driver.must_step = is_warm && self.has_solved;
        methods::run(place, &mut driver, workspace, y, is_warm)?;

        let (x, mut intercepts) =
            coordinates.restore(&driver.record.point, round.unwrap_or(|value| value));
        if !x.iter().chain(&intercepts).all(|value| value.is_finite()) {
            return Err(Error::Overflow);
        }
        // The general method's iterate is not the feasible point that it offers.
        let is_apart =
            driver.methods.last() == Some(&Method::Multipliers) && penalty.has_multipliers();
        let is_current = driver.record.is_latest && !is_apart;
        let loss = driver.record.loss;
        // The objective that counts is that of the model as the caller gets it and will use it.
        if !is_current || driver.polishes() || round.is_some() || !coordinates.errors.is_empty() {
            driver.record.set_loss(place.rows().loss(&x, &intercepts)?.value);
        }
        if summary.shape.is_shift_invariant {
            let mean = intercepts.iter().sum::<f64>() / intercepts.len() as f64;
            intercepts.iter_mut().for_each(|intercept| *intercept -= mean);
        }
        let status = driver.status()?;
        let allowed_gap = driver.record.target(driver.control.tolerance);
        let Driver { record, iterations, methods, .. } = driver;
        let (objective, gap) =
            (record.objective(), record.gap().filter(|_| status != Status::Estimated));
        // The rounding of single precision is too large to go without saying.
        let gap = gap.map(|gap| if round.is_some() { gap + record.rounding() } else { gap });
        self.start = Some(WarmStart {
            y: record.point,
            loss,
            is_current: is_current && summary.is_smooth(),
        });
        Ok(DatafitSolution {
            x,
            intercepts,
            objective,
            gap,
            allowed_gap,
            status,
            iterations,
            work: Work { methods, ..Work::default() },
        })
    }

    /// The gauge of the gradient at the model that has only unpenalized weights.
    pub(crate) fn threshold<T: Float>(
        &mut self,
        place: &mut Place<'_, '_>,
        regularizer: &dyn Regularizer<T>,
    ) -> Result<Option<f64>> {
        let penalty = self.penalty(regularizer)?;
        if penalty.gauge(&vec![0.0; penalty.unknowns()]).is_none() {
            return Ok(None);
        }
        let control =
            Control { tolerance: self.control.tolerance.min(THRESHOLD_TOLERANCE), ..self.control };
        self.start = None;
        let status = self.minimize(place, &penalty.pinned(), control, None, &mut |_| {})?.status;
        if matches!(status, Status::Cancelled | Status::IterationLimit) {
            return Err(Error::Unfinished(status));
        }
        let (rows, summary) = (place.rows(), &self.summary);
        if let Some(start) = &mut self.start {
            rows.restart(&start.y, true)?;
            start.is_current = false;
        }
        let sigma = summary.first_sigma();
        let (at, linearized) =
            rows.linearize(Request { sigma, may_balance: true, ..Request::default() })?;
        linearized.keep(DualPoint { is_balanced: !at.balance.is_empty(), factor: 1.0 })?;
        // At the threshold itself, rounding would decide whether a weight is 0.
        let margin = 1.0 + summary.shape.epsilon.powf(2.0 / 3.0);
        Ok(penalty.gauge(&at.gradient).map(|t| margin * t).filter(|t| *t > 0.0 && t.is_finite()))
    }
}
