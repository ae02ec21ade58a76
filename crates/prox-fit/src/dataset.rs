//! Rows with their targets and weights.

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
    Numbers(&'a [f64]),
    Classes(&'a [u32]),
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
        check_length("targets", rows.len(), targets.len())?;
        match targets.iter().position(|target| !target.is_finite()) {
            Some(row) => Err(RowFault::Target(targets[row]).at(row)),
            None => Ok(Self { rows, targets: Targets::Numbers(targets), weights: None }),
        }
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

    #[inline]
    pub(crate) fn number(&self, i: usize) -> f64 {
        match self.targets {
            Targets::Numbers(numbers) => numbers[i],
            Targets::Classes(classes) => f64::from(classes[i]),
        }
    }

    #[inline]
    pub(crate) fn class(&self, i: usize) -> usize {
        match self.targets {
            Targets::Numbers(numbers) => usize::from(numbers[i] > 0.0),
            Targets::Classes(classes) => classes[i] as usize,
        }
    }

    /// The `y` of row `i`: ±1 for a class, and otherwise its number.
    #[inline]
    pub(crate) fn target(&self, i: usize, output: Output) -> f64 {
        match output {
            Output::Class(class) if self.class(i) == class => 1.0,
            Output::Class(_) => -1.0,
            Output::Number(_) => self.number(i),
        }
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
