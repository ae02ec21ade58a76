//! The check that no library crate has broken the interface that it was released with.

use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{self, cargo, root};

/// The commit of the latest release, which keeps the interfaces of the earlier ones.
pub(crate) const RELEASE: &str = "a98e2dd";

pub(crate) fn run(baseline: &str) -> Result<()> {
    process::run(&mut cargo("semver-checks --version"))
        .context("install it with `cargo install --locked cargo-semver-checks`")?;
    let mut git = Command::new("git");
    git.args(["ls-tree", "-r", "--name-only", baseline, "crates"]).current_dir(root());
    let files = process::output(&mut git)?;
    // A crate that had no library then has no interface to keep.
    let libraries = files
        .lines()
        .filter_map(|file| file.strip_prefix("crates/")?.strip_suffix("/src/lib.rs"))
        .filter(|&name| name != crate::python::CRATE);
    // As a minor release, whatever the version numbers say: the interface may only grow.
    let mut check = cargo("semver-checks --release-type minor --baseline-rev");
    check.arg(baseline).args(libraries.flat_map(|name| ["--package", name]));
    // Each crate would otherwise get two target folders, and its dependencies a build in each.
    process::run(check.env("CARGO_TARGET_DIR", root().join("target/semver")))
}
