//! Strategies for numbers that have few digits, often tie, and shrink towards 0 or 1.

use proptest::prelude::*;
use proptest::sample::select;
use prox_conjugates::Float;
use prox_regularizers::Regularizer;

use crate::Violation;

/// Powers of ten, the plainest first, so that shrinking ends there.
const DECADES: [i32; 9] = [0, 0, 0, 1, -1, 2, -2, 3, -3];

/// Lengths to try. The last two pass the width of any SIMD loop.
const DIMENSIONS: [usize; 9] = [1, 2, 3, 4, 5, 6, 8, 17, 35];

/// Lengths beyond a word of bits and beyond a byte, which a few inputs have.
const LONG_DIMENSIONS: [usize; 2] = [70, 260];

/// How far to look for a length that a regularizer accepts.
const LONGEST: usize = 100_000;

/// `digits·10^exponent`, rounded once, so that it prints as such.
fn decimal<T: Float>(digits: i32, exponent: i32) -> T {
    let (digits, power) = (f64::from(digits), 10.0_f64.powi(exponent.abs()));
    T::of(if exponent < 0 { digits / power } else { digits * power })
}

/// Thousandths from −1 to 1, with round ones often enough to land on kinks.
fn digits() -> impl Strategy<Value = i32> {
    prop_oneof![1 => (-2..=2).prop_map(|halves| 500 * halves), 3 => -999..=999]
}

/// 0, or a number of either sign up to 1e3.
pub(crate) fn number<T: Float>() -> BoxedStrategy<T> {
    (digits(), select(&DECADES)).prop_map(|(digits, decade)| decimal(digits, decade - 3)).boxed()
}

/// A number of either sign up to 2.
pub(crate) fn moderate<T: Float>() -> BoxedStrategy<T> {
    digits().prop_map(|digits| decimal(2 * digits, -3)).boxed()
}

/// A number from 1e-3 to 1e3.
pub(crate) fn positive<T: Float>() -> BoxedStrategy<T> {
    (10..=99, select(&DECADES))
        .prop_map(|(digits, decade)| decimal(digits, decade.min(2) - 1))
        .boxed()
}

/// A step size from 1e-11 to 1e7, which is what a solver asks of a prox.
pub(crate) fn any_step_size<T: Float>() -> BoxedStrategy<T> {
    (10..=99, -11..=6).prop_map(|(digits, decade)| decimal(digits, decade - 1)).boxed()
}

/// Up to here a plain `exp(2z)` is finite in `f32`.
pub(crate) const WIDEST_MARGIN: f64 = 30.0;

/// Beyond [`WIDEST_MARGIN`] and up to here, a formula may overflow, but must not be wrong.
pub(crate) const FARTHEST_MARGIN: f64 = 1e3;

/// A number of either sign up to [`WIDEST_MARGIN`].
pub(crate) fn margin<T: Float>() -> BoxedStrategy<T> {
    let shapes = [(1, -3), (2, -3), (5, -3), (3, -2), (1, -4)];
    (digits(), select(shapes.to_vec()))
        .prop_map(|(digits, (factor, exponent))| decimal(digits * factor, exponent))
        .boxed()
}

/// A vector whose entries are of one magnitude, or now and then of many.
pub(crate) fn vector<T: Float>(dimension: usize) -> BoxedStrategy<Vec<T>> {
    let entries = prop::collection::vec((digits(), select(&DECADES)), dimension);
    (prop::bool::weighted(0.25), select(&DECADES), entries)
        .prop_map(|(is_mixed, shared, entries)| {
            let entry = |&(digits, own)| decimal(digits, if is_mixed { own } else { shared } - 3);
            entries.iter().map(entry).collect()
        })
        .boxed()
}

/// Lengths that `r` accepts, in ascending order.
pub(crate) fn dimensions<T: Float>(r: &dyn Regularizer<T>) -> Result<Vec<usize>, Violation> {
    let fits = |&dimension: &usize| r.check_dimension(dimension).is_ok();
    let least = (1..=LONGEST).find(fits).ok_or_else(|| {
        let input = format!("every length from 1 to {LONGEST}");
        Violation::new::<T>("dimension", input, "check_dimension accepts none".to_owned())
    })?;
    Ok(DIMENSIONS.iter().map(|more| least - 1 + more).filter(fits).collect())
}

/// A few long lengths that `r` accepts.
pub(crate) fn long_dimensions<T: Float>(r: &dyn Regularizer<T>) -> Vec<usize> {
    let first_from = |&least: &usize| (least..2 * least).find(|&d| r.check_dimension(d).is_ok());
    LONG_DIMENSIONS.iter().filter_map(first_from).collect()
}
