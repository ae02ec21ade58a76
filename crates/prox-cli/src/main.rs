#![doc = include_str!("../README.md")]

mod destination;
mod failure;
mod figures;
mod input;
mod loss;
mod plot;
mod predict;
mod progress;
mod show;
mod summary;
mod sweep;
mod train;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  prox train flats.csv --target rent --loss squared --model rent.json
  prox show rent.json
  prox predict rent.json new-flats.csv
  prox sweep --plot steps.svg

The exit status is 1 for bad data and 2 for bad usage.";

/// Fits linear models to LIBSVM and CSV files, with no step size to tune
#[derive(Parser)]
#[command(name = "prox", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Train(Box<train::Train>),
    Predict(predict::Predict),
    Show(show::Show),
    Sweep(sweep::Sweep),
    /// Prints a script that completes prox's commands and flags in a shell
    #[command(after_help = "Example:\n  source <(prox completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let mut out = BufWriter::new(io::stdout().lock());
    let result = run(command, &mut out);
    let flushed = out.flush();
    match result.and(flushed.map_err(Into::into)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&error),
    }
}

fn run(command: Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Train(train) => train.run(out),
        Command::Predict(predict) => predict.run(out),
        Command::Show(show) => show.run(out),
        Command::Sweep(sweep) => sweep.run(out),
        Command::Completions { shell } => {
            // The generator panics if a write fails, as on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "prox", &mut script);
            Ok(out.write_all(&script)?)
        }
    }
}
