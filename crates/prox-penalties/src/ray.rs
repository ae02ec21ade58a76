//! A penalty that grows with one value.

use crate::penalties::{Amounts, Penalties};

/// The penalties along a path: `fixed + value·unit`.
#[derive(Clone, Copy, Debug)]
pub struct Ray<'a> {
    /// Those at the value 0.
    pub fixed: Penalties<'a>,
    /// What each unit of the value adds.
    pub unit: Amounts,
}

impl<'a> Ray<'a> {
    /// The penalties at `value`.
    pub fn at(&self, value: f64) -> Penalties<'a> {
        let (fixed, unit) = (self.fixed.amounts, self.unit);
        self.fixed.with(Amounts {
            l1: fixed.l1 + value * unit.l1,
            l2: fixed.l2 + value * unit.l2,
            group_l2: fixed.group_l2 + value * unit.group_l2,
            own: fixed.own + value * unit.own,
        })
    }
}
