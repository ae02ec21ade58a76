use std::iter::zip;

use faer::{Mat, MatRef};
use prox_kernels::{Float, norm};
use prox_regularizers::{DimensionError, Regularizer, Scratch};

use crate::Error;
use crate::basis::Basis;
use crate::decomposition::{eigen, matrix, slack};
use crate::error::{exactly, finite};

/// The quadratic form `xᵀQx/2`, for a positive semidefinite Q: Tikhonov's penalty.
///
/// Its prox is `(I + ηQ)⁻¹x`, for any η from one eigendecomposition. Its conjugate is `vᵀQ⁺v/2` on
/// the range of Q.
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch};
/// use prox_spectral::Quadratic;
///
/// // (x₀ − x₁)²/2 draws the two weights together.
/// let mut x = [0.0_f64, 3.0];
/// Quadratic::new(&[1.0, -1.0, -1.0, 1.0])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x.map(f64::round), [1.0, 2.0]);
/// # Ok::<(), prox_spectral::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Quadratic<T> {
    /// The largest comes last.
    eigenvalues: Vec<T>,
    eigenvectors: Basis<T>,
}

impl<T: Float> Quadratic<T> {
    /// The form of the matrix whose rows `q` holds one after another.
    ///
    /// # Errors
    /// If Q is empty or not square, an entry is not finite, or it is not symmetric and positive
    /// semidefinite to rounding.
    pub fn new(q: &[T]) -> Result<Self, Error> {
        let d = q.len().isqrt();
        if d == 0 || d * d != q.len() {
            return Err(Error::Shape("Q must be square, and have entries"));
        }
        finite("Q", q, Some(d))?;
        let q = matrix(q, (d, d));
        // An inverse, such as a precision matrix, is symmetric to fewer digits than a float has.
        let skew = T::EPSILON.widen().sqrt() * q.norm_max();
        let mut below = (0..d).flat_map(|i| (0..i).map(move |j| (i, j)));
        if let Some((row, column)) = below.find(|&(i, j)| (q[(i, j)] - q[(j, i)]).abs() > skew) {
            return Err(Error::NotSymmetric { row, column });
        }
        let q = Mat::from_fn(d, d, |i, j| q[(i, j)].midpoint(q[(j, i)]));
        let (mut values, vectors) = eigen(q.as_ref()).ok_or(Error::Decomposition)?;
        let largest = values[d - 1];
        if !T::of(largest).is_finite() {
            return Err(Error::Decomposition);
        }
        if values[0] < -slack::<T>(d) * largest {
            return Err(Error::NotPositiveSemidefinite { eigenvalue: values[0] });
        }
        // The decomposition cannot tell a small eigenvalue from 0, but vᵀQv can: it is 0 if its
        // terms cancel, or come only from the rounding of v.
        let noise = slack::<f64>(d) / 8.0;
        let small = vectors.subcols(0, values.partition_point(|&value| value <= noise * largest));
        let forms = |part: fn(f64) -> f64| {
            let of = |a: MatRef<'_, f64>| Mat::from_fn(d, a.ncols(), |i, j| part(a[(i, j)]));
            let (v, images) = (of(small), of(q.as_ref()) * of(small));
            Vec::from_iter((0..v.ncols()).map(|k| v.col(k).transpose() * images.col(k)))
        };
        for (value, (form, size)) in values.iter_mut().zip(zip(forms(|x| x), forms(f64::abs))) {
            *value = if form > noise * (size + noise * largest) { form } else { 0.0 };
        }
        let eigenvalues = values.into_iter().map(T::of).collect();
        Ok(Self { eigenvalues, eigenvectors: Basis::new(vectors.as_ref()) })
    }

    /// Multiplies each of `rows` by `gain(λ)` along each eigenvector. The gain falls from 1.
    fn filter(&self, rows: &mut [T], gain: impl Fn(T) -> T, scratch: &mut Scratch<T>) {
        // A small change is added to the row, so that it is not lost in the rounding of the basis.
        let is_small = self.eigenvalues.last().is_some_and(|&last| gain(last) >= T::of(0.5));
        let kept = if is_small { T::ONE } else { T::ZERO };
        self.eigenvectors.update(rows, kept, scratch, |coordinates| {
            coordinates.iter_mut().zip(&self.eigenvalues).for_each(|(c, &l)| *c *= gain(l) - kept);
        });
    }

    /// `vᵀQ⁺v/2` if `v` is in the range of Q, give or take this fraction of the slack.
    fn inverse_form(&self, v: &[T], fraction: f64, scratch: &mut Scratch<T>) -> Option<T> {
        self.eigenvectors.with_coordinates(v, scratch, |coordinates| {
            let mut form = T::ZERO;
            for (c, &value) in zip(&mut *coordinates, &self.eigenvalues).filter(|t| *t.1 > T::ZERO)
            {
                form += T::of(0.5) * *c * (*c / value);
                *c = T::ZERO;
            }
            (norm(coordinates) <= T::of(fraction * slack::<T>(v.len())) * norm(v)).then_some(form)
        })
    }
}

impl<T: Float> Regularizer<T> for Quadratic<T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.eigenvectors.with_coordinates(x, scratch, |coordinates| {
            let terms = coordinates.iter().zip(&self.eigenvalues);
            terms.map(|(&c, &value)| T::of(0.5) * value * c * c).sum()
        })
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.filter(x, |value| (T::ONE + eta * value).recip(), scratch);
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.eigenvalues.len(), dimension)
    }

    fn jacobian_factor(
        &self,
        eta: T,
        _: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.filter(rows, |value| (T::ONE + eta * value).sqrt().recip(), scratch);
        true
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        Some(self.inverse_form(v, 1.0, scratch).unwrap_or(T::INFINITY))
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        Some(self.inverse_form(v, 0.5, scratch).map_or(T::INFINITY, |_| T::ZERO))
    }
}
