//! Times prox beside other tools, and prints Markdown. Run it as `cargo xtask peers`.

mod commands;
mod duals;
mod generated;
mod large;
mod python;
mod rounds;
mod rows;
mod script;
mod worker;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use crate::commands::Commands;
use crate::large::Large;
use crate::worker::Worker;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Part {
    /// A step on one row, against scikit-learn.
    Rows,
    /// The dual of a batch, against Clarabel.
    Duals,
    /// The default fit of a9a, against LIBLINEAR.
    A9a,
    /// One pass over a 100 MB file, against Vowpal Wabbit.
    Pass,
    /// The test loss after one pass over real data, against Vowpal Wabbit.
    OnePass,
    /// Point-SAGA against scikit-learn's SAGA, and the figure of their stability.
    Saga,
    /// The cost of a penalty, of more columns and of more rows.
    Growth,
    /// Peak memory, for a file and for standard input.
    Memory,
    /// Fits to the optimum on large real problems, against the fastest tool for each.
    Large,
    /// Everyday jobs from Python, such as paths and cross-validation, against the fastest tool.
    Jobs,
    /// Tweedie, joint penalties and Cox from Python, against the fastest tool.
    Models,
    /// Calls through the Python package, against the same calls from Rust.
    Python,
    /// A logistic fit of ten million rows on a Dask cluster, against dask-ml.
    Cluster,
    /// A Poisson lasso from a data frame with factors, against glum.
    Frames,
}

/// Time prox beside other tools, in turn, and print Markdown tables.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask peers")]
struct Arguments {
    /// The comparisons to make [default: all].
    parts: Vec<Part>,
    /// The LIBSVM file a9a. Without it, that comparison is skipped.
    #[arg(long, value_name = "FILE")]
    a9a: Option<PathBuf>,
    #[command(flatten)]
    large: Large,
}

fn main() -> Result<()> {
    let Arguments { parts, a9a, large } = Arguments::parse();
    let scratch = tempfile::tempdir()?;
    let (mut worker, commands) = (Worker::start()?, Commands::new(scratch.path())?);
    println!("{}.", worker.versions()?);
    for part in Part::value_variants() {
        if !(parts.is_empty() || parts.contains(part)) {
            continue;
        }
        println!();
        match (part, &a9a) {
            (Part::Rows, _) => rows::print(&mut worker, scratch.path())?,
            (Part::Duals, _) => duals::print(&mut worker)?,
            (Part::A9a, Some(file)) => commands.print_fit(file)?,
            (Part::A9a, None) => println!("a9a is skipped: give the file's path as --a9a FILE."),
            (Part::Pass, _) => commands.print_pass(&mut worker)?,
            (Part::OnePass, _) => large.print_one_pass()?,
            (Part::Saga, _) => large.print_saga(a9a.as_deref())?,
            (Part::Growth, _) => commands.print_growth()?,
            (Part::Memory, _) => commands.print_memory()?,
            (Part::Python, _) => python::print(scratch.path())?,
            (Part::Jobs, _) => large.print_jobs(a9a.as_deref(), false)?,
            (Part::Models, _) => large.print_jobs(None, true)?,
            (Part::Cluster, _) => script::print("cluster.py", None)?,
            (Part::Frames, _) => match &large.claims {
                Some(file) => script::print("frames.py", Some(file))?,
                None => println!("freMTPL2 is skipped: give the file's path as --claims FILE."),
            },
            (Part::Large, _) => large.print(a9a.as_deref())?,
        }
    }
    Ok(())
}
