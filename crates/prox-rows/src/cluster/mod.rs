//! Rows in partitions. The driver's side asks for each sum in a round, and each worker answers from memory.

mod line;
mod link;
mod message;
mod remote;
mod sums;
mod survey;
mod worker;

pub use link::Round;
pub use message::combine;
pub use remote::Remote;
pub use survey::Survey;
pub use worker::Worker;
