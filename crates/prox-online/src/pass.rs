//! One pass over some rows of a chunk.

use std::sync::atomic::{AtomicBool, Ordering};

use prox_matrix::parallel;

use crate::chunk::{Chunk, Losses};
use crate::error::Error;

#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) chunk: &'a Chunk<'a>,
    pub(crate) losses: &'a dyn Losses,
    pub(crate) order: &'a [usize],
    /// Whether the group of scores with this number takes part.
    pub(crate) is_active: &'a (dyn Fn(usize) -> bool + Sync),
    pub(crate) cancellation: Option<&'a AtomicBool>,
}

impl Pass<'_> {
    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        let is_set = self.cancellation.is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_set { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The result of `learn` for each active group, and 0 for the others.
    pub(crate) fn for_each_group<G: Send>(
        &self,
        groups: impl Iterator<Item = G>,
        learn: impl Fn(usize, G) -> Result<f64, Error> + Sync,
    ) -> Result<Vec<f64>, Error> {
        let learn = |(g, group)| if (self.is_active)(g) { learn(g, group) } else { Ok(0.0) };
        parallel::try_map(groups.enumerate(), learn)
    }
}
