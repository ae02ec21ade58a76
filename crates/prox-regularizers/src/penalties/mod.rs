//! Regularizers that are finite everywhere.

mod elastic_net;
mod group_l2;
mod l1;
mod l2_norm;
mod linf_norm;
mod sorted_l1;
mod squared_l2;
mod total_variation;

pub use elastic_net::ElasticNet;
pub use group_l2::GroupL2;
pub use l1::L1;
pub use l2_norm::L2Norm;
pub use linf_norm::LinfNorm;
pub use sorted_l1::SortedL1;
pub use squared_l2::SquaredL2;
pub use total_variation::TotalVariation;
