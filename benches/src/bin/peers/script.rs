//! Comparisons that a Python program makes and prints by itself.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// Runs a program of `peers/` on the first `python3` of the path, which `cargo xtask peers` has set up.
pub(crate) fn print(name: &str, file: Option<&Path>) -> Result<()> {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(name);
    let status = Command::new("python3").arg(program).args(file).status();
    let status = status.context("cannot start python3")?;
    ensure!(status.success(), "{name} failed: {status}");
    Ok(())
}
