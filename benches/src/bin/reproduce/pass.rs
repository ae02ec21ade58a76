//! One pass of either method over dense rows, from x = 0 with steps of size `η₀/√t`.
//!
//! `prox_fit::sweep` measures the same on any data, but by sparse steps. On these dense rows the
//! paper's 10⁸ steps would take it several times as long.

use anyhow::Result;
use prox_benches::Problem;
use prox_conjugates::{AnyLoss, Loss};
use prox_kernels::{add_rows, row_dots};
use prox_optim::ProxPoint;
use prox_regularizers::{AnyRegularizer, Regularizer, Scratch};

/// As in `prox sweep`, a pass with this many times the loss of x = 0 has diverged.
const DIVERGENCE: f64 = 1e3;

pub(crate) struct Objective {
    pub(crate) loss: AnyLoss<f64>,
    pub(crate) regularizer: AnyRegularizer<f64>,
    /// The rows in a step.
    pub(crate) m: usize,
}

impl Objective {
    /// The results of proximal and of gradient steps: the mean over the rows of loss plus penalty
    /// before their step, or infinity for a pass that diverged.
    pub(crate) fn both(&self, problem: &Problem<f64>, first_step: f64) -> Result<[f64; 2]> {
        let Self { loss, regularizer, .. } = self;
        let mut optimizer = ProxPoint::new(*loss).with_regularizer(regularizer.clone());
        let proximal = self.pass(problem, first_step, &mut |x, eta, rows, bs| {
            let step = optimizer.step_batch(x, eta, rows, bs)?;
            Ok(step.loss + step.penalty)
        })?;

        let (mut coefficients, mut scratch) = (Vec::new(), Scratch::new());
        let gradient = self.pass(problem, first_step, &mut |x, eta, rows, bs| {
            let (mut objective, weight) =
                (regularizer.value(x, &mut scratch), 1.0 / bs.len() as f64);
            coefficients.resize(bs.len(), 0.0);
            row_dots(rows, x, &mut coefficients);
            for (c, b) in coefficients.iter_mut().zip(bs) {
                objective += weight * loss.value(*c + b);
                *c = -eta * weight * loss.subgradient(*c + b);
            }
            add_rows(&coefficients, rows, x);
            regularizer.prox(eta, x, &mut scratch);
            Ok(objective)
        })?;
        Ok([proximal, gradient])
    }

    fn pass(&self, problem: &Problem<f64>, first_step: f64, step: &mut Step<'_>) -> Result<f64> {
        let limit = DIVERGENCE * problem.bs.iter().map(|&b| self.loss.value(b)).sum::<f64>();
        let (mut x, mut total) = (vec![0.0; problem.d], 0.0);
        for (decay, rows, bs) in problem.batches(self.m) {
            total += bs.len() as f64 * step(&mut x, first_step * decay, rows, bs)?;
            if !(total <= limit) {
                return Ok(f64::INFINITY);
            }
        }
        Ok(total / problem.bs.len() as f64)
    }
}

/// Takes x, η, the rows and their offsets, and returns the objective before the step.
type Step<'a> = dyn FnMut(&mut [f64], f64, &[f64], &[f64]) -> Result<f64> + 'a;
