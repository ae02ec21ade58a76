//! Every threshold of this crate.

/// The roundings in a value of a loss or its conjugate, and in the score that it is taken at.
pub(crate) const VALUE_ROUNDINGS: f64 = 8.0;

/// The roundings by which a margin may miss the domain of the loss, and still count as inside it.
pub(crate) const DOMAIN_ROUNDINGS: f64 = 1024.0;

/// The normalizer of softmax's prox takes about four steps, and at most so many.
pub(crate) const MOST_ITERATIONS: usize = 50;

/// The scores in a run, whose numbers all stay in the first-level cache, and the fewest that pay for one.
pub(crate) const RUN: usize = 256;
pub(crate) const SHORTEST_RUN: usize = 32;

/// The search for a constant model halves an interval of this half-width so many times. A loss that
/// needs it has a log link or the like, whose scores are of about this size at most.
pub(crate) const CONSTANT_RANGE: f64 = 32.0;
pub(crate) const CONSTANT_BISECTIONS: usize = 9;

/// So many rows put a median within a few percentiles of the true one.
pub(crate) const SAMPLED_ROWS: usize = 512;
