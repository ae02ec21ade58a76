//! The `reproduce` and `peers` programs of the benchmarks, and the tools that `peers` times.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process::{self, cargo, root};
use crate::python;

const REQUIREMENTS: &str = include_str!("../../benches/peers/requirements.txt");
const BUILD: &str = "--quiet --release --package prox-benches --features experiments";
const LIBLINEAR: &str = "liblinear-train";

pub(crate) fn reproduce(arguments: &[OsString]) -> Result<()> {
    process::run(cargo(&format!("run {BUILD} --bin reproduce --")).args(arguments))
}

pub(crate) fn peers(arguments: &[OsString]) -> Result<()> {
    let folder = root().join("target/peers");
    let programs = python::environment(&folder.join("venv"), REQUIREMENTS)?;
    // In one build, so that the crates that they share are compiled once.
    let targets =
        "--package prox-cli --package prox-python --lib --bin prox --bin peers --bin solve";
    process::run(&mut cargo(&format!("build {BUILD} {targets}")))?;
    python::install_in_place(&programs, "release")?;
    let mut path = vec![programs];
    path.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
    let mut peers = Command::new(process::built("release", "peers")?);
    peers.current_dir(root());
    let needs_liblinear = arguments.iter().any(|word| word.to_string_lossy().starts_with("--a9a"));
    if needs_liblinear && !path.iter().any(|folder| folder.join(LIBLINEAR).exists()) {
        let usr = unpack_liblinear(&folder.join("liblinear"))?;
        path.push(usr.join("bin"));
        let libraries = usr.join(format!("lib/{}-linux-gnu", env::consts::ARCH));
        peers.env("LD_LIBRARY_PATH", env::join_paths([libraries.join("blas"), libraries])?);
    }
    process::run(peers.env("PATH", env::join_paths(path)?).args(arguments))
}

/// Unpacks Debian's LIBLINEAR into `folder`, which needs no root, and returns its `usr`.
fn unpack_liblinear(folder: &Path) -> Result<PathBuf> {
    let usr = folder.join("usr");
    if !usr.join("bin").join(LIBLINEAR).exists() {
        fs::create_dir_all(folder)?;
        // The program comes last, as the sign that all is there.
        for package in ["libblas3", "liblinear4", "liblinear-tools"] {
            let download = tempfile::tempdir_in(folder)?;
            process::run(
                Command::new("apt-get").args(["download", package]).current_dir(&download),
            )?;
            for archive in fs::read_dir(&download)? {
                process::run(Command::new("dpkg-deb").arg("-x").arg(archive?.path()).arg(folder))?;
            }
        }
    }
    Ok(usr)
}
