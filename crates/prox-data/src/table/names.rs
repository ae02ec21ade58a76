//! Finds columns by name or position.

use std::collections::HashMap;

use prox_text::unit;

use super::cell;
use crate::error::{quote, quote_all};
use crate::{Error, Remedy};

/// The form in which names are compared: without case, single quotes or the `#` of a comment.
pub(super) fn fold(name: &str) -> String {
    let name = cell::trim(name);
    let bare = unit::unquoted(name.trim_start_matches('#').trim_start());
    cell::canonical(if bare.is_empty() { name } else { bare }).to_lowercase()
}

/// Whether `name` is what pandas calls an index that it wrote without a name and read back.
fn is_former_index(name: &str) -> bool {
    name.strip_prefix("Unnamed: 0").is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The names of a file's columns. A column without one goes by its position, counted from 1.
pub(super) struct Names {
    names: Vec<String>,
    is_named: Vec<bool>,
    /// The positions of each folded name, sorted by their exact names.
    by_fold: HashMap<String, Vec<usize>>,
    pub(super) from_header: bool,
}

impl Names {
    pub(super) fn new<'a>(cells: impl Iterator<Item = &'a str>, from_header: bool) -> Self {
        let (mut names, mut is_named) = (Vec::new(), Vec::new());
        let mut by_fold = HashMap::<_, Vec<_>>::new();
        for (position, text) in cells.enumerate() {
            is_named.push(from_header && !text.is_empty() && !is_former_index(text));
            if from_header && !text.is_empty() {
                names.push(cell::canonical(text).into_owned());
                by_fold.entry(fold(text)).or_default().push(position);
            } else {
                names.push((position + 1).to_string());
            }
        }
        by_fold.values_mut().for_each(|alike| alike.sort_by_key(|&at| &names[at]));
        Self { names, is_named, by_fold, from_header }
    }

    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn get(&self, position: usize) -> &str {
        &self.names[position]
    }

    /// Whether the header leaves this column's name empty.
    pub(super) fn is_unnamed(&self, position: usize) -> bool {
        self.from_header && !self.is_named[position]
    }

    /// The columns with this name: those spelled just so or, without any, those in another case.
    pub(super) fn all(&self, name: &str) -> &[usize] {
        let alike = self.by_fold.get(&fold(name)).map_or(&[][..], Vec::as_slice);
        let from = &alike[alike.partition_point(|&at| self.get(at) < name)..];
        let exact = &from[..from.partition_point(|&at| self.get(at) == name)];
        if exact.is_empty() { alike } else { exact }
    }

    /// Whether the column at `position` is one of [`all`](Self::all) with this name.
    pub(super) fn is_called(&self, position: usize, name: &str) -> bool {
        let key = |at: usize| (self.get(at), at);
        position < self.len()
            && self.all(name).binary_search_by_key(&key(position), |&at| key(at)).is_ok()
    }

    /// The columns that a user means by `spec`, a name or else a position. There is at least one.
    pub(super) fn select(&self, spec: &str) -> Result<Vec<usize>, Error> {
        let named = self.all(spec);
        if !named.is_empty() {
            return Ok(named.to_vec());
        }
        match spec.trim().parse::<usize>() {
            Ok(position) if (1..=self.len()).contains(&position) => Ok(vec![position - 1]),
            _ => Err(self.absent(&[spec])),
        }
    }

    pub(super) fn select_one(&self, spec: &str) -> Result<usize, Error> {
        match self.select(spec)?[..] {
            [position] => Ok(position),
            ref several => Err(self.repeated(several[0], several[1])),
        }
    }

    pub(super) fn repeated(&self, first: usize, second: usize) -> Error {
        let name = quote(self.get(first));
        Error::new(format!("columns {} and {} are both named {name}", first + 1, second + 1))
    }

    /// The error for `wanted` columns that are not there, with those that are.
    pub(super) fn absent(&self, wanted: &[&str]) -> Error {
        let wanted = quote_all(wanted.iter().copied());
        if !self.from_header {
            let cause = format!(
                "there is no column {wanted}: the file seems to have no header, so its columns are 1 to {}",
                self.len()
            );
            return Error::new(cause).cured_by(Remedy::Header);
        }
        let present = quote_all(self.names.iter().map(String::as_str));
        let error = Error::new(format!("there is no column {wanted}; the columns are {present}"));
        if self.names.iter().any(|name| cell::is_number(name)) && !self.is_named.contains(&false) {
            return error.cured_by(Remedy::Header);
        }
        if self.len() == 1 { error.cured_by(Remedy::Layout) } else { error }
    }
}
