//! `prox sweep`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use prox_data::Reader;
use prox_fit::{Loss, Runs, SweepOptions, SweepPoint, sweep_file, sweep_generated};

use crate::destination::Destination;
use crate::failure::Usage;
use crate::figures::{counted, significant};
use crate::input::{self, Columns, Form};
use crate::loss::{self, Objective};
use crate::plot;
use crate::progress::Spinner;
use crate::summary::{self, line};

const EXAMPLES: &str = "\
Examples:
  prox sweep
  prox sweep --loss logistic --batch-size 8 --plot steps.svg
  prox sweep flats.csv --target rent --loss huber";

/// The first, the last and the number of step sizes on the generated problem: the paper's range,
/// and a decade below it, where gradient steps are still stable.
const GENERATED_STEPS: (f64, f64, usize) = (1e-3, 1e2, 21);

/// Compares proximal and gradient steps over a range of step sizes
///
/// Each run is one shuffled pass from zero, with steps of size ETA0/sqrt(t). Its result is the mean
/// of loss and penalty over the rows, each taken before its step.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_group("Columns", |group| group.requires("file")))]
#[command(mut_group("Form", |group| group.requires("file")))]
pub(crate) struct Sweep {
    /// A LIBSVM or CSV file, or "-" [default: a generated problem]
    file: Option<PathBuf>,
    /// The loss of the score z = w·a + intercept, for the target y
    #[arg(long, default_value = "squared", value_parser = loss::by_name())]
    loss: Loss,
    /// Also draws the results
    #[arg(long, value_name = "OUT.svg", value_parser = plot::path())]
    plot: Option<PathBuf>,
    /// The rows to a step, for both methods
    #[arg(long, value_name = "M", default_value_t = 1)]
    batch_size: usize,
    /// The shuffles at each step size
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u16).range(1..))]
    repetitions: u16,
    /// Decides the shuffles and the generated problem
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    objective: Objective,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    form: Form,
}

impl Sweep {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let options = self.options()?;
        let check = |path| Destination::check(path, &[self.file.as_deref()]);
        let destination = self.plot.as_deref().map(check).transpose()?;

        let spinner = Spinner::start("sweeping");
        let (points, reader) = match &self.file {
            Some(path) => {
                let reading = self.columns.added_to(self.form.options());
                let mut reader = input::open(path, options.loss.target(), &reading)?;
                let rows = reader.read_all()?;
                (sweep_file(&reader, &rows, &options)?, Some(reader))
            }
            None => (sweep_generated(&options).map_err(Usage::from)?, None),
        };
        drop(spinner);

        let objective =
            loss::with_penalties(options.loss, &[("l1", options.l1), ("l2", options.l2)]);
        let mut report = || self.report(out, reader.as_ref(), &objective, &points);
        let Some(destination) = destination else { return Ok(report()?) };
        let file = self.file.as_deref().filter(|path| !input::is_standard_input(path));
        let name = file.and_then(|path| path.file_name()).map(|name| name.to_string_lossy());
        let data = name.as_deref().or(reader.as_ref().map(|reader| reader.name()));
        let svg = plot::sweep::draw(&points, data.unwrap_or("Generated problem"), &objective)?;
        destination.write(|file| file.write_all(svg.as_bytes()), report)
    }

    fn report(
        &self,
        out: &mut dyn Write,
        reader: Option<&Reader>,
        objective: &str,
        points: &[SweepPoint],
    ) -> io::Result<()> {
        match reader {
            Some(reader) => {
                line(out, "data", summary::shape(reader))?;
                summary::notes(out, reader)?;
                summary::warn_of_ambiguities(reader);
                if let Some(last) =
                    reader.labels().iter().max().filter(|_| reader.labels().len() > 2)
                {
                    line(out, "classes", format!("{} against the rest", summary::listed([last])))?;
                }
            }
            None => line(out, "data", "generated, with standard normal features")?,
        }
        let (rows, runs) = (counted(self.batch_size, "row"), counted(self.repetitions, "shuffle"));
        line(out, "objective", objective)?;
        line(out, "steps", format!("one pass, {rows} a step, of size eta0/sqrt(t)"))?;
        line(out, "result", format!("mean objective during the pass, median of {runs}"))?;
        line(out, "divergence", "an overflow, or a result over 1000 times the loss at the start")?;
        table(out, points)?;
        out.flush()
    }

    fn options(&self) -> Result<SweepOptions, Usage> {
        let mut options = SweepOptions::new(self.objective.loss(self.loss)?);
        options.l1 = self
            .objective
            .l1
            .fixed()
            .ok_or_else(|| Usage("a sweep needs a number for --l1".into()))?;
        options.l2 = self
            .objective
            .l2
            .fixed()
            .ok_or_else(|| Usage("a sweep needs a number for --l2".into()))?;
        options.intercept = self.file.is_some() && !self.objective.no_intercept;
        options.batch_size = self.batch_size;
        options.repetitions = self.repetitions.into();
        options.seed = self.seed;
        options.validate()?;
        let (first, last, count) = GENERATED_STEPS;
        Ok(if self.file.is_none() { options.with_steps(first, last, count) } else { options })
    }
}

fn table(out: &mut dyn Write, points: &[SweepPoint]) -> io::Result<()> {
    let cell =
        |runs: &Runs| runs.median().map_or("diverged".into(), |median| significant(median, 4));
    writeln!(out, "\n{:>10}  {:>12}  {:>12}", "eta0", "proximal", "gradient")?;
    points.iter().try_for_each(|point| {
        let step = significant(point.step, 3);
        writeln!(out, "{step:>10}  {:>12}  {:>12}", cell(&point.proximal), cell(&point.gradient))
    })
}
