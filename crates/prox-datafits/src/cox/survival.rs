//! Right-censored survival times.

/// For each row, the time until which it was observed, and whether that ended in an event. Otherwise
/// the row is censored. Only the order of the times matters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survival<'a> {
    pub(super) times: &'a [f64],
    pub(super) events: &'a [bool],
    strata: Option<&'a [usize]>,
}

/// Survival data that define no likelihood. Rows count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SurvivalError {
    /// A slice does not have one entry for each time.
    #[error("there are {found} {name}, but {expected} times")]
    #[non_exhaustive]
    Length {
        /// What the slice holds.
        name: &'static str,
        /// The number of times.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A row's time, weight or offset is outside its range.
    #[error("row {row}: the {name} must be {requirement}, but is {value}")]
    #[non_exhaustive]
    Row {
        /// The row.
        row: usize,
        /// What the number is.
        name: &'static str,
        /// Its range.
        requirement: &'static str,
        /// Its value.
        value: f64,
    },
    /// Every row that has a weight is censored.
    #[error("there is no event: every row of positive weight is censored")]
    NoEvent,
}

impl<'a> Survival<'a> {
    /// # Errors
    /// If the lengths differ, or a time is not finite.
    pub fn new(times: &'a [f64], events: &'a [bool]) -> Result<Self, SurvivalError> {
        let own = Self { times, events, strata: None };
        own.check_length("event indicators", events.len())?;
        check_rows("time", times, "finite", f64::is_finite).map(|()| own)
    }

    /// Gives each row any number as its stratum. Each stratum has a baseline hazard of its own, so
    /// rows are compared only within it.
    ///
    /// # Errors
    /// If there is not one for each row.
    pub fn with_strata(self, strata: &'a [usize]) -> Result<Self, SurvivalError> {
        self.check_length("strata", strata.len()).map(|()| Self { strata: Some(strata), ..self })
    }

    /// Whether each row ended in an event.
    pub fn events(&self) -> &'a [bool] {
        self.events
    }

    pub(super) fn stratum(&self, i: usize) -> usize {
        self.strata.map_or(0, |strata| strata[i])
    }

    /// The rows by stratum, from the latest time to the earliest, and at one time the censored first.
    /// Those at risk of an event then come before it, or are tied with it.
    pub(super) fn order(&self) -> Vec<usize> {
        // Adding 0 turns −0 into 0.
        let key = |i: usize| (self.stratum(i), self.times[i] + 0.0, self.events[i], i);
        let mut keys: Vec<_> = (0..self.times.len()).map(key).collect();
        keys.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2)));
        keys.into_iter().map(|key| key.3).collect()
    }

    pub(super) fn check_length(
        &self,
        name: &'static str,
        found: usize,
    ) -> Result<(), SurvivalError> {
        let expected = self.times.len();
        if found == expected {
            Ok(())
        } else {
            Err(SurvivalError::Length { name, expected, found })
        }
    }
}

pub(super) fn check_rows(
    name: &'static str,
    values: &[f64],
    requirement: &'static str,
    holds: impl Fn(f64) -> bool,
) -> Result<(), SurvivalError> {
    match values.iter().position(|&value| !holds(value)) {
        Some(row) => Err(SurvivalError::Row { row, name, requirement, value: values[row] }),
        None => Ok(()),
    }
}
