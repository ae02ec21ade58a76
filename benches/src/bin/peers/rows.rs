//! An exact step on one row, against scikit-learn's gradient step.

use std::fs;
use std::path::Path;

use anyhow::Result;
use prox_benches::{Kind, Problem, ROWS, TABLE};
use serde_json::json;

use crate::rounds::{alternate, seconds};
use crate::worker::Worker;

const WIDTH: usize = 1000;

pub(crate) fn print(worker: &mut Worker, scratch: &Path) -> Result<()> {
    // For squares the rows are a and the offsets −y, from which scikit-learn forms either problem.
    let plain = Problem::<f64>::new(Kind::Squares, ROWS, WIDTH);
    let path = scratch.join("rows.f64");
    let values = plain.rows.iter().copied().chain(plain.bs.iter().map(|b| -b));
    fs::write(&path, values.flat_map(f64::to_ne_bytes).collect::<Vec<u8>>())?;

    println!("Nanoseconds a row at d = {WIDTH}:\n");
    println!("| Step | scikit-learn | prox | Ratio |\n|---|---|---|---|");
    for case in TABLE.into_iter().filter(|case| case.m == 1) {
        let problem = Problem::<f64>::new(case.kind, ROWS, WIDTH);
        let arguments = json!({
            "path": path,
            "width": WIDTH,
            "loss": format!("{:?}", case.kind),
            "penalty": format!("{:?}", case.penalty),
        });
        let times = alternate(
            || worker.seconds("sgd_epoch", &arguments),
            || seconds(|| Ok(case.proximal(&problem))),
        )?;
        let [theirs, ours] = [times.first, times.second].map(|time| 1e9 * time / ROWS as f64);
        println!("| {case} | {theirs:.0} | {ours:.0} | {:.1} |", times.ratio);
    }
    Ok(())
}
