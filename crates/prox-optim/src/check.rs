//! Checks on a step's arguments.
//!
//! A NaN or an infinity in x or a row shows in the sums of a step's first pass. So the scans here
//! run only after that, to name the place.

use prox_regularizers::Shrinkage;

use crate::{Error, Float};

#[inline]
pub(crate) fn length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

#[inline]
pub(crate) fn step_size<T: Float>(eta: T) -> Result<(), Error> {
    if eta > T::ZERO && eta <= T::MAX { Ok(()) } else { Err(Error::StepSize { eta: eta.widen() }) }
}

pub(crate) fn step_sizes<T: Float>(etas: &[T]) -> Result<(), Error> {
    match etas.iter().position(|&eta| step_size(eta).is_err()) {
        Some(index) => Err(Error::StepSizes { index, eta: etas[index].widen() }),
        None => Ok(()),
    }
}

/// Refuses step sizes for which a factor `1/(1 + ηⱼ·l2)` underflows.
pub(crate) fn ridge_in_range<T: Float>(shrinkage: Shrinkage<T>, etas: &[T]) -> Result<(), Error> {
    let most = (T::MIN_POSITIVE * shrinkage.l2()).recip();
    let etas = &etas[shrinkage.range(etas.len())];
    if most <= T::MAX && etas.iter().any(|&eta| eta > most) { Err(Error::Overflow) } else { Ok(()) }
}

pub(crate) fn finite<T: Float>(name: &'static str, values: &[T]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { name, index, value: values[index].widen() }),
        None => Ok(()),
    }
}

/// The cause of a sum over `x` and `rows` that is not finite.
#[cold]
pub(crate) fn blame<T: Float>(x: &[T], name: &'static str, rows: &[T]) -> Error {
    finite("x", x).and_then(|()| finite(name, rows)).err().unwrap_or(Error::Overflow)
}

/// Refuses a margin that is lost to underflow, if a row this short would magnify the loss.
///
/// `row` and `x` are Euclidean lengths.
#[inline]
pub(crate) fn margin_in_range<T: Float>(row: f64, x: f64, offset: f64) -> Result<(), Error> {
    let (epsilon, least) = (T::EPSILON.widen(), (T::MIN_POSITIVE / T::EPSILON).widen());
    let lost = row < epsilon && row > 0.0 && x > 0.0 && row * x + offset.abs() < least;
    if lost { Err(Error::Underflow) } else { Ok(()) }
}

/// Moves a finished result into `x`, unless it has overflowed.
#[inline]
pub(crate) fn commit<T: Float>(result: &[T], x: &mut [T]) -> Result<(), Error> {
    if !prox_kernels::abs_sum(result).is_finite() && finite("x", result).is_err() {
        return Err(Error::Overflow);
    }
    x.copy_from_slice(result);
    Ok(())
}

/// Passes on the regularizer's value at a finite x.
#[inline]
pub(crate) fn penalty<T: Float>(value: T) -> Result<T, Error> {
    if value.is_nan() { Err(Error::Regularizer { method: "value" }) } else { Ok(value) }
}

/// The error of a step, in which a prox may have turned a finite point into NaN.
#[cold]
pub(crate) fn unless_prox(has_failed: bool, error: Error) -> Error {
    if has_failed { Error::Regularizer { method: "prox" } } else { error }
}

/// A larger count is a mistake, whose work space alone would take gigabytes.
const MOST_CLASSES: usize = 1 << 24;

pub(crate) fn classes(classes: usize) -> Result<(), Error> {
    if (2..=MOST_CLASSES).contains(&classes) { Ok(()) } else { Err(Error::Classes { classes }) }
}
