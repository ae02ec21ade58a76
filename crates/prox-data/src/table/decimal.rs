//! Decides whether `1,234` is about one or about a thousand.

use super::cell;
use crate::error::quote;
use crate::{Decimal, Error, Remedy, number};

/// What some cells show of their decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    /// Cells that only a decimal point explains, and cells that only a decimal comma does.
    points: usize,
    commas: usize,
    /// Cells such as `1.234` and `1,234`, which both explain differently.
    doubtful_points: usize,
    doubtful_commas: usize,
    /// Cells with no mark.
    integers: usize,
}

impl Evidence {
    pub(super) fn add(&mut self, text: &str) {
        match (cell::number(text, Decimal::Point), cell::number(text, Decimal::Comma)) {
            (None, None) => {}
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (point, comma) if point == comma => self.integers += 1,
            _ if text.contains('.') => self.doubtful_points += 1,
            _ => self.doubtful_commas += 1,
        }
    }

    /// The mark that most of the telling cells have. The others will be errors.
    pub(super) fn proven(self) -> Option<Decimal> {
        let majority = if self.points >= self.commas { Decimal::Point } else { Decimal::Comma };
        (self.points + self.commas > 0).then_some(majority)
    }

    /// The mark that these cells must have when none proves it and no other column does.
    ///
    /// A comma between cells implies a decimal point. Otherwise a mark in every cell is taken
    /// for a fixed three decimals if it is the one that goes with the delimiter: `250.000` between
    /// semicolons is as likely a price. Beside integers any mark may as well group thousands.
    pub(super) fn presumed(self, delimiter: u8) -> Option<Decimal> {
        let is_everywhere = self.integers == 0;
        match (self.doubtful_points, self.doubtful_commas) {
            (1.., 0) if delimiter == b',' || is_everywhere && delimiter != b';' => {
                Some(Decimal::Point)
            }
            (0, 1..) if is_everywhere && delimiter == b';' => Some(Decimal::Comma),
            _ => None,
        }
    }
}

/// Reads the numbers of one column.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    pub(super) decimal: Option<Decimal>,
    pub(super) delimiter: u8,
}

impl Notation {
    /// The finite number in `text`. The first cell that shows an unknown mark settles it.
    #[inline]
    pub(super) fn read(&mut self, text: &str) -> Result<f64, Error> {
        if self.decimal.is_none() && !text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-')
        {
            self.settle(text)?;
        }
        let value = cell::number(text, self.decimal.unwrap_or(Decimal::Point));
        if value.is_none() && cell::is_number(text) {
            let mark = if self.decimal == Some(Decimal::Comma) { "comma" } else { "point" };
            let cause = format!("{} is not a number with a decimal {mark}", quote(text));
            return Err(Error::new(cause).cured_by(Remedy::Decimal));
        }
        number::finite(text, value)
    }

    fn settle(&mut self, text: &str) -> Result<(), Error> {
        // Until now the column has held integers.
        let mut evidence = Evidence { integers: 1, ..Evidence::default() };
        evidence.add(text);
        self.decimal = evidence.proven().or(evidence.presumed(self.delimiter));
        if self.decimal.is_none() && evidence.doubtful_points + evidence.doubtful_commas > 0 {
            let cause = format!(
                "{} is ambiguous: its mark may be decimal, or group thousands",
                quote(text)
            );
            return Err(Error::new(cause).cured_by(Remedy::Decimal));
        }
        Ok(())
    }
}
