//! A fit on a Dask cluster, which a Python program measures.

use std::process::Command;

use anyhow::{Context, Result, ensure};

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/cluster.py");
const PACKAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/prox-python");

/// Installs the Python package as it is now, and runs the program.
pub(crate) fn print() -> Result<()> {
    let install = ["-m", "pip", "install", "--quiet", "--no-deps", "--force-reinstall", PACKAGE];
    for arguments in [&install[..], &["-B", PROGRAM]] {
        let status = Command::new("python3").args(arguments).status();
        ensure!(status.context("cannot start python3")?.success(), "python3 {arguments:?} failed");
    }
    Ok(())
}
