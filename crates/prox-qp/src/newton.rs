//! A projected Newton step on the unknowns that no kink or bound holds: the subspace minimization
//! of a primal active-set method (Nocedal and Wright, 2006, section 16.5).
//!
//! The step follows the Newton direction until an unknown reaches the end of its tangent's range,
//! fixes that unknown, and goes on with the others, until a step is taken whole. So it ends at the
//! best point of a face, no face is met twice, and a piecewise quadratic problem ends exactly.

use prox_kernels::axpy;

use crate::cholesky::Cholesky;
use crate::low_rank::LowRankFactor;
use crate::matrix::Form;
use crate::state::{State, refill};
use crate::{Error, Matrix, Separable, Tangent};

/// The fraction of its diagonal that is added to `K`, which may be singular. It is about the
/// rounding error of a pivot, so it slows no direction that `K` can resolve.
const SHIFT: f64 = 4.0 * f64::EPSILON;

/// The shift grows by this factor while the factorization fails.
const SHIFT_GROWTH: f64 = 8.0;

/// A matrix that needs more shift than this is indefinite, even by the rounding of `f32`.
const MOST_SHIFT: f64 = 1e-4;

/// A directional derivative must be this many times its rounding to show an unbounded direction.
const REAL_DECREASE: f64 = 1024.0;

/// Halvings of a step that overshoots. The next sweep makes progress even if all fail.
const MOST_HALVINGS: usize = 30;

/// An unknown that takes part in the step.
#[derive(Clone, Copy, Debug)]
struct FreeUnknown {
    tangent: Tangent<f64>,
    residual: f64,
    /// The end of its range that it has reached, if any.
    end: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Newton {
    pub(crate) cholesky: Cholesky,
    low_rank: LowRankFactor,
    // These four have one element for each unknown that moves.
    free: Vec<usize>,
    unknowns: Vec<FreeUnknown>,
    extra: Vec<f64>,
    direction: Vec<f64>,
    /// The whole step, and `K` times it.
    total: Vec<f64>,
    product: Vec<f64>,
}

impl Newton {
    /// Roughly what the Newton steps to the end would cost, in sweeps.
    pub(crate) fn cost_in_sweeps(matrix: &Matrix<'_>, size: usize) -> usize {
        let cost = match matrix.form {
            Form::Dense(_) => 8 + size / 8,
            Form::LowRank(matrix) => 8 + 2 * matrix.width,
        };
        cost.min(100)
    }

    pub(crate) fn reserve(&mut self, matrix: &Matrix<'_>, size: usize) {
        match matrix.form {
            Form::Dense(_) => self.cholesky.reserve(size),
            Form::LowRank(matrix) => self.low_rank.reserve(size, matrix.width),
        }
        self.free.clear();
        self.free.reserve(size);
        self.unknowns.clear();
        self.unknowns.reserve(size);
        for vector in [&mut self.extra, &mut self.direction, &mut self.total, &mut self.product] {
            vector.resize(size, 0.0);
        }
    }

    pub(crate) fn step(
        &mut self,
        state: &mut State,
        matrix: &Matrix<'_>,
        term: &impl Separable,
    ) -> Result<(), Error> {
        self.free.clear();
        self.unknowns.clear();
        for (i, (&u, &z)) in state.u.iter().zip(&state.z).enumerate() {
            let tangent = term.tangent(i, u, z);
            // An unknown whose own curvature dwarfs K is not coupled to the others.
            if tangent.curvature() * f64::EPSILON < state.diagonal[i] {
                self.free.push(i);
                // A residual within the rounding of u, or of the term's margin, has no direction.
                // Where K is nearly singular, following it would move u far, and back again.
                let least = f64::EPSILON * tangent.curvature() * term.size(i, u)
                    + 2.0 * term.precision() * tangent.margin().abs();
                let residual = z - tangent.margin();
                let residual = if residual.abs() <= least { 0.0 } else { residual };
                self.unknowns.push(FreeUnknown { tangent, residual, end: None });
            }
        }
        let shift = self.factor(state, matrix)?;
        self.descend_face(state, matrix);
        if self.is_unbounded(state, term, shift) {
            return Err(Error::Unbounded);
        }
        matrix.multiply(&self.total, &mut self.product, &mut state.pending);
        let fraction = self.search_line(state, term);
        for (k, &i) in self.free.iter().enumerate() {
            state.record(i, fraction * self.total[i], self.target(state, k, fraction));
        }
        axpy(-fraction, &self.product, &mut state.z);
        state.settle(matrix)
    }

    /// Factors the Newton system with the least shift that works, and returns that shift.
    fn factor(&mut self, state: &State, matrix: &Matrix<'_>) -> Result<f64, Error> {
        // A limit on the pivots refuses a singular matrix, so the step need not carry a shift's
        // bias.
        let is_guarded =
            matches!(matrix.form, Form::Dense(_)) && matrix.condition_limit.is_finite();
        let mut shift = if is_guarded { 0.0 } else { SHIFT };
        loop {
            refill(&mut self.extra, self.free.len(), |k| {
                // Where the term's own curvature does a shift's job, none need bias the step.
                self.unknowns[k].tangent.curvature().max(shift * state.diagonal[self.free[k]])
            });
            match matrix.form {
                Form::Dense(entries) if self.cholesky.factor(entries, &self.free, &self.extra) => {
                    break;
                }
                Form::Dense(_) if is_guarded => return Err(Error::IllConditioned),
                Form::Dense(_) if shift > MOST_SHIFT => return Err(Error::NotConvex),
                Form::Dense(_) => shift *= SHIFT_GROWTH,
                Form::LowRank(matrix) => {
                    self.low_rank.factor(&matrix, &self.free, &self.extra);
                    break;
                }
            }
        }
        let pivot = |k| match matrix.form {
            Form::Dense(_) => self.cholesky.pivot(k),
            Form::LowRank(_) => self.low_rank.pivot(k),
        };
        let lost = |(k, &i): (usize, &usize)| state.diagonal[i] > matrix.condition_limit * pivot(k);
        if self.free.iter().enumerate().any(lost) { Err(Error::IllConditioned) } else { Ok(shift) }
    }

    /// Sums, in `total`, Newton steps on ever fewer unknowns, until one is taken whole.
    fn descend_face(&mut self, state: &State, matrix: &Matrix<'_>) {
        self.total.fill(0.0);
        // A fraction τ of a Newton step leaves 1 − τ of every residual.
        let mut left = 1.0;
        for _ in 0..=self.free.len() {
            refill(&mut self.direction, self.free.len(), |k| left * self.unknowns[k].residual);
            match matrix.form {
                Form::Dense(_) => self.cholesky.solve(&mut self.direction),
                Form::LowRank(low) => self.low_rank.solve(&low, &self.free, &mut self.direction),
            }
            let (fraction, blocker) = self.first_end(state);
            for (&i, direction) in self.free.iter().zip(&self.direction) {
                self.total[i] += fraction * direction;
            }
            let Some((k, end)) = blocker else { return };
            self.total[self.free[k]] = end - state.u[self.free[k]];
            self.unknowns[k].end = Some(end);
            self.extra[k] = f64::INFINITY;
            left *= 1.0 - fraction;
            match matrix.form {
                Form::Dense(_) => self.cholesky.remove(k),
                Form::LowRank(low) => self.low_rank.remove(&low, &self.free, &self.extra, k),
            }
        }
    }

    /// The end of its range that unknown `k` is heading for.
    #[inline(always)]
    fn end_ahead(&self, k: usize, direction: f64) -> f64 {
        let (lower, upper) = self.unknowns[k].tangent.range();
        if direction < 0.0 { lower } else { upper }
    }

    /// The ratio test: the fraction of `direction` that can be taken, and who stops where.
    fn first_end(&self, state: &State) -> (f64, Option<(usize, f64)>) {
        let (mut fraction, mut blocker) = (1.0, None);
        for (k, (&i, &direction)) in self.free.iter().zip(&self.direction).enumerate() {
            let end = self.end_ahead(k, direction);
            let room = ((end - state.u[i]) - self.total[i]) * direction.signum();
            if direction != 0.0 && room < fraction * direction.abs() {
                (fraction, blocker) = (room.max(0.0) / direction.abs(), Some((k, end)));
            }
        }
        (fraction, blocker)
    }

    /// Whether only the shift ended the last direction, though the objective clearly decreases
    /// along it.
    fn is_unbounded(&self, state: &State, term: &impl Separable, shift: f64) -> bool {
        let weighted = |k: usize| (state.lengths[self.free[k]] * self.direction[k]).abs();
        let largest = (0..self.free.len()).map(weighted).fold(0.0, f64::max);
        let (mut decrease, mut rounding, mut held) = (0.0, 0.0, 0.0);
        for (k, (unknown, &direction)) in self.unknowns.iter().zip(&self.direction).enumerate() {
            let open =
                unknown.tangent.curvature() == 0.0 && self.end_ahead(k, direction).is_infinite();
            if !open && weighted(k) > f64::EPSILON.sqrt() * largest {
                return false;
            }
            decrease += direction * unknown.residual;
            rounding += direction.abs() * state.tolerance(term, self.free[k], &unknown.tangent);
            held += shift * weighted(k).powi(2);
        }
        decrease > REAL_DECREASE * rounding && 2.0 * held > decrease
    }

    /// Where unknown `k` is after a fraction of the step. An end is met exactly.
    #[inline(always)]
    fn target(&self, state: &State, k: usize, fraction: f64) -> f64 {
        let (i, unknown) = (self.free[k], &self.unknowns[k]);
        let (lower, upper) = unknown.tangent.range();
        match unknown.end {
            Some(end) if fraction == 1.0 => end,
            _ => (state.u[i] + fraction * self.total[i]).max(lower).min(upper),
        }
    }

    /// A fraction of the step that lowers the objective.
    ///
    /// It backtracks by directional derivatives, which keep their digits where differences of
    /// values have none left. By convexity the objective has decreased if those at the end and
    /// halfway sum to 0 or less.
    fn search_line(&self, state: &State, term: &impl Separable) -> f64 {
        let derivative = |fraction: f64| {
            let part = |(k, &i): (usize, &usize)| {
                let (start, step) = (&self.unknowns[k].tangent, self.total[i]);
                // At a kink, the starting margin selects the side that the step comes from.
                let margin =
                    term.tangent(i, self.target(state, k, fraction), start.margin()).margin();
                let z = state.z[i] - fraction * self.product[i];
                let z_rounding = 4.0 * f64::EPSILON * (state.z[i].abs() + self.product[i].abs());
                step * (margin - z) - step.abs() * (state.tolerance(term, i, start) + z_rounding)
            };
            self.free.iter().enumerate().map(part).sum::<f64>()
        };
        let (mut fraction, mut at_end) = (1.0, derivative(1.0));
        for _ in 0..MOST_HALVINGS {
            if at_end <= 0.0 {
                return fraction;
            }
            let halfway = derivative(0.5 * fraction);
            if at_end + halfway <= 0.0 {
                return fraction;
            }
            (fraction, at_end) = (0.5 * fraction, halfway);
        }
        0.0
    }
}
