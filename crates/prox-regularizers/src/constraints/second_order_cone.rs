use prox_kernels::{Float, axpy, dot, scale};

use crate::error::at_least;
use crate::jacobian::each_row;
use crate::length::Length;
use crate::sets::{indicator, slack};
use crate::{DimensionError, Regularizer, Scratch};

/// The constraint `‖z‖₂ ≤ t`, where `t = x[0]` and `z = x[1..]`.
///
/// Its prox keeps a point of the cone, sends one of the polar cone `‖z‖ ≤ −t` to 0, and any other
/// to `(‖z‖, z)·(1 + t/‖z‖)/2`. Its conjugate is the constraint of the polar cone.
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch, SecondOrderCone};
///
/// let mut x = [0.0, 3.0, 4.0];
/// SecondOrderCone.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [2.5, 1.5, 2.0]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SecondOrderCone;

/// The piece of the prox that holds a point.
enum Region<T> {
    Cone,
    Polar,
    /// `‖z‖`, and the fraction of z that the prox keeps.
    Between(Length<T>, T),
}

fn region<T: Float>(x: &[T]) -> Region<T> {
    let Some((&t, z)) = x.split_first() else { return Region::Cone };
    let length = Length::of(z);
    if length.times(T::ONE) <= t.abs() {
        return if t > T::ZERO { Region::Cone } else { Region::Polar };
    }
    Region::Between(length, T::of(0.5) * (T::ONE + length.ratio_of(t)).max(T::ZERO))
}

/// The constraint `‖z‖ ≤ sign·t`, give or take this fraction of the slack.
fn within<T: Float>(x: &[T], sign: f64, fraction: f64) -> T {
    let Some((&t, z)) = x.split_first() else { return T::ZERO };
    let excess = Length::of(z).times(T::ONE) - T::of(sign) * t;
    indicator(excess <= slack(t * T::of(fraction), z.len()))
}

impl<T: Float> Regularizer<T> for SecondOrderCone {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        within(x, 1.0, 1.0)
    }

    fn prox(&self, _: T, x: &mut [T], _: &mut Scratch<T>) {
        match region(x) {
            Region::Cone => {}
            Region::Polar => x.fill(T::ZERO),
            Region::Between(length, kept) => {
                scale(kept, &mut x[1..]);
                x[0] = length.times(kept);
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        at_least(1, dimension)
    }

    fn jacobian_factor(
        &self,
        _: T,
        input: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        scratch.with_floats(input.len().saturating_sub(1), |u, _| match region(input) {
            Region::Cone => {}
            Region::Polar => rows.fill(T::ZERO),
            // With u = z/‖z‖, J is 1 along (1, u), 0 along (1, −u), and `kept` across both.
            Region::Between(length, kept) => {
                u.iter_mut().zip(&input[1..]).for_each(|(u, &z)| *u = length.normalize(z));
                for row in each_row(rows, input.len()) {
                    let along = dot(u, &row[1..]);
                    row[0] = T::of(0.5) * (row[0] + along);
                    scale(kept.sqrt(), &mut row[1..]);
                    axpy(row[0] - kept.sqrt() * along, u, &mut row[1..]);
                }
            }
        });
        true
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        Some(within(v, -1.0, 1.0))
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        Some(within(v, -1.0, 0.5))
    }
}
