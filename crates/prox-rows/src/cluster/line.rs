//! The increase of the directional derivative, known at many step lengths and linear between them.
//!
//! A round costs far more than a step length, so each round takes a grid of them. The line search
//! runs on the interpolant, and a finer grid is fetched only where its error bound is large.

use crate::tuning::{GRID_LENGTHS, INTERPOLATION_ERROR, LONGEST_IN_GRID};

/// Rising step lengths from 0, each with its increase.
pub(super) struct Profile(Vec<(f64, f64)>);

fn falling_from(longest: f64) -> Vec<f64> {
    (0..GRID_LENGTHS).map(|k| longest * (-0.5 * f64::from(k)).exp2()).collect()
}

impl Profile {
    pub(super) fn new() -> Self {
        Self(vec![(0.0, 0.0)])
    }

    pub(super) fn first_grid() -> Vec<f64> {
        falling_from(LONGEST_IN_GRID)
    }

    /// The number of lengths that have been fetched.
    fn len(&self) -> usize {
        self.0.len() - 1
    }

    pub(super) fn extend(&mut self, lengths: &[f64], increases: &[f64]) {
        // A sum of infinities means that the step has overflowed.
        let increases = increases
            .iter()
            .map(|&increase| if increase.is_finite() { increase } else { f64::INFINITY });
        self.0.extend(lengths.iter().copied().zip(increases));
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.0.dedup_by_key(|point| point.0);
    }

    fn known(&self, length: f64) -> Option<f64> {
        self.0.iter().find(|point| point.0 == length).map(|point| point.1)
    }

    /// The number of the interval that holds `length`, or else of the last one.
    fn interval(&self, length: f64) -> usize {
        self.0.partition_point(|point| point.0 <= length).clamp(1, self.len()) - 1
    }

    fn secant(&self, k: usize) -> f64 {
        (self.0[k + 1].1 - self.0[k].1) / (self.0[k + 1].0 - self.0[k].0)
    }

    pub(super) fn at(&self, length: f64) -> f64 {
        let k = self.interval(length);
        self.known(length).unwrap_or(self.0[k].1 + (length - self.0[k].0) * self.secant(k))
    }

    /// The lengths to fetch before a step of this `length` is trusted, if there are any.
    pub(super) fn refinement(&self, length: f64, decrement: f64) -> Option<Vec<f64>> {
        let k = self.interval(length);
        let [(lower, low), (upper, high)] = [self.0[k], self.0[k + 1]];
        if length == 1.0 {
            return None;
        } else if length > upper {
            return Some(
                (1..=GRID_LENGTHS).map(|k| upper * (0.25 * f64::from(k)).exp2()).collect(),
            );
        }
        // The increase is monotone, and its second differences tell how far it strays from the secant.
        let neighbours = [k.wrapping_sub(1), k + 1].into_iter().filter(|&n| n < self.len());
        let bend = neighbours.map(|n| (self.secant(n) - self.secant(k)).abs()).fold(0.0, f64::max);
        let error = (high - low).min(0.25 * bend * (upper - lower));
        let between = |k| lower + (upper - lower) * f64::from(k) / f64::from(GRID_LENGTHS + 1);
        (!(error <= INTERPOLATION_ERROR * decrement && high.is_finite())).then(|| {
            if k == 0 { falling_from(upper) } else { (1..=GRID_LENGTHS).map(between).collect() }
        })
    }
}
