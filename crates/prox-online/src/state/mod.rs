//! What the learner with no tuning knows beside the weights: data and its upkeep.

mod moments;
mod packed;
mod record;
mod score;
mod summary;

pub(crate) use self::moments::Moments;
pub(crate) use self::record::Excerpt;
pub use self::record::State;
pub use self::score::Score;
pub(crate) use self::score::{FIRST_ROWS, Means, NetWeights, RESIDUAL_CLIP, Slope};
pub use self::summary::Summary;
pub(crate) use self::summary::{MeanWeight, relative};
