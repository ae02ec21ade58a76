//! The incremental method: the learner of `prox-online`, on shuffled rows.

mod epochs;
mod learner;
mod start;
mod stream;

pub(crate) use self::epochs::fit;
pub(crate) use self::learner::{RowLosses, settings};
pub use self::stream::{Checkpoint, Stream};
