#![doc = include_str!("../README.md")]

mod cells;
mod destination;
mod failure;
mod figures;
mod input;
mod loss;
mod measure;
mod plot;
mod predict;
mod progress;
mod show;
mod summary;
mod sweep;
mod train;

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use rayon::ThreadPoolBuilder;

const EXAMPLES: &str = "\
Examples:
  prox train flats.csv --target rent --loss squared --model rent.json
  prox test rent.json held-out.csv
  prox show rent.json
  prox predict rent.json new-flats.csv
  prox sweep --plot steps.svg

The exit status is 1 for bad data and 2 for bad usage.";

/// Fits linear models to LIBSVM and CSV files, with no step size to tune
#[derive(Parser)]
#[command(name = "prox", bin_name = "prox", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Train(Box<train::Train>),
    Predict(predict::Predict),
    Test(measure::Test),
    Show(show::Show),
    Sweep(Box<sweep::Sweep>),
    /// Prints a script that completes prox's commands and flags in a shell
    #[command(after_help = "Example:\n  source <(prox completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

/// Runs the command on the process's standard streams, and returns its exit status.
///
/// The first of `arguments` is the program's name, as in [`std::env::args_os`].
///
/// ```
/// assert_eq!(prox_cli::run(["prox", "--version"]), 0);
/// assert_eq!(prox_cli::run(["prox", "train"]), 2);
/// ```
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    destination::reopen_standard_streams();
    let command = match Arguments::try_parse_from(arguments.into_iter().map(Into::into)) {
        Ok(arguments) => arguments.command,
        Err(message) => {
            // With the stream closed there is nobody left to tell.
            let _ = message.print().and_then(|()| io::stdout().flush());
            return if message.use_stderr() { failure::BAD_USAGE } else { 0 };
        }
    };
    let is_parallel = matches!(command, Command::Train(_) | Command::Sweep(_));
    let work = || {
        let mut out = BufWriter::new(io::stdout().lock());
        let result = dispatch(command, &mut out);
        let flushed = out.flush();
        result.and(flushed.map_err(Into::into)).map_or_else(|error| failure::report(&error), |()| 0)
    };
    if is_parallel { in_thread_pool(work) } else { work() }
}

/// Saves `model` as `prox train` does, whole or not at all. It is for the Python package.
///
/// # Errors
/// If the file cannot be written. The message is whole, and the kind tells a lack of memory.
#[doc(hidden)]
pub fn save_model(path: &std::path::Path, model: &prox_fit::Model) -> std::io::Result<()> {
    let destination = destination::Destination::check(path, &[]);
    let saved = destination.and_then(|to| to.write(|file| model.write(file), || Ok(())));
    saved.map_err(failure::as_io)
}

/// Runs `work` on all cores, or on this thread alone if the system refuses to start more.
/// Rayon's global pool would panic then.
fn in_thread_pool(work: impl FnOnce() -> u8 + Send) -> u8 {
    let alone = |_| ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    match ThreadPoolBuilder::new().build().or_else(alone) {
        Ok(pool) => pool.install(work),
        // This thread is already in the one-thread pool of an earlier call.
        Err(_) => work(),
    }
}

fn dispatch(command: Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Train(train) => train.run(out),
        Command::Predict(predict) => predict.run(out),
        Command::Test(test) => test.run(out),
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
