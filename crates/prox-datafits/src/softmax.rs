//! The softmax loss, `logsumexp(z) − z_y`. Its gradient is `p − e_y`, its Hessian is `diag(p) − ppᵀ`,
//! and its conjugate is the negative entropy.

use prox_conjugates::{Exponential, Loss};
use prox_optim::Sample;

use crate::curvature::{Curvature, largest};
use crate::datafit::Datafit;
use crate::error::{Error, Result, check_length, require};
use crate::sampling::hold_out;
use crate::separable::{self, Asymptote, ByRows, Measure, Rounded, Separable};
use crate::shape::Shape;
use crate::tuning::MOST_ITERATIONS;

/// The mean cross-entropy of multinomial logistic regression, with one score for each class.
///
/// ```
/// use prox_datafits::{Datafit, Softmax};
///
/// let loss = Softmax::new(&[2], 4)?;
/// assert!((loss.value(&[0.0; 4]) - 4_f64.ln()).abs() < 1e-15);
/// # Ok::<(), prox_datafits::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Softmax<'a> {
    labels: &'a [usize],
    classes: usize,
    weights: Vec<f64>,
}

impl<'a> Softmax<'a> {
    /// Rows with these `labels`, which count from 0.
    ///
    /// # Errors
    /// If there are fewer than two classes, or a label is out of range.
    pub fn new(labels: &'a [usize], classes: usize) -> Result<Self> {
        require("the number of classes", classes as f64, classes >= 2, "at least 2")?;
        match labels.iter().position(|&label| label >= classes) {
            Some(row) => Err(Error::Label { row, label: labels[row], classes }),
            None => Ok(Self {
                labels,
                classes,
                weights: vec![(labels.len() as f64).recip(); labels.len()],
            }),
        }
    }

    /// Makes the loss `Σ weightᵢ·lossᵢ/divisor`. For a mean, that is the number of rows.
    ///
    /// # Errors
    /// If there is not one finite weight of at least 0 for each row.
    pub fn with_weights(self, weights: &[f64], divisor: f64) -> Result<Self> {
        check_length("weights of rows", self.labels.len(), weights.len())?;
        let check = |(row, &weight)| Sample::new(0.0).with_weight(weight).check(row);
        weights.iter().enumerate().try_for_each(check)?;
        Ok(Self { weights: weights.iter().map(|weight| weight / divisor).collect(), ..self })
    }

    /// Gives these `rows` the weight 0, and scales the others up to the same total.
    ///
    /// # Errors
    /// If there is no such row.
    pub fn holding_out(mut self, rows: &[usize]) -> Result<Self> {
        hold_out(&mut self.weights, rows).map(|()| self)
    }

    /// The weight and the label of each row from `first` on.
    fn rows(&self, first: usize) -> impl Iterator<Item = (f64, usize)> {
        self.weights[first..].iter().copied().zip(self.labels[first..].iter().copied())
    }
}

/// `logsumexp(z) − z_y`, which keeps its digits as it nears 0.
fn loss(z: &[f64], label: usize) -> f64 {
    let top = largest(z);
    let others: f64 = (0..z.len()).filter(|&c| c != top).map(|c| (z[c] - z[top]).exp()).sum();
    (z[top] - z[label]) + others.ln_1p()
}

/// Writes numbers in proportion to the probabilities at the prox of `β`, which solve
/// `ln p + σ(p − e_y) = β − normalizer`.
fn odds(sigma: f64, beta: &[f64], label: usize, odds: &mut [f64]) {
    let shifted = |c: usize| beta[c] + if c == label { sigma } else { 0.0 };
    // From here, where the largest is 1, the normalizer only rises.
    let mut normalizer = (0..beta.len()).map(shifted).fold(f64::NEG_INFINITY, f64::max) - sigma;
    if sigma == 0.0 {
        return odds.iter_mut().zip(beta).for_each(|(odds, z)| *odds = (z - normalizer).exp());
    }
    for _ in 0..MOST_ITERATIONS {
        let (mut total, mut derivative) = (0.0, 0.0);
        for (c, p) in odds.iter_mut().enumerate() {
            *p = Exponential.solve_dual(sigma, shifted(c) - normalizer);
            (total, derivative) = (total + *p, derivative + *p / (1.0 + sigma * *p));
        }
        // This step is exact if the total solves the equation of one probability, `ln p + σp = −normalizer`, for
        // some σ. It never overshoots, where Newton's step on `ln total` would leave no probability at all.
        let step = total.ln() + (total - 1.0) * (derivative.recip() - total.recip());
        if !(step > f64::EPSILON.sqrt()) {
            return odds.iter_mut().for_each(|p| *p -= step * *p / (1.0 + sigma * *p));
        }
        normalizer += step;
    }
}

impl Separable for Softmax<'_> {
    fn derivatives(
        &self,
        first: usize,
        sigma: f64,
        scores: &[f64],
        gradient: &mut [f64],
        curvature: Option<&mut [f64]>,
    ) -> Result<()> {
        let k = self.classes;
        let mut curvatures = curvature.map(|numbers| numbers.chunks_exact_mut(k));
        for ((w, label), (z, own)) in
            self.rows(first).zip(scores.chunks_exact(k).zip(gradient.chunks_exact_mut(k)))
        {
            if w == 0.0 {
                own.fill(0.0);
            } else {
                odds(sigma, z, label, own);
                let factor = w / own.iter().sum::<f64>();
                own.iter_mut().for_each(|p| *p *= factor);
            }
            if let Some(numbers) = curvatures.as_mut().and_then(Iterator::next) {
                numbers.copy_from_slice(own);
            }
            // Unlike p − 1, the sum of the others keeps its digits as p nears 1.
            own[label] = 0.0;
            own[label] = -own.iter().sum::<f64>();
        }
        Ok(())
    }

    /// The gap is the Kullback–Leibler divergence of the dual's probabilities from those at the scores.
    fn measure(&self, first: usize, at: Measure<'_>) -> Result<[Rounded; 2]> {
        let (k, [mut total, mut gap, mut size]) = (self.classes, [0.0; 3]);
        let rows = self.rows(first).zip(at.scores.chunks_exact(k).zip(at.duals.chunks_exact(k)));
        for ((w, label), (z, duals)) in rows.filter(|row| row.0.0 > 0.0) {
            let loss = w * loss(z, label);
            total += loss;
            size +=
                loss + duals.iter().zip(z).map(|(u, z)| u.abs() * (z.abs() + at.unit)).sum::<f64>();
            if at.wants_gap {
                let term = |(c, u): (usize, f64)| {
                    let (p, log) = if c == label { (1.0 + u, u.ln_1p()) } else { (u, u.ln()) };
                    if p == 0.0 { 0.0 } else { w * p * (log - (z[c] - z[label])) }
                };
                gap += loss + duals.iter().map(|dual| dual / w).enumerate().map(term).sum::<f64>();
            }
        }
        // The logarithm of a negative probability is NaN.
        let gap = if gap.is_nan() { f64::INFINITY } else { gap };
        let gap_size = if at.wants_gap { size } else { 0.0 };
        Ok([Rounded::sum(total, size, f64::EPSILON), Rounded::sum(gap, gap_size, f64::EPSILON)])
    }

    fn asymptote(&self, rates: &[f64], still: f64, clear: f64) -> Asymptote {
        let mut sums = Asymptote::default();
        for ((w, label), rates) in
            self.rows(0).zip(rates.chunks_exact(self.classes)).filter(|row| row.0.0 > 0.0)
        {
            let others = (0..rates.len()).filter(|&c| c != label).map(|c| rates[c] - rates[label]);
            let fastest = others.clone().fold(f64::NEG_INFINITY, f64::max);
            sums.derivative += if fastest > still { w * fastest } else { 0.0 };
            sums.falling += f64::from(fastest < -still);
            sums.clearly_falling += f64::from(others.fold(0.0, f64::min) < -clear);
        }
        Asymptote { size: sums.derivative, ..sums }
    }
}

impl Datafit for Softmax<'_> {
    fn value(&self, scores: &[f64]) -> f64 {
        separable::value(self, scores)
    }

    fn gradient(&self, scores: &[f64], gradient: &mut [f64]) {
        separable::derivatives(self, scores, gradient);
    }

    fn curvature(&self, scores: &[f64]) -> Curvature {
        Curvature::Covariance(separable::derivatives(self, scores, &mut vec![0.0; scores.len()]))
    }

    fn outputs(&self) -> usize {
        self.classes
    }

    fn infimum(&self) -> f64 {
        0.0
    }

    fn weights(&self) -> Option<&[f64]> {
        Some(&self.weights)
    }

    /// The logarithms of the classes' frequencies, less their mean. An absent class counts as half the rarest.
    fn intercepts(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.classes];
        self.rows(0).for_each(|(weight, label)| masses[label] += weight);
        let rarest = masses.iter().copied().filter(|&mass| mass > 0.0).fold(f64::MAX, f64::min);
        let logs: Vec<f64> = masses.iter().map(|mass| mass.max(0.5 * rarest).ln()).collect();
        let mean = logs.iter().sum::<f64>() / self.classes as f64;
        logs.iter().map(|log| log - mean).collect()
    }

    fn shape(&self) -> Shape {
        Shape { is_shift_invariant: true, has_open_end: true, ..Shape::default() }
    }

    fn by_rows(&self) -> Option<ByRows<'_>> {
        Some(ByRows::Parallel(self))
    }
}
