//! Whole commands, from a file to a saved model.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use prox_benches::Comparison;
use serde_json::json;

use crate::generated::{self, Form};
use crate::rounds::{alternate, seconds};
use crate::worker::Worker;

/// The rows in the file of 100 MB, and in the file for many passes.
const LONG: usize = 100_000;
const SHORT: usize = 20_000;

const ONE_PASS: &str = "--batch-size 1 --epochs 1";
const MANY_PASSES: &str = "--step 1 --epochs 20";
const PENALIZED_PASSES: &str = "--step 1 --epochs 20 --l1 1e-5 --l2 1e-5";
const A9A_L2: f64 = 1e-4;

pub(crate) struct Commands<'a> {
    prox: PathBuf,
    scratch: &'a Path,
}

impl<'a> Commands<'a> {
    /// Uses the `prox` that was built beside this program.
    pub(crate) fn new(scratch: &'a Path) -> Result<Self> {
        Ok(Self { prox: std::env::current_exe()?.with_file_name("prox"), scratch })
    }

    pub(crate) fn print_fit(&self, file: &Path) -> Result<()> {
        let text = fs::read_to_string(file).with_context(|| format!("cannot read {file:?}"))?;
        // LIBLINEAR minimizes ‖w‖²/2 + C·Σ loss.
        let cost = (text.lines().count() as f64 * A9A_L2).recip();
        let mut liblinear = Command::new("liblinear-train");
        liblinear.args(["-q", "-s", "0", "-B", "1", "-c", &cost.to_string()]);
        liblinear.arg(file).arg(self.scratch.join("model.liblinear"));
        let flags = format!("--l2 {A9A_L2}");
        let times = alternate(|| self.time(file, &flags), || seconds(|| run(&mut liblinear, &[])))?;
        print_header("prox", "LIBLINEAR");
        print_line("the default fit of a9a", times);
        Ok(())
    }

    pub(crate) fn print_pass(&self, worker: &mut Worker) -> Result<()> {
        let file = self.file(LONG, Form::Libsvm)?;
        let arguments = json!({
            "path": self.file(LONG, Form::VowpalWabbit)?,
            "model": self.scratch.join("model.vw"),
            "rows": LONG,
        });
        let times =
            alternate(|| self.time(&file, ONE_PASS), || worker.seconds("vw_pass", &arguments))?;
        print_header("prox", "Vowpal Wabbit");
        print_line(&format!("one pass over {:.0} MB", megabytes(&file)?), times);
        Ok(())
    }

    pub(crate) fn print_growth(&self) -> Result<()> {
        let plain = (SHORT, Form::Libsvm, MANY_PASSES);
        let penalized = |form| (SHORT, form, PENALIZED_PASSES);
        let narrow = penalized(Form::Libsvm);
        let pass = |rows| (rows, Form::Libsvm, ONE_PASS);
        print_header("With", "Without");
        for (name, with, without) in [
            ("20 passes: L1 and L2", narrow, plain),
            ("the same: every index times 100", penalized(Form::Stretched), narrow),
            ("the same: each column split in 100", penalized(Form::Scattered), narrow),
            ("one pass: ten times the rows", pass(LONG), pass(LONG / 10)),
        ] {
            let time = |(rows, form, flags)| self.time(&self.file(rows, form)?, flags);
            print_line(name, alternate(|| time(with), || time(without))?);
        }
        Ok(())
    }

    pub(crate) fn print_memory(&self) -> Result<()> {
        let file = self.file(LONG, Form::Libsvm)?;
        let (size, stream) = (megabytes(&file)?, Path::new("-"));
        println!("| One pass over | Seconds | Peak memory, MB |\n|---|---|---|");
        for (name, source, input) in [
            (format!("a file of {size:.0} MB"), &*file, &[][..]),
            (format!("{size:.0} MB on standard input"), stream, &[&*file]),
            (format!("{:.0} MB on standard input", 10.0 * size), stream, &[&*file; 10]),
        ] {
            let (train, report) = (self.train(source, ONE_PASS), self.scratch.join("peak"));
            let mut measured = Command::new("time");
            measured.args(["-f", "%M", "-o"]).arg(&report).arg(&self.prox).args(train.get_args());
            let time = seconds(|| run(&mut measured, input)).context("under GNU time")?;
            let kibibytes: f64 = fs::read_to_string(&report)?.trim().parse()?;
            println!("| {name} | {time:.2} | {:.0} |", 1.024e-3 * kibibytes);
        }
        Ok(())
    }

    /// A generated file, written at its first use.
    fn file(&self, rows: usize, form: Form) -> Result<PathBuf> {
        let path = self.scratch.join(format!("{form:?}-{rows}"));
        if !path.exists() {
            generated::write(&path, rows, form)?;
        }
        Ok(path)
    }

    fn train(&self, file: &Path, flags: &str) -> Command {
        let mut command = Command::new(&self.prox);
        command.arg("train").arg(file).args(["--loss", "logistic"]).args(flags.split(' '));
        command.arg("--model").arg(self.scratch.join("model.json"));
        command
    }

    fn time(&self, file: &Path, flags: &str) -> Result<f64> {
        seconds(|| run(&mut self.train(file, flags), &[]))
    }
}

/// Runs a command quietly, with these files on its standard input.
fn run(command: &mut Command, input: &[&Path]) -> Result<()> {
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot start {command:?}"))?;
    let mut pipe = child.stdin.take().context("the command has no input")?;
    let fed =
        input.iter().try_for_each(|path| io::copy(&mut File::open(path)?, &mut pipe).map(drop));
    drop(pipe);
    let output = child.wait_with_output()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {errors}");
    Ok(fed?)
}

fn megabytes(file: &Path) -> Result<f64> {
    Ok(1e-6 * fs::metadata(file)?.len() as f64)
}

fn print_header(first: &str, second: &str) {
    println!("| Seconds for | {first} | {second} | Ratio |\n|---|---|---|---|");
}

fn print_line(name: &str, Comparison { first, second, ratio }: Comparison) {
    println!("| {name} | {first:.3} | {second:.3} | {ratio:.2} |");
}
