//! The `prox` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    prox_cli::run(std::env::args_os()).into()
}
