//! The targets of all rows, with their weights and offsets.

use prox_datafits::Survival;

use crate::error::Error;

/// Each class costs a fit of its own, so a larger class number is surely a mistake.
pub const MOST_CLASSES: usize = 1 << 20;

/// All that a loss knows of the rows. Each slice has its full length, and finite numbers.
#[derive(Clone, Copy, Debug)]
pub struct Response<'a> {
    /// The number of rows.
    pub rows: usize,
    /// Their targets.
    pub targets: Targets<'a>,
    /// Their weights, of at least 0.
    pub weights: Option<&'a [f64]>,
    /// What is added to every score of each row.
    pub offsets: Option<&'a [f64]>,
}

/// What the rows' scores should predict.
#[derive(Clone, Copy, Debug)]
pub enum Targets<'a> {
    /// So many numbers for each row in turn.
    Numbers(&'a [f64], usize),
    /// Classes, numbered from 0.
    Classes(&'a [u32]),
    /// Survival times. As a number or a class, a row is 1 if it has an event, and otherwise 0.
    Survival(Survival<'a>),
}

/// What a score predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The target with this number, in a regression.
    Number(usize),
    /// This class, against the rest.
    Class(usize),
}

impl Response<'_> {
    /// The weight of row `i`.
    #[inline]
    pub fn weight(&self, i: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[i])
    }

    /// The offset of row `i`.
    #[inline]
    pub fn offset(&self, i: usize) -> f64 {
        self.offsets.map_or(0.0, |offsets| offsets[i])
    }

    /// The first target.
    #[inline]
    pub fn number(&self, i: usize) -> f64 {
        match self.targets {
            Targets::Numbers(numbers, count) => numbers[i * count],
            _ => self.class(i) as f64,
        }
    }

    /// The class, which of a number is whether it is positive.
    #[inline]
    pub fn class(&self, i: usize) -> usize {
        match self.targets {
            Targets::Numbers(numbers, count) => usize::from(numbers[i * count] > 0.0),
            Targets::Classes(classes) => classes[i] as usize,
            Targets::Survival(survival) => usize::from(survival.events()[i]),
        }
    }

    /// The `y` of row `i`: ±1 for a class, and otherwise its number.
    #[inline]
    pub fn target(&self, i: usize, output: Output) -> f64 {
        match (output, self.targets) {
            (Output::Class(class), _) if self.class(i) == class => 1.0,
            (Output::Class(_), _) => -1.0,
            (Output::Number(k), Targets::Numbers(numbers, count)) => numbers[i * count + k],
            (Output::Number(_), _) => self.number(i),
        }
    }

    /// The number of targets in a row.
    pub fn target_count(&self) -> usize {
        if let Targets::Numbers(_, count) = self.targets { count } else { 1 }
    }

    /// The rows with a positive weight.
    pub fn counted(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.rows).filter(|&i| self.weight(i) > 0.0)
    }

    /// The mean weight of those rows.
    pub fn mean_weight(&self) -> f64 {
        let add = |mean, (earlier, i)| mean + (self.weight(i) - mean) / (earlier + 1) as f64;
        self.counted().enumerate().fold(0.0, add)
    }

    /// The weights, scaled to sum to 1.
    ///
    /// # Errors
    /// If all are 0.
    pub fn fractions(&self) -> Result<Vec<f64>, Error> {
        self.weights_adding_to(1.0)
    }

    /// The weights, scaled to a mean of 1. Equal weights become exactly 1.
    ///
    /// # Errors
    /// If all are 0.
    pub fn relative_weights(&self) -> Result<Vec<f64>, Error> {
        self.weights_adding_to(self.rows as f64)
    }

    fn weights_adding_to(&self, sum: f64) -> Result<Vec<f64>, Error> {
        let largest = (0..self.rows).map(|i| self.weight(i)).fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(Error::Empty);
        }
        let mut weights: Vec<f64> = (0..self.rows).map(|i| self.weight(i) / largest).collect();
        let unit = weights.iter().sum::<f64>() / sum;
        weights.iter_mut().for_each(|weight| *weight /= unit);
        Ok(weights)
    }

    /// One more than the largest class.
    pub fn class_count(&self) -> usize {
        (0..self.rows).map(|i| self.class(i) + 1).max().unwrap_or(0)
    }
}
