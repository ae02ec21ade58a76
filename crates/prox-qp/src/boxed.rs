//! Quadratic programs with a bound on either side of each unknown.

use prox_kernels::{abs_dot, dot};

use crate::error::{check_finite, check_length};
use crate::{Error, Float, Matrix, Separable, Solver, Tangent};

/// The indicator of a box, as a separable term.
struct Bounds<'a, T> {
    lower: &'a [T],
    upper: &'a [T],
    noise: Vec<f64>,
}

impl<T: Float> Bounds<'_, T> {
    fn range(&self, i: usize) -> (f64, f64) {
        (self.lower[i].widen(), self.upper[i].widen())
    }

    fn check(&self, size: usize) -> Result<(), Error> {
        check_length("lower", self.lower.len(), size)?;
        check_length("upper", self.upper.len(), size)?;
        (0..size).try_for_each(|index| {
            let (lower, upper) = self.range(index);
            let holds_a_number = lower <= upper && lower < f64::INFINITY && upper > -f64::INFINITY;
            if holds_a_number { Ok(()) } else { Err(Error::EmptyBox { index, lower, upper }) }
        })
    }
}

impl<T: Float> Separable for Bounds<'_, T> {
    fn solve(&self, i: usize, alpha: f64, beta: f64) -> f64 {
        let (lower, upper) = self.range(i);
        (if beta == 0.0 { 0.0 } else { beta / alpha }).clamp(lower, upper)
    }

    fn tangent(&self, i: usize, u: f64, z: f64) -> Tangent<f64> {
        Tangent::of_quadratic(0.0, 0.0, self.range(i), u, z)
    }

    fn noise(&self, i: usize) -> f64 {
        self.noise[i]
    }
}

impl Solver {
    /// The `x` that minimizes `xᵀQx/2 − cᵀx` subject to `lower ≤ x ≤ upper`.
    ///
    /// `q` holds all entries of a positive semidefinite `Q`, which may be singular; only its
    /// symmetric part counts. Bounds may be infinite. The work is done in `f64`. Unlike
    /// [`minimize`](Self::minimize), this allocates.
    ///
    /// # Errors
    /// If the lengths do not fit, `q` or `c` is not finite, the box is empty, `Q` is indefinite,
    /// or there is no minimum.
    pub fn solve_box<T: Float>(
        &mut self,
        q: &[T],
        c: &[T],
        lower: &[T],
        upper: &[T],
    ) -> Result<Vec<T>, Error> {
        let size = c.len();
        let mut bounds = Bounds { lower, upper, noise: Vec::new() };
        check_length("q", q.len(), size * size)?;
        check_finite("q", q)?;
        check_finite("c", c)?;
        bounds.check(size)?;

        let mean = |k: usize| 0.5 * q[k].widen() + 0.5 * q[k % size * size + k / size].widen();
        let entries: Vec<f64> = (0..size * size).map(mean).collect();
        self.check_convex(&entries, size, T::EPSILON.widen())?;

        let mut u: Vec<f64> = (0..size).map(|i| bounds.solve(i, 1.0, 0.0)).collect();
        let row = |i: usize| &entries[i * size..][..size];
        // The second solve starts from a fresh gradient, and so refines the first.
        for _ in 0..2 {
            let mut z: Vec<f64> = (0..size).map(|i| c[i].widen() - dot(row(i), &u)).collect();
            check_finite("z", &z).map_err(|_| Error::Overflow)?;
            bounds.noise = (0..size).map(|i| 0.5 * f64::EPSILON * abs_dot(row(i), &u)).collect();
            self.minimize(&Matrix::dense(&entries), &bounds, &mut u, &mut z)?;
        }

        let x: Vec<T> = u.into_iter().map(T::of).collect();
        check_finite("x", &x).map_err(|_| Error::Overflow)?;
        Ok(x)
    }

    /// Refuses a matrix that rounding cannot have made from a positive semidefinite one.
    fn check_convex(&mut self, entries: &[f64], size: usize, rounding: f64) -> Result<(), Error> {
        let fraction = 4.0 * rounding * size as f64;
        let shift = |i: usize| fraction * entries[i * size + i].abs() + f64::MIN_POSITIVE;
        let extra: Vec<f64> = (0..size).map(shift).collect();
        let all: Vec<usize> = (0..size).collect();
        self.newton.cholesky.reserve(size);
        let definite = self.newton.cholesky.factor(entries, &all, &extra);
        if definite { Ok(()) } else { Err(Error::NotConvex) }
    }
}
