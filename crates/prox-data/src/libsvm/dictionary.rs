//! Consecutive feature numbers for the indices in use, so that a large index costs nothing.

use std::collections::HashMap;

use crate::{Error, Feature, memory};

/// Indices below this are looked up by position, in pages that exist only once used. That is
/// several times faster than hashing, and all pages together take 64 MiB.
const PAGED_INDICES: u64 = 1 << 24;

const PAGE_LENGTH: usize = 1 << 12;

/// What an index takes in a hash table that has just doubled.
const TABLE_BYTES: usize = 40;

#[derive(Default)]
pub(super) struct Dictionary {
    pages: Vec<Option<Box<[u32; PAGE_LENGTH]>>>,
    large: HashMap<u64, u32>,
}

impl Dictionary {
    /// The number of an index that has none.
    pub(super) const ABSENT: u32 = u32::MAX;

    pub(super) fn of(features: &[Feature]) -> Self {
        let mut dictionary = Self::default();
        for (number, feature) in (0..).zip(features) {
            if let Feature::Index(index) = *feature {
                dictionary.insert(index, number);
            }
        }
        dictionary
    }

    #[inline]
    pub(super) fn get(&self, index: u64) -> u32 {
        if index >= PAGED_INDICES {
            return self.large.get(&index).copied().unwrap_or(Self::ABSENT);
        }
        match self.pages.get(index as usize / PAGE_LENGTH) {
            Some(Some(page)) => page[index as usize % PAGE_LENGTH],
            _ => Self::ABSENT,
        }
    }

    /// Checks that there is memory to insert `index`.
    pub(super) fn check_room(&self, index: u64) -> Result<(), Error> {
        if index >= PAGED_INDICES {
            let is_full = self.large.len() == self.large.capacity();
            return memory::check(usize::from(is_full) * self.large.len() * TABLE_BYTES);
        }
        match self.pages.get(index as usize / PAGE_LENGTH) {
            Some(Some(_)) => Ok(()),
            // A new page is small, but the earlier ones may have used up the headroom of the last
            // check.
            _ => memory::check((self.pages.len() * 4 * PAGE_LENGTH).min(memory::TRIFLE)),
        }
    }

    pub(super) fn insert(&mut self, index: u64, number: u32) {
        if index >= PAGED_INDICES {
            self.large.insert(index, number);
            return;
        }
        let (page, slot) = (index as usize / PAGE_LENGTH, index as usize % PAGE_LENGTH);
        if self.pages.len() <= page {
            self.pages.resize(page + 1, None);
        }
        self.pages[page].get_or_insert_with(|| Box::new([Self::ABSENT; PAGE_LENGTH]))[slot] =
            number;
    }

    /// Renumbers the indices in ascending order, and returns them with their former numbers.
    pub(super) fn renumber(&mut self) -> Vec<(u64, u32)> {
        let mut large: Vec<_> =
            self.large.iter_mut().map(|(&index, number)| (index, number)).collect();
        large.sort_unstable_by_key(|entry| entry.0);
        let pages = (0..).step_by(PAGE_LENGTH).zip(&mut self.pages);
        let paged =
            pages.filter_map(|(first, page)| Some((first..).zip(page.as_mut()?.iter_mut())));
        let used = paged.flatten().filter(|entry| *entry.1 != Self::ABSENT).chain(large);
        (0..)
            .zip(used)
            .map(|(new, (index, number))| (index, std::mem::replace(number, new)))
            .collect()
    }
}
