//! Regularizers that are built from others.

mod blocks;
mod bounded;
mod shifted;
mod weighted;

pub use blocks::Blocks;
pub use bounded::Bounded;
pub use shifted::Shifted;
pub use weighted::Weighted;
