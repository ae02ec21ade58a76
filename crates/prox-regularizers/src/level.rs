//! The level θ at which `Σ max(vⱼ − θ, 0)` is a given total, for `Simplex`, `L1Ball` and
//! `LinfNorm`.
//!
//! It is found by median selection, in linear time (Brucker, 1984; Duchi and others, 2008).

use prox_kernels::Float;

use crate::Scratch;
use crate::summation::{count, sum};

/// `θ = pivot − offset`, where `pivot` is the least value above θ.
///
/// `(v − pivot) + offset` adds two numbers that are neither negative nor above the total. So it is
/// exact to rounding of the total, however large the values are, which `v − θ` is not.
#[derive(Clone, Copy)]
pub(crate) struct Level<T> {
    pivot: T,
    offset: T,
}

impl<T: Float> Level<T> {
    /// The level of the values `key(xⱼ)`, in linear time: each round halves the undecided ones.
    pub(crate) fn of(x: &[T], key: impl Fn(T) -> T, total: T, scratch: &mut Scratch<T>) -> Self {
        let values = || x.iter().map(|&x| key(x));
        let top = values().fold(-T::INFINITY, |top, v| if v > top { v } else { top });
        scratch.with_floats(x.len(), |buffer, _| {
            let mut candidates = 0;
            for v in values() {
                buffer[candidates] = v;
                candidates += usize::from(top - v <= total);
            }
            let candidates = &mut buffer[..candidates];
            let pivot = pivot(candidates, top, total);
            // Counted afresh, because rounding may have split values that tie with the pivot.
            let above = || candidates.iter().filter(|&&v| v >= pivot);
            let rest = total - sum(above().map(|&v| v - pivot));
            Self { pivot, offset: rest.max(T::ZERO) / count(above().count().max(1)) }
        })
    }

    pub(crate) fn height(self) -> T {
        self.pivot - self.offset
    }

    /// `max(v − θ, 0)`.
    #[inline]
    pub(crate) fn excess(self, v: T) -> T {
        if v < self.pivot { T::ZERO } else { (v - self.pivot) + self.offset }
    }
}

/// The least value `p` with `Σ max(vⱼ − p, 0) < total`, or else `top`.
fn pivot<T: Float>(mut undecided: &mut [T], top: T, total: T) -> T {
    let (mut pivot, mut above, mut excess) = (top, 0, T::ZERO);
    while !undecided.is_empty() {
        let (higher, &mut median, lower) = undecided
            .select_nth_unstable_by(undecided.len() / 2, |a, b| b.widen().total_cmp(&a.widen()));
        let deeper =
            excess + count::<T>(above) * (pivot - median) + sum(higher.iter().map(|&v| v - median));
        if deeper < total {
            (pivot, above, excess) = (median, above + higher.len() + 1, deeper);
            undecided = lower;
        } else {
            undecided = higher;
        }
    }
    pivot
}
