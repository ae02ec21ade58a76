//! Decides whether a column holds numbers or text.

use super::cell;
use crate::Role;

/// People have a few ways to write "no number", such as `-`, `n.a.` and `none`. More different
/// words than this are the values of a text.
const MOST_PLACEHOLDERS: usize = 5;

/// Counts the numbers and the words of a column.
#[derive(Default)]
pub(super) struct Census {
    pub(super) amounts: Cells,
    pub(super) words: Cells,
}

/// The cells of one kind.
#[derive(Default)]
pub(super) struct Cells {
    pub(super) count: u64,
    first_line: u64,
    /// The first that differ in more than case, up to one more than [`MOST_PLACEHOLDERS`].
    distinct: Vec<String>,
}

impl Cells {
    fn add(&mut self, text: &str, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
        if self.distinct.len() <= MOST_PLACEHOLDERS
            && !self.distinct.iter().any(|known| known.eq_ignore_ascii_case(text))
        {
            self.distinct.push(text.to_owned());
        }
    }

    /// The line and the text of the first.
    pub(super) fn first(&self) -> Option<(u64, &str)> {
        Some((self.first_line, self.distinct.first()?))
    }
}

impl Census {
    pub(super) fn add(&mut self, text: &str, line: u64) {
        if cell::is_amount(text) {
            self.amounts.add(text, line);
        } else if !cell::is_missing(text) {
            self.words.add(text, line);
        }
    }

    /// Text if words outnumber numbers. Otherwise each word is a mistake, to be reported.
    ///
    /// A few different words among at least as many different numbers stand in for numbers, however
    /// often they occur.
    pub(super) fn role(&self) -> Role {
        let variety = self.amounts.distinct.len();
        let are_placeholders =
            variety > 1 && self.words.distinct.len() <= variety.min(MOST_PLACEHOLDERS);
        match (self.amounts.count, self.words.count) {
            (0, 0) => Role::Unused,
            (amounts, words) if words > amounts && !are_placeholders => Role::Text,
            _ => Role::Number(0.0),
        }
    }
}
