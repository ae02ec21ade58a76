//! Rows with their targets and weights.

use crate::error::check_length;
use crate::loss::{Family, Term};
use crate::{Error, Loss, RowFault, Rows};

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

    /// The `y` of row `i`: ±1 if one class stands against the rest, and otherwise its number.
    #[inline]
    pub(crate) fn target(&self, i: usize, positive: Option<usize>) -> f64 {
        match positive {
            Some(class) if self.class(i) == class => 1.0,
            Some(_) => -1.0,
            None => self.number(i),
        }
    }

    /// The loss of row `i`, with its offset, as a function of `wᵀa + intercept`.
    #[inline]
    pub(crate) fn term(&self, family: Family, i: usize, positive: Option<usize>) -> Term {
        family.term(self.target(i, positive), self.rows.score_offset(i))
    }

    /// The rows with a positive weight.
    pub(crate) fn counted(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&i| self.weight(i) > 0.0)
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

    pub(crate) fn check_targets(&self, loss: Loss) -> Result<(), Error> {
        let (family, is_classification) = (loss.family(), loss.is_classification());
        if is_classification && matches!(self.targets, Targets::Classes(_)) {
            return Ok(());
        }
        let mut negative = None;
        for (row, y) in (0..self.len()).map(|i| (i, self.number(i))) {
            family.check_target(y).map_err(|fault| fault.at(row))?;
            if is_classification && y <= 0.0 && *negative.get_or_insert(y) != y {
                return Err(RowFault::AmbiguousClass.at(row));
            }
        }
        Ok(())
    }

    /// An offset that is added to the score of every class would favour none of them. A model may
    /// have `known` classes beside those of the rows.
    pub(crate) fn check_offsets(&self, loss: Loss, known: usize) -> Result<(), Error> {
        if self.rows.has_score_offsets()
            && loss.is_classification()
            && loss.outputs(self.class_count().max(known).max(2)) > 1
        {
            return Err(Error::Unsupported(
                "an offset or exposure needs a model of one score, not one for each class",
            ));
        }
        Ok(())
    }

    /// Checks that there is something to learn, and returns the number of classes, or 0.
    pub(crate) fn check_trainable(&self, loss: Loss) -> Result<usize, Error> {
        self.check_targets(loss)?;
        self.check_offsets(loss, 0)?;
        let first = self.counted().next().ok_or(Error::Empty)?;
        if !loss.is_classification() {
            Ok(0)
        } else if self.counted().all(|i| self.class(i) == self.class(first)) {
            Err(Error::OneClass)
        } else {
            check_class_count(self.class_count())
        }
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

/// The positive class of each score, for this number of classes, or for 0 in a regression.
pub(crate) fn positive_classes(classes: usize) -> Vec<Option<usize>> {
    match classes {
        0 => vec![None],
        1 | 2 => vec![Some(1)],
        _ => (0..classes).map(Some).collect(),
    }
}
