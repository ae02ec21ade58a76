//! The checks that every change must pass.

use std::process::Command;

use anyhow::Result;

use crate::process::{self, cargo, root};
use crate::{python, test};

pub(crate) fn run() -> Result<()> {
    process::run(&mut cargo("fmt --all --check"))?;
    check_python()?;
    let clippy = "clippy --workspace --all-targets --all-features --locked -- -D warnings";
    process::run(&mut cargo(clippy))?;
    process::run(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    test::run(&["--all-features"])
}

fn check_python() -> Result<()> {
    let programs = python::tools()?;
    for (program, arguments) in [
        ("ruff", "format --check --no-cache"),
        ("ruff", "check --no-cache"),
        ("mypy", "--config-file mypy.ini"),
    ] {
        let mut command = Command::new(programs.join(program));
        process::run(command.current_dir(root()).args(arguments.split(' ')))?;
    }
    Ok(())
}
