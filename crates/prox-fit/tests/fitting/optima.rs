//! The optima that Clarabel, glum and statsmodels have found, in `cases/models.json`.

use prox_fit::{Dataset, Loss, Options, Rows, Status, Survival, Ties, fit};
use prox_regularizers::TotalVariation;
use prox_spectral::NuclearNorm;
use serde::Deserialize;

#[derive(Deserialize)]
struct File {
    data: Data,
    cases: Vec<Case>,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Data {
    pub(crate) rows: Vec<Vec<f64>>,
    pub(crate) weights: Vec<f64>,
    pub(crate) offsets: Vec<f64>,
    pub(crate) amounts: Vec<Vec<f64>>,
    counts: Vec<Vec<f64>>,
    pub(crate) numbers: Vec<Vec<f64>>,
    classes: Vec<u32>,
    pub(crate) times: Vec<f64>,
    pub(crate) events: Vec<u8>,
    strata: Vec<usize>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Case {
    pub(crate) loss: String,
    parameter: f64,
    ties: String,
    pub(crate) outputs: usize,
    weights: bool,
    offsets: bool,
    strata: bool,
    standardize: bool,
    joint: bool,
    l1: f64,
    l2: f64,
    group_l2: f64,
    groups: Vec<usize>,
    nuclear: Option<f64>,
    variation: Option<f64>,
    pub(crate) objective: f64,
    x: Vec<f64>,
}

pub(crate) fn load() -> (Data, Vec<Case>) {
    let File { data, cases } = serde_json::from_str(include_str!("../cases/models.json")).unwrap();
    (data, cases)
}

impl Case {
    pub(crate) fn options(&self) -> Options {
        let loss = Loss::from_name(&self.loss).unwrap().with_parameter(self.parameter);
        let mut options = Options::new(loss).with_l1(self.l1).with_l2(self.l2);
        (options.group_l2, options.groups) = (self.group_l2, self.groups.clone());
        (options.joint, options.standardize) = (self.joint, self.standardize);
        options.ties = if self.ties == "breslow" { Ties::Breslow } else { Ties::Efron };
        match (self.nuclear, self.variation) {
            (Some(mu), _) => {
                options.with_regularizer(NuclearNorm::new(mu, (self.x.len() / 5, 5)).unwrap())
            }
            (_, Some(mu)) => options.with_regularizer(TotalVariation::new(mu).unwrap()),
            _ => options,
        }
    }

    /// Lends the case's view of these rows of `data`.
    pub(crate) fn with_rows<R>(
        &self,
        data: &Data,
        (range, is_sparse): (std::ops::Range<usize>, bool),
        work: impl FnOnce(&Dataset<'_>) -> R,
    ) -> R {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in &data.rows[range.clone()] {
            for (j, &value) in (0..).zip(row).filter(|&(_, &value)| !is_sparse || value != 0.0) {
                indices.push(j);
                values.push(value);
            }
            starts.push(values.len());
        }
        let mut rows = match is_sparse {
            true => Rows::sparse(&starts, &indices, &values, 5).unwrap(),
            false => Rows::dense(&values, range.len(), 5).unwrap(),
        };
        if self.offsets {
            rows = rows.with_score_offsets(&data.offsets[range.clone()]).unwrap();
        }
        let (count, all) = match self.loss.as_str() {
            "tweedie" => (self.outputs.max(1), &data.amounts),
            "negative-binomial" | "poisson" => (self.outputs.max(1), &data.counts),
            _ => (self.outputs.max(1), &data.numbers),
        };
        let targets =
            Vec::from_iter(all[range.clone()].iter().flat_map(|row| row[..count].to_vec()));
        let events = Vec::from_iter(data.events[range.clone()].iter().map(|&event| event == 1));
        let mut survival = Survival::new(&data.times[range.clone()], &events).unwrap();
        if self.strata {
            survival = survival.with_strata(&data.strata[range.clone()]).unwrap();
        }
        let plain = match self.loss.as_str() {
            "softmax" => Dataset::from_classes(rows, &data.classes[range.clone()]).unwrap(),
            "cox" => Dataset::from_survival(rows, survival).unwrap(),
            _ => Dataset::from_targets(rows, &targets, count).unwrap(),
        };
        work(&if self.weights { plain.weighted(&data.weights[range]).unwrap() } else { plain })
    }
}

/// The stored optima are good to about this.
const REFERENCE_ERROR: f64 = 1e-7;

fn check(losses: &[&str], expected: usize) {
    let (data, mut cases) = load();
    cases.retain(|case| losses.contains(&case.loss.as_str()));
    assert_eq!(cases.len(), expected);
    for case in cases {
        for (is_sparse, tol) in [(false, 1e-4), (true, 1e-10)] {
            let mut options = case.options();
            options.tol = tol;
            let fit =
                case.with_rows(&data, (0..48, is_sparse), |rows| fit(rows, &options).unwrap());
            let (report, context) = (fit.report, format!("{case:?}: {:?}", fit.report));
            let (excess, size) = (report.objective - case.objective, case.objective.abs());
            assert_eq!(report.status, Status::Converged, "{context}");
            assert!(-REFERENCE_ERROR * size <= excess, "{context}");
            assert!(excess <= report.gap.expect(&context) + 1e-12 * size, "{context}");
            assert!(report.gap.unwrap() <= (tol + 1e-12) * size, "{context}");
            // These two have many minimizers.
            if is_sparse && !["absolute", "softmax"].contains(&case.loss.as_str()) {
                let found = fit.model.outputs().iter().flat_map(|output| output.weights());
                assert_eq!(found.clone().count(), case.x.len());
                assert!(found.zip(&case.x).all(|(a, b)| (a - b).abs() < 1e-3), "{context}");
            }
        }
    }
}

#[test]
fn tweedie_and_negative_binomial() {
    check(&["tweedie", "negative-binomial"], 17);
}

#[test]
fn several_targets() {
    check(&["squared", "huber", "absolute", "poisson"], 25);
}

#[test]
fn joint_softmax() {
    check(&["softmax"], 10);
}

#[test]
fn cox() {
    check(&["cox"], 14);
}
