//! The same solve on rows that are split into partitions, which may be on many machines.
//!
//! The method sees the rows only through sums. A [`PartitionedProblem`] runs on the driver, and asks
//! for them in *rounds*. In a round an engine, which is any closure, does three things:
//!
//! 1. It gives one message to every [`Partition`], with that partition's own [`State`].
//! 2. It keeps each new state beside its partition.
//! 3. It merges the replies with [`combine`], in any fixed order, and returns the result.
//!
//! Messages, states and replies are plain numbers, and only a state grows with the rows. Their layout
//! is private, so the driver and the workers must run the same version. [`Partition::answer`] is a
//! pure function: a lost state can be made again from the messages so far.
//!
//! ```
//! use prox_conjugates::HalfSquared;
//! use prox_regularizers::L1;
//! use prox_solve::cluster::{Partition, PartitionedProblem, State, combine};
//! use prox_solve::{Error, Matrix, Sample, Status};
//!
//! let values = [[1.0, 1.0, 1.0, -1.0], [-1.0, 1.0, -1.0, -1.0]];
//! let samples = [[5.1, 4.9], [1.1, 0.9]].map(|targets| targets.map(|y: f64| Sample::new(-y)));
//! let mut states = [State::new(), State::new()];
//!
//! let problem = PartitionedProblem::new(&HalfSquared).with_intercept(true);
//! let solution = problem.solve(&L1::new(0.5)?, |message| {
//!     let mut total = Vec::new();
//!     for (k, state) in states.iter_mut().enumerate() {
//!         let rows = Partition::new(Matrix::dense(&values[k], 2, 2)?, &samples[k], &HalfSquared)?;
//!         let reply;
//!         (*state, reply) = rows.answer(std::mem::take(state), message)?;
//!         combine(&mut total, &reply)?;
//!     }
//!     Ok::<_, Error>(total)
//! })?;
//!
//! assert_eq!(solution.status, Status::Converged);
//! assert!((solution.x[0] - 1.5).abs() < 1e-9 && solution.x[1] == 0.0);
//! assert!(solution.rounds <= 8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod partition;
mod problem;

pub use partition::{Partition, State};
pub use problem::{PartitionedProblem, PartitionedSolution};

/// Adds one partition's `reply`, or the total of several, to a `total` that may start empty.
///
/// It takes the greater of the first entries, and the sum of each other pair. So an engine may append
/// sums of its own to every reply, if it takes them off the total again.
///
/// # Errors
/// If the lengths differ, as they do for partitions with different numbers of columns.
pub fn combine(total: &mut Vec<f64>, reply: &[f64]) -> Result<(), crate::Error> {
    Ok(prox_rows::cluster::combine(total, reply)?)
}
