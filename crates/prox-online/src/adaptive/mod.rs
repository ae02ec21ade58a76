//! The learner that needs no tuning: exact proximal steps with AdaGrad's step sizes (Duchi, Hazan
//! and Singer, 2011), in the columns' own scales (Ross, Mineiro and Langford, 2013), and averaged.
//!
//! Coordinate `j` has the step size `R/(√L·sⱼ·√Gⱼ)`. `docs/incremental.md` explains each factor.

mod axes;
mod first_rows;
mod learner;
mod slope;
mod start;
mod step;

pub(crate) use self::learner::Adaptive;
pub use self::start::Earlier;
