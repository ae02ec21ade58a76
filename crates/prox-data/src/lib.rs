#![doc = include_str!("../README.md")]

mod dataset;
mod dialect;
mod error;
mod foreign;
mod format;
pub mod frame;
mod libsvm;
mod likeness;
pub mod limits;
mod memory;
mod note;
mod number;
mod options;
mod reader;
mod schema;
mod synthetic;
mod table;
mod target;
mod text;

pub use dataset::Dataset;
pub use dialect::{DateOrder, Decimal, Dialect, Format};
pub use error::{Error, Remedy, printable};
pub use note::Note;
pub use options::ReadOptions;
pub use reader::Reader;
pub use schema::{CellType, Column, Feature, Role, Schema};
pub use synthetic::{Solution, Synthetic};
pub use target::{Label, Target};
