//! The iteration: projected Gauss–Seidel sweeps, with Newton steps on the free unknowns when sweeps
//! alone would be slow (Morales, Nocedal and Smelyanskiy, 2008).

use crate::error::{check_finite, check_length};
use crate::newton::Newton;
use crate::state::State;
use crate::{Error, Matrix, Separable, Tangent};

/// A bound on the rounds, of one sweep and at most one Newton step, beyond four for each unknown.
/// A degenerate problem may free one unknown a round.
const SPARE_ROUNDS: usize = 300;

/// Each Newton step widens the tolerances by half their size, up to this factor. It lets a term
/// that rounds a few times worse than it says converge.
const MOST_SLACK: f64 = 32.0;

/// A move is made on the tangent, which is cheaper than the term's own solver and has no rounding
/// of `u` in it, when it is below this fraction of the distance over which the curvature can
/// change.
const SHORT_MOVE: f64 = 1.0 / 16.0;

/// After this many rounds, short moves too are left to the term's own solver. A tangent that was
/// found by differences may be far too steep beside a kink, and make them crawl.
const TRUSTING_ROUNDS: usize = 50;

/// Sweeps seldom converge in fewer rounds than this, so a Newton step that costs no more is safe.
const CHEAP_NEWTON: usize = 24;

/// Minimizes `uᵀKu/2 − cᵀu + Σ gᵢ(uᵢ)`, and keeps its work space from one problem to the next.
///
/// After the first problem of a given size and form it allocates nothing, unless the matrix is
/// dense with more than 96 unknowns. faer then allocates once on each thread, or without AVX2 for
/// each factorization.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    state: State,
    pub(crate) newton: Newton,
}

impl Solver {
    /// A solver with no work space yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allocates now all that a problem of this form, in `size` unknowns, will need.
    pub fn reserve(&mut self, matrix: &Matrix<'_>, size: usize) {
        self.state.reserve(matrix, size);
        self.newton.reserve(matrix, size);
    }

    /// Moves `u` to a minimum, to rounding, from any start.
    ///
    /// The linear term is given through the margins `z = c − Ku` at that start. They are updated
    /// with `u`, and end with `zᵢ ∈ ∂gᵢ(uᵢ)`.
    ///
    /// # Errors
    /// If the lengths do not fit, an input is not finite, or no minimum is found. `u` and `z` are
    /// then unchanged.
    pub fn minimize(
        &mut self,
        matrix: &Matrix<'_>,
        term: &impl Separable,
        u: &mut [f64],
        z: &mut [f64],
    ) -> Result<(), Error> {
        check_length("z", z.len(), u.len())?;
        matrix.check_size(u.len())?;
        self.reserve(matrix, u.len());
        self.state.start(matrix, u, z)?;
        check_finite("u", u)?;
        check_finite("z", z)?;
        self.iterate(matrix, term)?;
        u.copy_from_slice(&self.state.u);
        z.copy_from_slice(&self.state.z);
        Ok(())
    }

    /// How far the last [`minimize`](Self::minimize) moved `u`.
    ///
    /// Unlike a difference, it has all its digits however small it is beside `u`, which is what
    /// iterative refinement needs.
    pub fn change(&self) -> &[f64] {
        &self.state.change
    }

    fn iterate(&mut self, matrix: &Matrix<'_>, term: &impl Separable) -> Result<(), Error> {
        let state = &mut self.state;
        let newton_cost = Newton::cost_in_sweeps(matrix, state.u.len());
        // With no kink or bound to settle, a cheap Newton step need not wait for a sweep.
        let is_open = |i: usize| {
            let tangent = term.tangent(i, state.u[i], state.z[i]);
            tangent.range() == (f64::NEG_INFINITY, f64::INFINITY) && tangent.curvature() > 0.0
        };
        let mut slow = newton_cost <= CHEAP_NEWTON && (0..state.u.len()).all(is_open);
        if slow {
            self.newton.step(state, matrix, term)?;
        }
        let (mut negligible, mut last_decrease) = (0.0, f64::INFINITY);
        for round in 0..SPARE_ROUNDS + 4 * state.u.len() {
            let (decrease, free) = sweep(state, matrix, term, round < TRUSTING_ROUNDS)?;
            state.settle(matrix)?;
            let Some(decrease) = decrease else {
                if state.refresh(matrix) {
                    continue;
                }
                return Ok(());
            };
            // A decrease is the square of an error, and shrinks geometrically while sweeps do well.
            if round == 0 {
                negligible = decrease * term.precision().powi(2);
            }
            let rate = decrease / std::mem::replace(&mut last_decrease, decrease);
            // A Newton step takes only the free unknowns, but a sweep visits all.
            let cost = (newton_cost * free).div_ceil(state.u.len());
            slow |= !(rate < 1.0) || decrease * rate.powi(cost as i32) > negligible;
            if slow {
                self.newton.step(state, matrix, term)?;
                state.slack = MOST_SLACK.min(state.slack + 0.5);
            }
        }
        Err(Error::NotConverged)
    }
}

/// Minimizes over each unknown in turn. Returns a measure of the objective's decrease, or `None` if
/// every unknown was at its best already, and the number that no kink or bound holds.
fn sweep(
    state: &mut State,
    matrix: &Matrix<'_>,
    term: &impl Separable,
    is_trusting: bool,
) -> Result<(Option<f64>, usize), Error> {
    let (mut decrease, mut has_moved, mut free) = (0.0, false, 0);
    for i in 0..state.u.len() {
        let (u, z, alpha) = (state.u[i], state.margin(matrix, i), state.diagonal[i]);
        let tangent = term.tangent(i, u, z);
        let residual = z - tangent.margin();
        let (lower, upper) = tangent.range();
        let inside = lower <= u && u <= upper;
        if inside && residual == 0.0 {
            continue;
        }
        free += 1;
        let settled = inside && residual.abs() <= state.tolerance(term, i, &tangent);
        let free_step = residual / (alpha + tangent.curvature());
        // Most visits end here: the move is short, and far from both ends of the range.
        if is_inner(&tangent, u, free_step) && (is_trusting || settled) {
            if !settled {
                state.shift(matrix, i, free_step, u + free_step);
                (decrease, has_moved) = (decrease + alpha * free_step * free_step, true);
            }
            continue;
        }
        let (mut step, mut target) = follow(&tangent, u, free_step);
        if settled {
            (step, target) = (0.0, u);
        }
        // Next to a point where the curvature is infinite, the tolerance is no guide either.
        let short = is_short(&tangent, u, free_step) && (settled || (step != 0.0 && is_trusting));
        if !(short || settled && is_sure(term, term.size(i, u), &tangent)) {
            let exact = term.solve(i, alpha, z + alpha * u);
            if !exact.is_finite() {
                return Err(if alpha == 0.0 { Error::Unbounded } else { Error::Overflow });
            }
            // The term's solver cannot see a move that is below its rounding of u.
            let unseen = 4.0 * term.precision() * term.size(i, u);
            if (exact - u).abs() > unseen || !step.is_finite() {
                (step, target) = (exact - u, exact);
            } else if inside && step.abs() > 2.0 * unseen {
                // It would have seen this one, so the tangent is wrong.
                continue;
            }
        }
        if step != 0.0 {
            state.shift(matrix, i, step, target);
            (decrease, has_moved) = (decrease + alpha * step * step, true);
        }
    }
    Ok((has_moved.then_some(decrease), free))
}

/// The step and its end, cut short at an end of the tangent's range.
#[inline]
fn follow(tangent: &Tangent<f64>, u: f64, step: f64) -> (f64, f64) {
    let (lower, upper) = tangent.range();
    if step < lower - u {
        (lower - u, lower)
    } else if step > upper - u {
        (upper - u, upper)
    } else {
        (step, u + step)
    }
}

/// Whether `step` is not 0, and is short beside `u` and its distance from the ends of the range.
#[inline]
fn is_inner(tangent: &Tangent<f64>, u: f64, step: f64) -> bool {
    let ((lower, upper), room) = (tangent.range(), step.abs() / SHORT_MOVE);
    room > 0.0 && room <= u.abs() && room <= u - lower && room <= upper - u
}

#[inline]
fn is_short(tangent: &Tangent<f64>, u: f64, step: f64) -> bool {
    let (lower, upper) = tangent.range();
    let straight = tangent.curvature() == 0.0;
    let room = if straight { u.abs() } else { u.abs().min(u - lower).min(upper - u) };
    step.abs() <= SHORT_MOVE * room
}

/// Whether a rounding of a `u` of this size moves the margin by far less than 1, the scale on which
/// the curvature of an entropy changes.
#[inline]
fn is_sure(term: &impl Separable, size: f64, tangent: &Tangent<f64>) -> bool {
    MOST_SLACK * term.precision() * tangent.curvature() * size <= SHORT_MOVE
}
