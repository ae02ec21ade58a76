//! The general method: the proximal method of multipliers (Rockafellar, 1976), with semismooth
//! Newton steps (Li, Sun and Toh, 2018).
//!
//! With multipliers `u` for the rows and `v` for the unknowns, and a centre `c`, it minimizes
//!
//! ```text
//! φ(y) = M_σ f(z + σu) + M_τ r(y + τv) + Δ‖y − c‖²/2
//! ```
//!
//! roughly, moves `u`, `v` and `c`, and shrinks `σ`, `τ` and `Δ`. Once the multipliers are good
//! enough it holds them, and moves only the centre, until the gradient vanishes and so certifies.

mod parameters;
mod point;
mod preconditioner;
mod system;
mod woodbury;

use prox_envelope::Hessian;
use prox_kernels::{axpy, dot};
use prox_rows::{Curved, Line, Rows, Times};

use self::parameters::Parameters;
use self::point::Point;
use self::system::{LinearSolver, System};
use super::barrier;
use crate::certificate::Objective;
use crate::driver::{Driver, Step};
use crate::error::Result;
use crate::tuning::{
    DAMPED_FRACTION, DAMPING_DECAY, FEW_PRODUCTS, INNER_TOLERANCE, SETTLED_FRACTION, SHORT_STEP,
    SMOOTHING_FACTORS,
};

/// A Newton direction on φ. It is empty if the gradient is only rounding.
#[derive(Default)]
struct Newton {
    direction: Vec<f64>,
    /// The Newton decrement, and the part of it that is due to `Δ`.
    decrement: f64,
    damped: f64,
    /// Whether `Δ` is above its floor for some unknown, and leaves more than rounding of its gradient.
    is_damped: bool,
    /// The squared movement of `u`, `v` and `c`.
    movement: f64,
}

struct Multipliers<'a> {
    problem: Objective<'a>,
    y: Vec<f64>,
    centre: Vec<f64>,
    v: Vec<f64>,
    parameters: Parameters,
    /// Whether the last iteration held the multipliers too, as it must before `Δ` falls on its own.
    has_held: bool,
    inner_steps: usize,
    solver: LinearSolver,
}

/// Runs from `y`, where the rows have their scores. A warm start takes `v` from the gradient there.
pub(super) fn run(
    rows: &mut dyn Rows,
    driver: &mut Driver<'_>,
    y: Vec<f64>,
    is_warm: bool,
) -> Result<()> {
    let problem @ Objective { summary, penalty, .. } = driver.problem;
    let has_multipliers = !summary.is_smooth() || penalty.has_multipliers();
    let mut own = Multipliers {
        problem,
        centre: y.clone(),
        v: vec![0.0; y.len()],
        y,
        parameters: Parameters::new(problem),
        has_held: !has_multipliers,
        inner_steps: 0,
        solver: LinearSolver::new(summary.is_smooth()),
    };
    if is_warm && penalty.has_multipliers() {
        let point = Point::new(rows, problem, &own.y, &own.v, &own.parameters)?.0;
        own.v = point.envelope.multipliers;
        axpy(-1.0, &point.residual, &mut own.v);
    }
    // A barrier makes every row count in the Hessian, which must then be cheap.
    let whole = rows.whole_times();
    let may_have_barrier = !summary.is_smooth() && whole.gram <= FEW_PRODUCTS * whole.product;
    let (mut step, mut direction, mut is_blocked) = (None, Vec::new(), false);
    loop {
        let (mut point, linearized) = Point::new(rows, problem, &own.y, &own.v, &own.parameters)?;
        if driver.polishes() {
            point.measure_rounding(linearized, problem, 0.0)?;
        }
        let last = step.map(|step| Step { direction: &direction, ..step });
        if driver.check(linearized, point.iterate(last))?.is_none() {
            return Ok(());
        }
        point.measure_rounding(linearized, problem, driver.control.tolerance)?;
        let holds =
            point.complementarity <= 0.5 * driver.target() && driver.has_settled(point.movement());
        // A short step says that φ is far from solved, however small its complementarity is.
        let holds = holds && !is_blocked;
        if holds {
            own.centre.clone_from(&own.y);
        }
        let times = linearized.times(point.curved);
        let newton = own.newton(linearized, driver, &point, times)?;
        let length = own.search(rows, &point, &newton, driver.record.rounding())?;
        if may_have_barrier {
            own.parameters.barrier =
                barrier::after_step(own.parameters.barrier, length.unwrap_or(1.0));
        }
        step = Some(match holds {
            true => own.hold(driver, &point, &newton, length.unwrap_or(0.0)),
            false => own.update_if_due(rows, driver, &point, &newton)?,
        });
        own.has_held = holds;
        is_blocked = length.is_some_and(|length| length < SHORT_STEP)
            && newton.decrement > driver.target()
            && has_multipliers;
        if length.is_some() {
            direction = newton.direction;
        }
    }
}

impl Multipliers<'_> {
    fn newton(
        &mut self,
        rows: &mut dyn Curved,
        driver: &Driver<'_>,
        point: &Point,
        times: Times,
    ) -> Result<Newton> {
        let Objective { summary, penalty, .. } = self.problem;
        // Below this damping, the rounding of the gradient would move y along a flat direction.
        let floor = |j: usize| {
            (point.row_errors[j] / (self.y[j].abs() + summary.distance)).max(f64::MIN_POSITIVE)
        };
        let damping: Vec<f64> =
            (0..self.y.len()).map(|j| self.parameters.damping.max(floor(j))).collect();
        let (mut gradient, mut movement) = (point.residual.clone(), point.movement());
        for ((entry, damping), (y, centre)) in
            gradient.iter_mut().zip(&damping).zip(self.y.iter().zip(&self.centre))
        {
            *entry += damping * (y - centre);
            movement += damping * (y - centre) * (y - centre);
        }
        let none = Newton { movement, ..Newton::default() };
        // Outside the loss's domain, even a step within rounding may be the one that gets in.
        if point.is_noise(&gradient) && point.at.loss.value.is_finite() {
            return Ok(none);
        }
        let hessian =
            Hessian::new(penalty, &point.envelope, self.parameters.tau(), summary.distance)?;
        let (errors, scale, curved) = (&point.errors, driver.record.scale(), point.curved);
        // Under a squared penalty alone, the gap is `Σ residual²/(2·l2)`.
        let certifies = |residual: &[f64], gain: f64| {
            let term = |(r, l2): (&f64, &f64)| {
                r * r / if *l2 > 0.0 { *l2 } else { point.at.sums.curvature }
            };
            let target =
                driver.record.target_at(driver.record.objective() - gain, driver.tolerance());
            residual.iter().zip(&penalty.l2).map(term).sum::<f64>() <= target
        };
        let is_plain =
            summary.is_smooth() && penalty.is_strongly_convex() && !penalty.has_multipliers();
        let certifies =
            (is_plain && driver.record.is_latest && !driver.polishes()).then_some(&certifies as _);
        let system = System {
            certifies,
            problem: self.problem,
            penalty: &hessian,
            damping: &damping,
            gradient: &gradient,
            errors,
            scale,
            times,
            curved,
        };
        let direction = self.solver.solve(rows, &system, &driver.control)?;
        let decrement = -dot(&gradient, &direction);
        let damped = direction.iter().zip(&damping).map(|(d, damping)| damping * d * d).sum();
        let holds_back =
            |j: usize| damping[j] > floor(j) && damping[j] * direction[j].abs() > 0.5 * errors[j];
        let is_damped = (0..self.y.len()).any(holds_back);
        let is_descent = decrement > 0.0 && decrement.is_finite();
        Ok(if is_descent {
            Newton { direction, decrement, damped, is_damped, movement }
        } else {
            none
        })
    }

    /// Moves along the direction, if there is one, and returns the length of the step.
    fn search(
        &mut self,
        rows: &mut dyn Rows,
        point: &Point,
        newton: &Newton,
        rounding: f64,
    ) -> Result<Option<f64>> {
        let (penalty, direction, tau) =
            (self.problem.penalty, &newton.direction, self.parameters.tau());
        if direction.is_empty() {
            return Ok(None);
        }
        let curvature = newton.damped
            + direction.iter().zip(&penalty.l2).map(|(d, l2)| l2 * d * d).sum::<f64>();
        let has_multipliers = penalty.has_multipliers();
        let mut failure = None;
        let mut rest = |length: f64| {
            let mut increase = length * curvature;
            if has_multipliers && increase.is_finite() {
                let mut y = self.y.clone();
                axpy(length, direction, &mut y);
                let mut change = match penalty.envelope(&y, &self.v, tau) {
                    Ok(envelope) => envelope.multipliers,
                    Err(prox_envelope::Error::Overflow) => return f64::INFINITY,
                    Err(error) => {
                        failure = Some(error);
                        return f64::INFINITY;
                    }
                };
                axpy(-1.0, &point.envelope.multipliers, &mut change);
                increase += dot(&change, direction);
            }
            increase
        };
        // A derivative within its own rounding cannot guide a search, so then the step is full if it can be.
        let errors = direction.iter().zip(&point.rounding.errors).map(|(d, error)| d.abs() * error);
        let error = errors.sum::<f64>().min(rounding);
        let (sigma, decrement) = (self.parameters.sigma(), newton.decrement.max(error));
        let rest = (newton.decrement > error).then_some(&mut rest as _);
        let length = rows.step(Line { direction, sigma, decrement, rest })?;
        failure.map_or(Ok(()), Err)?;
        axpy(length, direction, &mut self.y);
        Ok(Some(length))
    }

    /// Ends an iteration that holds the multipliers, after a step of this `length`.
    fn hold(
        &mut self,
        driver: &Driver<'_>,
        point: &Point,
        newton: &Newton,
        length: f64,
    ) -> Step<'static> {
        // The damping is not what holds back a step that the line search has cut.
        let is_slowed = length >= SHORT_STEP
            && newton.damped > DAMPED_FRACTION * newton.decrement
            && newton.is_damped;
        if is_slowed && self.has_held {
            self.parameters.damping *= DAMPING_DECAY;
        }
        self.inner_steps = 0;
        self.parameters.rescale(&point.at.sums, driver.record.size());
        let error = point.complementarity.max(0.0) + newton.decrement;
        // A small decrement may only mean a stiff Hessian, so the gradient must be small too. And where the
        // damping outweighs the curvature, far more than the decrement may be left to gain.
        let left = error
            + newton.damped / DAMPED_FRACTION
            + point.rounding.cost
            + self.problem.hidden(
                &point.at.gradient,
                &point.row_errors,
                point.iterate(None).primal,
            );
        let estimate = point.is_level(driver.control.tolerance).then_some(left);
        Step { merit: Some(error), is_adapting: is_slowed, estimate, direction: &[] }
    }

    /// Ends any other iteration, with the outer update if the inner solve has ended.
    fn update_if_due(
        &mut self,
        rows: &mut dyn Rows,
        driver: &Driver<'_>,
        point: &Point,
        newton: &Newton,
    ) -> Result<Step<'static>> {
        let is_solved = newton.decrement
            <= INNER_TOLERANCE * (newton.movement + INNER_TOLERANCE * driver.record.rounding());
        if !is_solved && self.inner_steps < SMOOTHING_FACTORS[SMOOTHING_FACTORS.len() - 1].0 {
            self.inner_steps += 1;
            return Ok(Step::default());
        }
        self.v =
            self.problem.penalty.envelope(&self.y, &self.v, self.parameters.tau())?.multipliers;
        rows.update_multipliers(self.parameters.sigma())?;
        self.centre.clone_from(&self.y);
        let has_digits = point.rounding.relative <= self.problem.penalty.epsilon().cbrt();
        let is_centre = point.movement() < SETTLED_FRACTION * newton.movement;
        self.parameters.shrink(
            std::mem::take(&mut self.inner_steps),
            &self.y,
            has_digits,
            is_centre,
        );
        self.parameters.rescale(&point.at.sums, driver.record.size());
        let error = point.complementarity.max(0.0) + newton.decrement;
        Ok(Step { merit: Some(error.min(f64::MAX) + newton.movement), ..Step::default() })
    }
}
