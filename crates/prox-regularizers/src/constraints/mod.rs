//! Regularizers that are 0 on a set and +∞ off it, so that the prox is a projection.

mod bounds;
mod half_space;
mod l1_ball;
mod l2_ball;
mod monotone;
mod second_order_cone;
mod simplex;

pub use bounds::Bounds;
pub use half_space::HalfSpace;
pub use l1_ball::L1Ball;
pub use l2_ball::L2Ball;
pub use monotone::Monotone;
pub use second_order_cone::SecondOrderCone;
pub use simplex::Simplex;
