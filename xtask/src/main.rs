//! The workspace's chores, run as `cargo xtask TASK`.

mod check;
mod compile_time;
mod experiments;
mod package;
mod process;
mod python;
mod semver;
mod speed;
mod test;
mod wheel;

use std::ffi::OsString;

use clap::{Args, Parser};

/// The workspace's chores.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the crates' tests, then build the Python package and run its tests.
    Test,
    /// Run rustfmt, ruff, mypy, clippy and rustdoc, with warnings denied, and then all tests.
    Check,
    /// Print what a proximal epoch costs in gradient epochs, timing both in turn.
    Speed {
        /// Only the steps whose name contains this, such as "L1".
        filter: Option<String>,
    },
    /// Print the seconds that a pair of a loss and a regularizer adds to a release build.
    CompileTime,
    /// Time prox beside scikit-learn, skglm, Vowpal Wabbit and other tools.
    Peers(Forwarded),
    /// Run the paper's experiments, and draw them into docs/figures.
    Reproduce(Forwarded),
    /// Package the committed crates and the Python package, and try each way to install them.
    Package,
    /// Check with cargo-semver-checks that no library crate breaks a released interface.
    Semver {
        /// The commit of the release.
        #[arg(default_value = semver::RELEASE)]
        baseline: String,
    },
}

/// The arguments of a task that is a program of its own, with its own `--help`.
#[derive(Debug, Args)]
#[command(disable_help_flag = true)]
struct Forwarded {
    #[arg(allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test => test::run(&[]),
        Task::Check => check::run(),
        Task::Speed { filter } => speed::run(filter.as_deref()),
        Task::CompileTime => compile_time::run(),
        Task::Peers(Forwarded { arguments }) => experiments::peers(&arguments),
        Task::Reproduce(Forwarded { arguments }) => experiments::reproduce(&arguments),
        Task::Package => package::run(),
        Task::Semver { baseline } => semver::run(&baseline),
    }
}
