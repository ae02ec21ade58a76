//! The shapes that the Jacobians of the proxes take.

use std::slice::ChunksExactMut;

use prox_kernels::{Float, axpy, dot, scale};

use crate::length::Length;
use crate::summation::{count, sum};

/// The vectors of this length in `rows`, and none if the length is 0.
pub(crate) fn each_row<T>(rows: &mut [T], dimension: usize) -> ChunksExactMut<'_, T> {
    rows.chunks_exact_mut(if dimension == 0 { usize::MAX } else { dimension })
}

/// Multiplies each row by `along` in the direction of `x`, and by `across` at right angles to it.
/// `direction` is work space as long as `x`.
pub(crate) fn stretch<'a, T: Float>(
    x: &[T],
    length: Length<T>,
    (along, across): (T, T),
    direction: &mut [T],
    rows: impl Iterator<Item = &'a mut [T]>,
) {
    direction.iter_mut().zip(x).for_each(|(u, &x)| *u = length.normalize(x));
    for row in rows {
        let component = dot(direction, row);
        scale(across, row);
        axpy((along - across) * component, direction, row);
    }
}

/// The mean of `±row[j]` over `members`, with the signs of `signs`.
pub(crate) fn signed_mean<T: Float>(row: &[T], signs: &[T], members: &[usize]) -> T {
    sum(members.iter().map(|&j| row[j] * signs[j].signum())) / count(members.len())
}

/// Projects `row` so that `members` move as one, each away from zero or each towards it.
pub(crate) fn tie<T: Float>(row: &mut [T], signs: &[T], members: &[usize]) {
    let mean = signed_mean(row, signs, members);
    members.iter().for_each(|&j| row[j] = mean * signs[j].signum());
}

/// The positions in `x` that pass `test`, written to the start of `space`.
pub(crate) fn positions<'a, T: Float>(
    x: &[T],
    test: impl Fn(T) -> bool,
    space: &'a mut [usize],
) -> &'a [usize] {
    let mut found = 0;
    for (j, &x) in x.iter().enumerate() {
        space[found] = j;
        found += usize::from(test(x));
    }
    &space[..found]
}

/// Projects each row on the face of an L1 sphere that holds `point`: the zeros stay, and so does
/// the sum of the magnitudes. `space` is work space as long as `point`.
pub(crate) fn keep_to_face<T: Float>(point: &[T], space: &mut [usize], rows: &mut [T]) {
    let support = positions(point, |x| x != T::ZERO, space);
    for row in each_row(rows, point.len()) {
        let mean = signed_mean(row, point, support);
        prox_kernels::keep_nonzero(point, T::ONE, row);
        support.iter().for_each(|&j| row[j] -= mean * point[j].signum());
    }
}

/// Projects each row so that neighbours that are equal in `point` move as one.
pub(crate) fn average_runs<T: Float>(point: &[T], rows: &mut [T]) {
    for mut row in each_row(rows, point.len()) {
        for run in point.chunk_by(|a, b| a == b) {
            let (part, rest) = row.split_at_mut(run.len());
            if run.len() > 1 {
                part.fill(sum(part.iter().copied()) / count(run.len()));
            }
            row = rest;
        }
    }
}
