//! What is known of a named loss.

use prox_conjugates::ParameterError;
use prox_data::Target;

use crate::error::{Error, TargetFault};
use crate::family::Family;
use crate::link::Link;
use crate::outputs::Outputs;
use crate::response::{MOST_CLASSES, Output, Response, Targets};

/// What is known of a named loss without its parameter.
#[derive(Debug)]
pub struct Definition {
    /// As in a model file and in the command.
    pub name: &'static str,
    /// What the loss is for, and its formula, in one line of ASCII.
    pub summary: &'static str,
    /// The one number that the loss may depend on.
    pub parameter: Option<Parameter>,
    /// How the targets of a file are read. A [`Target::Number`] has the units of the score.
    pub target: Target,
    /// What a score predicts.
    pub link: Link,
    /// What a model is measured by.
    pub measure: Measure,
    /// Whether a caller's function may replace `h`.
    pub takes_function: bool,
    /// What the loss of a score depends on.
    pub coupling: Coupling,
    /// The first version of the model file that has the loss.
    pub version: u64,
    /// Makes the family from the parameter.
    pub family: fn(f64) -> Result<Box<dyn Family>, ParameterError>,
}

/// The parameter of a loss.
#[derive(Debug)]
pub struct Parameter {
    /// As in a model file, a flag or a keyword.
    pub name: &'static str,
    /// What [`Definition::family`] demands of the value.
    pub expected: &'static str,
}

/// What the loss of a score depends on. That decides which step and which solver serve it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coupling {
    /// On no other score: it is a [`Term`](crate::Term).
    None,
    /// On the scores of all classes in its row.
    Classes,
    /// On the scores of other rows.
    Rows,
}

/// What a model is measured by, besides the errors of the numbers that it predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The squared error, which is its deviance.
    SquaredError,
    /// The pinball loss, and the coverage.
    Pinball,
    /// The mean loss of numbers, which is no likelihood.
    MeanLoss,
    /// The deviance of a likelihood of numbers.
    Deviance,
    /// The accuracy of classes.
    Accuracy,
    /// The accuracy of classes, and the log loss.
    LogLoss,
    /// The partial likelihood, and the concordance index.
    Concordance,
}

/// What each row has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// One number, or several.
    Numbers,
    /// A class.
    Classes,
    /// A survival time, with or without an event.
    Events,
}

impl Definition {
    /// What the loss needs of each row.
    pub fn outcome(&self) -> Outcome {
        use Measure::*;
        match self.measure {
            SquaredError | Pinball | MeanLoss | Deviance => Outcome::Numbers,
            Accuracy | LogLoss => Outcome::Classes,
            Concordance => Outcome::Events,
        }
    }

    /// Whether every class has a score, and all are fitted together.
    pub fn joins_classes(&self) -> bool {
        match self.coupling {
            Coupling::Classes => true,
            Coupling::None | Coupling::Rows => false,
        }
    }

    /// The number of scores for so many classes or targets, where 0 stands for the fewest.
    pub fn scores(&self, count: usize) -> usize {
        match self.outcome() {
            Outcome::Numbers => count.max(1),
            Outcome::Classes if count > 2 || self.joins_classes() => count.max(2),
            Outcome::Classes | Outcome::Events => 1,
        }
    }

    /// Those scores, under a penalty that `is_joint` or not.
    pub fn outputs(&self, count: usize, is_joint: bool) -> Outputs {
        let all = match (self.outcome(), self.scores(count)) {
            (Outcome::Numbers | Outcome::Events, scores) => {
                (0..scores).map(Output::Number).collect()
            }
            (Outcome::Classes, 1) => vec![Output::Class(1)],
            (Outcome::Classes, scores) => (0..scores).map(Output::Class).collect(),
        };
        Outputs::new(all, is_joint || self.joins_classes())
    }

    /// Checks each target, with the `family` of this loss.
    ///
    /// # Errors
    /// If they are of another kind, or one is out of range.
    pub fn check_targets(&self, family: &dyn Family, response: &Response<'_>) -> Result<(), Error> {
        match (self.outcome(), response.targets) {
            (Outcome::Events, Targets::Survival(_)) | (Outcome::Classes, Targets::Classes(_)) => {
                return Ok(());
            }
            (Outcome::Events, _) => Err("the Cox loss needs times and events"),
            (_, Targets::Survival(_)) => Err("survival times need the Cox loss"),
            (Outcome::Classes, Targets::Numbers(_, 2..)) => {
                Err("several targets need a regression loss")
            }
            (Outcome::Classes | Outcome::Numbers, _) => Ok(()),
        }
        .map_err(Error::Kind)?;
        let (has_classes, mut negative) = (self.outcome() == Outcome::Classes, None);
        let of_row = |i| (0..response.target_count()).map(move |k| (i, Output::Number(k)));
        for (row, output) in (0..response.rows).flat_map(of_row) {
            let y = response.target(row, output);
            family.check_target(y).map_err(|fault| Error::Target { row, y, fault })?;
            if has_classes && y <= 0.0 && *negative.get_or_insert(y) != y {
                return Err(Error::Target { row, y, fault: TargetFault::AmbiguousClass });
            }
        }
        Ok(())
    }

    /// The number of classes of a model that has `known` ones besides those of the rows, or else the
    /// number of targets in a row.
    ///
    /// # Errors
    /// If the classes are too many, or each has a score and the rows have offsets, which would favour
    /// none of them.
    pub fn count(&self, response: &Response<'_>, known: usize) -> Result<usize, Error> {
        let classes = match self.outcome() {
            Outcome::Numbers | Outcome::Events => return Ok(response.target_count()),
            Outcome::Classes => response.class_count().max(known),
        };
        if response.offsets.is_some() && self.scores(classes) > 1 {
            Err(Error::Kind(
                "an offset or exposure needs a model of one score, not one for each class",
            ))
        } else if classes > MOST_CLASSES {
            Err(Error::Classes(classes))
        } else {
            Ok(classes)
        }
    }

    /// Checks that there is something to learn.
    ///
    /// # Errors
    /// If no row has a weight, or those that have are of one class.
    pub fn check_variety(&self, response: &Response<'_>) -> Result<(), Error> {
        let first = response.class(response.counted().next().ok_or(Error::Empty)?);
        let is_constant = || response.counted().all(|i| response.class(i) == first);
        match self.outcome() {
            Outcome::Classes if is_constant() => Err(Error::OneClass),
            Outcome::Classes | Outcome::Numbers | Outcome::Events => Ok(()),
        }
    }
}
