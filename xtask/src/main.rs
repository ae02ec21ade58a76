//! The workspace's chores, run as `cargo xtask TASK`.

mod check;
mod process;
mod speed;

use clap::Parser;

/// The workspace's chores.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run rustfmt, clippy, the tests and rustdoc, with warnings denied.
    Check,
    /// Print what a proximal epoch costs in gradient epochs, timing both in turn.
    Speed {
        /// Only the steps whose name contains this, such as "L1".
        filter: Option<String>,
    },
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Check => check::run(),
        Task::Speed { filter } => speed::run(filter.as_deref()),
    }
}
