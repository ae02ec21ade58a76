//! What a model file keeps of its learner, and what a stream leaves out.

use crate::{Folder, assert_near};

/// The rows in a chunk of a stream.
const CHUNK: usize = 1 << 16;

#[test]
fn an_update_from_a_file_goes_on_as_the_stream_would_have() {
    // Index 3 is noise that the L1 penalty holds at 0, until it comes to matter in the later rows.
    // They also bring an index and lack one, and the labels do not first appear in their order.
    let row = |i: usize, classes: usize| {
        let (class, is_late) = (classes - 1 - i % classes, i >= CHUNK);
        let third = if is_late { class } else { i / 6 % 2 };
        let other = if is_late { 2 } else { 9 };
        format!("{class} 1:{} {other}:{} 3:{third}\n", class + i % 5, class + i % 11)
    };
    let probe = "0 1:1\n0 2:1\n0 3:1\n0 9:1\n0 1:0\n";
    for (loss, classes) in [("logistic", 2), ("logistic", 3), ("softmax", 3)] {
        let rows =
            |range: std::ops::Range<usize>| range.map(|i| row(i, classes)).collect::<String>();
        let folder = Folder::new().with("probe", probe);
        let train = format!("train - --loss {loss} --l1 0.01 --epochs 1");
        let scores = |model: &str| {
            folder.run(&format!("predict {model} probe --output score")).ok().numbers()
        };
        folder.pipe(rows(0..CHUNK + 9000), &format!("{train} --model whole")).ok();
        folder.pipe(rows(0..CHUNK), &format!("{train} --model first")).ok();
        assert!(!folder.read("first").contains("\"index\": 3,"));
        folder.pipe(rows(CHUNK..CHUNK + 9000), &format!("{train} --init first --model both")).ok();
        assert!(folder.read("both").contains("\"index\": 3,"));
        // All that the file loses is the small average of a weight that it gives as 0.
        assert_near(&scores("both"), &scores("whole"), 1e-3);
    }
}

#[test]
fn an_update_moves_a_weight_that_was_near_0() {
    let old = "x,y\n".to_owned() + &"-1,1.00005\n-2,-0.9999\n1,0.99995\n2,-1.0001\n".repeat(250);
    let new = "x,y\n".to_owned() + &"-1,-5\n-2,-10\n1,5\n2,10\n".repeat(5000);
    let folder = Folder::new().with("old", old).with("new", new).with("one", "x\n1\n");
    for method in ["", "--batch-size 1", "--batch-size 1 --epochs 1", "--step 0.1"] {
        folder.run(&format!("train old --target y --loss squared --model m {method}")).ok();
        folder.run("train new --loss squared --init m --batch-size 1 --model n").ok();
        // A fit to all rows gives 5·20/21.
        assert_near(&folder.run("predict n one").ok().numbers(), &[100.0 / 21.0], 0.25);
    }
}

#[test]
fn a_fit_that_has_stalled_has_not_converged() {
    let pair = |a: f64| format!("{a},{},{}\n{a},{},{}\n", a - 1e-4, a - 1.0, a + 1e-4, a + 1.0);
    let folder =
        Folder::new().with("f", "a,b,y\n".to_owned() + &[-2.0, -1.0, 1.0, 2.0].map(pair).concat());
    let run = folder.run("train f --target y --loss squared --batch-size 1 --model m").ok();
    // The least objective is 0.
    assert!(run.figure("objective") < 1e-9 || run.err.contains("not converged"), "{}", run.out);
    let run = folder.run("train f --target y --loss squared --step 1 --tol 0.01 --model m").ok();
    assert!(run.err.contains("stalled"), "{}", run.err);
}

#[test]
fn a_row_of_weight_0_brings_no_class_to_a_stream() {
    let (rows, last) = ("1,1,a\n-1,1,b\n".repeat(CHUNK / 2), "2,1,d\n".repeat(50));
    let folder = Folder::new().with("probe", "x\n1\n-1\n2\n");
    for (loss, tail) in [("logistic", ""), ("logistic", &last), ("softmax", &last)] {
        let scores = |weightless: &str| {
            let train = format!("train - --target y --weights w --l2 0.01 --loss {loss} --model m");
            folder.pipe(format!("x,w,y\n{rows}1,1,a\n{weightless}{tail}"), &train).ok();
            folder.run("predict m probe --output score").ok().out
        };
        assert_eq!(scores("0,0,c\n"), scores(""));
    }
    // The row may also be the whole of its chunk.
    let train = "train - --target y --weights w --loss logistic --model m";
    folder.pipe(format!("x,w,y\n{rows}0,0,c\n"), train).ok();
    assert_eq!(folder.run("predict m probe").ok().out, "a\nb\na\n");
}

#[test]
fn a_softmax_stream_learns_a_class_that_appears_late() {
    let rows = format!("a,y\n{}{}", "p,z\nq,m\n".repeat(35_000), "p,z\nq,m\nr,a\n".repeat(500));
    let folder = Folder::new();
    folder.pipe(&rows, "train - --loss softmax --target y --model m").ok();
    assert_eq!(folder.pipe("a\np\nq\nr\n", "predict m -").ok().out, "z\nm\na\n");
}

#[test]
fn a_column_of_weight_0_is_not_needed_although_its_state_is_kept() {
    let rows = "x,noise,y\n".to_owned() + &"1,1,2\n1,-1,2\n-1,1,-2\n-1,-1,-2\n".repeat(500);
    let folder = Folder::new().with("f", rows).with("g", "x,y\n1,2\n-1,-2\n");
    let flags = "--loss squared --l1 0.5 --batch-size 1 --epochs 1";
    folder.run(&format!("train f --target y {flags} --model m")).ok();
    folder.run(&format!("train g {flags} --init m --model n")).ok();
    assert_near(&folder.run("predict n g").ok().numbers(), &[1.5, -1.5], 0.05);
}

#[test]
fn a_saved_state_still_opens_and_decides_an_update() {
    // The file is from one pass over 2000 of these rows. Their lasso has the weights 1.9 for x and
    // ±0.8 for the towns. The saved model is 0.035 from it, and the update must come nearer.
    let rows = "1,1,A,3\n1,-1,B,1\n-1,1,B,-3\n-1,-1,A,-1\n".repeat(500);
    let saved = include_str!("../fixtures/learner-state.json");
    let folder = Folder::new().with("m", saved).with("f", format!("x,noise,town,y\n{rows}"));
    let train = "train f --loss squared --l1 0.1 --batch-size 1 --init m --model n";
    folder.run(train).ok();
    assert_near(&folder.run("predict n f").ok().numbers()[..4], &[2.7, 1.1, -2.7, -1.1], 0.03);
    assert!(folder.read("n").contains("\"steps\": 4000.0"));

    let folder = folder.with("m", saved.replace("\"coordinates\": \"", "\"coordinates\": \"AAAA"));
    folder.run(train).fails(1, "the learner's state ends within a record");
}
