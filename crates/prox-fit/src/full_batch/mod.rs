//! The full-batch method: an objective as problems for `prox-solve`.

mod batch;
mod solved;

pub(crate) use self::batch::{FullBatch, Group, Listener, standard_units};
pub(crate) use self::solved::{Point, Solved, start};
