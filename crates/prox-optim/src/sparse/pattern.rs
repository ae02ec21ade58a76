//! The indices of one step's rows, checked and widened to `usize`.

use std::fmt::Display;

use crate::{Error, check};

/// An integer type for indices and offsets: any primitive one will do.
pub trait SparseIndex: Copy + Display + TryInto<usize> {}

impl<I: Copy + Display + TryInto<usize>> SparseIndex for I {}

#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    pub(crate) indices: Vec<usize>,
    /// Where each row ends in `indices`.
    pub(crate) ends: Vec<usize>,
    sorted: Vec<usize>,
}

impl Pattern {
    /// Starts anew, with room for this many indices.
    #[inline]
    pub(crate) fn clear(&mut self, count: usize) {
        self.indices.clear();
        self.ends.clear();
        self.sorted.clear();
        self.indices.reserve(count);
        self.sorted.reserve(count);
    }

    /// Adds a row, whose indices must be distinct and below `dimension`.
    #[inline]
    pub(crate) fn push<I: SparseIndex>(
        &mut self,
        indices: &[I],
        dimension: usize,
    ) -> Result<(), Error> {
        let (row, start) = (self.ends.len(), self.indices.len());
        self.indices.extend(indices.iter().map(|&index| index.try_into().unwrap_or(usize::MAX)));
        self.ends.push(self.indices.len());
        let widened = &self.indices[start..];
        let mut ascending = widened;
        if !widened.is_sorted_by(|a, b| a < b) {
            widened.clone_into(&mut self.sorted);
            self.sorted.sort_unstable();
            ascending = &self.sorted;
            if let Some(pair) =
                ascending.windows(2).find(|pair| pair[0] == pair[1] && pair[0] < dimension)
            {
                return Err(Error::RepeatedIndex { row, index: pair[0] });
            }
        }
        if ascending.last().is_some_and(|&last| last >= dimension) {
            let place = widened.iter().position(|&index| index >= dimension).unwrap_or(0);
            return Err(Error::IndexOutOfRange {
                row,
                index: indices[place].to_string(),
                dimension,
            });
        }
        Ok(())
    }

    /// Takes one row.
    #[inline]
    pub(crate) fn set_row<I: SparseIndex>(
        &mut self,
        indices: &[I],
        dimension: usize,
    ) -> Result<(), Error> {
        self.clear(indices.len());
        self.push(indices, dimension)
    }

    /// Takes the rows that `offsets` marks out in `indices`, and returns the place of the first.
    pub(crate) fn set_rows<O: SparseIndex, I: SparseIndex>(
        &mut self,
        offsets: &[O],
        indices: &[I],
        rows: usize,
        dimension: usize,
    ) -> Result<usize, Error> {
        check::length("offsets", offsets.len(), rows + 1)?;
        let offset = |row: usize| offsets[row].try_into().unwrap_or(usize::MAX);
        self.clear(offset(rows).saturating_sub(offset(0)).min(indices.len()));
        for row in 0..rows {
            let indices =
                indices.get(offset(row)..offset(row + 1)).ok_or(Error::Offsets { row })?;
            self.push(indices, dimension)?;
        }
        Ok(offset(0))
    }

    /// The places in `indices` of each row.
    pub(crate) fn rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        [0].into_iter()
            .chain(self.ends.iter().copied())
            .zip(&self.ends)
            .map(|(start, &end)| start..end)
    }
}
