#![doc = include_str!("../README.md")]

mod absolute;
mod any;
mod corner;
mod epsilon_insensitive;
mod error;
mod exponential;
mod graph;
mod half_squared;
mod hinge;
mod huber;
mod interval;
mod logistic;
mod loss;
mod neg_log;
mod omega;
mod quantile;
mod squared_hinge;
mod tangent;

pub use absolute::Absolute;
pub use any::AnyLoss;
pub use epsilon_insensitive::EpsilonInsensitive;
pub use error::ParameterError;
pub use exponential::Exponential;
pub use half_squared::HalfSquared;
pub use hinge::Hinge;
pub use huber::Huber;
pub use interval::Interval;
pub use logistic::Logistic;
pub use loss::Loss;
pub use neg_log::NegLog;
pub use prox_kernels::Float;
pub use quantile::Quantile;
pub use squared_hinge::SquaredHinge;
pub use tangent::Tangent;
