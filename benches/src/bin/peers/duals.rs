//! The duals of an epoch of batch steps, solved by `prox-qp` and by Clarabel.

use anyhow::{Result, ensure};
use prox_benches::{Case, Kind, Penalty, Problem};
use prox_conjugates::{HalfSquared, Hinge, Logistic, Loss, Tangent};
use prox_kernels::{gram, row_dots, scale};
use prox_optim::ProxPoint;
use prox_qp::{Matrix, Separable, Solver};
use serde_json::json;

use crate::rounds::{alternate, seconds};
use crate::worker::Worker;

const BATCH: usize = 32;
const BATCHES: usize = 128;

/// Clarabel stops at a gap of 1e-8, which leaves an error in u of some multiple of its square root.
const AGREEMENT: f64 = 1e-2;

/// Minimize `uᵀKu/2 − cᵀu + Σ h*(uᵢ)`.
struct Dual {
    k: Vec<f64>,
    c: [f64; BATCH],
}

/// `Σ h*(uᵢ)`.
struct Conjugates<L>(L);

impl<L: Loss<f64>> Separable for Conjugates<L> {
    fn solve(&self, _: usize, alpha: f64, beta: f64) -> f64 {
        self.0.solve_dual(alpha, beta)
    }

    fn tangent(&self, _: usize, u: f64, z: f64) -> Tangent<f64> {
        self.0.tangent(u, z)
    }
}

pub(crate) fn print(worker: &mut Worker) -> Result<()> {
    println!("Microseconds a dual, over the {BATCHES} batches of an epoch:\n");
    println!("| Dual | d | Clarabel | prox | Ratio | Largest difference in u |");
    println!("|---|---|---|---|---|---|");
    for d in [100, 1000] {
        print_line(worker, Kind::Squares, HalfSquared, d)?;
        print_line(worker, Kind::Logistic, Logistic, d)?;
        print_line(worker, Kind::Hinge, Hinge, d)?;
    }
    Ok(())
}

/// The duals that an epoch of exact steps meets.
fn duals(loss: impl Loss<f64>, problem: &Problem<f64>) -> Result<Vec<Dual>> {
    let (mut optimizer, mut x) = (ProxPoint::new(loss), vec![0.0; problem.d]);
    let step = |(eta, rows, bs): (f64, &[f64], &[f64])| {
        let mut dual = Dual { k: vec![0.0; BATCH * BATCH], c: [0.0; BATCH] };
        gram(rows, BATCH, &mut dual.k);
        scale(eta / BATCH as f64, &mut dual.k);
        row_dots(rows, &x, &mut dual.c);
        dual.c.iter_mut().zip(bs).for_each(|(c, b)| *c += b);
        optimizer.step_batch(&mut x, eta, rows, bs)?;
        Ok(dual)
    };
    problem.batches(BATCH).map(step).collect()
}

fn print_line(
    worker: &mut Worker,
    kind: Kind,
    loss: impl Loss<f64> + Copy,
    d: usize,
) -> Result<()> {
    let duals = duals(loss, &Problem::new(kind, BATCH * BATCHES, d))?;
    let listed: Vec<_> = duals.iter().map(|dual| (&dual.k, dual.c)).collect();
    let arguments = json!({ "loss": format!("{kind:?}"), "duals": listed });

    let (mut solver, mut ours, mut theirs) = (Solver::new(), Vec::new(), Vec::new());
    let times = alternate(
        || {
            let answer = worker.call("solve_duals", &arguments)?;
            let time;
            (time, theirs) = serde_json::from_value::<(f64, Vec<f64>)>(answer)?;
            Ok(time)
        },
        || {
            ours = vec![0.0; BATCH * BATCHES];
            seconds(|| {
                for (Dual { k, c }, u) in duals.iter().zip(ours.chunks_mut(BATCH)) {
                    solver.minimize(&Matrix::dense(k), &Conjugates(loss), u, &mut c.clone())?;
                }
                Ok(())
            })
        },
    )?;

    let case = Case::new(kind, Penalty::None, BATCH);
    let difference = ours.iter().zip(&theirs).map(|(u, v)| (u - v).abs()).fold(0.0, f64::max);
    let agree = ours.len() == theirs.len() && difference <= AGREEMENT;
    ensure!(agree, "{case}, d = {d}: the answers differ by {difference:e}");
    let [theirs, ours] = [times.first, times.second].map(|time| 1e6 * time / BATCHES as f64);
    let ratio = times.ratio;
    println!("| {case} | {d} | {theirs:.0} | {ours:.1} | {ratio:.1} | {difference:.0e} |");
    Ok(())
}
