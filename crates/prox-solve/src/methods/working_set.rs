//! A working set (Johnson and Guestrin, 2015) holds the columns of the support, and about as many of
//! those that most violate optimality. This chooses one, for either method that uses them.

use prox_envelope::Penalty;
use prox_matrix::design::{LARGEST_ORDER, factor_time};
use prox_rows::Rows;
use prox_rows::memory::Memory;

use crate::tuning::{FIRST_SET_SIZES, FULL_FRACTION, GRAM_PRODUCTS, SET_GROWTH};

/// Whether the Hessian of all these rows' columns is one matrix that costs at most so many products.
pub(super) fn is_gram_within(memory: &Memory<'_>, products: f64) -> bool {
    let (summary, times) = (memory.summary, memory.whole_times());
    let order = summary.outputs * memory.design.columns().unknowns();
    let is_affordable =
        times.gram == 0.0 || times.gram + factor_time(order / 2) <= products * times.product;
    order <= LARGEST_ORDER && memory.is_hessian_whole() && is_affordable
}

/// Whether the Gram matrix of all columns costs no more than so many `rounds` on working sets.
pub(super) fn is_whole_within(memory: &Memory<'_>, rounds: usize) -> bool {
    let products = GRAM_PRODUCTS[usize::from(memory.summary.shape.is_quadratic)];
    is_gram_within(memory, rounds as f64 * products)
}

/// The size below which a working set saves no time.
pub(super) fn least_size(memory: &Memory<'_>) -> usize {
    let (d, [least, most]) = (memory.design.matrix().columns(), FIRST_SET_SIZES);
    if is_whole_within(memory, 1) {
        return d;
    }
    // The Gram matrix of 3√d columns costs about a pass. No more than the rows stay in a solution.
    (3 * d.isqrt()).min(memory.summary.count as usize).clamp(least, most)
}

/// What the columns' [violations](Penalty::violations) say of the `last` set.
pub(super) struct Census {
    /// The size that the next set should have.
    pub(super) size: usize,
    /// Whether a column outside the last set violates optimality.
    pub(super) is_incomplete: bool,
    /// Whether more columns do than the next set can take.
    pub(super) is_growing: bool,
    /// Whether a set for all of them would take most of the columns.
    pub(super) is_crowded: bool,
}

impl Census {
    /// The next set has at most `surplus` times the columns that are not held at 0, and at `least` so many.
    pub(super) fn new(violations: &[f64], last: &[usize], least: usize, surplus: f64) -> Self {
        let support = violations.iter().filter(|&&own| own == f64::INFINITY).count();
        let violators = violations.iter().filter(|&&own| own > 0.0).count();
        let has_filled = !last.is_empty() && support as f64 > FULL_FRACTION * last.len() as f64;
        let size = least.max(
            (support * (SET_GROWTH + usize::from(has_filled)))
                .min((surplus * violators as f64) as usize),
        );
        let size = if size as f64 > FULL_FRACTION * violations.len() as f64 {
            violations.len()
        } else {
            size
        };
        let inside = last.iter().filter(|&&j| violations[j] > 0.0).count();
        let is_crowded = surplus * violators as f64 > FULL_FRACTION * violations.len() as f64;
        Self { size, is_incomplete: inside < violators, is_growing: violators > size, is_crowded }
    }
}

/// The unknowns of these `columns` among so many in `all`: each output's weights, and the intercepts.
pub(super) fn unknowns(penalty: &Penalty<'_>, columns: &[usize], all: usize) -> Vec<usize> {
    let starts = (0..penalty.dimension()).step_by(all.max(1));
    let weights = starts.flat_map(|start| columns.iter().map(move |j| start + j));
    weights.chain(penalty.dimension()..penalty.unknowns()).collect()
}

/// The entries of `values` at these `unknowns`, or none if it is empty.
pub(super) fn select(values: &[f64], unknowns: &[usize]) -> Vec<f64> {
    unknowns.iter().filter_map(|&j| values.get(j).copied()).collect()
}
