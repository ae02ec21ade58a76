//! A dual point with the primal point that it gives, and the moves from one to the next.

use prox_kernels::{abs_dot, axpy, norm, scale};
use prox_qp::{Matrix, Separable, Solver};

use crate::losses::Terms;
use crate::oracle::{Oracle, widen};
use crate::rows::RowCopy;
use crate::{Batch, Error, Float, Losses};

/// The prox's input is formed anew when the path to a point was this many times longer than the
/// point is large, since its rounding errors grow with the path.
const LONGEST_DETOUR: f64 = 8.0;

/// The roundings by which the input is moved, to see what they do to the output.
const PERTURBATION: f64 = 16.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Iterate {
    /// `A` with each class folded into its row, `b`, `x`, and `η/m`.
    pub(super) rows: RowCopy,
    pub(super) offsets: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) scale: f64,
    /// The rows' lengths, and `(η/m)` times their squares, which bound the diagonal of `K`.
    pub(super) lengths: Vec<f64>,
    pub(super) bounds: Vec<f64>,

    pub(super) u: Vec<f64>,
    /// `x − (η/m)Aᵀu`, updated step by step so that it takes moves below the rounding of `u`.
    pub(super) input: Vec<f64>,
    /// Its prox, the margins of that, and their rounding errors.
    pub(super) output: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) noise: Vec<f64>,
    /// `|aᵢ|ᵀ|output| + |bᵢ|`, and a bound on how far the output has moved since.
    sizes: Vec<f64>,
    drift: f64,
    /// `Σ ‖aᵢ‖·|δᵢ|` over all steps so far.
    path: f64,
    /// The last jump that was seen in the prox, which is continuous but for its own rounding.
    pub(super) prox_error: f64,
    /// How far the rounding of the input may have moved the output.
    pub(super) input_error: f64,
    /// The length of x, plus the distance at which the nearest offset is met.
    span: f64,

    /// The output and the duals that the last round of the outer loop ended with.
    pub(super) anchor: Vec<f64>,
    anchor_u: Vec<f64>,

    /// The model's solution and margins, the step of `u` to it, and that of `input`.
    model_u: Vec<f64>,
    pub(super) model_z: Vec<f64>,
    pub(super) step: Vec<f64>,
    pub(super) input_step: Vec<f64>,
    // Work space: one value for each row, and three for each column.
    pub(super) per_row: Vec<f64>,
    pub(super) trial_input: Vec<f64>,
    pub(super) trial_output: Vec<f64>,
    pub(super) spare: Vec<f64>,
}

impl Iterate {
    pub(super) fn reserve<T: Float>(&mut self, batch: &Batch<'_, T>) {
        let (count, width) = (batch.len(), batch.width);
        self.rows.reserve(batch);
        self.sizes.resize(count, 0.0);
        self.anchor_u.resize(count, 0.0);
        self.anchor.resize(width, 0.0);
        let Self { offsets, lengths, bounds, u, z, noise, model_u, model_z, step, per_row, .. } =
            self;
        for vector in [offsets, lengths, bounds, u, z, noise, model_u, model_z, step, per_row] {
            vector.resize(count, 0.0);
        }
        let Self { x, input, output, input_step, trial_input, trial_output, spare, .. } = self;
        for vector in [x, input, output, input_step, trial_input, trial_output, spare] {
            vector.resize(width, 0.0);
        }
    }

    /// Takes a copy of the batch, and starts each dual where it would be if its row were alone.
    ///
    /// The output is left at `prox(x)`, until [`pose`](Self::pose) applies the duals.
    pub(super) fn start<T: Float>(
        &mut self,
        terms: &Terms<'_, impl Losses<T>>,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Result<(), Error> {
        widen(x, &mut self.x);
        (self.scale, self.prox_error) = (batch.scale(), 0.0);
        self.u.fill(0.0);
        if self.scale < f64::MIN_POSITIVE {
            return Err(Error::Underflow);
        }
        let x_length = norm(&self.x);
        self.rows.load(batch);
        for (i, margin) in batch.margins.iter().enumerate() {
            self.offsets[i] = margin.offset.widen();
            self.lengths[i] = self.rows.norm(i);
            self.bounds[i] = self.scale * self.lengths[i] * self.lengths[i];
            if terms.losses.underflows(i, self.lengths[i], x_length) {
                return Err(Error::Underflow);
            }
        }
        self.input.copy_from_slice(&self.x);
        let distances = self.offsets.iter().zip(&self.lengths).map(|(b, length)| b.abs() / length);
        let nearest = distances.filter(|&distance| distance > 0.0).fold(f64::MAX, f64::min);
        self.span = x_length + nearest;
        // These margins only choose the start, so their noise is not needed.
        self.drift = 0.0;
        self.sizes.fill(0.0);
        self.evaluate(oracle)?;
        for i in 0..self.u.len() {
            self.u[i] = terms.solve(i, self.bounds[i], self.z[i]);
            if !self.u[i].is_finite() {
                let stuck = self.lengths[i] == 0.0;
                let z = T::of(self.z[i]);
                return Err(if stuck { terms.losses.failure(i, z) } else { Error::Overflow });
            }
        }
        Ok(())
    }

    pub(super) fn set_anchor(&mut self) {
        self.anchor.copy_from_slice(&self.output);
        self.anchor_u.copy_from_slice(&self.u);
    }

    pub(super) fn restore_duals(&mut self) {
        self.u.copy_from_slice(&self.anchor_u);
    }

    /// Keeps `u`, and poses the step of size `θη` from `θx + (1 − θ)·anchor`.
    pub(super) fn pose<T: Float>(
        &mut self,
        theta: f64,
        oracle: &mut Oracle<'_, T>,
        x: &[T],
        batch: &Batch<'_, T>,
    ) -> Result<(), Error> {
        for ((centre, x), y) in self.x.iter_mut().zip(x).zip(&self.anchor) {
            *centre = theta * x.widen() + (1.0 - theta) * y;
        }
        self.scale = theta * batch.scale();
        for (bound, length) in self.bounds.iter_mut().zip(&self.lengths) {
            *bound = self.scale * length * length;
        }
        oracle.eta = T::of(theta) * batch.eta;
        self.restart(oracle)
    }

    /// Forms all else from `u`.
    fn restart<T: Float>(&mut self, oracle: &mut Oracle<'_, T>) -> Result<(), Error> {
        self.step.copy_from_slice(&self.u);
        self.form_input_step();
        self.input.copy_from_slice(&self.x);
        axpy(1.0, &self.input_step, &mut self.input);
        (self.path, self.drift) = (0.0, f64::INFINITY);
        self.sizes.fill(0.0);
        self.evaluate(oracle)
    }

    fn form_input_step(&mut self) {
        self.per_row.copy_from_slice(&self.step);
        scale(-self.scale, &mut self.per_row);
        self.rows.combine(&self.per_row, &mut self.input_step, &mut self.spare);
    }

    /// Forms the output and its margins from the input.
    fn evaluate<T: Float>(&mut self, oracle: &mut Oracle<'_, T>) -> Result<(), Error> {
        oracle.prox(&self.input, &mut self.output);
        self.rows.multiply(&self.output, &mut self.z);
        axpy(1.0, &self.offsets, &mut self.z);
        // The sizes of the margins' terms are worth a pass only when they may have changed by much.
        let has_changed = |(size, length): (&f64, &f64)| !(2.0 * length * self.drift <= *size);
        if self.sizes.iter().zip(&self.lengths).any(has_changed) {
            for (i, size) in self.sizes.iter_mut().enumerate() {
                *size = self.rows.abs_dot(i, &self.output) + self.offsets[i].abs();
            }
            self.drift = 0.0;
        }
        // Where x, b and the solution are all 0, the margins have no size of their own.
        let floor = f64::EPSILON * (f64::EPSILON.sqrt() * self.reach()).min(self.span);
        for (i, noise) in self.noise.iter_mut().enumerate() {
            *noise = T::EPSILON.widen() * self.sizes[i] + floor * self.lengths[i];
        }
        self.input_error = self.measure_input_error(oracle);
        // A jump that was seen at a far larger input says nothing of this one.
        self.prox_error =
            self.prox_error.min(PERTURBATION * oracle.precision() * norm(&self.input));
        let is_finite = |(&z, noise): (&f64, &f64)| T::of(z).is_finite() && noise.is_finite();
        if self.z.iter().zip(&self.noise).all(is_finite) { Ok(()) } else { Err(Error::Overflow) }
    }

    /// The prox never magnifies a rounding, so the input's own is a bound. Where that bound would
    /// excuse a wrong answer, as it does far outside a constraint, the effect is measured instead.
    fn measure_input_error<T: Float>(&mut self, oracle: &mut Oracle<'_, T>) -> f64 {
        let bound = oracle.precision() * norm(&self.input);
        let harmless =
            T::EPSILON.widen().sqrt() * (norm(&self.x) + norm(&self.output)) / PERTURBATION;
        if bound <= harmless {
            return bound;
        }
        let mut seen = harmless;
        // Between them the patterns move every coordinate both ways, and most pairs apart.
        for pattern in 0..16_usize {
            let bits = (pattern / 2).wrapping_mul(0x9E37_79B9);
            for (j, (trial, input)) in self.trial_input.iter_mut().zip(&self.input).enumerate() {
                let up = ((j & bits).count_ones() as usize + pattern).is_multiple_of(2);
                *trial = input
                    * (1.0 + if up { PERTURBATION } else { -PERTURBATION } * oracle.precision());
            }
            oracle.prox(&self.trial_input, &mut self.trial_output);
            axpy(-1.0, &self.output, &mut self.trial_output);
            seen = seen.max(norm(&self.trial_output));
        }
        seen.min(bound)
    }

    /// `(η/m)·Σ ‖aᵢ‖·|uᵢ|`, the size of the terms that are summed into the input.
    pub(super) fn reach(&self) -> f64 {
        self.scale * abs_dot(&self.lengths, &self.u)
    }

    /// The power of two by which the step size could grow before those terms outweigh x.
    pub(super) fn headroom(&self) -> f64 {
        ((norm(&self.x) + norm(&self.output)) / self.reach()).log2().floor().exp2()
    }

    /// Forms the input anew if a detour has spoilt it, and says whether it did.
    pub(super) fn refresh<T: Float>(&mut self, oracle: &mut Oracle<'_, T>) -> Result<bool, Error> {
        let allowed = LONGEST_DETOUR * T::EPSILON.widen() / f64::EPSILON;
        let spoilt = self.scale * self.path > allowed * (self.reach() + norm(&self.x));
        if spoilt {
            self.restart(oracle)?;
        }
        Ok(spoilt)
    }

    /// Finds the step to the optimum of the model in which the margins decrease by `matrix`.
    pub(super) fn solve_model<T: Float>(
        &mut self,
        solver: &mut Solver,
        matrix: &Matrix<'_>,
        terms: &Terms<'_, impl Losses<T>>,
    ) -> Result<(), prox_qp::Error> {
        self.model_u.copy_from_slice(&self.u);
        self.model_z.copy_from_slice(&self.z);
        let terms = Terms { noise: &self.noise, ..*terms };
        solver.minimize(matrix, &terms, &mut self.model_u, &mut self.model_z)?;
        self.step.copy_from_slice(solver.change());
        self.form_input_step();
        Ok(())
    }

    /// `uᵢ` after a fraction of the step. The model's own end, which may be a kink, is met exactly.
    pub(super) fn dual_at(&self, i: usize, fraction: f64) -> f64 {
        let (start, end) = (self.u[i], self.model_u[i]);
        if fraction == 1.0 {
            end
        } else {
            (start + fraction * self.step[i]).clamp(start.min(end), start.max(end))
        }
    }

    /// Takes a fraction of the step.
    pub(super) fn advance<T: Float>(
        &mut self,
        fraction: f64,
        oracle: &mut Oracle<'_, T>,
    ) -> Result<(), Error> {
        for i in 0..self.u.len() {
            self.u[i] = self.dual_at(i, fraction);
        }
        axpy(fraction, &self.input_step, &mut self.input);
        self.drift += fraction * norm(&self.input_step);
        scale(fraction, &mut self.step);
        self.path += abs_dot(&self.lengths, &self.step);
        self.per_row.copy_from_slice(&self.z);
        self.evaluate(oracle)?;
        axpy(-1.0, &self.z, &mut self.per_row);
        Ok(())
    }

    /// After [`advance`](Self::advance): the step, the margins' decrease, and their product's
    /// rounding.
    pub(super) fn secant(&self) -> (&[f64], &[f64], f64) {
        (&self.step, &self.per_row, 2.0 * abs_dot(&self.step, &self.noise))
    }
}
