//! The fit on partitions, with an engine in memory.

use std::cell::Cell;

use prox_fit::cluster::{self, Shape, State};
use prox_fit::{Dataset, Error, Fit, Loss, Options, Penalty, Rows, Splitter, Status, fit, path};

const CUTS: [usize; 5] = [0, 30, 30, 31, 120];

struct Table {
    values: Vec<f64>,
    targets: Vec<f64>,
    classes: Vec<u32>,
    weights: Vec<f64>,
}

impl Table {
    /// The first partition has one class.
    fn new() -> Self {
        let rows = || (0..120).map(f64::from);
        let row = |i: f64| [0.02 * i + (1.7 * i).sin(), 50.0 * (0.9 * i).cos(), (i * i).sin()];
        Self {
            values: rows().flat_map(row).collect(),
            targets: rows().map(|i| 0.5 + 0.03 * i + 0.4 * (2.3 * i).sin()).collect(),
            classes: (0..120).map(|i| i / 40).collect(),
            weights: rows().map(|i| i % 5.0).collect(),
        }
    }

    fn data(&self, loss: Loss, from: usize, to: usize) -> Result<Dataset<'_>, Error> {
        let rows = Rows::dense(&self.values[3 * from..3 * to], to - from, 3)?;
        let data = match loss.is_classification() {
            true => Dataset::from_classes(rows, &self.classes[from..to])?,
            false => Dataset::new(rows, &self.targets[from..to])?,
        };
        data.weighted(&self.weights[from..to])
    }

    /// An engine, which counts its `rounds`.
    fn engine(
        &self,
        options: &Options,
        rounds: &Cell<usize>,
    ) -> impl FnMut(&[f64]) -> Result<Vec<f64>, Error> {
        let (mut states, mut options) = (vec![State::new(); CUTS.len() - 1], options.clone());
        move |message| {
            let mut total = Vec::new();
            for (seed, (cut, state)) in (0..).zip(CUTS.windows(2).zip(&mut states)) {
                options.seed = seed;
                let (data, reply) =
                    (self.data(options.loss, cut[0], cut[1])?, std::mem::take(state));
                let (next, reply) = cluster::answer(&data, &options, reply, message)?;
                *state = next;
                cluster::combine(&mut total, &reply)?;
            }
            rounds.set(rounds.get() + 1);
            Ok(total)
        }
    }

    fn fit(&self, shape: Shape, options: &Options) -> Result<Fit, Error> {
        cluster::fit(shape, options, self.engine(options, &Cell::default()), |_| {})
    }
}

const SHAPE: Shape = Shape { columns: 3, classes: 3 };

#[test]
fn partitions_give_the_fit_of_all_rows() {
    let table = Table::new();
    for loss in [Loss::Squared, Loss::Absolute, Loss::Gamma, Loss::Hinge, Loss::Softmax] {
        let mut options = Options::new(loss).with_l1(0.01).with_l2(0.01);
        (options.standardize, options.tol) = (true, 1e-9);
        let whole = fit(&table.data(loss, 0, 120).unwrap(), &options).unwrap();
        let split = table.fit(SHAPE, &options).unwrap();
        assert_eq!(split.report.status, Status::Converged, "{loss:?}");
        assert_eq!(split.reports.len(), whole.reports.len());
        for (split, whole) in split.reports.iter().zip(&whole.reports) {
            assert!((split.objective / whole.objective - 1.0).abs() < 2e-9, "{loss:?}");
        }
    }
}

#[test]
fn what_cannot_be_fitted_on_partitions_is_refused() {
    let mut table = Table::new();
    let message =
        |table: &Table, shape, options| table.fit(shape, &options).unwrap_err().to_string();
    let logistic = || Options::new(Loss::Logistic);
    let mut auto = logistic().with_auto(Penalty::L2);
    auto.folds = 100;
    assert!(message(&table, SHAPE, auto.clone()).contains("but there are 96"));
    auto.splitter = Splitter::Order([0.0; 120].into());
    assert!(message(&table, SHAPE, auto).contains("only shuffled or grouped folds"));
    assert!(message(&table, Shape { classes: 1, ..SHAPE }, logistic()).contains("one class"));
    assert!(
        message(&table, Shape { classes: 2, ..SHAPE }, logistic()).contains("2 classes at most")
    );
    assert!(message(&table, Shape { columns: 4, ..SHAPE }, logistic()).contains("4 columns"));
    table.targets[33] = -1.0;
    assert!(message(&table, SHAPE, Options::new(Loss::Poisson)).starts_with("row 2:"));
}

#[test]
fn partitions_give_the_path_of_all_rows() {
    let table = Table::new();
    for loss in [Loss::Squared, Loss::Logistic, Loss::Softmax] {
        let (mut options, rounds) = (Options::new(loss).with_l2(0.01), Cell::default());
        let (data, engine) = (table.data(loss, 0, 120).unwrap(), table.engine(&options, &rounds));
        let split = cluster::path(SHAPE, &options, Penalty::L1, engine, |_| {}).unwrap();
        let start = path(&data, &options, Penalty::L1).unwrap()[0].value;
        assert!((split[0].0 / start - 1.0).abs() < 0.01, "{loss:?}: {}, {start}", split[0].0);
        options.candidates = split.iter().map(|point| point.0).collect();
        for ((_, split), whole) in split.iter().zip(path(&data, &options, Penalty::L1).unwrap()) {
            assert!((split.report.objective / whole.fit.report.objective - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn leaving_out_each_row_of_the_partitions_gives_the_losses_of_memory() {
    // One row in each partition, so that the seeds deal them in turn.
    let table = Table::new();
    let rows = [1, 2, 13, 41, 42, 53, 81, 82, 93, 94, 96, 97, 98, 99];
    let mut weights = vec![0.0; 120];
    rows.iter().for_each(|&i| weights[i] = table.weights[i]);
    for loss in [Loss::Poisson, Loss::Logistic, Loss::Softmax] {
        let mut options = Options::new(loss).with_auto(Penalty::L2);
        (options.folds, options.tol, options.candidates) = (rows.len(), 1e-12, vec![3.0, 0.1]);
        let (mut states, mut rounds) = (vec![State::new(); rows.len()], 0);
        let round = |message: &[f64]| {
            let (mut total, mut options) = (Vec::new(), options.clone());
            for (seed, (&i, state)) in (0..).zip(rows.iter().zip(&mut states)) {
                let (data, reply);
                (options.seed, data) = (seed, table.data(loss, i, i + 1)?);
                (*state, reply) = cluster::answer(&data, &options, std::mem::take(state), message)?;
                cluster::combine(&mut total, &reply)?;
            }
            rounds += 1;
            Ok::<_, Error>(total)
        };
        let split = cluster::fit(SHAPE, &options, round, |_| {}).unwrap();
        let whole =
            fit(&table.data(loss, 0, 120).unwrap().weighted(&weights).unwrap(), &options).unwrap();
        let [split, whole] = [split, whole].map(|fit| fit.cross_validation.unwrap().candidates);
        for (split, whole) in split.iter().zip(whole) {
            assert!((split.loss / whole.loss - 1.0).abs() < 1e-4, "{split:?}, {whole:?}");
            assert!((split.standard_error / whole.standard_error - 1.0).abs() < 1e-3);
            assert_eq!(split.nonzeros, whole.nonzeros);
        }
        // Apart, the 15 fits of each score would take at least 10 rounds each.
        assert!(rounds < 75 * if loss == Loss::Logistic { 3 } else { 1 }, "{loss:?}: {rounds}");
    }
}

#[test]
fn an_engine_that_fails_during_a_search_ends_it_with_its_error() {
    let (table, rounds) = (Table::new(), Cell::default());
    let mut options = Options::new(Loss::Poisson).with_auto(Penalty::L1);
    options.candidates = vec![0.1, 0.01];
    let mut engine = table.engine(&options, &rounds);
    let round =
        |message: &[f64]| if rounds.get() == 4 { Err(Error::Memory) } else { engine(message) };
    assert_eq!(cluster::fit(SHAPE, &options, round, |_| {}), Err(Error::Memory));
}
