//! A loss, a penalty and a batch size, with an epoch of either method.

use std::fmt;

use prox_conjugates::{HalfSquared, Hinge, Logistic, Loss};
use prox_kernels::{Float, aligned};
use prox_optim::ProxPoint;
use prox_regularizers::{L1, Regularizer, SquaredL2, Zero};

use crate::gradient;
use crate::problem::{Kind, L1_WEIGHT, L2_WEIGHT, Penalty, Problem};

/// A kind of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Case {
    /// The loss.
    pub kind: Kind,
    /// The regularizer.
    pub penalty: Penalty,
    /// The rows in a step.
    pub m: usize,
}

/// The steps whose speed the manual gives.
pub const TABLE: [Case; 10] = [
    Case::new(Kind::Squares, Penalty::None, 1),
    Case::new(Kind::Logistic, Penalty::None, 1),
    Case::new(Kind::Squares, Penalty::SquaredL2, 1),
    Case::new(Kind::Logistic, Penalty::SquaredL2, 1),
    Case::new(Kind::Squares, Penalty::L1, 1),
    Case::new(Kind::Logistic, Penalty::L1, 1),
    Case::new(Kind::Squares, Penalty::None, 32),
    Case::new(Kind::Logistic, Penalty::None, 32),
    Case::new(Kind::Hinge, Penalty::None, 32),
    Case::new(Kind::Logistic, Penalty::L1, 32),
];

impl Case {
    /// The step on `m` rows.
    pub const fn new(kind: Kind, penalty: Penalty, m: usize) -> Self {
        Self { kind, penalty, m }
    }

    /// The step sizes `1/√t` of so many steps.
    pub fn step_sizes<T: Float>(steps: usize) -> Vec<T> {
        (1..=steps).map(|t| T::of((t as f64).sqrt().recip())).collect()
    }

    /// An epoch of proximal steps from x = 0, with a call for each. Returns the sum of all that
    /// the steps report.
    pub fn proximal<T: Float>(&self, problem: &Problem<T>) -> T {
        self.with_calls(problem, None)
    }

    /// The same in one call, with these step sizes. Returns the mean loss.
    pub fn proximal_epoch<T: Float>(&self, problem: &Problem<T>, etas: &[T]) -> T {
        self.with_calls(problem, Some(etas))
    }

    fn with_calls<T: Float>(&self, problem: &Problem<T>, etas: Option<&[T]>) -> T {
        match self.kind {
            Kind::Squares => self.with_loss(HalfSquared, problem, etas),
            Kind::Logistic => self.with_loss(Logistic, problem, etas),
            Kind::Hinge => self.with_loss(Hinge, problem, etas),
        }
    }

    fn with_loss<T: Float>(
        &self,
        loss: impl Loss<T>,
        problem: &Problem<T>,
        etas: Option<&[T]>,
    ) -> T {
        const VALID: &str = "the weight is positive";
        match self.penalty {
            Penalty::None => self.epoch(loss, Zero, problem, etas),
            Penalty::SquaredL2 => {
                self.epoch(loss, SquaredL2::new(T::of(L2_WEIGHT)).expect(VALID), problem, etas)
            }
            Penalty::L1 => self.epoch(loss, L1::new(T::of(L1_WEIGHT)).expect(VALID), problem, etas),
        }
    }

    #[inline(never)]
    fn epoch<T: Float>(
        &self,
        loss: impl Loss<T>,
        r: impl Regularizer<T>,
        problem: &Problem<T>,
        etas: Option<&[T]>,
    ) -> T {
        const ORDINARY: &str = "ordinary input is never refused";
        let (mut optimizer, mut total) = (ProxPoint::new(loss).with_regularizer(r), T::ZERO);
        let mut buffer = Vec::new();
        let [x] = aligned(&mut buffer, problem.d);
        if let Some(etas) = etas {
            let epoch = optimizer.epoch(x, etas, &problem.rows, &problem.bs, self.m);
            total = epoch.expect(ORDINARY).loss;
        } else if self.m == 1 {
            for (eta, a, b) in problem.batches(1) {
                let step = optimizer.step(x, eta, a, b[0]).expect(ORDINARY);
                total += step.loss + step.penalty;
            }
        } else {
            for (eta, rows, bs) in problem.batches(self.m) {
                let step = optimizer.step_batch(x, eta, rows, bs).expect(ORDINARY);
                total += step.loss + step.penalty;
            }
        }
        total
    }

    /// An epoch of gradient steps from x = 0. Returns the sum of the losses.
    pub fn gradient<T: Float>(&self, problem: &Problem<T>) -> T {
        let (mut buffer, Self { kind, penalty, m }) = (Vec::new(), *self);
        let [x] = aligned(&mut buffer, problem.d);
        // Each loss gets a loop of its own, as the proximal steps do.
        match (kind, m) {
            (Kind::Squares, 1) => gradient::rows(Kind::Squares, penalty, problem, x),
            (Kind::Logistic, 1) => gradient::rows(Kind::Logistic, penalty, problem, x),
            (Kind::Hinge, 1) => gradient::rows(Kind::Hinge, penalty, problem, x),
            (Kind::Squares, _) => gradient::batches(Kind::Squares, penalty, m, problem, x),
            (Kind::Logistic, _) => gradient::batches(Kind::Logistic, penalty, m, problem, x),
            (Kind::Hinge, _) => gradient::batches(Kind::Hinge, penalty, m, problem, x),
        }
    }

    /// The same with one pass for each row, which a whole epoch allows.
    pub fn gradient_epoch<T: Float>(&self, problem: &Problem<T>, etas: &[T]) -> T {
        let (mut buffer, Self { kind, penalty, m }) = (Vec::new(), *self);
        let [x] = aligned(&mut buffer, problem.d);
        match (kind, m) {
            (Kind::Squares, 1) => gradient::epoch(Kind::Squares, penalty, problem, etas, x),
            (Kind::Logistic, 1) => gradient::epoch(Kind::Logistic, penalty, problem, etas, x),
            _ => self.gradient(problem),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let loss = format!("{:?}", self.kind).to_lowercase();
        let penalty = match self.penalty {
            Penalty::None => "",
            Penalty::SquaredL2 => " + squared L2",
            Penalty::L1 => " + L1",
        };
        let batch = if self.m == 1 { String::new() } else { format!(", m = {}", self.m) };
        formatter.pad(&format!("{loss}{penalty}{batch}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two steps on a = (1, 0) with b = 3, then a = (1, 1) with b = 0, worked out by hand.
    #[test]
    fn the_baseline_takes_real_gradient_steps() {
        let problem = |m: usize| Problem {
            d: 2,
            rows: [[1.0, 0.0].repeat(m), [-1.0, 1.0].repeat(m)].concat(),
            bs: [vec![3.0; m], vec![0.0; m]].concat(),
        };
        let softplus = |z: f64| z.exp().ln_1p();
        let sigma = 1.0 / (1.0 + (-3.0_f64).exp());
        for (kind, penalty, expected) in [
            (Kind::Squares, Penalty::None, 4.5 + 1.5 * 1.5 / 2.0),
            (Kind::Hinge, Penalty::None, 3.0 + 1.0),
            (Kind::Hinge, Penalty::L1, 3.0 + 0.98),
            (Kind::Logistic, Penalty::SquaredL2, softplus(3.0) + softplus(sigma / 1.0004)),
        ] {
            for m in [1, 6] {
                let total = Case::new(kind, penalty, m).gradient(&problem(m));
                assert!((total / m as f64 - expected).abs() < 1e-14, "{kind:?} {penalty:?} {m}");
            }
        }
    }

    #[test]
    fn the_baseline_takes_the_same_steps_in_one_pass() {
        for case in TABLE {
            let problem = Problem::<f64>::new(case.kind, 64, 13);
            let (fused, plain) =
                (case.gradient_epoch(&problem, &Case::step_sizes(64)), case.gradient(&problem));
            assert!((fused - plain).abs() < 1e-12 * plain, "{case}");
        }
    }
}
