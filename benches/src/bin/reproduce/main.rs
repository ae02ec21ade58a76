//! The experiments of Shtoff's paper, as SVG figures. Run it as `cargo xtask reproduce`.

mod draw;
mod figure;
mod pass;
mod stability;
mod timing;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use crate::figure::Figure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Part {
    /// The loss against the step size. The same on every run.
    Stability,
    /// The cost of an epoch. It wants an idle machine.
    Timing,
}

/// Run the paper's experiments, and write each as an SVG figure and a CSV table.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask reproduce")]
struct Arguments {
    /// The experiments to run [default: all].
    parts: Vec<Part>,
    /// Take few points, only to see that it works.
    #[arg(long)]
    quick: bool,
    /// The folder to write to [default: docs/figures, or target/figures with --quick].
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Arguments { parts, quick, out } = Arguments::parse();
    let folder =
        out.unwrap_or_else(|| if quick { "target/figures" } else { "docs/figures" }.into());
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let save = |figure: Figure| -> Result<()> {
        for (extension, text) in [("csv", figure.table()), ("svg", draw::svg(&figure)?)] {
            let path = folder.join(figure.name).with_extension(extension);
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
            println!("{}", path.display());
        }
        Ok(())
    };
    let wanted = |part| parts.is_empty() || parts.contains(&part);
    if wanted(Part::Stability) {
        stability::EXPERIMENTS.iter().try_for_each(|experiment| save(experiment.run(quick)?))?;
    }
    if wanted(Part::Timing) {
        timing::EXPERIMENTS.iter().try_for_each(|experiment| save(experiment.run(quick)))?;
    }
    Ok(())
}
