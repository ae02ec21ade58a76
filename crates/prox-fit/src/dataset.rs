//! Rows with their targets and weights.

use prox_datafits::{Cox, Survival, Ties};
use prox_online::Chunk;

use crate::error::{Error, RowFault, check_length};
use crate::rows::Rows;

/// What a model learns from, or is tested on. Everything is borrowed.
#[derive(Clone, Copy, Debug)]
pub struct Dataset<'a> {
    pub(crate) rows: Rows<'a>,
    targets: Targets<'a>,
    weights: Option<&'a [f64]>,
}

#[derive(Clone, Copy, Debug)]
enum Targets<'a> {
    /// So many for each row in turn.
    Numbers(&'a [f64], usize),
    Classes(&'a [u32]),
    /// As a number or a class, a row is 1 if it has an event, and otherwise 0.
    Survival(Survival<'a>),
}

/// What a score predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    /// The target with this number, in a regression.
    Number(usize),
    /// This class, against the rest.
    Class(usize),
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
            None => Ok(Self { rows, targets: Targets::Numbers(targets, count), weights: None }),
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
        Ok(Self { rows, targets: Targets::Survival(survival), weights: None })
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
        Ok(Self { rows, targets: Targets::Classes(classes), weights: None })
    }

    /// Gives each row a weight. Means become weighted means, so only ratios of weights matter.
    ///
    /// # Errors
    /// If there is not one finite weight of at least 0 for each row.
    pub fn weighted(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("row weights", self.len(), weights.len())?;
        match weights.iter().position(|&weight| !(weight.is_finite() && weight >= 0.0)) {
            Some(row) => Err(RowFault::Weight(weights[row]).at(row)),
            None => Ok(Self { weights: Some(weights), ..self }),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(crate) fn weight(&self, i: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[i])
    }

    /// The first target.
    #[inline]
    pub(crate) fn number(&self, i: usize) -> f64 {
        match self.targets {
            Targets::Numbers(numbers, count) => numbers[i * count],
            _ => self.class(i) as f64,
        }
    }

    #[inline]
    pub(crate) fn class(&self, i: usize) -> usize {
        match self.targets {
            Targets::Numbers(numbers, count) => usize::from(numbers[i * count] > 0.0),
            Targets::Classes(classes) => classes[i] as usize,
            Targets::Survival(survival) => usize::from(survival.events()[i]),
        }
    }

    /// The `y` of row `i`: ±1 for a class, and otherwise its number.
    #[inline]
    pub(crate) fn target(&self, i: usize, output: Output) -> f64 {
        match (output, self.targets) {
            (Output::Class(class), _) if self.class(i) == class => 1.0,
            (Output::Class(_), _) => -1.0,
            (Output::Number(k), Targets::Numbers(numbers, count)) => numbers[i * count + k],
            (Output::Number(_), _) => self.number(i),
        }
    }

    /// The number of targets in a row.
    pub(crate) fn target_count(&self) -> usize {
        if let Targets::Numbers(_, count) = self.targets { count } else { 1 }
    }

    pub(crate) fn survival(&self) -> Option<Survival<'a>> {
        if let Targets::Survival(survival) = self.targets { Some(survival) } else { None }
    }

    /// The partial likelihood, if the targets are survival times.
    pub(crate) fn cox(&self, ties: Ties) -> Result<Option<Cox<'a>>, Error> {
        let Some(survival) = self.survival() else { return Ok(None) };
        let mut cox = Cox::new(survival, ties)?;
        if let Some(weights) = self.weights {
            cox = cox.weighted(weights)?;
        }
        if let Some(offsets) = self.rows.score_offsets {
            cox = cox.with_offsets(offsets)?;
        }
        Ok(Some(cox))
    }

    pub(crate) fn has_classes(&self) -> bool {
        matches!(self.targets, Targets::Classes(_))
    }

    /// The rows with a positive weight.
    pub(crate) fn counted(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&i| self.weight(i) > 0.0)
    }

    /// The mean weight of those rows.
    pub(crate) fn mean_weight(&self) -> f64 {
        let add = |mean, (earlier, i)| mean + (self.weight(i) - mean) / (earlier + 1) as f64;
        self.counted().enumerate().fold(0.0, add)
    }

    /// The rows and weights, as the learner takes them.
    pub(crate) fn chunk(&self) -> Chunk<'a> {
        let chunk = Chunk::new(self.rows.matrix);
        self.weights.map_or(chunk, |all| chunk.weighted(all).expect("the weights were checked"))
    }

    /// The weights, scaled to sum to 1.
    pub(crate) fn fractions(&self) -> Result<Vec<f64>, Error> {
        self.weights_adding_to(1.0)
    }

    /// The weights, scaled to a mean of 1. Equal weights become exactly 1.
    pub(crate) fn relative_weights(&self) -> Result<Vec<f64>, Error> {
        self.weights_adding_to(self.len() as f64)
    }

    fn weights_adding_to(&self, sum: f64) -> Result<Vec<f64>, Error> {
        let largest = (0..self.len()).map(|i| self.weight(i)).fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(Error::Empty);
        }
        let mut weights: Vec<f64> = (0..self.len()).map(|i| self.weight(i) / largest).collect();
        let unit = weights.iter().sum::<f64>() / sum;
        weights.iter_mut().for_each(|weight| *weight /= unit);
        Ok(weights)
    }

    /// One more than the largest class.
    pub(crate) fn class_count(&self) -> usize {
        (0..self.len()).map(|i| self.class(i) + 1).max().unwrap_or(0)
    }
}

/// Each class costs a fit of its own, so a larger class number is surely a mistake.
const MOST_CLASSES: usize = 1 << 20;

pub(crate) fn check_class_count(found: usize) -> Result<usize, Error> {
    if found > MOST_CLASSES {
        return Err(Error::Length { what: "classes at most", expected: MOST_CLASSES, found });
    }
    Ok(found)
}
