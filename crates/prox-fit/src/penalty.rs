//! The named penalties.

use prox_penalties::{Amounts, Penalties, Ray};

/// The penalty that varies along a [`path`](crate::path), or that
/// [`Options::auto`](crate::Options::auto) chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Penalty {
    /// The value stands in for [`Options::l1`](crate::Options::l1).
    L1,
    /// The value stands in for [`Options::l2`](crate::Options::l2).
    L2,
    /// The value stands in for [`Options::group_l2`](crate::Options::group_l2).
    GroupL2,
    /// The value multiplies the whole penalty: `l1`, `l2` and `group_l2` as they are given, or
    /// the [regularizer](crate::Options::with_regularizer).
    All,
}

impl Penalty {
    /// The path along which this part of `penalties` varies.
    pub(crate) fn ray(self, penalties: Penalties<'_>) -> Ray<'_> {
        let (given, zero) = (penalties.amounts, Amounts::ZERO);
        let (fixed, unit) = match self {
            Self::L1 => (Amounts { l1: 0.0, ..given }, Amounts { l1: 1.0, ..zero }),
            Self::L2 => (Amounts { l2: 0.0, ..given }, Amounts { l2: 1.0, ..zero }),
            Self::GroupL2 => {
                (Amounts { group_l2: 0.0, ..given }, Amounts { group_l2: 1.0, ..zero })
            }
            Self::All => (zero, given),
        };
        Ray { fixed: penalties.with(fixed), unit }
    }
}
