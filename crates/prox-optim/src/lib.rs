#![doc = include_str!("../README.md")]

mod batch;
mod check;
mod epoch;
mod error;
mod gram;
mod model;
mod optimizer;
mod row;
mod sample;
mod softmax;
mod sparse;
mod step;
mod term;

pub use epoch::{Epoch, EpochError, Schedule};
pub use error::{Error, MAX_BATCH_ROWS};
/// The version of faer whose matrices [`ProxPoint::step_batch_matrix`] takes.
pub use faer;
#[doc(hidden)]
pub use gram::duals_from_gram;
pub use model::{aprox, aprox_batch, prox_linear, prox_linear_batch};
pub use optimizer::ProxPoint;
pub use prox_kernels::Float;
pub use sample::Sample;
pub use softmax::{SoftmaxProxPoint, SparseSoftmaxProxPoint, SparseSoftmaxStep};
pub use sparse::{MAX_AVERAGING_POWER, SparseBatchStep, SparseIndex, SparseProxPoint, SparseStep};
pub use step::{BatchStep, SoftmaxStep, Step};
