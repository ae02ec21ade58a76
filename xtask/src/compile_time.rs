//! The seconds that a pair of a loss and a regularizer adds to a dependent crate's release build.

use std::fs;
use std::time::Instant;

use anyhow::Result;

use crate::process::{self, cargo, root};

const LOSSES: [&str; 11] = [
    "HalfSquared",
    "Logistic",
    "Hinge",
    "SquaredHinge",
    "Absolute",
    "Exponential",
    "NegLog",
    "Quantile::new(w)?",
    "Huber::new(w)?",
    "EpsilonInsensitive::new(w)?",
    "Interval::new(-w, w)?",
];

const REGULARIZERS: [&str; 12] = [
    "L1::new(w)?",
    "SquaredL2::new(w)?",
    "ElasticNet::new(w, w)?",
    "L2Norm::new(w)?",
    "GroupL2::new(w, &[2])?",
    "LinfNorm::new(w)?",
    "TotalVariation::new(w)?",
    "SortedL1::new(&[w, w])?",
    "Bounds::new(-w, w)?",
    "L2Ball::new(w)?",
    "L1Ball::new(w)?",
    "Simplex::new(w)?",
];

/// Enough to use every loss and every regularizer twice.
const PAIRS: usize = 24;

/// Each pair takes a step on a row and on a batch, dense and sparse, in both float types.
const PROGRAM: &str = "
use std::hint::black_box;
use prox_conjugates::*;
use prox_optim::{ProxPoint, SparseProxPoint};
use prox_regularizers::*;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn pair<T: Float>(loss: impl Loss<T> + Copy, r: impl Regularizer<T> + Clone, w: T) -> Outcome {
    let (mut x, rows, bs, indices) = black_box((vec![w; 2], vec![w; 4], vec![w; 2], vec![0, 1]));
    let mut dense = ProxPoint::new(loss).with_regularizer(r.clone());
    black_box(dense.step(&mut x, w, &bs, w)?);
    black_box(dense.step_batch(&mut x, w, &rows, &bs)?);
    let mut sparse = SparseProxPoint::with_regularizer(loss, r, x)?;
    black_box(sparse.step(w, &indices, &bs, w)?);
    black_box(sparse.step_batch(w, &[0, 1, 2], &indices, &bs, &bs)?);
    Ok(())
}

fn main() -> Outcome {
    pairs(black_box(0.5_f32))?;
    pairs(black_box(0.5_f64))
}
";

pub(crate) fn run() -> Result<()> {
    let folder = root().join("target/pairs");
    fs::create_dir_all(folder.join("src"))?;
    let dependencies = ["conjugates", "regularizers", "optim"]
        .map(|name| format!("prox-{name}.path = '../../crates/prox-{name}'\n"));
    let package = "[workspace]\n[package]\nname = 'pairs'\nedition = '2024'\n[dependencies]\n";
    fs::write(folder.join("Cargo.toml"), package.to_owned() + &dependencies.concat())?;
    fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;

    // The lists' lengths are coprime, so no pair repeats.
    let pairs = LOSSES.iter().cycle().zip(REGULARIZERS.iter().cycle()).take(PAIRS);
    let calls = Vec::from_iter(pairs.map(|(loss, r)| format!("pair({loss}, {r}, w)?;\n")));
    let build = |count: usize| -> Result<f64> {
        let calls = calls[..count].concat();
        let pairs = format!("fn pairs<T: Float>(w: T) -> Outcome {{\n{calls}Ok(())\n}}\n");
        fs::write(folder.join("src/main.rs"), PROGRAM.to_owned() + &pairs)?;
        let start = Instant::now();
        process::run(cargo("build --quiet --release --target-dir ..").current_dir(&folder))?;
        Ok(start.elapsed().as_secs_f64())
    };
    // The first build also compiles the dependencies.
    build(1)?;
    let (one, all, count) = (build(1)?, build(calls.len())?, calls.len());
    let each = (all - one) / (count - 1) as f64;
    println!(
        "One pair builds in {one:.1} s, and {count} in {all:.1} s: {each:.2} s for each more."
    );
    Ok(())
}
