//! Some of the rows, with their targets.

use std::fmt;

use prox_conjugates::Loss;
use prox_datafits::{Datafit, Margins, Sample, Softmax};
use prox_rows::cluster::Worker;

use crate::error::{Result, check_length};
use crate::matrix::{Index, Matrix};
use crate::softmax::checked_labels;

/// What a partition keeps between rounds, such as its scores and multipliers. It starts empty, and
/// then has at most four numbers for each row, or for softmax for each row and class.
pub type State = Vec<Vec<f64>>;

enum Targets<'a> {
    /// One loss for all samples, or one for each.
    Samples {
        samples: &'a [Sample<f64>],
        outputs: usize,
        losses: Vec<&'a dyn Loss<f64>>,
    },
    Labels {
        labels: Vec<usize>,
        classes: usize,
        weights: &'a [f64],
    },
}

/// Some of the rows of a [`PartitionedProblem`](super::PartitionedProblem), or none. It borrows them.
pub struct Partition<'a> {
    matrix: Matrix<'a>,
    targets: Targets<'a>,
}

impl<'a> Partition<'a> {
    /// Rows with their samples, and the problem's loss.
    ///
    /// # Errors
    /// If there is not one sample for each row, or a sample has a number outside its range.
    pub fn new(
        matrix: Matrix<'a>,
        samples: &'a [Sample<f64>],
        loss: &'a dyn Loss<f64>,
    ) -> Result<Self> {
        Self::with_losses(matrix, samples, 1, vec![loss])
    }

    /// The same, with a loss of its own for each row. These take the place of the problem's.
    ///
    /// # Errors
    /// If there is not one loss for each row, and as for [`new`](Self::new).
    pub fn by_row(
        matrix: Matrix<'a>,
        samples: &'a [Sample<f64>],
        losses: &'a [impl Loss<f64>],
    ) -> Result<Self> {
        check_length("losses", matrix.rows(), losses.len())?;
        Self::of_outputs(matrix, samples, 1, losses)
    }

    /// Rows with so many samples each, as for [`Margins::with_outputs`]. There is one loss for all
    /// samples, or one for each.
    ///
    /// # Errors
    /// If the lengths do not agree, or a sample has a number outside its range.
    pub fn of_outputs(
        matrix: Matrix<'a>,
        samples: &'a [Sample<f64>],
        outputs: usize,
        losses: &'a [impl Loss<f64>],
    ) -> Result<Self> {
        if losses.len() != 1 {
            check_length("losses", samples.len(), losses.len())?;
        }
        let losses = losses.iter().map(|loss| loss as &dyn Loss<f64>).collect();
        Self::with_losses(matrix, samples, outputs, losses)
    }

    fn with_losses(
        matrix: Matrix<'a>,
        samples: &'a [Sample<f64>],
        outputs: usize,
        losses: Vec<&'a dyn Loss<f64>>,
    ) -> Result<Self> {
        check_length("samples", matrix.rows().saturating_mul(outputs), samples.len())?;
        samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        Ok(Self { matrix, targets: Targets::Samples { samples, outputs, losses } })
    }

    /// Rows of a [softmax](super::PartitionedProblem::softmax) problem, with labels that count from 0.
    ///
    /// # Errors
    /// If there is not one label and one weight for each row, or one of them is out of range.
    pub fn softmax<I: Index>(
        matrix: Matrix<'a>,
        labels: &[I],
        classes: usize,
        weights: &'a [f64],
    ) -> Result<Self> {
        let labels = checked_labels(&matrix, labels, classes)?;
        check_length("weights of rows", labels.len(), weights.len())?;
        let check = |(row, &weight)| Sample::new(0.0).with_weight(weight).check(row);
        weights.iter().enumerate().try_for_each(check)?;
        Ok(Self { matrix, targets: Targets::Labels { labels, classes, weights } })
    }

    /// The new state and the reply. They depend on nothing but the rows and these arguments.
    ///
    /// # Errors
    /// If the loss returns NaN, or the state or the message is not this partition's.
    pub fn answer(&self, state: State, message: &[f64]) -> Result<(State, Vec<f64>)> {
        let datafit = &|divisor| self.datafit(divisor);
        Ok(Worker { matrix: self.matrix.0, datafit }.answer(state, message)?)
    }

    /// The loss of these rows, with each weight over `divisor`.
    fn datafit(
        &self,
        divisor: f64,
    ) -> std::result::Result<Box<dyn Datafit + '_>, prox_datafits::Error> {
        Ok(match &self.targets {
            Targets::Samples { samples, outputs, losses } => {
                let margins = match &losses[..] {
                    [loss] => Margins::new(samples, loss)?,
                    losses => Margins::by_row(samples, losses)?,
                };
                let margins =
                    if *outputs == 1 { margins } else { margins.with_outputs(*outputs)? };
                Box::new(margins.with_divisor(divisor))
            }
            Targets::Labels { labels, classes, weights } => {
                Box::new(Softmax::new(labels, *classes)?.with_weights(weights, divisor)?)
            }
        })
    }
}

impl fmt::Debug for Partition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Partition").field(&self.matrix).finish()
    }
}
