//! The weights that go with a dual point `c` under an elastic net: `x = soft(−Aᵀc, l1)/l2`.

use prox_envelope::Penalty;
use prox_matrix::Row;
use prox_matrix::parallel::zeros;

/// The `k` weights of each column in turn, for the columns as they are read.
pub(super) struct Weights {
    outputs: usize,
    /// `−Aᵀc/l2`.
    free: Vec<f64>,
    /// `1/l2`, if that is the same for all weights and none has a threshold.
    inverse_curvature: f64,
    /// Otherwise `1/l2` and the threshold of each.
    shapes: Vec<(f64, f64)>,
}

impl Weights {
    /// The weights of `c = 0`, for columns that standardization multiplies by these `inverses`.
    pub(super) fn new(inverses: &[f64], outputs: usize, penalty: &Penalty<'_>) -> Self {
        let d = inverses.len();
        let shape = |(j, c): (usize, usize)| {
            let factor = inverses[j] / penalty.l2[c * d + j];
            (factor * inverses[j], factor * penalty.l1[c * d + j])
        };
        let all = || (0..d).flat_map(|j| (0..outputs).map(move |c| (j, c)));
        let mut shapes = all().filter(|&(j, _)| inverses[j] > 0.0).map(shape);
        let first = shapes.next().unwrap_or_default();
        let is_uniform = first.1 == 0.0 && shapes.all(|shape| shape == first);
        let shapes = if is_uniform { Vec::new() } else { all().map(shape).collect() };
        Self { outputs, free: zeros(d * outputs), inverse_curvature: first.0, shapes }
    }

    /// The weight at this place.
    #[inline(always)]
    pub(super) fn value(&self, place: usize) -> f64 {
        let threshold = self.shapes.get(place).map_or(0.0, |shape| shape.1);
        self.free[place] - self.free[place].max(-threshold).min(threshold)
    }

    /// The penalty.
    pub(super) fn penalty(&self) -> f64 {
        if self.shapes.is_empty() {
            return 0.5 * prox_kernels::norm_squared(&self.free) / self.inverse_curvature;
        }
        let term = |(place, shape): (usize, &(f64, f64))| {
            let size = self.value(place).abs();
            if size == 0.0 { 0.0 } else { (0.5 * size + shape.1) * size / shape.0 }
        };
        self.shapes.iter().enumerate().map(term).sum()
    }

    /// A row's squared length in the metric of the penalty, or a bound on it for all outputs.
    pub(super) fn length(&self, row: Row<'_>) -> f64 {
        let k = self.outputs;
        match self.shapes.is_empty() {
            true => self.inverse_curvature * row.sum(|_, a| a * a),
            false => row.sum(|j, a| {
                a * a * self.shapes[j * k..][..k].iter().fold(0.0, |most, own| own.0.max(most))
            }),
        }
    }

    /// Adds a row's products with the weights to its `scores`.
    #[inline(always)]
    pub(super) fn add_scores(&self, row: Row<'_>, scores: &mut [f64]) {
        match (scores, self.shapes.is_empty()) {
            ([score], true) => *score += row.dot(&self.free),
            ([score], false) => *score += row.sum(|j, a| a * self.value(j)),
            (scores, true) => row.for_each(|j, a| {
                let own = &self.free[j * scores.len()..][..scores.len()];
                scores.iter_mut().zip(own).for_each(|(score, x)| *score += a * x);
            }),
            (scores, false) => row.for_each(|j, a| {
                (j * self.outputs..)
                    .zip(&mut *scores)
                    .for_each(|(place, score)| *score += a * self.value(place));
            }),
        }
    }

    /// Follows these `changes` of a row's duals.
    #[inline(always)]
    pub(super) fn follow(&mut self, row: Row<'_>, changes: &[f64]) {
        let (k, uniform) = (changes.len(), self.inverse_curvature);
        match (changes, self.shapes.is_empty()) {
            ([change], true) => row.add_to(-change * uniform, &mut self.free),
            (_, true) => row.for_each(|j, a| {
                self.free[j * k..][..k]
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(x, change)| *x -= a * uniform * change);
            }),
            (_, false) => row.for_each(|j, a| {
                (j * k..).zip(changes).for_each(|(place, change)| {
                    self.free[place] -= change * a * self.shapes[place].0
                });
            }),
        }
    }
}
