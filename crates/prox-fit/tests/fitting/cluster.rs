//! The fit on partitions, with an engine in memory.

use prox_fit::cluster::{self, Shape, State};
use prox_fit::{Dataset, Error, Fit, Loss, Options, Penalty, Rows, Status, fit};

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

    fn fit(&self, shape: Shape, options: &Options) -> Result<Fit, Error> {
        let mut states = vec![State::new(); CUTS.len() - 1];
        let round = |message: &[f64]| {
            let mut total = Vec::new();
            for (cut, state) in CUTS.windows(2).zip(&mut states) {
                let (data, reply) =
                    (self.data(options.loss, cut[0], cut[1])?, std::mem::take(state));
                let (next, reply) = cluster::answer(&data, options, reply, message)?;
                *state = next;
                cluster::combine(&mut total, &reply)?;
            }
            Ok(total)
        };
        cluster::fit(shape, options, round, |_| {})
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
    assert!(message(&table, SHAPE, logistic().with_auto(Penalty::L2)).contains("give its value"));
    assert!(message(&table, Shape { classes: 1, ..SHAPE }, logistic()).contains("one class"));
    assert!(
        message(&table, Shape { classes: 2, ..SHAPE }, logistic()).contains("2 classes at most")
    );
    assert!(message(&table, Shape { columns: 4, ..SHAPE }, logistic()).contains("4 columns"));
    table.targets[33] = -1.0;
    assert!(message(&table, SHAPE, Options::new(Loss::Poisson)).starts_with("row 2:"));
}
