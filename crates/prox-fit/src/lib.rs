#![doc = include_str!("../README.md")]

mod columns;
mod dataset;
mod error;
mod incremental;
mod linear;
mod loss;
mod metrics;
mod model;
mod options;
mod report;
mod rows;
mod serial;
mod sweep;
mod task;
mod train;
mod whole;

pub use dataset::Dataset;
pub use error::{Error, RowFault};
pub use incremental::Stream;
pub use linear::{Coefficients, LinearModel};
pub use loss::Loss;
pub use metrics::Metrics;
pub use model::{Model, ModelError, Trained, sweep_file};
pub use options::Options;
pub use report::{Fit, Progress, Report, Status};
pub use rows::Rows;
pub use sweep::{Runs, SweepOptions, SweepPoint, sweep, sweep_generated};
pub use train::{fit, fit_with_progress};
