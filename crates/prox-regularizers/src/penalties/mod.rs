//! Regularizers that put a price on x.

mod elastic_net;
mod fused_lasso;
mod group_l2;
mod group_lasso;
mod l1;
mod l2_norm;
mod linf_norm;
mod sorted_l1;
mod sparse_group_lasso;
mod squared_l2;
mod total_variation;

pub use elastic_net::ElasticNet;
pub use fused_lasso::FusedLasso;
pub use group_l2::GroupL2;
pub use group_lasso::GroupLasso;
pub use l1::L1;
pub use l2_norm::L2Norm;
pub use linf_norm::LinfNorm;
pub use sorted_l1::SortedL1;
pub use sparse_group_lasso::SparseGroupLasso;
pub use squared_l2::SquaredL2;
pub use total_variation::TotalVariation;
