//! Prints what a proximal epoch costs in gradient epochs. Run it as `cargo xtask speed [FILTER]`.

use std::time::Duration;

use prox_benches::{Case, Kind, Penalty, Problem, ROWS, TABLE, compare};

const WIDTHS: [usize; 3] = [100, 1000, 6000];

/// The time spent on each ratio.
const BUDGET: Duration = Duration::from_millis(600);

/// The elements in an epoch when d varies: far more than the caches hold, at every d.
const ELEMENTS: usize = 25_600_000;

fn main() {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let mut lines: Vec<(Case, [f64; 3], [String; 3])> = TABLE
        .into_iter()
        .filter(|(case, _)| format!("{case}.").contains(&filter))
        .map(|(case, targets)| (case, targets, Default::default()))
        .collect();
    for (column, d) in WIDTHS.into_iter().enumerate() {
        for kind in [Kind::Squares, Kind::Logistic, Kind::Hinge] {
            let mut problems = None;
            for (case, targets, cells) in lines.iter_mut().filter(|line| line.0.kind == kind) {
                let (double, single) = &*problems.get_or_insert_with(|| {
                    (Problem::<f64>::new(kind, ROWS, d), Problem::<f32>::new(kind, ROWS, d))
                });
                let cost = compare(BUDGET, || case.proximal(double), || case.gradient(double));
                let narrow = compare(BUDGET, || case.proximal(single), || case.proximal(double));
                let missed = if cost.ratio > targets[column] { " MISSED" } else { "" };
                let target = Some(targets[column]).filter(|target| target.is_finite());
                let target = target.map_or(String::new(), |target| format!(" ({target}{missed})"));
                cells[0] += &format!(" {:.2}{target} |", cost.ratio);
                cells[1] +=
                    &format!(" {:.0} / {:.2} |", 1e9 * cost.first / ROWS as f64, narrow.ratio);
                if d == WIDTHS[2] {
                    let gigabytes = 1e-9 * size_of_val(&double.rows[..]) as f64;
                    cells[2] = format!(
                        " {:.1} / {:.1} |",
                        gigabytes / cost.first,
                        gigabytes / cost.second
                    );
                }
            }
        }
    }

    println!(
        "A proximal epoch in gradient epochs (target), in f64, and the rows read at d = 6000:\n"
    );
    println!(
        "| Step | d = 100 | d = 1000 | d = 6000 | GB/s, proximal / gradient |\n|---|---|---|---|---|"
    );
    lines.iter().for_each(|(case, _, cells)| println!("| {case} |{}{}", cells[0], cells[2]));
    println!("\nNanoseconds a row in f64 / the time of f32 as a share of that:\n");
    println!("| Step | d = 100 | d = 1000 | d = 6000 |\n|---|---|---|---|");
    lines.iter().for_each(|(case, _, cells)| println!("| {case} |{}", cells[1]));
    if filter.is_empty() {
        print_growth();
    }
}

/// Time that grows linearly in d is a constant time for each element.
fn print_growth() {
    println!("\nThe time for each element at d = 100,000, as a share of that at d = 1000:\n");
    println!("| Step | Share |\n|---|---|");
    let problem = |d: usize| Problem::<f64>::new(Kind::Logistic, ELEMENTS / d, d);
    let (wide, narrow) = (problem(100_000), problem(1000));
    for (penalty, m) in
        [(Penalty::None, 1), (Penalty::L1, 1), (Penalty::None, 32), (Penalty::L1, 32)]
    {
        let case = Case::new(Kind::Logistic, penalty, m);
        let growth = compare(BUDGET, || case.proximal(&wide), || case.proximal(&narrow));
        println!("| {case} | {:.2} |", growth.ratio);
    }
}
