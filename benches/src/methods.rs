//! The steps with more than a loss and a penalty to choose, each beside its gradient method.

use prox_conjugates::Logistic;
use prox_kernels::baseline::{adagrad_pass, adagrad_sizes};
use prox_kernels::{Float, axpy, dot, row_dots};
use prox_optim::{ProxPoint, SoftmaxProxPoint};

use crate::gradient::value_and_derivative;
use crate::problem::{Kind, Problem};

const CLASSES: usize = 10;
const ORDINARY: &str = "ordinary input is never refused";

/// The rows of a [`Problem`] in ten classes: the place of the largest of a row's first ten values.
#[derive(Clone, Debug)]
pub struct Softmax<'a, T> {
    problem: &'a Problem<T>,
    classes: Vec<usize>,
}

impl<'a, T: Float> Softmax<'a, T> {
    /// Labels the rows, which need ten columns or more.
    pub fn new(problem: &'a Problem<T>) -> Self {
        let class = |a: &[T]| (1..CLASSES).fold(0, |best, c| if a[c] > a[best] { c } else { best });
        Self { problem, classes: problem.rows.chunks(problem.d).map(class).collect() }
    }

    /// An epoch of proximal steps from W = 0. Returns the sum of the losses.
    ///
    /// # Panics
    /// If a step is refused.
    pub fn proximal(&self) -> T {
        let mut optimizer = SoftmaxProxPoint::new(CLASSES).expect(ORDINARY);
        let (mut w, mut total) = (vec![T::ZERO; CLASSES * self.problem.d], T::ZERO);
        for ((eta, a, _), &class) in self.problem.batches(1).zip(&self.classes) {
            total += optimizer.step(&mut w, eta, a, class).expect(ORDINARY).loss;
        }
        total
    }

    /// The same with gradient steps.
    pub fn gradient(&self) -> T {
        let (mut w, mut total) = (vec![T::ZERO; CLASSES * self.problem.d], T::ZERO);
        for ((eta, a, _), &class) in self.problem.batches(1).zip(&self.classes) {
            let mut z = [T::ZERO; CLASSES];
            row_dots(&w, a, &mut z);
            let largest = z.into_iter().fold(z[0], T::max);
            let odds = z.map(|z| (z - largest).exp());
            let sum: T = odds.into_iter().sum();
            total += largest - z[class] + sum.ln();
            for (c, w) in w.chunks_exact_mut(a.len()).enumerate() {
                axpy(if c == class { eta } else { T::ZERO } - eta / sum * odds[c], a, w);
            }
        }
        total
    }
}

/// An epoch of exact logistic steps from x = 0, with AdaGrad's step sizes from the rows before.
/// Returns the sum of the losses.
///
/// # Panics
/// If a step is refused.
pub fn per_coordinate<T: Float>(problem: &Problem<T>) -> T {
    let (mut optimizer, mut total) = (ProxPoint::new(Logistic), T::ZERO);
    let [mut x, mut squares, mut etas] =
        [T::ZERO, T::ONE, T::ONE].map(|start| vec![start; problem.d]);
    for (a, &b) in problem.rows.chunks(problem.d).zip(&problem.bs) {
        let step = optimizer.step_per_coordinate(&mut x, &etas, a, b).expect(ORDINARY);
        adagrad_sizes(step.dual, a, &mut squares, &mut etas);
        total += step.loss;
    }
    total
}

/// An epoch of AdaGrad on the logistic loss. Returns the sum of the losses.
pub fn adagrad<T: Float>(problem: &Problem<T>) -> T {
    let ([mut x, mut squares], mut total) =
        ([T::ZERO, T::ONE].map(|start| vec![start; problem.d]), T::ZERO);
    for (a, &b) in problem.rows.chunks(problem.d).zip(&problem.bs) {
        let (value, derivative) = value_and_derivative(Kind::Logistic, dot(a, &x) + b);
        adagrad_pass(derivative, a, &mut squares, &mut x);
        total += value;
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two steps on the same row, worked out by hand.
    #[test]
    fn the_baselines_take_real_steps() {
        let mut row = [0.0; CLASSES];
        row[3] = 1.0;
        let problem = Problem { d: CLASSES, rows: row.repeat(2), bs: vec![0.0; 2] };
        // The first step leaves the margins 0.9 and −0.1.
        let expected = 10_f64.ln() + (9.0 / 1_f64.exp()).ln_1p();
        assert!((Softmax::new(&problem).gradient() - expected).abs() < 1e-14);
        let expected = 2_f64.ln() + (-0.5 / 1.25_f64.sqrt()).exp().ln_1p();
        assert!((adagrad(&problem) - expected).abs() < 1e-14);
    }
}
