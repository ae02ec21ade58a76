//! Python environments of the tasks' own, under `target/`.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{self, root};

const TOOLS: &str = include_str!("../../crates/prox-python/tests/requirements.txt");

/// Ends the line of a requirement that is installed without its dependencies.
const ALONE: &str = "  # no-deps";

/// It is published as a wheel, and not as a crate.
pub(crate) const CRATE: &str = "prox-python";

/// The folder of the Python package's manifests.
pub(crate) fn package() -> PathBuf {
    root().join("crates").join(CRATE)
}

/// A call of `pip install` in the environment that has these programs.
pub(crate) fn pip_install(programs: &Path) -> Command {
    let mut pip = Command::new(programs.join("python3"));
    // Most of what is installed is never imported, and compiling it takes most of the time.
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]);
    pip
}

/// The programs of the environment in which the Python package is checked, built and tested.
pub(crate) fn tools() -> Result<PathBuf> {
    environment(&root().join("target/python/venv"), TOOLS)
}

/// Makes `folder` an environment with these requirements, one a line, and returns the folder of its
/// programs. One that has them already is left alone, so only the first call needs the network.
pub(crate) fn environment(folder: &Path, requirements: &str) -> Result<PathBuf> {
    let (programs, record) = (folder.join("bin"), folder.join("installed.txt"));
    if !fs::read_to_string(&record).is_ok_and(|installed| installed == requirements) {
        process::run(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        let lines = requirements.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        let ordinary = lines.clone().filter(|line| !line.ends_with(ALONE));
        process::run(pip_install(&programs).args(ordinary))?;
        for requirement in lines.filter_map(|line| line.strip_suffix(ALONE)) {
            process::run(pip_install(&programs).args(["--no-deps", requirement]))?;
        }
        fs::write(record, requirements)?;
    }
    Ok(programs)
}

/// Installs the package in editable form, with the module that cargo has built in this profile.
/// `maturin develop` would compile every dependency again.
pub(crate) fn install_in_place(programs: &Path, profile: &str) -> Result<()> {
    let built = process::built(profile, &format!("{DLL_PREFIX}prox_python{DLL_SUFFIX}"))?;
    let source = package().join("python");
    // A process that has the old module loaded would crash if that file were overwritten.
    let draft = tempfile::NamedTempFile::new_in(&source)?;
    fs::copy(&built, &draft).with_context(|| format!("cannot read {built:?}"))?;
    draft.persist(source.join("proxpoint/_core.abi3.so"))?;

    let query = "import sysconfig; print(sysconfig.get_path('purelib'))";
    let packages = process::output(Command::new(programs.join("python3")).args(["-c", query]))?;
    let link = Path::new(packages.trim()).join("proxpoint.pth");
    Ok(fs::write(link, source.as_os_str().as_encoded_bytes())?)
}
