//! The checks that every change must pass.

use std::process::Command;

use anyhow::Result;

use crate::process::{self, cargo, root};
use crate::python;

/// Pinned, so that a new lint cannot fail an old commit.
const PYTHON_CHECKERS: &str = "mypy==2.5.0\nruff==0.17.8";

pub(crate) fn run() -> Result<()> {
    process::run(&mut cargo("fmt --all --check"))?;
    check_python()?;
    let clippy = "clippy --workspace --all-targets --all-features --locked -- -D warnings";
    process::run(&mut cargo(clippy))?;
    process::run(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    process::run(&mut cargo("test --workspace --all-features"))
}

fn check_python() -> Result<()> {
    let programs = python::environment(&root().join("target/checkers"), PYTHON_CHECKERS)?;
    for (program, arguments) in [
        ("ruff", "format --check --no-cache"),
        ("ruff", "check --no-cache"),
        // The libraries that the script times are large, and are not installed for this.
        ("mypy", "--strict --ignore-missing-imports --cache-dir target/checkers/cache"),
    ] {
        let mut command = Command::new(programs.join(program));
        process::run(command.current_dir(root()).args(arguments.split(' ')).arg("benches/peers"))?;
    }
    Ok(())
}
