//! The current point, its margins `z = c − Ku`, and how exactly they are known.

use prox_kernels::{abs_dot, axpy, dot};

use crate::matrix::Form;
use crate::{Error, Matrix, Separable, Tangent};

/// Margins are recomputed when the path to a point was this many times longer than the point is
/// large, since their rounding errors grow with the path.
const LONGEST_DETOUR: f64 = 8.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub(crate) u: Vec<f64>,
    pub(crate) z: Vec<f64>,
    /// `u` less its start, summed apart from `u` so that it keeps moves below the rounding of `u`.
    pub(crate) change: Vec<f64>,
    pub(crate) diagonal: Vec<f64>,
    /// The roots of the diagonal, whose products bound the other entries.
    pub(crate) lengths: Vec<f64>,
    /// `K` times the moves that `z` does not hold yet, or `scale·Bᵀ` times them for a low-rank one.
    /// One by one, many small moves would each be lost in the rounding of `z`.
    pub(crate) pending: Vec<f64>,
    /// The factor on every tolerance.
    pub(crate) slack: f64,
    first_u: Vec<f64>,
    first_z: Vec<f64>,
    /// The length of `change`, and of the path to it, both weighted by `lengths`.
    distance: f64,
    path: f64,
}

impl State {
    pub(crate) fn reserve(&mut self, matrix: &Matrix<'_>, size: usize) {
        let Self { u, z, change, diagonal, lengths, first_u, first_z, .. } = self;
        for vector in [u, z, change, diagonal, lengths, first_u, first_z] {
            vector.resize(size, 0.0);
        }
        self.pending.resize(matrix.pending_length(size), 0.0);
    }

    pub(crate) fn start(&mut self, matrix: &Matrix<'_>, u: &[f64], z: &[f64]) -> Result<(), Error> {
        let size = u.len();
        self.u.copy_from_slice(u);
        self.first_u.copy_from_slice(u);
        self.z.copy_from_slice(z);
        self.first_z.copy_from_slice(z);
        self.change.fill(0.0);
        self.pending.fill(0.0);
        refill(&mut self.diagonal, size, |i| matrix.diagonal(i, size));
        refill(&mut self.lengths, size, |i| self.diagonal[i].sqrt());
        (self.distance, self.path, self.slack) = (0.0, 0.0, 1.0);
        match self.lengths.iter().position(|length| !length.is_finite()) {
            Some(i) if self.diagonal[i] < 0.0 => Err(Error::NotConvex),
            Some(index) => {
                Err(Error::NotFinite { name: "the diagonal", index, value: self.diagonal[index] })
            }
            None => Ok(()),
        }
    }

    /// The mismatch between `zᵢ` and the term's margin that rounding alone can explain.
    #[inline(always)]
    pub(crate) fn tolerance(&self, term: &impl Separable, i: usize, tangent: &Tangent<f64>) -> f64 {
        let of_term = 2.0 * tangent.margin().abs() + tangent.curvature() * term.size(i, self.u[i]);
        let of_matrix = 2.0 * f64::EPSILON * self.lengths[i] * self.distance;
        let of_input = term.precision() * (0.5 * self.first_z[i].abs() + of_term);
        self.slack * (of_input + of_matrix) + term.noise(i)
    }

    /// `zᵢ`, in the middle of a sweep.
    #[inline(always)]
    pub(crate) fn margin(&self, matrix: &Matrix<'_>, i: usize) -> f64 {
        match matrix.form {
            Form::Dense(_) => self.z[i] - self.pending[i],
            Form::LowRank(matrix) => self.z[i] - dot(matrix.row(i), &self.pending),
        }
    }

    /// Records that `uᵢ` went to `target`, by `step` before rounding. The margins are left as they
    /// are.
    #[inline(always)]
    pub(crate) fn record(&mut self, i: usize, step: f64, target: f64) {
        self.u[i] = target;
        self.change[i] += step;
        self.path += self.lengths[i] * step.abs();
    }

    /// Moves one unknown, in the middle of a sweep.
    #[inline(always)]
    pub(crate) fn shift(&mut self, matrix: &Matrix<'_>, i: usize, step: f64, target: f64) {
        self.record(i, step, target);
        let size = self.u.len();
        match matrix.form {
            Form::Dense(entries) => axpy(step, &entries[i * size..][..size], &mut self.pending),
            Form::LowRank(matrix) => {
                self.z[i] -= matrix.ridge[i] * step;
                axpy(matrix.scale * step, matrix.row(i), &mut self.pending);
            }
        }
    }

    /// Brings `z` and the tolerances up to date after some moves.
    pub(crate) fn settle(&mut self, matrix: &Matrix<'_>) -> Result<(), Error> {
        match matrix.form {
            Form::Dense(_) => axpy(-1.0, &self.pending, &mut self.z),
            Form::LowRank(_) => (0..self.z.len()).for_each(|i| self.z[i] = self.margin(matrix, i)),
        }
        self.pending.fill(0.0);
        self.distance = abs_dot(&self.lengths, &self.change);
        let finite = self.distance.is_finite() && self.z.iter().all(|z| z.is_finite());
        if finite { Ok(()) } else { Err(Error::Overflow) }
    }

    /// Recomputes the margins if a detour has spoilt them, and says whether it did.
    pub(crate) fn refresh(&mut self, matrix: &Matrix<'_>) -> bool {
        if self.path <= LONGEST_DETOUR * self.distance.max(abs_dot(&self.lengths, &self.u)) {
            return false;
        }
        refill(&mut self.change, self.u.len(), |i| self.u[i] - self.first_u[i]);
        matrix.multiply(&self.change, &mut self.z, &mut self.pending);
        self.z.iter_mut().zip(&self.first_z).for_each(|(z, first)| *z = first - *z);
        self.path = 0.0;
        true
    }
}

/// Gives `vector` new contents, without allocating if it once held as many.
pub(crate) fn refill<E>(vector: &mut Vec<E>, length: usize, element: impl FnMut(usize) -> E) {
    vector.clear();
    vector.extend((0..length).map(element));
}
