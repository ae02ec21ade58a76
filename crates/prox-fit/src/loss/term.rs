//! The loss of one row, as a convex function of one affine argument.

use prox_conjugates::Loss;
use prox_optim::Sample;

/// The loss of a row is `h(t) − count·t + constant` at `t = offset + sign·p`, where `p` is the score
/// without the row's own offset. [`Dataset::term`](crate::Dataset::term) gives that of a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub(crate) offset: f64,
    pub(crate) sign: f64,
    pub(crate) count: f64,
    /// What the loss that is reported exceeds that of the [`sample`](Self::sample) by.
    pub(crate) constant: f64,
}

impl Term {
    /// The term as steps and solvers take it.
    #[inline]
    pub(crate) fn sample(self, weight: f64) -> Sample<f64> {
        Sample::new(self.offset).with_class(-self.sign).with_count(self.count).with_weight(weight)
    }

    #[inline]
    pub(crate) fn argument(self, p: f64) -> f64 {
        self.offset + self.sign * p
    }

    #[inline]
    pub(crate) fn value(self, h: &(impl Loss<f64> + ?Sized), p: f64) -> f64 {
        let t = self.argument(p);
        h.value(t) - self.count * t + self.constant
    }

    /// The subgradient of the loss in `p`, where `h` has the subgradient `s`.
    #[inline]
    pub(crate) fn score_subgradient(self, s: f64) -> f64 {
        self.sign * (s - self.count)
    }

    /// The same loss as a function of `−p`.
    #[inline]
    pub(crate) fn mirrored(self) -> Self {
        Self { sign: -self.sign, ..self }
    }
}
