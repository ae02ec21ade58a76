//! Finds text values that were probably meant as one.
//!
//! They are reported, not merged: where values are codes, `a` and `A` do differ.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::Note;

#[derive(Default)]
pub(crate) struct Likenesses {
    by_outline: HashMap<String, String>,
    first_pair: Option<[String; 2]>,
}

impl Likenesses {
    /// Compares `value` with those added, from all of which it differs, and remembers it.
    pub(crate) fn add(&mut self, value: &str) {
        self.compare(value);
        if self.first_pair.is_none() {
            self.by_outline.insert(outline(value), value.to_owned());
        }
    }

    /// Only compares it.
    pub(crate) fn compare(&mut self, value: &str) {
        if self.first_pair.is_none() {
            let known = self.by_outline.get(&outline(value));
            self.first_pair = known.map(|known| [known.clone(), value.to_owned()]);
        }
    }

    pub(crate) fn note(&self, column: Option<&str>) -> Option<Note> {
        let values = self.first_pair.clone()?;
        Some(Note::LookAlike { column: column.map(str::to_owned), values })
    }
}

fn outline(value: &str) -> String {
    let letters = value.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
    letters.flat_map(char::to_lowercase).collect()
}
