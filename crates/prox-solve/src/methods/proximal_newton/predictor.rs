//! A guess at the next solution of a path, by a polynomial through earlier ones (Allgower and Georg, 1990).

use prox_envelope::Penalty;
use prox_kernels::support;

/// A solution that Newton steps have corrected, with its position and its nonzero unknowns.
struct Anchor {
    position: f64,
    entries: Vec<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Predictor {
    /// The logarithm of the penalty's strength, up to a constant.
    position: f64,
    /// The penalty at the last solution.
    value: f64,
    /// The last two, or three with a support of one size. The oldest is first.
    anchors: Vec<Anchor>,
}

impl Predictor {
    /// Moves on to a penalty that has this `value` at the last solution.
    pub(super) fn advance(&mut self, value: f64) {
        self.position += (value / self.value).ln();
        if !self.position.is_finite() {
            *self = Self::default();
        }
    }

    /// Notes the solution `y`, where the penalty has this `value`.
    pub(super) fn finish(&mut self, y: &[f64], value: f64, is_corrected: bool) {
        self.value = value;
        if is_corrected {
            let entries: Vec<_> = support(y).map(|j| (j, y[j])).collect();
            // The path has a kink wherever the support changes.
            let is_smooth =
                self.anchors.iter().rev().take(2).all(|own| own.entries.len() == entries.len());
            self.anchors.drain(..self.anchors.len().saturating_sub(1 + usize::from(is_smooth)));
            self.anchors.push(Anchor { position: self.position, entries });
        }
    }

    /// The guess for some `unknowns`, which are now at `y` and have this `penalty`. It keeps each 0, and
    /// stops a weight at its kink.
    pub(super) fn guess(
        &self,
        unknowns: &[usize],
        penalty: &Penalty<'_>,
        y: &[f64],
    ) -> Option<Vec<f64>> {
        self.anchors.get(1)?;
        let (mut guess, places) = (vec![0.0; y.len()], Vec::from_iter(support(y)));
        for anchor in &self.anchors {
            // Lagrange's basis polynomial.
            let others = self.anchors.iter().filter(|other| !std::ptr::eq(*other, anchor));
            let ratio = |other: &Anchor| {
                (self.position - other.position) / (anchor.position - other.position)
            };
            let factor: f64 = others.map(ratio).product();
            for &place in &places {
                let found = anchor.entries.binary_search_by_key(&unknowns[place], |entry| entry.0);
                guess[place] += factor * found.map_or(0.0, |found| anchor.entries[found].1);
            }
        }
        for place in places.into_iter().filter(|&place| penalty.l1[place] > 0.0) {
            guess[place] = if guess[place] * y[place] < 0.0 { 0.0 } else { guess[place] };
        }
        guess.iter().all(|own| own.is_finite()).then_some(guess)
    }
}
