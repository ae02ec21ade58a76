use prox_kernels::Float;

use crate::conjugate::gauge;
use crate::error::weight;
use crate::jacobian::average_runs;
use crate::length::{l1_times, largest};
use crate::sets::{indicator, slack};
use crate::summation::{PrefixSums, count, headroom, running_sums, sum};
use crate::{ParameterError, Regularizer, Scratch, Shrinkage};

/// Total variation in one dimension, `μ Σ |xⱼ₊₁ − xⱼ|`.
///
/// Its prox is piecewise constant, and costs O(d) for any input. It is the slope of a string pulled
/// taut through a tube of radius `ημ` around the running sums of x: the taut-string algorithm
/// (Davies and Kovac, 2001).
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch, TotalVariation};
///
/// let mut x = [1.0, 0.0, 5.0];
/// TotalVariation::new(1.0)?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x, [1.0, 1.0, 4.0]);
/// # Ok::<(), prox_regularizers::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TotalVariation<T> {
    mu: T,
}

impl<T: Float> TotalVariation<T> {
    /// The penalty with weight `mu`.
    ///
    /// # Errors
    /// If `mu` is negative or not finite.
    pub fn new(mu: T) -> Result<Self, ParameterError> {
        Ok(Self { mu: weight("mu", mu)? })
    }
}

impl<T: Float> Regularizer<T> for TotalVariation<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        sum(x.windows(2).map(|pair| {
            let jump = (pair[1] - pair[0]).abs();
            if jump.is_finite() {
                self.mu * jump
            } else {
                self.mu * pair[1].abs() + self.mu * pair[0].abs()
            }
        }))
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        let d = x.len();
        scratch.with_floats(2 * d + PrefixSums::<T>::space(d), |floats, scratch| {
            scratch.with_indices(2 * d, |indices, _| {
                if d > 1 && eta * self.mu > T::ZERO {
                    self.taut_string(eta, x, floats, indices);
                }
            });
        });
    }

    fn jacobian_factor(
        &self,
        eta: T,
        _: &[T],
        output: &[T],
        rows: &mut [T],
        _: &mut Scratch<T>,
    ) -> bool {
        if eta * self.mu > T::ZERO {
            average_runs(output, rows);
        }
        true
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        Shrinkage::if_zero(self.mu)
    }

    /// The domain holds the `v` whose running sums stay within `±μ` and end at 0.
    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        let rounding = l1_times(slack(T::ONE, 1), v);
        let is_balanced = sum(v.iter().copied()).abs() <= rounding;
        Some(indicator(is_balanced && widest_sum(v) <= self.mu + rounding))
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        let is_balanced = sum(v.iter().copied()).abs() <= l1_times(slack(T::of(0.5), 1), v);
        Some(if is_balanced { gauge(widest_sum(v), self.mu) } else { T::INFINITY })
    }
}

/// The largest magnitude of a running sum.
fn widest_sum<T: Float>(v: &[T]) -> T {
    running_sums(v.iter().copied()).fold(T::ZERO, |most, sum| most.max(sum.abs()))
}

impl<T: Float> TotalVariation<T> {
    fn taut_string(&self, eta: T, x: &mut [T], floats: &mut [T], indices: &mut [usize]) {
        let (d, most) = (x.len(), largest(x));
        // In a tube of radius d·‖x‖∞ the string is straight already. A rise is then at most
        // 3d·‖x‖∞, and one more d·‖x‖∞ leaves room for rounding.
        let unit = headroom(most, count(4 * d));
        let radius = (eta * (self.mu * unit)).min(count::<T>(d) * (most * unit));

        let (slopes, words) = floats.split_at_mut(2 * d);
        let sums = PrefixSums::new(x.iter().map(|&x| x * unit), words);
        let (slopes, positions) = (slopes.split_at_mut(d), indices.split_at_mut(d));
        let mut ceiling = Chain::new(radius, T::ONE, positions.0, slopes.0);
        let mut floor = Chain::new(-radius, -T::ONE, positions.1, slopes.1);

        let mut string = Taut { sums, anchor: Knot { position: 0, offset: T::ZERO }, slopes: x };
        for position in 1..d {
            string.reach(ceiling.knot(position), &mut ceiling, &mut floor);
            string.reach(floor.knot(position), &mut floor, &mut ceiling);
        }
        string.reach(Knot { position: d, offset: T::ZERO }, &mut ceiling, &mut floor);
        while !ceiling.is_empty() {
            string.fix_first_of(&mut ceiling);
        }
        if unit != T::ONE {
            x.iter_mut().for_each(|x| *x = (*x / unit).min(most).max(-most));
        }
    }
}

/// A point of the string, as its height above the running sum at a position.
#[derive(Clone, Copy)]
struct Knot<T> {
    position: usize,
    offset: T,
}

/// The shortest way from the anchor to the latest point of one wall of the tube: a queue of the
/// positions where it bends, each with the slope that leads there.
struct Chain<'a, T> {
    offset: T,
    /// 1 along the ceiling, where the slopes rise, and −1 along the floor.
    sign: T,
    positions: &'a mut [usize],
    slopes: &'a mut [T],
    front: usize,
    back: usize,
}

impl<'a, T: Float> Chain<'a, T> {
    fn new(offset: T, sign: T, positions: &'a mut [usize], slopes: &'a mut [T]) -> Self {
        Self { offset, sign, positions, slopes, front: 0, back: 0 }
    }

    fn is_empty(&self) -> bool {
        self.front == self.back
    }

    fn knot(&self, position: usize) -> Knot<T> {
        Knot { position, offset: self.offset }
    }
}

/// The string, whose slopes are final up to its anchor.
struct Taut<'a, T> {
    sums: PrefixSums<'a, T>,
    anchor: Knot<T>,
    slopes: &'a mut [T],
}

impl<T: Float> Taut<'_, T> {
    #[inline]
    fn slope(&self, from: Knot<T>, to: Knot<T>) -> T {
        let rise = self.sums.between(from.position, to.position) + (to.offset - from.offset);
        rise / count(to.position - from.position)
    }

    /// Extends `own` to `knot`. Each knot joins a chain once and leaves it once, whence O(d).
    #[inline]
    fn reach(&mut self, knot: Knot<T>, own: &mut Chain<T>, opposite: &mut Chain<T>) {
        let slope = loop {
            if !own.is_empty() {
                let slope = self.slope(own.knot(own.positions[own.back - 1]), knot);
                if own.sign * slope > own.sign * own.slopes[own.back - 1] {
                    break slope;
                }
                own.back -= 1;
                continue;
            }
            let slope = self.slope(self.anchor, knot);
            let is_blocked = !opposite.is_empty()
                && opposite.positions[opposite.front] < knot.position
                && own.sign * slope < own.sign * opposite.slopes[opposite.front];
            if !is_blocked {
                break slope;
            }
            self.fix_first_of(opposite);
        };
        (own.positions[own.back], own.slopes[own.back]) = (knot.position, slope);
        own.back += 1;
    }

    /// Moves the anchor to the first bend of `chain`.
    fn fix_first_of(&mut self, chain: &mut Chain<T>) {
        let position = chain.positions[chain.front];
        self.slopes[self.anchor.position..position].fill(chain.slopes[chain.front]);
        self.anchor = chain.knot(position);
        chain.front += 1;
    }
}
