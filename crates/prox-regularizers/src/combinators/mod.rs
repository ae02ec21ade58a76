//! Regularizers that are built from others.

mod blocks;
mod bounded;
mod by_block;
mod permuted;
mod scaled;
mod shifted;
mod tilted;
mod weighted;

pub use blocks::Blocks;
pub use bounded::Bounded;
pub(crate) use bounded::lend_within;
pub use permuted::Permuted;
pub use scaled::Scaled;
pub use shifted::Shifted;
pub use tilted::Tilted;
pub use weighted::Weighted;
