//! `prox train`.

mod folds;
mod penalties;
mod warnings;

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use prox_data::{Dataset, ReadOptions, Reader};
use prox_fit::{Loss, Metrics, Model, Options, Progress, Status, Trained};

use self::penalties::Penalties;
use crate::destination::Destination;
use crate::failure::{Usage, as_io};
use crate::figures::{counted, significant};
use crate::input::{self, Columns, Form, is_standard_input};
use crate::loss::{self, Objective};
use crate::progress::Spinner;
use crate::summary::{self, line};
use crate::{measure, plot};

const EXAMPLES: &str = "\
Examples:
  prox train flats.csv --target rent --drop id --loss squared --model rent.json
  prox train news.svm.gz --loss logistic --l1 1e-4 --test held-out.svm --model news.json
  prox train flats.csv --target rent --loss huber --standardize --l1 auto --plot l1.svg --model rent.json
  prox train sales.csv --target units --loss quantile --quantile 0.9 --model stock.json
  cat today.svm | prox train - --loss logistic --init news.json --model news.json";

/// Fits a model that minimizes the mean loss plus the penalties, and saves it
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Train {
    /// A LIBSVM or CSV file, compressed or not; "-" streams standard input
    file: PathBuf,
    /// The loss of the score z = w·a + intercept, for the target y
    #[arg(long, value_parser = loss::by_name())]
    loss: Loss,
    /// Where to save the model
    #[arg(long, value_name = "OUT")]
    model: PathBuf,
    /// A file on which to measure the model
    #[arg(long, value_name = "FILE")]
    test: Option<PathBuf>,
    #[command(flatten)]
    objective: Objective,
    #[command(flatten)]
    penalties: Penalties,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    form: Form,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
struct Method {
    /// The most iterations of the full-batch method, or passes of the incremental one
    #[arg(long, value_name = "N")]
    epochs: Option<usize>,
    /// Stops when the objective is this near its least value, relatively
    #[arg(long, value_name = "X", default_value_t = 1e-4, allow_hyphen_values = true)]
    tol: f64,
    /// Takes incremental steps of size ETA0/sqrt(t), in place of the full-batch method
    #[arg(long, value_name = "ETA0", allow_hyphen_values = true)]
    step: Option<f64>,
    /// Takes incremental steps on M rows each, in place of the full-batch method
    #[arg(long, value_name = "M")]
    batch_size: Option<usize>,
    /// Starts from this model, and keeps its columns, means and classes; incremental steps update it
    #[arg(long, value_name = "MODEL")]
    init: Option<PathBuf>,
    /// Decides the order of the rows, and the folds
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Train {
    pub(crate) fn run(&self, out: &mut dyn Write) -> Result<()> {
        let mut options = self.options()?;
        let destination =
            Destination::check(&self.model, &[Some(&self.file), self.test.as_deref()])?;
        let plot = self.plot_destination()?;
        if let Some(test) = self.test.as_deref().filter(|test| !is_standard_input(test)) {
            fs::metadata(test).with_context(|| format!("{}: cannot read it", test.display()))?;
        }
        let reading = self.start(&mut options)?;

        let spinner = Spinner::start("reading");
        let mut reader = input::open(&self.file, options.loss.target(), &reading)?;
        let (trained, test) = if is_standard_input(&self.file) {
            let progress = |rows| spinner.say(|| counted(rows, "row"));
            let trained = Model::fit_stream(&mut reader, &options, &progress)?;
            (trained, self.read_test(&reader, &options)?)
        } else {
            let rows = reader.read_all()?;
            options.splitter = self.penalties.folds.splitter(&reader, &rows)?;
            // A fault in the test file should not cost the time of a fit.
            let test = self.read_test(&reader, &options)?;
            spinner.say(|| "fitting".into());
            let progress = |progress: Progress| {
                if progress.candidate.is_some() {
                    spinner.count(progress.fits, progress.planned_fits);
                }
                spinner.say(|| describe(progress));
            };
            (Model::fit(&reader, &rows, &options, &progress)?, test)
        };
        let model = &trained.model;
        let metrics =
            test.as_ref().map(|(reader, rows)| model.evaluate(reader, rows)).transpose()?;
        drop(spinner);
        let test = test.as_ref().map(|(reader, _)| reader).zip(metrics);
        let mut report = || self.report(out, &reader, &trained, &options, test);
        let Some((plot, search)) = plot.zip(trained.cross_validation.as_ref()) else {
            return destination.write(|file| model.write(file), report);
        };
        let data = self.file.file_name().unwrap_or_default().to_string_lossy();
        let named = self.penalties.automatic(&self.objective);
        let svg = plot::validation::draw(search, &named, &data, &loss::describe(options.loss))?;
        // Neither file is replaced until both are written, and the summary too.
        let plot_and_report =
            || plot.write(|file| file.write_all(svg.as_bytes()), &mut report).map_err(as_io);
        destination.write(|file| model.write(file), plot_and_report)
    }

    fn plot_destination(&self) -> Result<Option<Destination>> {
        let Some(path) = &self.penalties.plot else { return Ok(None) };
        let inputs = [Some(&*self.file), self.test.as_deref(), self.method.init.as_deref()];
        let plot = Destination::check(path, &inputs)?;
        if plot.is_same_file(&Destination::check(&self.model, &[])?) {
            return Err(Usage("--plot and --model name the same file".into()).into());
        }
        Ok(Some(plot))
    }

    fn report(
        &self,
        out: &mut dyn Write,
        reader: &Reader,
        trained: &Trained,
        options: &Options,
        test: Option<(&Reader, Metrics)>,
    ) -> io::Result<()> {
        let model = &trained.model;
        let chosen = trained.cross_validation.as_ref().map(|search| search.applied_to(options));
        let options = chosen.as_ref().unwrap_or(options);
        self.warn_of_fit(reader, trained, options);
        self.summarize(out, reader, trained, options)?;
        if let Some((reader, metrics)) = test {
            writeln!(out)?;
            measure::report(out, model, reader, None, &metrics)?;
        }
        out.flush()
    }

    fn is_incremental(&self) -> bool {
        self.method.step.is_some()
            || self.method.batch_size.is_some()
            || is_standard_input(&self.file)
    }

    fn options(&self) -> Result<Options, Usage> {
        if is_standard_input(&self.file) && self.test.as_deref().is_some_and(is_standard_input) {
            return Err(Usage(
                "standard input can be the training file or --test, but not both".into(),
            ));
        }
        let mut options = Options::new(self.objective.loss(self.loss)?);
        self.penalties.set(&self.objective, &mut options)?;
        options.intercept = !self.objective.no_intercept;
        options.epochs = self.method.epochs;
        options.tol = self.method.tol;
        options.step = self.method.step;
        options.batch_size = self.method.batch_size;
        options.seed = self.method.seed;
        options.validate()?;
        Ok(options)
    }

    /// Gives `options` the initial model, if there is one, and returns how to read the file.
    fn start(&self, options: &mut Options) -> Result<ReadOptions> {
        let reading = self.penalties.folds.added_to(self.columns.added_to(self.form.options()));
        let Some(path) = &self.method.init else { return Ok(reading) };
        let initial = input::load_model(path)?;
        if initial.targets().len() > 1 {
            return Err(
                Usage("--init has several targets, but the command trains on one".into()).into()
            );
        }
        let earlier = initial.linear().loss();
        let kind = |loss: Loss| (loss.target(), loss.joins_classes());
        if kind(earlier) != kind(options.loss) {
            let (earlier, now) = (loss::describe(earlier), loss::describe(options.loss));
            return Err(Usage(format!(
                "--init has the {earlier}, whose scores do not suit the {now}"
            ))
            .into());
        }
        options.loss = self.objective.continued(options.loss, earlier);
        *options = initial.fit_options(options.clone());
        let mut reading = initial.read_options(reading);
        reading.extend = true;
        Ok(reading)
    }

    fn read_test(&self, training: &Reader, options: &Options) -> Result<Option<(Reader, Dataset)>> {
        let Some(path) = &self.test else { return Ok(None) };
        let mut reading = self.form.options();
        reading.schema = Some(training.schema().clone());
        reading.labels = training.labels().to_vec();
        let mut reader = input::open(path, options.loss.target(), &reading)?;
        let rows = reader.read_all()?;
        Ok(Some((reader, rows)))
    }

    fn summarize(
        &self,
        out: &mut dyn Write,
        reader: &Reader,
        trained: &Trained,
        options: &Options,
    ) -> io::Result<()> {
        let Trained { model, report, .. } = trained;
        line(out, "data", summary::shape(reader))?;
        summary::dialect(out, reader.schema().dialect())?;
        summary::notes(out, reader)?;
        summary::classes(out, model)?;

        if let Some(search) = &trained.cross_validation {
            self.penalties.summarize(out, &self.objective, search)?;
        }
        let outputs = model.linear().outputs();
        let strengths = [("l1", options.l1), ("l2", options.l2), ("group-l2", options.group_l2)];
        let mut about = loss::with_penalties(options.loss, &strengths);
        if options.joint && options.group_l2 > 0.0 {
            about += "; groups span the classes";
        }
        if options.nonnegative {
            about += "; nonnegative weights";
        }
        if self.columns.weights.is_some() {
            about += "; weighted rows";
        }
        if outputs.len() > 1 && !model.linear().loss().joins_classes() {
            about += "; mean over the classes";
        }
        if trained.is_ordered {
            about += "; on a sample of the rows";
        } else if trained.is_streamed {
            about += "; each row's loss before its step";
        }
        line(out, "objective", format!("{} ({about})", significant(report.objective, 8)))?;

        let verdict = match report.status {
            _ if trained.is_update && report.passes == 1 => "updated",
            Status::Converged => "converged",
            Status::NoOptimum => "no optimum, stopped",
            _ => "not converged",
        };
        let evidence = match report.gap.map(|gap| significant(gap, 2)) {
            // The incremental method stops at a plateau, and a full-batch solve then gives the gap.
            Some(gap) if self.is_incremental() => {
                format!(", by an estimate that a duality gap of {gap} confirms")
            }
            Some(gap) => format!(", duality gap {gap}"),
            None => String::new(),
        };
        line(out, "fit", format!("{verdict} after {}{evidence}", counted(report.passes, "pass")))?;

        let nonzero =
            outputs.iter().flat_map(|output| output.weights()).filter(|weight| **weight != 0.0);
        let all = outputs.len() * model.schema().features().len();
        line(out, "weights", format!("{} nonzero of {all}", nonzero.count()))
    }
}

fn describe(progress: Progress) -> String {
    if let Some(value) = progress.candidate {
        return format!("cross-validating {}", significant(value, 3));
    }
    let pass =
        format!("pass {}, objective {}", progress.passes, significant(progress.objective, 6));
    match progress.outputs {
        1 => pass,
        classes => format!("class {} of {classes}, {pass}", progress.output + 1),
    }
}
