//! Our side of the large problems of `cargo xtask peers`, in a process of its own so that its peak
//! memory can be read.
//!
//! `solve FOLDER` reads the problem that `benches/peers/large` wrote there. For each line of input
//! it solves it, writes the models to `FOLDER/answer`, and prints a line of JSON.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail};
use bytemuck::Pod;
use prox_conjugates::{Exponential, HalfSquared, Hinge, Logistic, Loss, Quantile};
use prox_regularizers::{AnyRegularizer, ElasticNet, GroupL2};
use prox_solve::{Matrix, Problem, Sample, SoftmaxProblem, Status};
use serde::Deserialize;
use serde_json::json;

#[derive(Deserialize)]
struct Description {
    rows: usize,
    columns: usize,
    is_sparse: bool,
    loss: String,
    quantile: f64,
    has_intercept: bool,
    l1s: Vec<f64>,
    l2: f64,
    group: f64,
    group_size: usize,
    tolerance: f64,
}

struct Data {
    values: Vec<f64>,
    /// The row starts and the column indices, if the matrix is sparse.
    places: Option<(Vec<i32>, Vec<i32>)>,
    targets: Vec<f64>,
}

/// The weights and then the intercept of each model, with what the solves reported.
#[derive(Default)]
struct Answer {
    models: Vec<f64>,
    iterations: usize,
    /// The last status that is not `Converged`.
    failure: Option<Status>,
}

impl Description {
    fn regularizer(&self, l1: f64) -> Result<AnyRegularizer<f64>> {
        if self.group == 0.0 {
            return Ok(ElasticNet::new(l1, self.l2)?.into());
        }
        let starts = (0..self.columns).step_by(self.group_size);
        let sizes = Vec::from_iter(starts.map(|start| self.group_size.min(self.columns - start)));
        Ok(GroupL2::new(self.group, &sizes)?.into())
    }

    /// All that is timed.
    fn solve(&self, Data { values, places, targets }: &Data) -> Result<Answer> {
        let matrix = match places {
            Some((starts, indices)) => Matrix::sparse(starts, indices, values, self.columns)?,
            None => Matrix::dense(values, self.rows, self.columns)?,
        };
        let residual = |y: f64| Sample::new(-y);
        match self.loss.as_str() {
            "squared" => self.fit(matrix, targets, HalfSquared, residual),
            "quantile" => self.fit(matrix, targets, Quantile::new(1.0 - self.quantile)?, residual),
            "logistic" => self.fit(matrix, targets, Logistic, |y| Sample::new(0.0).with_class(y)),
            "hinge" => self.fit(matrix, targets, Hinge, |y| Sample::new(1.0).with_class(y)),
            "poisson" => self.fit(matrix, targets, Exponential, |y| Sample::new(0.0).with_count(y)),
            "softmax" => self.fit_softmax(matrix, targets),
            other => bail!("there is no loss named {other:?}"),
        }
    }

    fn fit(
        &self,
        matrix: Matrix<'_>,
        targets: &[f64],
        loss: impl Loss<f64> + Copy,
        sample: fn(f64) -> Sample<f64>,
    ) -> Result<Answer> {
        let mut answer = Answer::default();
        for targets in targets.chunks(self.rows) {
            let samples = Vec::from_iter(targets.iter().map(|&y| sample(y)));
            let problem = Problem::new(matrix, &samples, loss)?
                .with_intercept(self.has_intercept)
                .with_tolerance(self.tolerance);
            let mut path = problem.path()?;
            for &l1 in &self.l1s {
                let solution = path.solve(&self.regularizer(l1)?)?;
                answer.models.extend(solution.x.iter().chain([&solution.intercept]));
                answer.record(solution.iterations, solution.status);
            }
        }
        Ok(answer)
    }

    fn fit_softmax(&self, matrix: Matrix<'_>, targets: &[f64]) -> Result<Answer> {
        let labels = Vec::from_iter(targets.iter().map(|&class| class as usize));
        let classes = labels.iter().max().map_or(0, |last| last + 1);
        let solution = SoftmaxProblem::new(matrix, &labels, classes)?
            .with_regularizer(self.regularizer(self.l1s[0])?)
            .with_intercept(self.has_intercept)
            .with_tolerance(self.tolerance)
            .solve()?;
        let mut answer = Answer::default();
        for (x, intercept) in solution.x.chunks(self.columns).zip(&solution.intercepts) {
            answer.models.extend(x.iter().chain([intercept]));
        }
        answer.record(solution.iterations, solution.status);
        Ok(answer)
    }
}

impl Answer {
    fn record(&mut self, iterations: usize, status: Status) {
        self.iterations += iterations;
        if status != Status::Converged {
            self.failure = Some(status);
        }
    }
}

/// Reads numbers straight into their place, so that the peak counts them once.
fn read<E: Pod>(path: &Path) -> Result<Vec<E>> {
    let mut file = File::open(path).with_context(|| format!("cannot read {path:?}"))?;
    let mut numbers = vec![E::zeroed(); usize::try_from(file.metadata()?.len())? / size_of::<E>()];
    file.read_exact(bytemuck::cast_slice_mut(&mut numbers))?;
    Ok(numbers)
}

/// The most memory that this process has held, as Linux reports it.
fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * kibibytes.trim_end_matches("kB").trim().parse::<u64>().ok()?)
}

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("usage: solve FOLDER")?);
    let description: Description = serde_json::from_slice(&read(&folder.join("problem.json"))?)?;
    let places = || anyhow::Ok((read(&folder.join("starts"))?, read(&folder.join("indices"))?));
    let data = Data {
        values: read(&folder.join("values"))?,
        places: description.is_sparse.then(places).transpose()?,
        targets: read(&folder.join("targets"))?,
    };
    let mut peak = None;
    for request in io::stdin().lines() {
        request?;
        let start = Instant::now();
        let answer = description.solve(&data)?;
        let seconds = start.elapsed().as_secs_f64();
        // Later solves would add what the allocator has kept from earlier ones.
        peak = peak.or_else(peak_bytes);
        fs::write(folder.join("answer"), bytemuck::cast_slice(&answer.models))?;
        let report = json!({
            "seconds": seconds,
            "status": format!("{:?}", answer.failure.unwrap_or(Status::Converged)),
            "iterations": answer.iterations,
            "peak_bytes": peak.unwrap_or(0),
        });
        println!("{report}");
    }
    Ok(())
}
