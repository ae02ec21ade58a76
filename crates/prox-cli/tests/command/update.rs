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
