//! The named penalties.

/// The values of a grid in each decade. Neighbours differ by a third, over which a held-out loss is flat near
/// its minimum.
pub(crate) const PER_DECADE: usize = 8;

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
