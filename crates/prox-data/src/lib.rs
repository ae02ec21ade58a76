#![doc = include_str!("../README.md")]

mod dataset;
mod error;
mod format;
mod gzip;
mod libsvm;
mod likeness;
pub mod limits;
mod number;
mod options;
mod reader;
mod schema;
mod synthetic;
mod table;
mod target;
mod text;

pub use dataset::Dataset;
pub use error::{Error, Remedy, printable};
pub use options::{Decimal, Format, ReadOptions};
pub use reader::{Note, Reader};
pub use schema::{Column, Feature, Role, Schema};
pub use synthetic::{Solution, Synthetic};
pub use target::{Label, Target};
