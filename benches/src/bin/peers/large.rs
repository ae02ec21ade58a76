//! Fits to the optimum on large real problems, which a Python program measures.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Args;

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/large");
const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/peers/data");
const FIGURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/figures/point-saga.svg");

#[derive(Debug, Args)]
#[command(next_help_heading = "Large problems")]
pub(crate) struct Large {
    /// The folder of data sets. Those that it lacks are built, with pip, apt-get and micromamba.
    #[arg(long, value_name = "FOLDER", default_value = DATA, hide_default_value = true)]
    data: PathBuf,
    /// Only the problems whose name matches this regular expression, such as "reuters.*l1".
    #[arg(long, value_name = "PATTERN", default_value = "", hide_default_value = true)]
    only: String,
    /// Time prox alone.
    #[arg(long, alias = "only-prox")]
    alone: bool,
    /// Search afresh for each peer's loosest tolerance.
    #[arg(long)]
    tune: bool,
    /// Stop a fit after this long.
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0)]
    limit: f64,
    /// Leave each problem in a folder under this one, to profile `echo | solve FOLDER`.
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// For one-pass: a folder with the public files that docs/performance.md names.
    #[arg(long, value_name = "FOLDER")]
    files: Option<PathBuf>,
    /// For jobs, models and frames: freMTPL2 as a CSV file. Without it, its jobs are skipped.
    #[arg(long, value_name = "FILE")]
    pub(crate) claims: Option<PathBuf>,
}

impl Large {
    /// Uses the `solve` that was built beside this program.
    pub(crate) fn print(&self, a9a: Option<&Path>) -> Result<()> {
        let solver = std::env::current_exe()?.with_file_name("solve");
        let mut command = Command::new("python3");
        command.arg("-B").arg(PROGRAM).arg("--solver").arg(solver).arg("--data").arg(&self.data);
        command.args([format!("--only={}", self.only), format!("--limit={}", self.limit)]);
        command.args(self.alone.then_some("--alone")).args(self.tune.then_some("--tune"));
        for (flag, path) in [("--a9a", a9a), ("--keep", self.keep.as_deref())] {
            command.args(path.into_iter().flat_map(|path| [Path::new(flag), path]));
        }
        ensure!(command.status().context("cannot start python3")?.success(), "{PROGRAM} failed");
        Ok(())
    }

    /// The everyday jobs, or those of the further `models`, through the Python package.
    pub(crate) fn print_jobs(&self, a9a: Option<&Path>, models: bool) -> Result<()> {
        let mut command = Command::new("python3");
        command.env("PYTHONPATH", PROGRAM).args(["-B", "-m", "jobs", "--data"]).arg(&self.data);
        command.args([format!("--only={}", self.only), format!("--limit={}", self.limit)]);
        command.args(models.then_some("--models"));
        command.args(self.alone.then_some("--only-prox")).args(self.tune.then_some("--tune"));
        for (flag, path) in [("--a9a", a9a), ("--claims", self.claims.as_deref())] {
            command.args(path.into_iter().flat_map(|path| [Path::new(flag), path]));
        }
        ensure!(command.status().context("cannot start python3")?.success(), "the jobs failed");
        Ok(())
    }

    /// Point-SAGA, through the Python package. With a9a it also draws the manual's figure.
    pub(crate) fn print_saga(&self, a9a: Option<&Path>) -> Result<()> {
        let (mut command, script) = (Command::new("python3"), Path::new(PROGRAM).join("saga.py"));
        command.arg("-B").arg(&script).arg("--data").arg(&self.data).args(["--figure", FIGURE]);
        command.args(a9a.into_iter().flat_map(|file| [Path::new("--a9a"), file]));
        ensure!(command.status().context("cannot start python3")?.success(), "{script:?} failed");
        Ok(())
    }

    /// The test loss after one pass, of the `prox` that was built beside this program.
    pub(crate) fn print_one_pass(&self) -> Result<()> {
        let (mut command, script) =
            (Command::new("python3"), Path::new(PROGRAM).join("one_pass.py"));
        command.arg("-B").arg(&script).arg(std::env::current_exe()?.with_file_name("prox"));
        command.arg("--data").arg(&self.data);
        command.args(self.files.iter().flat_map(|folder| [Path::new("--files"), folder]));
        ensure!(command.status().context("cannot start python3")?.success(), "{script:?} failed");
        Ok(())
    }
}
