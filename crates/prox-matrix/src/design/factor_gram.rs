//! The Gram matrix of factors and columns of numbers, from contingency tables.
//!
//! Factors of few levels are crossed into one, so that a row adds to a few tables and not to one for each
//! pair of factors. The tables' margins then give those pairs.

use std::ops::Range;

use prox_kernels::totals;

use super::gram::Ordering;
use super::vectors::Design;
use crate::matrix::{Block, Layout};
use crate::parallel;
use crate::tuning::{CROSSED_LEVELS, TABLE_ENTRIES, UPDATE_RANK};

/// Some factors, with a level for each combination of theirs. A missing level counts as one more.
struct Crossed<'a> {
    /// The codes, the number of levels and the first column of each.
    factors: Vec<(&'a [u32], usize, usize)>,
    levels: usize,
}

impl Crossed<'_> {
    fn write_codes(&self, rows: Range<usize>, crossed: &mut Vec<u32>) {
        crossed.clear();
        crossed.resize(rows.len(), 0);
        for &(codes, levels, _) in &self.factors {
            let (pairs, levels) = (crossed.iter_mut().zip(&codes[rows.clone()]), levels as u32);
            pairs.for_each(|(own, &code)| *own = *own * (levels + 1) + code.min(levels));
        }
    }

    /// The columns that are 1 at a level.
    fn columns(&self, mut level: usize) -> Vec<usize> {
        let column = |&(_, levels, first): &(_, usize, usize)| {
            let code = level % (levels + 1);
            level /= levels + 1;
            (code < levels).then_some(first + code)
        };
        self.factors.iter().rev().filter_map(column).collect()
    }
}

/// The tables are, in turn: for each crossed factor, one with each earlier one and one with each number; and
/// the products of the numbers. The first "number" is the constant 1.
pub(super) struct Tables<'a> {
    crossed: Vec<Crossed<'a>>,
    numbers: Vec<(&'a [f64], usize)>,
    length: usize,
}

impl<'a> Tables<'a> {
    /// There are none unless the design is made of such blocks alone, and has far more rows than cells.
    pub(super) fn of(design: &Design<'a>) -> Option<Self> {
        let (Layout::Blocks(blocks), []) = (design.matrix.layout, design.columns.transform())
        else {
            return None;
        };
        let (mut crossed, mut numbers, mut first) = (Vec::<Crossed<'_>>::new(), Vec::new(), 0);
        for block in blocks {
            match *block {
                Block::Numbers(values) => numbers.push((values, first)),
                Block::Codes { codes, levels } if levels < TABLE_ENTRIES => {
                    let has_room = |own: &Crossed<'_>| own.levels * (levels + 1) <= CROSSED_LEVELS;
                    let place = crossed.iter().position(has_room).unwrap_or_else(|| {
                        crossed.push(Crossed { factors: Vec::new(), levels: 1 });
                        crossed.len() - 1
                    });
                    crossed[place].factors.push((codes, levels, first));
                    crossed[place].levels *= levels + 1;
                }
                _ => return None,
            }
            first += block.columns();
        }
        let (mut width, mut length) = (numbers.len() + 1, (numbers.len() + 1).pow(2));
        for own in &crossed {
            length = length.saturating_add(own.levels.saturating_mul(width));
            width += own.levels;
        }
        (length <= TABLE_ENTRIES.min(design.matrix.rows())).then_some(Self {
            crossed,
            numbers,
            length,
        })
    }

    fn add(&self, weights: &[f64], rows: Range<usize>, tables: &mut [f64]) {
        let width = self.numbers.len() + 1;
        let (mut codes, mut weighted) =
            (vec![Vec::new(); self.crossed.len()], vec![Vec::new(); width]);
        for first in rows.clone().step_by(UPDATE_RANK) {
            let (rows, mut rest) = (first..rows.end.min(first + UPDATE_RANK), &mut *tables);
            let mut next = |length: usize| rest.split_off_mut(..length).unwrap_or_default();
            let weights = &weights[rows.clone()];
            weights.clone_into(&mut weighted[0]);
            for (own, (values, _)) in weighted[1..].iter_mut().zip(&self.numbers) {
                own.clear();
                own.extend(weights.iter().zip(&values[rows.clone()]).map(|(w, a)| w * a));
            }
            for (place, own) in self.crossed.iter().enumerate() {
                own.write_codes(rows.clone(), &mut codes[place]);
                for (other, others) in self.crossed[..place].iter().zip(&codes) {
                    let table = next(own.levels * other.levels);
                    for ((&a, &b), w) in codes[place].iter().zip(others).zip(weights) {
                        table[a as usize * other.levels + b as usize] += w;
                    }
                }
                for terms in &weighted {
                    let table = next(own.levels);
                    codes[place].iter().zip(terms).for_each(|(&a, term)| table[a as usize] += term);
                }
            }
            for (place, terms) in weighted.iter().enumerate() {
                let table = next(width);
                table[0] += totals([terms], |term| term)[0];
                for (sum, (values, _)) in table[1..].iter_mut().zip(&self.numbers[..place]) {
                    *sum += prox_kernels::dot(terms, &values[rows.clone()]);
                }
            }
        }
    }

    /// The products of the columns as they are read, each in either triangle of the core.
    pub(super) fn products(
        &self,
        design: &Design<'_>,
        ordering: &Ordering,
        weights: &[f64],
    ) -> Vec<f64> {
        let add = |rows, tables: &mut [f64]| self.add(weights, rows, tables);
        let tables = parallel::sum(weights.len(), design.matrix.entries(), self.length, &add);
        let (mut cells, mut values) = (tables.into_iter(), vec![0.0; ordering.length()]);
        // Each cell belongs to every pair of its columns. Without an intercept, the constant has none.
        let mut add = |some: &[usize], others: &[usize], cell: f64| {
            for (&j, &k) in
                some.iter().filter(|_| cell != 0.0).flat_map(|j| others.iter().map(move |k| (j, k)))
            {
                let (p, q) = (ordering.places[j], ordering.places[k]);
                values[if p == q {
                    ordering.diagonal(p)
                } else {
                    ordering.start(p.max(q)) + p.min(q)
                }] += cell;
            }
        };
        let mut numbers = vec![Vec::from_iter(design.matrix.columns()..design.columns.unknowns())];
        numbers.extend(self.numbers.iter().map(|own| vec![own.1]));
        let columns =
            |own: &Crossed<'_>| Vec::from_iter((0..own.levels).map(|level| own.columns(level)));
        let columns = Vec::from_iter(self.crossed.iter().map(columns));
        for (place, own) in columns.iter().enumerate() {
            for other in &columns[..place] {
                own.iter().for_each(|some| {
                    other.iter().zip(&mut cells).for_each(|(others, cell)| add(some, others, cell))
                });
            }
            for (count, number) in numbers.iter().enumerate() {
                for (some, cell) in own.iter().zip(&mut cells) {
                    add(some, number, cell);
                    (0..some.len())
                        .filter(|_| count == 0)
                        .for_each(|k| add(&some[k..=k], &some[k..], cell));
                }
            }
        }
        for some in &numbers {
            numbers.iter().zip(&mut cells).for_each(|(others, cell)| add(some, others, cell));
        }
        values
    }
}
