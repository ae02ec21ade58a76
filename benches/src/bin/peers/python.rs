//! A call through the Python package, against the same call from Rust.

use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use prox_benches::{Kind, Problem};
use prox_conjugates::{HalfSquared, Logistic};
use prox_fit::{Dataset, Loss, Matrix, Options};
use prox_optim::{ProxPoint, SparseProxPoint};
use prox_regularizers::L1;
use serde_json::json;

use crate::rounds::alternate;
use crate::worker::Worker;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/binding.py");

/// The script has the same four constants.
const STEPS: usize = 1 << 16;
const ETA: f64 = 0.01;
const MU: f64 = 0.001;
/// A sparse row has one entry in each run of this many columns.
const SPREAD: usize = 500;

/// The rows, with the places that their entries take in the sparse form.
struct Data {
    problem: Problem<f64>,
    starts: Vec<i32>,
    indices: Vec<i32>,
}

/// A call, which returns a loss or an objective.
type Call = fn(&Data) -> Result<f64>;

/// Each call's description, its function in the script, its rows and columns, and its Rust form.
const CALLS: [(&str, &str, usize, usize, Call); 8] = [
    ("`step`, squares", "steps", 4096, 1000, steps),
    ("`step`, squares, rows in the cache", "steps", 16, 1000, steps),
    ("`epoch`, squares", "epoch", 400_000, 100, epoch),
    ("`epoch`, logistic with L1", "penalized_epoch", 40_000, 1000, penalized_epoch),
    ("`epoch`, logistic with L1, sparse", "sparse_epoch", 200_000, 50, sparse_epoch),
    ("`fit`, lasso", "lasso", 400_000, 100, lasso),
    ("`fit`, logistic", "logistic", 400_000, 100, logistic),
    ("`fit`, logistic, sparse", "sparse_logistic", 200_000, 50, sparse_logistic),
];

pub(crate) fn print(scratch: &Path) -> Result<()> {
    let mut worker = Worker::of_script(SCRIPT)?;
    println!("Milliseconds for {STEPS} steps, or for one longer call:\n");
    println!("| Call | Rows × entries | Python | Rust | Ratio |\n|---|---|---|---|---|");
    for (name, function, count, d, call) in CALLS {
        let data = Data::new(count, d);
        fs::write(scratch.join("values"), bytemuck::cast_slice(&data.problem.rows))?;
        fs::write(scratch.join("offsets"), bytemuck::cast_slice(&data.problem.bs))?;
        fs::write(scratch.join("indices"), bytemuck::cast_slice(&data.indices))?;
        worker.call("load", &json!({ "folder": scratch }))?;
        let (mut theirs, mut ours) = (0.0, 0.0);
        let times = alternate(
            || {
                let seconds;
                (seconds, theirs) = serde_json::from_value(worker.call(function, &json!({}))?)?;
                Ok(seconds)
            },
            || {
                let start = Instant::now();
                ours = call(&data)?;
                Ok(start.elapsed().as_secs_f64())
            },
        )?;
        ensure!((theirs - ours).abs() <= 1e-9 * ours, "{name}: {theirs} in Python, {ours} in Rust");
        let [python, rust] = [times.first, times.second].map(|seconds| 1e3 * seconds);
        println!("| {name} | {count} × {d} | {python:.1} | {rust:.1} | {:.2} |", times.ratio);
    }
    Ok(())
}

impl Data {
    fn new(count: usize, d: usize) -> Self {
        let problem = Problem::<f64>::new(Kind::Squares, count, d);
        // The last bits of a normal deviate are as good as random.
        let place = |(k, a): (usize, &f64)| k % d * SPREAD + a.to_bits() as usize % SPREAD;
        let indices = problem.rows.iter().enumerate().map(|entry| place(entry) as i32).collect();
        Self { problem, starts: (0..=count).map(|i| (i * d) as i32).collect(), indices }
    }

    fn dense(&self) -> Result<Matrix<'_>> {
        Ok(Matrix::dense(&self.problem.rows, self.problem.bs.len(), self.problem.d)?)
    }

    fn fit(&self, matrix: Matrix<'_>, options: &Options) -> Result<f64> {
        let data = Dataset::new(matrix.into(), &self.problem.bs)?;
        Ok(prox_fit::fit(&data, options)?.report.objective)
    }
}

fn steps(Data { problem: Problem { d, rows, bs }, .. }: &Data) -> Result<f64> {
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), vec![0.0; *d]);
    for (a, &b) in rows.chunks(*d).zip(bs).cycle().take(STEPS) {
        optimizer.step(&mut x, ETA, a, b)?;
    }
    Ok(x.iter().map(|x| x * x).sum())
}

fn epoch(Data { problem: Problem { d, rows, bs }, .. }: &Data) -> Result<f64> {
    Ok(ProxPoint::new(HalfSquared).epoch(&mut vec![0.0; *d], &[ETA], rows, bs, 1)?.loss)
}

fn penalized_epoch(Data { problem: Problem { d, rows, bs }, .. }: &Data) -> Result<f64> {
    let mut optimizer = ProxPoint::new(Logistic).with_regularizer(L1::new(MU)?);
    Ok(optimizer.epoch(&mut vec![0.0; *d], &[ETA], rows, bs, 1)?.loss)
}

fn sparse_epoch(Data { problem: Problem { d, rows, bs }, starts, indices }: &Data) -> Result<f64> {
    let x = vec![0.0; d * SPREAD];
    let mut optimizer = SparseProxPoint::with_regularizer(Logistic, L1::new(MU)?, x)?;
    Ok(optimizer.epoch(&[ETA], starts, indices, rows, bs, 1)?.loss)
}

fn lasso(data: &Data) -> Result<f64> {
    data.fit(data.dense()?, &Options::new(Loss::Squared).with_l1(MU))
}

fn logistic(data: &Data) -> Result<f64> {
    data.fit(data.dense()?, &Options::new(Loss::Logistic).with_l2(MU))
}

fn sparse_logistic(data: &Data) -> Result<f64> {
    let Data { problem, starts, indices } = data;
    let matrix = Matrix::sparse(starts, indices, &problem.rows, problem.d * SPREAD)?;
    data.fit(matrix, &Options::new(Loss::Logistic).with_l2(MU))
}
