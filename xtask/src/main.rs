//! The workspace's chores, run as `cargo xtask TASK`.

mod check;
mod process;

use clap::Parser;

/// The workspace's chores.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run rustfmt, clippy, the tests and rustdoc, with warnings denied.
    Check,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Check => check::run(),
    }
}
