//! Proximal steps of the size `η₀/√t` that the user gives.

mod batch;
mod comparison;
mod learner;
mod standardization;

pub(crate) use self::batch::elastic_net;
pub use self::comparison::Comparison;
pub(crate) use self::learner::Scheduled;
