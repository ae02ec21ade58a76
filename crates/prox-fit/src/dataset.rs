//! Rows with their targets and weights.

use prox_datafits::Survival;
use prox_families::{MOST_CLASSES, Response, Targets};
use prox_online::Chunk;

use crate::error::{Error, RowFault, check_length};
use crate::rows::Rows;

/// What a model learns from, or is tested on. Everything is borrowed.
#[derive(Clone, Copy, Debug)]
pub struct Dataset<'a> {
    pub(crate) rows: Rows<'a>,
    pub(crate) response: Response<'a>,
}

impl<'a> Dataset<'a> {
    /// Rows with a number each. A classification loss reads 1 as class 1, and either −1 or 0 as
    /// class 0, and its model predicts 0 and 1. For other labels see
    /// [`LabelEncoder`](crate::LabelEncoder).
    ///
    /// # Errors
    /// If there is not one finite target for each row.
    pub fn new(rows: Rows<'a>, targets: &'a [f64]) -> Result<Self, Error> {
        Self::from_targets(rows, targets, 1)
    }

    /// Rows with `count` numbers each, one row after another, for a regression with a score for each.
    /// A row's loss is the sum over its targets. See also [`Options::joint`](crate::Options::joint).
    ///
    /// # Errors
    /// If `count` is 0, or there are not so many finite targets for each row.
    pub fn from_targets(rows: Rows<'a>, targets: &'a [f64], count: usize) -> Result<Self, Error> {
        check_length("target in a row at least", 1, count.min(1))?;
        check_length("targets", rows.len().saturating_mul(count), targets.len())?;
        match targets.iter().position(|target| !target.is_finite()) {
            Some(place) => Err(RowFault::Target(targets[place]).at(place / count)),
            None => Ok(Self::of(rows, Targets::Numbers(targets, count))),
        }
    }

    /// Rows with a survival time each, for [`Loss::Cox`](crate::Loss::Cox).
    ///
    /// ```
    /// use prox_fit::{Dataset, Loss, Options, Rows, Survival, fit};
    ///
    /// let doses = Rows::dense(&[3.0, 1.0, 2.0, 0.0, 1.0], 5, 1)?;
    /// let survival = Survival::new(&[2.0, 3.0, 5.0, 7.0, 8.0], &[true, true, true, false, true])?;
    /// let data = Dataset::from_survival(doses, survival)?;
    /// let model = fit(&data, &Options::new(Loss::Cox).with_l2(0.1))?.model;
    /// assert!(model.weights()[0] > 0.0 && model.evaluate(&data)?.concordance > Some(0.8));
    /// # Ok::<(), prox_fit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one time for each row.
    pub fn from_survival(rows: Rows<'a>, survival: Survival<'a>) -> Result<Self, Error> {
        check_length("times", rows.len(), survival.events().len())?;
        Ok(Self::of(rows, Targets::Survival(survival)))
    }

    /// Rows with a class each, numbered from 0. Of two classes, 1 is the positive one.
    ///
    /// Every number up to the largest is a class, so 1 and 2 make three classes, of which the first
    /// has no row. [`LabelEncoder`](crate::LabelEncoder) numbers any labels without such gaps.
    ///
    /// # Errors
    /// If there is not one class for each row.
    pub fn from_classes(rows: Rows<'a>, classes: &'a [u32]) -> Result<Self, Error> {
        check_length("classes", rows.len(), classes.len())?;
        Ok(Self::of(rows, Targets::Classes(classes)))
    }

    /// Gives each row a weight. Means become weighted means, so only ratios of weights matter.
    ///
    /// # Errors
    /// If there is not one finite weight of at least 0 for each row.
    pub fn weighted(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("row weights", self.rows.len(), weights.len())?;
        match weights.iter().position(|&weight| !(weight.is_finite() && weight >= 0.0)) {
            Some(row) => Err(RowFault::Weight(weights[row]).at(row)),
            None => {
                Ok(Self { response: Response { weights: Some(weights), ..self.response }, ..self })
            }
        }
    }

    fn of(rows: Rows<'a>, targets: Targets<'a>) -> Self {
        let offsets = rows.score_offsets;
        Self { rows, response: Response { rows: rows.len(), targets, weights: None, offsets } }
    }

    /// The rows and weights, as the learner takes them.
    pub(crate) fn chunk(&self) -> Chunk<'a> {
        let (chunk, weights) = (Chunk::new(self.rows.matrix), self.response.weights);
        weights.map_or(chunk, |all| chunk.weighted(all).expect("the weights were checked"))
    }

    /// Describes each column over the rows of positive weight.
    pub(crate) fn describe(&self) -> Result<Vec<prox_matrix::Column>, Error> {
        Ok(prox_matrix::describe(&self.rows.matrix, &self.response.fractions()?))
    }
}

pub(crate) fn check_class_count(found: usize) -> Result<usize, Error> {
    if found > MOST_CLASSES { Err(prox_families::Error::Classes(found).into()) } else { Ok(found) }
}
