//! The table of speed ratios, built as a dependent crate would build it.

use anyhow::Result;

use crate::process::{self, cargo};

pub(crate) fn run(filter: Option<&str>) -> Result<()> {
    process::run(cargo("run --quiet --release --package prox-benches --bin speed --").args(filter))
}
