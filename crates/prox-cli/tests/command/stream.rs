//! Standard input, and continuing from a model.

use crate::{Folder, assert_near};

/// More rows than one chunk holds.
const LONG: usize = 70_000;

#[test]
fn a_short_stream_is_trained_like_a_file() {
    let rows = "1 1:1 2:3\n2 1:2\n4 2:1\n";
    let folder = Folder::new().with("f", rows);
    let flags = "--loss squared --l2 0.1 --standardize --epochs 7";
    folder.run(&format!("train f {flags} --batch-size 1 --model a")).ok();
    folder.pipe(rows, &format!("train - {flags} --model b")).ok();
    assert_eq!(folder.read("a"), folder.read("b"));
}

#[test]
fn a_long_stream_learns_what_appears_late() {
    let rows = format!("a,y\n{}{}", "p,z\nq,m\n".repeat(LONG / 2), "p,z\nq,m\nr,a\n".repeat(500));
    let folder = Folder::new();
    let run = folder.pipe(&rows, "train - --loss logistic --target y --epochs 3 --model m").ok();
    assert!(run.err.contains("one pass") && run.out.contains("71500 rows, 3 features"));
    assert_eq!(folder.pipe("a\np\nq\nr\n", "predict m -").ok().out, "z\nm\na\n");
    folder
        .pipe(&rows, "train - --loss logistic --target y --standardize --model m")
        .fails(2, "standardized");
}

#[test]
fn a_fault_late_in_a_stream_saves_nothing() {
    let folder = Folder::new().with("m", "earlier");
    let rows = "1 1:1\n".repeat(2 * LONG) + "1 1:x\n";
    folder
        .pipe(rows, "train - --loss squared --model m")
        .fails(1, "standard input, line 140001, feature 1");
    assert_eq!(folder.read("m"), "earlier");
}

#[test]
fn init_keeps_what_the_new_rows_do_not_touch() {
    let folder =
        Folder::new().with("f", "2 5:1\n").with("g", "3 1:1\n").with("both", "0 5:1\n0 1:1\n");
    folder.run("train f --loss squared --no-intercept --tol 1e-12 --model m").ok();
    // One exact step of size 1 on (w − 3)²/2 from 0 goes half way.
    folder.run("train g --loss squared --no-intercept --step 1 --epochs 1 --init m --model m").ok();
    assert_near(&folder.run("predict m both").ok().numbers(), &[2.0, 1.5], 1e-5);
    folder
        .run("train g --loss logistic --init m --model m")
        .fails(2, "--init has the squared loss");
}

#[test]
fn init_keeps_the_columns_and_classes() {
    let folder = Folder::new().with("f", "a,y\n1,up\n-1,down\n").with("g", "Y,A\nup,2\n");
    folder.run("train f --loss logistic --target y --l2 0.1 --model m").ok();
    folder.run("train g --loss logistic --init m --model n").fails(1, "class \"down\"");
    folder.pipe(folder.read("g"), "train - --loss logistic --step 0.01 --init m --model n").ok();
    assert_eq!(folder.run("predict n f").ok().out, "up\ndown\n");
}
