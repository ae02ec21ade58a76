//! The mean of a [`Loss`] over the rows.

mod checked;
mod rows;
mod runs;

use std::fmt;

use prox_conjugates::{Float, Loss};
use prox_optim::Sample;

use self::checked::Checked;
use crate::curvature::Curvature;
use crate::datafit::Datafit;
use crate::error::{Result, check_length, require};
use crate::sampling::{hold_out, sample, typical};
use crate::separable::{self, ByRows, Separable};
use crate::shape::{Shape, Smoothness};
use crate::tuning::{CONSTANT_BISECTIONS, CONSTANT_RANGE};

/// `(1/n) Σ weightᵢ·(hᵢ(mᵢ) − countᵢ·mᵢ)`, at the margins `mᵢ = signᵢ·zᵢ + bᵢ` of the rows' [`Sample`]s.
///
/// The `bᵢ` are its [`offsets`](Datafit::offsets), so the scores that it is given include them.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_datafits::{Datafit, Margins, Sample};
///
/// let samples = [1.0, 3.0].map(|y: f64| Sample::new(-y));
/// let squares = Margins::new(&samples, &HalfSquared)?;
/// assert_eq!(squares.value(squares.offsets().unwrap()), 2.5);
/// assert_eq!(squares.intercepts(), [2.0]);
/// # Ok::<(), prox_datafits::Error>(())
/// ```
pub struct Margins<'a, T, L> {
    samples: &'a [Sample<T>],
    /// One loss for all samples, or one for each, with the domain of its conjugate.
    losses: &'a [L],
    domains: Vec<[f64; 2]>,
    outputs: usize,
    weights: Vec<f64>,
    offsets: Vec<f64>,
    shape: Shape,
    share: Option<fn(&Self) -> &(dyn Separable + Sync)>,
}

impl<'a, T: Float, L: Loss<T>> Margins<'a, T, L> {
    /// One loss for all rows, each with its sample.
    ///
    /// # Errors
    /// If a sample has a number outside its range, or the loss returns NaN.
    pub fn new(samples: &'a [Sample<T>], loss: &'a L) -> Result<Self> {
        Self::with_losses(samples, std::slice::from_ref(loss))
    }

    /// A loss of its own for each sample.
    ///
    /// # Errors
    /// If the lengths differ, and as for [`new`](Self::new).
    pub fn by_row(samples: &'a [Sample<T>], losses: &'a [L]) -> Result<Self> {
        check_length("losses", samples.len(), losses.len())?;
        Self::with_losses(samples, losses)
    }

    fn with_losses(samples: &'a [Sample<T>], losses: &'a [L]) -> Result<Self> {
        let (rows, mut domains) = (samples.len(), Vec::with_capacity(losses.len()));
        let (mut weights, mut offsets) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        for (row, sample) in samples.iter().enumerate() {
            sample.check(row)?;
            weights.push(sample.weight().widen() / rows as f64);
            offsets.push((sample.sign() * sample.offset()).widen());
        }
        for loss in losses {
            domains.push(Checked::domain_of(loss)?);
        }
        let (outputs, shape, share) = (1, Shape::default(), None);
        let own = Self { samples, losses, domains, outputs, weights, offsets, shape, share };
        Ok(Self { shape: own.find_shape(), ..own })
    }

    /// Several targets: each row has so many samples in turn, and its loss is the sum of theirs.
    ///
    /// # Errors
    /// If the samples do not make whole rows, or those of a row differ in their weight.
    pub fn with_outputs(self, outputs: usize) -> Result<Self> {
        let fits = outputs > 0 && self.samples.len().is_multiple_of(outputs);
        require(
            "the number of outputs",
            outputs as f64,
            fits,
            "a divisor of the number of samples",
        )?;
        if outputs == self.outputs {
            return Ok(self);
        }
        let rows = (self.samples.len() / outputs) as f64;
        let weight = |row: &[Sample<T>]| {
            let weight = row[0].weight().widen();
            let is_shared = row.iter().all(|sample| sample.weight() == row[0].weight());
            require("a weight", weight, is_shared, "the same for all outputs of a row")?;
            Ok(weight / rows)
        };
        let weights = self.samples.chunks(outputs).map(weight).collect::<Result<_>>()?;
        Ok(Self { outputs, weights, ..self })
    }

    /// Divides the sum of the rows' losses by `divisor`, in place of their number.
    #[must_use]
    pub fn with_divisor(mut self, divisor: f64) -> Self {
        let firsts = self.samples.iter().step_by(self.outputs);
        self.weights = firsts.map(|sample| sample.weight().widen() / divisor).collect();
        self
    }

    /// Gives these `rows` the weight 0, and scales the others up to the same total.
    ///
    /// # Errors
    /// If there is no such row.
    pub fn holding_out(mut self, rows: &[usize]) -> Result<Self> {
        hold_out(&mut self.weights, rows).map(|()| self)
    }

    /// Lets a solver evaluate the loss on all threads.
    #[must_use]
    pub fn in_parallel(self) -> Self
    where
        L: Sync,
    {
        Self { share: Some(|own| own), ..self }
    }

    /// The loss of sample `index`.
    #[inline(always)]
    fn loss(&self, index: usize) -> Checked<'_, T, L> {
        let place = if self.losses.len() == 1 { 0 } else { index };
        Checked::new(&self.losses[place], self.domains[place])
    }

    /// The index and the weight of each sample of positive weight.
    fn counted(&self) -> impl Iterator<Item = (usize, f64)> {
        let rows = self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        rows.flat_map(|(i, &w)| (i * self.outputs..(i + 1) * self.outputs).map(move |l| (l, w)))
    }

    fn find_shape(&self) -> Shape {
        let mut shape =
            Shape { is_quadratic: true, epsilon: T::EPSILON.widen(), ..Shape::default() };
        for loss in (0..self.losses.len()).map(|index| self.loss(index)) {
            if !loss.has_derivatives() {
                let has_domain = loss.has_domain();
                let own = if has_domain { Smoothness::Kinked } else { loss.smoothness() };
                shape.smoothness = shape.smoothness.min(own);
                shape.has_domain |= has_domain;
            }
            shape.is_quadratic = shape.is_quadratic && loss.is_quadratic();
        }
        // Whether an end is open is found out only along a ray, as that takes several proxes.
        let is_at_end = |(index, sample): (usize, &Sample<T>)| {
            self.loss(index).domain.contains(&sample.count().widen())
        };
        shape.has_open_end = self.samples.iter().enumerate().any(is_at_end);
        // The subtraction of a count cancels, however small the margin is.
        shape.score_unit = f64::from(self.samples.iter().any(|sample| sample.count() != T::ZERO));
        shape
    }

    /// The constant that is best for a sample of the rows, if it lies near `centre`.
    fn refine(&self, output: usize, centre: f64) -> Option<f64> {
        let rows = sample(&self.weights);
        let derivative = |intercept: f64| {
            let term = |&i: &usize| {
                let index = i * self.outputs + output;
                let (sign, count) = self.sign_and_count(index);
                let margin = sign * (self.offsets[index] + intercept);
                self.weights[i]
                    * sign
                    * self.loss(index).dual(0.0, margin, count).unwrap_or(f64::NAN)
            };
            rows.iter().map(term).sum::<f64>()
        };
        let (mut intercept, mut width, mut sides) = (centre, CONSTANT_RANGE, [false; 2]);
        for _ in 0..CONSTANT_BISECTIONS {
            let derivative = derivative(intercept);
            sides = [sides[0] || derivative > 0.0, sides[1] || derivative < 0.0];
            width *= 0.5;
            intercept -= if derivative == 0.0 { 0.0 } else { width.copysign(derivative) };
        }
        (sides == [true; 2]).then_some(intercept)
    }

    #[inline(always)]
    fn sign_and_count(&self, index: usize) -> (f64, f64) {
        let sample = &self.samples[index];
        (sample.sign().widen(), sample.count().widen())
    }
}

impl<T: Float, L: Loss<T>> Datafit for Margins<'_, T, L> {
    fn value(&self, scores: &[f64]) -> f64 {
        separable::value(self, scores)
    }

    fn gradient(&self, scores: &[f64], gradient: &mut [f64]) {
        separable::derivatives(self, scores, gradient);
    }

    fn curvature(&self, scores: &[f64]) -> Curvature {
        Curvature::Diagonal(separable::derivatives(self, scores, &mut vec![0.0; scores.len()]))
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    /// `−Σ w·h*(count)`.
    fn infimum(&self) -> f64 {
        let (mut sum, mut last) = (0.0, (f64::NAN, 0.0));
        self.counted().for_each(|(index, weight)| {
            let (loss, count) = (self.loss(index), self.sign_and_count(index).1);
            if last.0 != count || self.losses.len() > 1 {
                let is_bounded = (loss.domain[0]..=loss.domain[1]).contains(&count);
                let conjugate = loss.conjugate(count).ok().filter(|_| is_bounded);
                last = (count, conjugate.unwrap_or(f64::INFINITY));
            }
            sum -= weight * last.1;
        });
        sum
    }

    fn weights(&self) -> Option<&[f64]> {
        Some(&self.weights)
    }

    fn offsets(&self) -> Option<&[f64]> {
        Some(&self.offsets)
    }

    /// The mean target under a quadratic loss. Under any other, one wild target must not move it.
    fn intercepts(&self) -> Vec<f64> {
        let intercept = |output: usize| {
            let target = |i: usize| -self.offsets[i * self.outputs + output];
            if self.shape.is_quadratic {
                let total: f64 = self.weights.iter().sum();
                return self.weights.iter().enumerate().map(|(i, w)| w / total * target(i)).sum();
            }
            let median = typical(&self.weights, |i| Some(target(i))).unwrap_or(0.0);
            let is_smooth = self.shape.smoothness == Smoothness::Twice;
            is_smooth.then(|| self.refine(output, median)).flatten().unwrap_or(median)
        };
        (0..self.outputs).map(intercept).collect()
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn by_rows(&self) -> Option<ByRows<'_>> {
        Some(self.share.map_or(ByRows::Serial(self), |share| ByRows::Parallel(share(self))))
    }
}

impl<T, L> fmt::Debug for Margins<'_, T, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Margins({} × {})", self.weights.len(), self.outputs)
    }
}
