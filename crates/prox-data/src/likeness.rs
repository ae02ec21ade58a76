//! Finds text values that are one value in two spellings.
//!
//! Within one file they are reported, not merged: where values are codes, `a` and `A` do differ.
//! In a later file, a new spelling of exactly one known value counts as that value.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use unicode_normalization::UnicodeNormalization;

/// Values, each known by a number.
#[derive(Default)]
pub(crate) struct Likenesses {
    /// The first value with each outline, and whether it is the only one.
    by_outline: HashMap<Box<str>, (u32, bool)>,
    pub(crate) first_pair: Option<[u32; 2]>,
}

impl Likenesses {
    /// Remembers `value`, which differs from all those added.
    pub(crate) fn add(&mut self, value: &str, number: u32) {
        match self.by_outline.entry(outline(value).into()) {
            Entry::Vacant(entry) => drop(entry.insert((number, true))),
            Entry::Occupied(mut entry) => {
                entry.get_mut().1 = false;
                self.first_pair.get_or_insert([entry.get().0, number]);
            }
        }
    }

    /// The first value that looks like `value`, and whether it is the only one.
    pub(crate) fn find(&self, value: &str) -> Option<(u32, bool)> {
        self.by_outline.get(outline(value).as_str()).copied()
    }
}

/// What is left of `value` without its case, width, spacing and a final `.`, and without what
/// programs change as they save it: an integer's zeros, and true and false for 1 and 0.
fn outline(value: &str) -> String {
    let letters = value.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
    let letters: String = letters.flat_map(char::to_lowercase).collect();
    let integer = letters.strip_suffix(".0").unwrap_or(&letters).parse::<i128>().ok();
    let integer = integer.or(letters.parse::<bool>().ok().map(i128::from));
    integer.map_or(letters, |integer| integer.to_string())
}

/// The cells that were taken for a known value in another spelling.
#[derive(Default)]
pub(crate) struct Respellings {
    cells: u64,
    first: Option<[String; 2]>,
}

impl Respellings {
    pub(crate) fn add(&mut self, written: &str, known: &str) {
        self.cells += 1;
        self.first.get_or_insert_with(|| [written.to_owned(), known.to_owned()]);
    }

    pub(crate) fn note(&self, column: Option<&str>) -> Option<crate::Note> {
        let (column, values) = (column.map(str::to_owned), self.first.clone()?);
        Some(crate::Note::Respelled { column, cells: self.cells, values })
    }
}
