//! A fit on a Dask cluster, which a Python program measures.

use std::process::Command;

use anyhow::{Context, Result, ensure};

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/cluster.py");

/// Runs the program on the first `python3` of the path, which `cargo xtask peers` has set up.
pub(crate) fn print() -> Result<()> {
    let status = Command::new("python3").arg(PROGRAM).status().context("cannot start python3")?;
    ensure!(status.success(), "{PROGRAM} failed: {status}");
    Ok(())
}
