//! Prints what a proximal epoch costs in gradient epochs. Run it as `cargo xtask speed [FILTER]`.

use std::collections::BTreeMap;
use std::time::Duration;

use prox_benches::{
    Case, Comparison, Kind, Penalty, Problem, ROWS, Softmax, TABLE, adagrad, compare,
    per_coordinate,
};

const WIDTHS: [usize; 3] = [100, 1000, 6000];

/// The time spent on each ratio.
const BUDGET: Duration = Duration::from_millis(400);

/// The elements in an epoch when d varies: far more than the caches hold, at every d.
const ELEMENTS: usize = 25_600_000;

fn main() {
    let filter = std::env::args().nth(1).unwrap_or_default();
    // Each line's cells, under its place in the table and its name.
    let mut lines = BTreeMap::<(usize, String), String>::new();
    for (d, kind) in WIDTHS
        .into_iter()
        .flat_map(|d| [Kind::Squares, Kind::Logistic, Kind::Hinge].map(|kind| (d, kind)))
    {
        let problem = std::cell::LazyCell::new(|| Problem::<f64>::new(kind, ROWS, d));
        let mut add = |place: usize, name: String, time: &dyn Fn(&Problem<f64>) -> Comparison| {
            if name.contains(&filter) {
                let Comparison { first, ratio, .. } = time(&problem);
                let cell = format!(" {ratio:.2} ({:.0}) |", 1e9 * first / ROWS as f64);
                *lines.entry((place, name)).or_default() += &cell;
            }
        };
        for (place, case) in TABLE.iter().enumerate().filter(|(_, case)| case.kind == kind) {
            let etas = Case::step_sizes(ROWS.div_ceil(case.m));
            add(place, format!("{case} | epoch"), &|p| {
                let epoch = || case.proximal_epoch(p, &etas);
                let plain = compare(BUDGET, epoch, || case.gradient(p));
                if case.m > 1 {
                    return plain;
                }
                // The baseline is whichever form of the gradient epoch is the faster at this size.
                let fused = compare(BUDGET, epoch, || case.gradient_epoch(p, &etas));
                if fused.ratio > plain.ratio { fused } else { plain }
            });
            if case.m == 1 {
                add(TABLE.len() + place, format!("{case} | single"), &|p| {
                    compare(BUDGET, || case.proximal(p), || case.gradient(p))
                });
            }
        }
        if kind == Kind::Logistic {
            add(2 * TABLE.len(), "softmax, 10 classes | single".into(), &|p| {
                let softmax = Softmax::new(p);
                compare(BUDGET, || softmax.proximal(), || softmax.gradient())
            });
            add(
                2 * TABLE.len() + 1,
                "logistic, a size for each coordinate | single".into(),
                &|p| compare(BUDGET, || per_coordinate(p), || adagrad(p)),
            );
        }
    }
    println!("The time over that of gradient steps, and in brackets the nanoseconds a row:\n");
    println!("| Step | Calls | d = 100 | d = 1000 | d = 6000 |\n|---|---|---|---|---|");
    lines.iter().for_each(|((_, name), cells)| println!("| {name} |{cells}"));
    if filter.is_empty() {
        print_scaling();
    }
}

/// Time that grows linearly in d is a constant time for each element.
fn print_scaling() {
    println!("\nThe time for each element, over that in `f64` at d = 1000:\n");
    println!("| Step | In `f32` | At d = 100,000 |\n|---|---|---|");
    let [wide, narrow] =
        [100_000, 1000].map(|d| Problem::<f64>::new(Kind::Logistic, ELEMENTS / d, d));
    let single = Problem::<f32>::new(Kind::Logistic, ELEMENTS / narrow.d, narrow.d);
    for (penalty, m) in
        [(Penalty::None, 1), (Penalty::L1, 1), (Penalty::None, 32), (Penalty::L1, 32)]
    {
        let case = Case::new(Kind::Logistic, penalty, m);
        let in_single = compare(BUDGET, || case.proximal(&single), || case.proximal(&narrow));
        let growth = compare(BUDGET, || case.proximal(&wide), || case.proximal(&narrow));
        println!("| {case} | {:.2} | {:.2} |", in_single.ratio, growth.ratio);
    }
}
