//! Python environments of the tasks' own, under `target/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process;

/// Ends the line of a requirement that is installed without its dependencies.
const ALONE: &str = "  # no-deps";

/// Makes `folder` an environment with these requirements, one a line, and returns the folder of its
/// programs. One that has them already is left alone, so only the first call needs the network.
pub(crate) fn environment(folder: &Path, requirements: &str) -> Result<PathBuf> {
    let (programs, record) = (folder.join("bin"), folder.join("installed.txt"));
    if !fs::read_to_string(&record).is_ok_and(|installed| installed == requirements) {
        process::run(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        let install = |arguments: Vec<&str>| {
            let mut pip = Command::new(programs.join("python3"));
            pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
            process::run(pip.args(arguments))
        };
        let lines = requirements.lines().filter(|line| !line.starts_with('#'));
        install(lines.clone().filter(|line| !line.ends_with(ALONE)).collect())?;
        for requirement in lines.filter_map(|line| line.strip_suffix(ALONE)) {
            install(vec!["--no-deps", requirement])?;
        }
        fs::write(record, requirements)?;
    }
    Ok(programs)
}
