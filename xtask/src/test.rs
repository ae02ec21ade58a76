//! All tests: the crates', and then those of the Python package.

use std::process::Command;

use anyhow::Result;

use crate::process::{self, cargo};
use crate::python;

/// Runs the tests, with these flags for cargo's features.
pub(crate) fn run(features: &[&str]) -> Result<()> {
    process::run(cargo("test --workspace").args(features))?;
    // With the tests among the targets, each dependency has the features that it was just built with.
    process::run(cargo("build --workspace --lib --tests").args(features))?;
    let programs = python::tools()?;
    python::install_in_place(&programs, "debug")?;
    let mut pytest = Command::new(programs.join("python3"));
    let arguments = "-m pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal";
    process::run(pytest.args(arguments.split(' ')).current_dir(python::package()))
}
