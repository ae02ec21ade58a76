//! Python environments of the tasks' own, under `target/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process;

/// Makes `folder` an environment with these requirements, one a line, and returns the folder of its
/// programs. One that has them already is left alone, so only the first call needs the network.
pub(crate) fn environment(folder: &Path, requirements: &str) -> Result<PathBuf> {
    let (programs, record) = (folder.join("bin"), folder.join("installed.txt"));
    if !fs::read_to_string(&record).is_ok_and(|installed| installed == requirements) {
        process::run(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        let mut pip = Command::new(programs.join("python3"));
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
        process::run(pip.args(requirements.lines()))?;
        fs::write(record, requirements)?;
    }
    Ok(programs)
}
