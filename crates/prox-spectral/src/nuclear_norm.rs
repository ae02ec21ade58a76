use faer::Mat;
use prox_kernels::Float;
use prox_regularizers::{DimensionError, Regularizer, Scratch};

use crate::Error;
use crate::decomposition::{Svd, singular_values, slack, svd};
use crate::error::exactly;

/// The nuclear norm `μ·Σσᵢ` of x as a matrix, row after row. It makes the rank low.
///
/// Its prox lowers each singular value by `ημ`, or to 0 (Cai, Candès and Shen, 2010). Its conjugate
/// is the constraint that no singular value is above μ.
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch};
/// use prox_spectral::NuclearNorm;
///
/// let x = [3.0_f64, 0.0, 0.0, 0.0, -4.0, 0.0];
/// assert!((NuclearNorm::new(2.0, (2, 3))?.value(&x, &mut Scratch::new()) - 14.0).abs() < 1e-14);
/// # Ok::<(), prox_spectral::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NuclearNorm<T> {
    mu: T,
    /// The matrix is transposed if it is tall: its sides, and the steps in x along each.
    sides: (usize, usize),
    strides: (usize, usize),
}

impl<T: Float> NuclearNorm<T> {
    /// `mu` times the norm of a matrix of this many rows and columns.
    ///
    /// # Errors
    /// If `mu` is negative or not finite, or no vector is as long as the shape needs.
    pub fn new(mu: T, (rows, columns): (usize, usize)) -> Result<Self, Error> {
        if !(mu >= T::ZERO && mu.is_finite()) {
            let (name, requirement) = ("mu".to_owned(), "finite and not negative");
            return Err(Error::OutOfRange { name, value: mu.widen(), requirement });
        }
        if rows.checked_mul(columns).is_none_or(|length| length == 0) {
            return Err(Error::Shape("the shape needs rows and columns that a vector can hold"));
        }
        let (sides, strides) = match rows <= columns {
            true => ((rows, columns), (columns, 1)),
            false => ((columns, rows), (1, columns)),
        };
        Ok(Self { mu: mu.abs(), sides, strides })
    }

    fn length(&self) -> usize {
        self.sides.0 * self.sides.1
    }

    /// `x` as a wide matrix. Entries that it lacks are NaN.
    fn read(&self, x: &[T]) -> Mat<f64> {
        let entry = |i, j| x.get(i * self.strides.0 + j * self.strides.1);
        Mat::from_fn(self.sides.0, self.sides.1, |i, j| entry(i, j).map_or(f64::NAN, |x| x.widen()))
    }

    fn write(&self, matrix: &Mat<f64>, x: &mut [T]) {
        for (i, j) in (0..self.sides.0).flat_map(|i| (0..self.sides.1).map(move |j| (i, j))) {
            x[i * self.strides.0 + j * self.strides.1] = T::of(matrix[(i, j)]);
        }
    }

    /// `σ₁/μ`, the dual norm.
    fn dual_norm(&self, v: &[T]) -> f64 {
        let largest = singular_values(self.read(v).as_ref()).map_or(f64::NAN, |values| values[0]);
        if largest == 0.0 { 0.0 } else { largest / self.mu.widen() }
    }
}

/// The prox of `x`, whose decomposition this is, for the threshold `t`.
fn threshold(x: &Mat<f64>, Svd { u, values, v }: &Svd, t: f64) -> Mat<f64> {
    let compose = |value: &dyn Fn(f64) -> f64| {
        Mat::from_fn(u.nrows(), u.ncols(), |i, k| u[(i, k)] * value(values[k])) * v.transpose()
    };
    // A small change is taken off x, so that it is not lost in the rounding of U and V.
    if t < 0.5 * values[0] { x - compose(&|s| s.min(t)) } else { compose(&|s| (s - t).max(0.0)) }
}

/// The root of the Jacobian of [`threshold`], from its eigenvalues.
///
/// With `f(σ) = max(σ − t, 0)`, a change H has three parts. The symmetric part of `UᵀHV` is scaled
/// by `(fᵢ − fⱼ)/(σᵢ − σⱼ)`, its skew part by `(fᵢ + fⱼ)/(σᵢ + σⱼ)`, and the rest of `UᵀH` by `fᵢ/σᵢ`.
fn factor(Svd { u, values, v }: &Svd, t: f64) -> impl Fn(&Mat<f64>) -> Mat<f64> {
    let m = values.len();
    let root = |sign: f64, a: f64, b: f64| match (a > t, b > t) {
        (false, false) => 0.0,
        (true, true) if sign < 0.0 => 1.0,
        _ => (((a - t).max(0.0) + sign * (b - t).max(0.0)) / (a + sign * b)).sqrt(),
    };
    let [symmetric, skew] =
        [-1.0, 1.0].map(|sign| Mat::from_fn(m, m, |i, j| root(sign, values[i], values[j])));
    move |change| {
        let rotated = u.transpose() * change;
        let core = &rotated * v;
        // The diagonal of `skew` is the root of fᵢ/σᵢ, which all of UᵀH gets below.
        let scaled = Mat::from_fn(m, m, |i, j| {
            let (own, mirrored) = (core[(i, j)], core[(j, i)]);
            0.5 * (symmetric[(i, j)] * (own + mirrored) + skew[(i, j)] * (own - mirrored))
                - skew[(i, i)] * own
        });
        let rest = Mat::from_fn(m, rotated.ncols(), |i, j| skew[(i, i)] * rotated[(i, j)]);
        u * (scaled * v.transpose() + rest)
    }
}

impl<T: Float> Regularizer<T> for NuclearNorm<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let weighted = |values: Vec<f64>| values.iter().map(|s| self.mu.widen() * s).sum();
        T::of(singular_values(self.read(x).as_ref()).map_or(f64::NAN, weighted))
    }

    fn prox(&self, eta: T, x: &mut [T], _: &mut Scratch<T>) {
        let matrix = self.read(x);
        match svd(matrix.as_ref()) {
            Some(svd) => self.write(&threshold(&matrix, &svd, eta.widen() * self.mu.widen()), x),
            None => x.fill(T::nan()),
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.length(), dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        _: &mut Scratch<T>,
    ) -> bool {
        let t = eta.widen() * self.mu.widen();
        if t == 0.0 {
            return true;
        }
        let Some(svd) = svd(self.read(input).as_ref()) else { return false };
        let factor = factor(&svd, t);
        for row in rows.chunks_exact_mut(self.length()) {
            self.write(&factor(&self.read(row)), row);
        }
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        let is_inside = self.dual_norm(v) <= 1.0 + slack::<T>(self.sides.0);
        Some(if is_inside { T::ZERO } else { T::INFINITY })
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        // Raised by the error of the decomposition, which is a part of what the conjugate allows.
        Some(T::of(self.dual_norm(v) * (1.0 + slack::<T>(self.sides.0) / 8.0)))
    }
}
