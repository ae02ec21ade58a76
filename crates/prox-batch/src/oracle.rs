//! A regularizer's prox and Jacobian on `f64` vectors, whatever its own float type.

use std::ops::Range;

use prox_kernels::{keep_nonzero, scale, shrink};
use prox_regularizers::{Regularizer, Scratch, Shrinkage};

use crate::Float;

/// Rows that are converted at a time. A Jacobian may sort once for each call.
const ROWS_AT_ONCE: usize = 32;

pub(crate) struct Oracle<'a, T> {
    regularizer: &'a dyn Regularizer<T>,
    /// Where this is known, the prox is taken in `f64` itself.
    shrinkage: Option<Shrinkage<T>>,
    pub(crate) eta: T,
    scratch: &'a mut Scratch<T>,
    /// Whether the regularizer's prox has turned a finite point into NaN.
    pub(crate) has_failed: bool,
}

impl<'a, T: Float> Oracle<'a, T> {
    pub(crate) fn new(
        regularizer: &'a dyn Regularizer<T>,
        eta: T,
        scratch: &'a mut Scratch<T>,
    ) -> Self {
        Self { regularizer, shrinkage: regularizer.shrinkage(), eta, scratch, has_failed: false }
    }

    /// The relative rounding of the prox's input.
    pub(crate) fn precision(&self) -> f64 {
        if self.shrinkage.is_some() { f64::EPSILON } else { T::EPSILON.widen() }
    }

    /// Whether the prox is linear, so that one Jacobian holds everywhere.
    pub(crate) fn is_linear(&self) -> bool {
        self.shrinkage.is_some_and(|shrinkage| shrinkage.l1() == T::ZERO)
    }

    /// If the prox sets some coordinates to 0: which it may, and its slope in those that it leaves.
    pub(crate) fn thresholding(&self, width: usize) -> Option<(Range<usize>, f64)> {
        let shrinkage = self.shrinkage.filter(|shrinkage| shrinkage.l1() > T::ZERO)?;
        Some((shrinkage.range(width), self.factor(&shrinkage)))
    }

    /// The slope of a shrinkage's prox in each coordinate, where it gives `output`.
    pub(crate) fn slopes(&self, output: &[f64]) -> impl Fn(usize) -> f64 {
        let (range, factor, has_threshold) =
            self.shrinkage.map_or((0..0, 1.0, false), |shrinkage| {
                (shrinkage.range(output.len()), self.factor(&shrinkage), shrinkage.l1() > T::ZERO)
            });
        move |j| match range.contains(&j) {
            true if has_threshold && output[j] == 0.0 => 0.0,
            true => factor,
            false => 1.0,
        }
    }

    fn factor(&self, shrinkage: &Shrinkage<T>) -> f64 {
        (1.0 + self.eta.widen() * shrinkage.l2().widen()).recip()
    }

    /// `output ← prox(input)`, or NaN if the input is beyond the range of `T`.
    pub(crate) fn prox(&mut self, input: &[f64], output: &mut [f64]) {
        if let Some(shrinkage) = self.shrinkage {
            output.copy_from_slice(input);
            let (threshold, factor) =
                (self.eta.widen() * shrinkage.l1().widen(), self.factor(&shrinkage));
            let factor = if factor >= f64::MIN_POSITIVE { factor } else { f64::NAN };
            return shrink(threshold, factor, &mut output[shrinkage.range(input.len())]);
        }
        self.scratch.with_floats(input.len(), |y, scratch| {
            narrow(input, y);
            if prox_kernels::norm(y).is_finite() {
                self.regularizer.prox(self.eta, y, scratch);
                widen(y, output);
                self.has_failed |= prox_kernels::abs_sum(output).is_nan();
            } else {
                output.fill(f64::NAN);
            }
        });
    }

    /// Applies a factor of the Jacobian to `rows`, if the regularizer offers one.
    pub(crate) fn jacobian_factor(
        &mut self,
        input: &[f64],
        output: &[f64],
        rows: &mut [f64],
    ) -> bool {
        let width = input.len();
        if width == 0 {
            return true;
        }
        if let Some(shrinkage) = self.shrinkage {
            let (range, root) = (shrinkage.range(width), self.factor(&shrinkage).sqrt());
            for row in rows.chunks_exact_mut(width).map(|row| &mut row[range.clone()]) {
                if shrinkage.l1() > T::ZERO {
                    keep_nonzero(&output[range.clone()], root, row);
                } else if root != 1.0 {
                    scale(root, row);
                }
            }
            return true;
        }
        let most = rows.len().min(ROWS_AT_ONCE * width);
        self.scratch.with_floats(2 * width + most, |buffer, scratch| {
            let (points, buffer) = buffer.split_at_mut(2 * width);
            let (v, y) = points.split_at_mut(width);
            narrow(input, v);
            narrow(output, y);
            rows.chunks_mut(ROWS_AT_ONCE * width).all(|rows| {
                let buffer = &mut buffer[..rows.len()];
                narrow(rows, buffer);
                let offered = self.regularizer.jacobian_factor(self.eta, v, y, buffer, scratch);
                widen(buffer, rows);
                offered
            })
        })
    }
}

pub(crate) fn narrow<T: Float>(from: &[f64], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = T::of(from));
}

pub(crate) fn widen<T: Float>(from: &[T], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.widen());
}
