#![doc = include_str!("../README.md")]

mod adaptive;
mod chunk;
mod error;
mod learner;
mod pass;
mod saga;
mod scheduled;
mod settings;
mod state;

pub use adaptive::Earlier;
pub use chunk::{Affine, Chunk, Losses};
pub use error::Error;
pub use learner::{Checkpoint, Learner};
pub use prox_matrix::{Index, Matrix};
pub use prox_optim::Sample;
pub use saga::{Certificate, FiniteSum, PointSaga};
pub use scheduled::Comparison;
pub use settings::{Iterate, Scores, Settings};
pub use state::{Score, State, Summary};
