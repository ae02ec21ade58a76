//! The step on a batch of rows. `prox-batch` solves its dual.

mod arguments;
mod average;
mod losses;
mod step;

pub(crate) use prox_batch::Places;

pub(crate) use self::arguments::{Batch, check_shape};
pub(crate) use self::losses::{LossList, Losses};
pub(crate) use self::step::Workspace;
