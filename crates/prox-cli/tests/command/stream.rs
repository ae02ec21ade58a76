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

#[test]
fn steps_continue_on_a_file_that_lacks_a_class() {
    let folder = Folder::new().with("f", "1 1:1\n-1 1:-1\n").with("g", "1 2:1\n");
    let flags = "--loss hinge --no-intercept --model m";
    folder.run(&format!("train f {flags} --l2 0.1")).ok();
    // One step of size 1/4 on max(0, 1 − w) from 0 ends at w = 1/4.
    let run = folder.run(&format!("train g {flags} --init m --step 0.25")).ok();
    assert_near(&[run.figure("objective")], &[0.75], 1e-9);
    assert_near(&folder.run("predict m g --output score").ok().numbers(), &[0.25], 1e-9);
    let run = folder.pipe("1 2:1\n", &format!("train - {flags} --init m --epochs 3")).ok();
    assert!(
        run.out.contains("3 passes") && run.err.contains("class \"-1\" of --init"),
        "{}",
        run.err
    );
    assert_eq!(folder.run("predict m f").ok().out, "1\n-1\n");
}

#[test]
fn init_with_another_target_is_tested_on_that_target() {
    let folder = Folder::new()
        .with("f", "x,y\n1,1\n2,2\n3,3\n")
        .with("both", "x,y,z\n1,1,10\n2,2,20\n3,3,30\n")
        .with("renamed", "x,z\n1,10\n2,20\n3,30\n");
    folder.run("train f --loss squared --target y --model m").ok();
    for file in ["both", "renamed"] {
        let train = format!("train {file} --loss squared --test {file} --model n");
        let run = folder.run(&format!("{train} --init m --target z")).ok();
        assert_near(&[run.figure("RMSE")], &[0.0], 1e-6);
        folder.run(&format!("{train} --init n")).ok();
        assert_near(&folder.run("predict n f").ok().numbers(), &[10.0, 20.0, 30.0], 1e-6);
    }
    folder.run("train f --loss squared --init m --target x --model n").fails(2, "only one of");
}

#[test]
fn init_says_where_the_flags_differ_from_the_model() {
    let folder = Folder::new().with("f", "x,w,y\n1,1,0\n2,5,3\n3,1,1\n");
    let run = folder.run("train f --loss squared --target y --weights w --model m").ok();
    assert!(run.out.contains("weighted rows") && run.err.is_empty());
    let train = "train f --loss squared --init m --model n";
    assert!(folder.run(train).ok().err.contains("not weighted"));
    folder.run(&format!("{train} --text x")).fails(2, "cannot become text");
}
