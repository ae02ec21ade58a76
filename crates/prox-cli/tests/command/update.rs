//! New rows for an earlier model, and streams whose order matters.

use crate::{Folder, assert_near};

/// `y = 2x` with an error of ±1, in so many rows.
fn line(rows: usize) -> String {
    let row = |i: usize| {
        let x = (i / 2 % 10) as f64;
        format!("{x},{}\n", 2.0 * x + [-1.0, 1.0][i % 2])
    };
    "x,y\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

#[test]
fn a_few_rows_move_a_model_by_about_their_share() {
    let folder = Folder::new().with("f", line(2000)).with("g", "x\n0\n9\n");
    folder.run("train f --target y --loss squared --model m").ok();
    // These lie 10 above the line, so a fit to all the rows would rise by about 10·20/2020.
    let today = "x,y\n".to_owned() + &"2,14\n7,24\n".repeat(10);
    let run = folder.pipe(&today, "train - --loss squared --init m --model n").ok();
    assert!(run.out.contains("updated after 1 pass") && run.err.is_empty(), "{}", run.err);
    let scores = folder.run("predict n g").ok().numbers();
    assert_near(&scores, &[0.1, 18.1], 0.07);
    assert!(folder.read("m").contains("\"rows\": 2000,"));
    assert!(folder.read("n").contains("\"rows\": 2020,"));

    // The whole-data method only starts from the model, and ends at the optimum of its own rows.
    let folder = folder.with("today", today);
    folder.run("train today --loss squared --init m --model n").ok();
    assert_near(&folder.run("predict n g").ok().numbers(), &[10.0, 28.0], 1e-6);
    assert!(folder.read("n").contains("\"rows\": 20,"));
}

#[test]
fn many_rows_outweigh_a_model_of_few() {
    let folder = Folder::new().with("f", "x,y\n0,5\n9,0\n").with("g", "x\n0\n9\n");
    folder.run("train f --target y --loss squared --model m").ok();
    for rows in [5000, 70_000] {
        folder.pipe(line(rows), "train - --loss squared --init m --model n").ok();
        assert_near(&folder.run("predict n g").ok().numbers(), &[0.0, 18.0], 0.1);
    }
}

#[test]
fn a_model_that_does_not_count_its_rows_is_not_undone() {
    let folder = Folder::new().with("f", line(20)).with("g", "x\n0\n9\n");
    folder.run("train f --target y --loss squared --model m").ok();
    let uncounted = folder.read("m").replace("\"rows\": 20,", "");
    let folder = folder.with("m", uncounted);
    folder.pipe("x,y\n1,9\n8,0\n", "train - --loss squared --init m --model n").ok();
    assert_near(&folder.run("predict n g").ok().numbers(), &[0.0, 18.0], 0.1);
}

#[test]
fn a_sorted_stream_is_told_and_reports_the_loss_of_its_model() {
    let folder = Folder::new().with("g", "0 1:1\n");
    let train = "train - --loss logistic --model m";
    let run = folder.pipe("0 1:1\n".repeat(66_000) + &"1 1:1\n".repeat(66_000), train).ok();
    assert!(run.err.contains("sorted") && run.out.contains("on a sample"), "{}", run.err);
    let p = folder.run("predict m g --output probability").ok().numbers()[0];
    let loss = -(p.ln() + (1.0 - p).ln()) / 2.0;
    assert_near(&[run.figure("objective")], &[loss], 0.02 * loss);

    let run = folder.pipe("0 1:1\n1 1:1\n".repeat(66_000), train).ok();
    assert!(!run.err.contains("sorted"), "{}", run.err);
    assert_near(&[run.figure("objective")], &[2_f64.ln()], 0.02);
}

/// Rows `(x, y)` as CSV or as LIBSVM.
fn written(is_csv: bool, rows: impl IntoIterator<Item = (f64, f64)>) -> String {
    let row = |(x, y)| if is_csv { format!("{x},{y}\n") } else { format!("{y} 1:{x}\n") };
    let header = if is_csv { "x,y\n" } else { "" };
    header.to_owned() + &rows.into_iter().map(row).collect::<String>()
}

/// The least-squares line through `rows`, at `x`.
fn least_squares(rows: &[(f64, f64)], x: f64) -> f64 {
    let mean = |f: &dyn Fn(f64, f64) -> f64| {
        rows.iter().map(|&(x, y)| f(x, y)).sum::<f64>() / rows.len() as f64
    };
    let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
    y0 + (x - x0) * mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2))
}

#[test]
fn a_column_that_barely_varies_in_the_new_rows_keeps_its_weight() {
    let narrow = [(50.0, 151.0), (50.0001, 149.0)];
    let tiny = [(1e-4, -1.0), (0.0, 1.0)];
    let constant = [(1e-4, 1.0), (1e-4, 0.5)];
    for (is_csv, unit) in [(true, 1.0), (false, 1e6), (true, 1e-6)] {
        let row = |i: i32| (f64::from(i % 100) * unit, f64::from(3 * (i % 100) + i % 3 - 1));
        let old: Vec<_> = (0..1000).map(row).collect();
        let ends = [0.0, 99.0 * unit];
        let folder = Folder::new()
            .with("f", written(is_csv, old.clone()))
            .with("g", written(is_csv, ends.map(|x| (x, 0.0))));
        let target = if is_csv { "--target y" } else { "" };
        folder.run(&format!("train f {target} --loss squared --model m")).ok();
        for new in [narrow, tiny, constant] {
            let new = new.map(|(x, y)| (x * unit, y));
            let expected = ends.map(|x| least_squares(&[&old[..], &new].concat(), x));
            for flags in [
                "",
                "--batch-size 32",
                "--batch-size 4096",
                "--standardize",
                "--standardize --l2 1e-6",
            ] {
                let train = format!("train - --loss squared --init m --model n {flags}");
                folder.pipe(written(is_csv, new), &train).ok();
                assert_near(&folder.run("predict n g").ok().numbers(), &expected, 0.01);
            }
        }
    }
}

#[test]
fn many_rows_in_which_a_column_barely_varies_keep_its_weight() {
    let old: Vec<_> =
        (0..1000).map(|i| (f64::from(i % 100), f64::from(3 * (i % 100) + i % 3 - 1))).collect();
    let folder = Folder::new().with("f", written(true, old.clone())).with("g", "x\n0\n99\n");
    folder.run("train f --target y --loss squared --model m").ok();
    let new = [(50.0, 151.0), (50.0001, 149.0)].repeat(35_000);
    let expected = [0.0, 99.0].map(|x| least_squares(&[&old[..], &new].concat(), x));
    folder.pipe(written(true, new), "train - --loss squared --init m --model n").ok();
    assert_near(&folder.run("predict n g").ok().numbers(), &expected, 0.1);
}

#[test]
fn an_update_far_worse_than_a_constant_is_told() {
    let folder = Folder::new().with("f", line(2000));
    folder.run("train f --target y --loss squared --model m").ok();
    let train = "train - --loss squared --init m --model n";
    assert_eq!(folder.pipe(line(40), train).ok().err, "");
    // In these x is in other units.
    let today = "x,y\n".to_owned() + &"200,4\n700,14\n".repeat(20);
    assert!(folder.pipe(today, train).ok().err.contains("far worse than a constant"));
}
