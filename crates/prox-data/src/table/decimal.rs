//! Decides whether `1,234` is about one or about a thousand.

use super::cell;
use crate::{Decimal, number};

/// What some cells show of their decimal mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
    /// Cells that only a decimal point explains, and cells that only a decimal comma does.
    points: u32,
    commas: u32,
    /// Cells such as `1.234` and `1,234`, which both explain differently.
    ambiguous_points: u32,
    ambiguous_commas: u32,
    /// Cells with no mark.
    integers: u32,
}

impl Evidence {
    /// Weighs `text`, and tells whether it is a number.
    pub(super) fn add(&mut self, text: &str) -> bool {
        // A plain number is ambiguous only with three digits after its point.
        let point = text.bytes().rposition(|byte| byte == b'.');
        let is_plain = point.is_none_or(|at| at + 4 != text.len()) && number::parse(text).is_some();
        let count = if is_plain {
            if point.is_some() { &mut self.points } else { &mut self.integers }
        } else {
            match (cell::number(text, Decimal::Point), cell::number(text, Decimal::Comma)) {
                (None, None) => return false,
                (Some(_), None) => &mut self.points,
                (None, Some(_)) => &mut self.commas,
                (point, comma) if point == comma => &mut self.integers,
                _ if text.contains('.') => &mut self.ambiguous_points,
                _ => &mut self.ambiguous_commas,
            }
        };
        *count = count.saturating_add(1);
        true
    }

    pub(super) fn is_ambiguous(self) -> bool {
        self.ambiguous_points > 0 || self.ambiguous_commas > 0
    }

    /// The mark that most of the telling cells have. The others will be errors.
    pub(crate) fn inferred(self) -> Option<Decimal> {
        let majority = if self.points >= self.commas { Decimal::Point } else { Decimal::Comma };
        (self.points > 0 || self.commas > 0).then_some(majority)
    }

    /// The mark that these cells must have when none shows it and no other column does.
    ///
    /// A comma between cells implies a decimal point. Otherwise a mark in every cell is taken
    /// for a fixed three decimals if it is the one that goes with the delimiter: `250.000` between
    /// semicolons is as likely a price. Beside integers any mark may as well group thousands.
    pub(super) fn presumed(self, delimiter: u8) -> Option<Decimal> {
        let is_everywhere = self.integers == 0;
        match (self.ambiguous_points, self.ambiguous_commas) {
            (1.., 0) if delimiter == b',' || is_everywhere && delimiter != b';' => {
                Some(Decimal::Point)
            }
            (0, 1..) if is_everywhere && delimiter == b';' => Some(Decimal::Comma),
            _ => None,
        }
    }
}
