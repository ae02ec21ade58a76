//! Targets: numbers, counts and class labels.

use std::cmp::Ordering;
use std::collections::HashMap;

use crate::error::quote;
use crate::likeness::{Likenesses, Respellings};
use crate::{Error, Note, limits, number};

/// Past 2⁵³ distinct integers share a float, so a longer number, such as an id, is a name.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// Among numbered classes, words in at most one row of this many are mistakes, not a class.
const STRAY_RARITY: u64 = 100;

/// What the target of a row is, and so what [`Dataset::targets`](crate::Dataset::targets) holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// It is not read, and need not be there. The targets are empty.
    Ignore,
    /// A finite number.
    Number,
    /// A finite number that is not negative.
    Count,
    /// A class. The target is its position in [`Reader::labels`](crate::Reader::labels).
    Label,
    /// A number from 0 to 1, which a table may give as a percentage.
    Fraction,
    /// A finite number above 0.
    Positive,
}

/// The name of a class.
///
/// Labels that spell one number, such as `1`, `+1` and `1.0`, are equal. Numbers are ordered by
/// value and come before words, which are ordered by name.
#[derive(Clone, Debug)]
pub struct Label {
    name: String,
    value: Option<f64>,
}

impl Label {
    /// The label that is written as `name`.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        // Adding 0 turns −0 into 0.
        let value = number::parse(&name).filter(|v| v.abs() < EXACT_INTEGERS).map(|v| v + 0.0);
        Self { name, value }
    }

    /// The label as it was first written.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number that the label spells, if any.
    pub fn value(&self) -> Option<f64> {
        self.value
    }
}

impl Ord for Label {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.value, other.value) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            (None, None) => self.name.cmp(&other.name),
            (a, b) => a.is_none().cmp(&b.is_none()),
        }
    }
}

impl PartialOrd for Label {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Label {}

/// Turns the targets of a file into numbers.
pub(crate) struct Targets {
    pub(crate) kind: Target,
    pub(crate) labels: Vec<Label>,
    known: usize,
    /// The class of each spelling seen, to save a search, and whether it is a respelling.
    spellings: HashMap<Box<str>, (usize, bool)>,
    likenesses: Likenesses,
    respellings: Respellings,
    rows: Vec<u64>,
    /// The line and class of the first new label that is no number.
    first_word: Option<(u64, usize)>,
}

impl Targets {
    pub(crate) fn new(kind: Target, labels: Vec<Label>) -> Self {
        let (known, rows) = (labels.len(), vec![0; labels.len()]);
        let mut likenesses = Likenesses::default();
        for (class, label) in (0..).zip(&labels) {
            likenesses.add(&label.name, class);
        }
        let (spellings, respellings) = Default::default();
        Self { kind, labels, known, spellings, likenesses, respellings, rows, first_word: None }
    }

    /// Checks `value`, which was written as `text`.
    pub(crate) fn number(&self, text: &str, value: f64) -> Result<f64, Error> {
        let (noun, fault) = match self.kind {
            Target::Count if value < 0.0 => ("count", "is negative"),
            Target::Fraction if !(0.0..=1.0).contains(&value) => ("fraction", "is not from 0 to 1"),
            Target::Positive if value <= 0.0 => ("target", "is not positive"),
            _ => return Ok(value),
        };
        Err(Error::new(format!("the {noun} {} {fault}", quote(text))))
    }

    /// The position of the class written as `text`.
    pub(crate) fn class(&mut self, text: &str, line: u64) -> Result<f64, Error> {
        let (class, is_respelled) = match self.spellings.get(text) {
            Some(&found) => found,
            None => self.new_spelling(text, line)?,
        };
        if is_respelled {
            self.respellings.add(text, &self.labels[class].name);
        }
        self.rows[class] += 1;
        Ok(class as f64)
    }

    fn new_spelling(&mut self, text: &str, line: u64) -> Result<(usize, bool), Error> {
        let label = Label::new(text);
        let equal = self.labels.iter().position(|known| *known == label);
        let alike = self.likenesses.find(text).filter(|&(_, is_only)| is_only && equal.is_none());
        let alike = alike.map(|(class, _)| class as usize).filter(|&class| class < self.known);
        let class = equal.or(alike).unwrap_or(self.labels.len());
        if class == self.labels.len() {
            if class >= limits::CLASSES {
                return Err(Error::new(format!(
                    "there are more than {} classes; a quantity needs a regression loss",
                    limits::CLASSES
                )));
            }
            if !number::parse(text).is_some_and(f64::is_finite) {
                self.first_word.get_or_insert((line, class));
            }
            self.likenesses.add(text, class as u32);
            self.labels.push(label);
            self.rows.push(0);
        }
        // A number has endless spellings, and a stream's memory must not grow with them.
        if self.spellings.len() < 4 * limits::CLASSES {
            self.spellings.insert(text.into(), (class, alike.is_some()));
        }
        Ok((class, alike.is_some()))
    }

    pub(crate) fn add_notes(&self, notes: &mut Vec<Note>) {
        let names = |pair: [u32; 2]| pair.map(|class| self.labels[class as usize].name.clone());
        let pair = self.likenesses.first_pair.map(names);
        notes.extend(pair.map(|values| Note::LookAlike { column: None, values }));
        notes.extend(self.respellings.note(None));
    }

    /// Refuses a rare word among numbered classes, which would silently become one more class.
    pub(crate) fn check_strays(&self) -> Result<(), Error> {
        let Some((line, class)) = self.first_word else { return Ok(()) };
        let is_word = |label: &Label| label.value.is_none();
        let numbered = self.labels.iter().filter(|label| !is_word(label)).count();
        let words = self.labels.iter().zip(&self.rows).filter(|(label, _)| is_word(label));
        let words: u64 = words.map(|(_, rows)| rows).sum();
        let is_rare = words == 1 || words <= self.rows.iter().sum::<u64>() / STRAY_RARITY;
        if numbered < 2 || !is_rare || self.labels[..self.known].iter().any(is_word) {
            return Ok(());
        }
        let word = quote(&self.labels[class].name);
        Err(Error::new(format!("the label {word} is not a number, as the others are"))
            .at_line(line))
    }
}
