//! What `train` fits and reports, on problems that can be solved by hand.

use crate::{Folder, assert_near};

/// `y = 2·a − 30·b + 1` exactly.
const PLANE: &str = "a,b,y\n0,0,1\n1,0,3\n0,1,-29\n2,1,-25\n";

#[test]
fn ridge_has_its_closed_form() {
    // With var a = 1 and cov(a, y) = 2, the weight is 2/(1 + l2), and the objective 1.
    let folder = Folder::new().with("f", "3 1:9\n7 1:11\n").with("t", "3 1:9 5:1\n7 1:11\n");
    let run = folder.run("train f --loss squared --l2 1 --tol 1e-12 --test t --model m").ok();
    assert_eq!(run.err, "");
    assert_near(&["objective", "RMSE", "R²"].map(|key| run.figure(key)), &[1.0, 1.0, 0.75], 1e-5);
    assert_near(&folder.run("predict m t").ok().numbers(), &[4.0, 6.0], 1e-5);
}

#[test]
fn standardizing_changes_the_penalty_but_not_the_units() {
    let folder = Folder::new().with("f", "3 1:90\n7 1:110\n");
    folder.run("train f --loss squared --l2 1 --standardize --tol 1e-12 --model m").ok();
    assert_near(&[folder.run("show m").ok().figure("1")], &[0.1], 1e-6);
}

#[test]
fn each_regression_loss_finds_its_centre() {
    let folder = Folder::new().with("f", "0\n1\n2\n3\n14\n");
    let centres = [
        ("squared", 4.0),
        ("poisson", 4.0),
        ("absolute", 2.0),
        ("quantile --quantile 0.7", 3.0),
        ("huber --delta 4", 2.5),
        ("epsilon-insensitive --epsilon 7", 7.0),
    ];
    for (loss, centre) in centres {
        folder.run(&format!("train f --loss {loss} --tol 1e-9 --model m")).ok();
        assert_near(&folder.run("predict m f").ok().numbers(), &[centre; 5], 1e-3);
    }
}

#[test]
fn rows_count_by_their_weights() {
    let folder = Folder::new().with("f", "id,w,y\np,3,0\nq,1,8\nr,0,99\n");
    folder
        .run("train f --loss squared --target y --weights w --drop id --tol 1e-12 --model m")
        .ok();
    assert_near(&[folder.run("show m").ok().figure("intercept")], &[2.0], 1e-5);
}

#[test]
fn show_lists_the_largest_weight_first() {
    let folder = Folder::new().with("f", PLANE);
    folder.run("train f --loss squared --target y --tol 1e-12 --model m").ok();
    let run = folder.run("show m").ok();
    assert_near(&["a", "b", "intercept"].map(|key| run.figure(key)), &[2.0, -30.0, 1.0], 1e-4);
    assert!(run.out.find("\nb ") < run.out.find("\na "));
}

#[test]
fn the_larger_label_is_positive() {
    for (high, low) in [("10", "9"), ("yes", "no"), ("+1", "-1")] {
        let rows =
            format!("{high} 1:1\n{high} 1:1\n{high} 1:1\n{low} 1:1\n{high}\n{low}\n{low}\n{low}\n");
        let folder = Folder::new().with("f", rows).with("new", "0 1:1\n0\n");
        let run = folder.run("train f --loss logistic --tol 1e-12 --test f --model m").ok();
        let log_loss = -0.75 * 0.75f64.ln() - 0.25 * 0.25f64.ln();
        let found = ["accuracy", "AUC", "log loss"].map(|key| run.figure(key));
        assert_near(&found, &[0.75, 0.75, log_loss], 1e-5);
        assert_eq!(folder.run("predict m new").ok().out, format!("{high}\n{low}\n"));
        assert_near(
            &folder.run("predict m new --output probability").ok().numbers(),
            &[0.75, 0.25],
            1e-5,
        );
    }
}

#[test]
fn many_classes_are_fitted_against_the_rest() {
    let folder = Folder::new().with("f", "c 3:1\na 1:1\nb 2:1\n");
    for loss in ["hinge", "squared-hinge", "logistic --step 1", "logistic"] {
        folder.run(&format!("train f --loss {loss} --l2 0.01 --model m")).ok();
        assert_eq!(folder.run("predict m f").ok().out, "c\na\nb\n");
    }
    let run = folder.pipe("1:1\n", "predict m - --output probability").ok();
    let probabilities = run.numbers();
    assert_eq!((run.out.lines().count(), probabilities.len()), (1, 3));
    assert!(probabilities[0] > 0.5 && (probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-12);
}

#[test]
fn the_summary_says_what_was_done_to_the_data() {
    let folder = Folder::new().with("f", "Title\nid,a,b,y\n1,1,p,1\n2,,q,2\n3,4,p,3\n4,9,q,\n");
    let run = folder.run("train f --loss squared --l2 1 --target y --drop id --model m").ok();
    let expected = "\
data          3 rows, 3 features
encoded       text column \"b\" as 2 indicators
filled        1 missing cell of \"a\" with the training mean, 2.5
skipped       1 line above the table
skipped       column \"id\", as asked
skipped       1 row without a target
";
    assert!(run.out.starts_with(expected), "{}", run.out);
}

#[test]
fn a_fit_that_falls_short_warns_and_saves() {
    let folder = Folder::new().with("f", "1 1:1\n-1 1:-1\n");
    assert!(folder.run("train f --loss logistic --model a").ok().err.contains("--l2"));
    let run = folder.run("train f --loss logistic --l2 0.1 --step 1e-3 --epochs 1 --model b").ok();
    assert!(run.err.contains("not converged after 1 pass"));
    for model in ["a", "b"] {
        assert_eq!(folder.run(&format!("predict {model} f")).ok().out, "1\n-1\n");
    }
}

#[test]
fn a_huge_index_costs_nothing() {
    let folder = Folder::new().with("f", "1 4000000000:1\n-1 18446744073709551615:1\n");
    assert!(folder.run("train f --loss hinge --l2 0.1 --model m").ok().out.contains("2 features"));
    assert_eq!(folder.run("predict m f").ok().out, "1\n-1\n");
}

#[test]
fn names_and_labels_cannot_drive_the_terminal() {
    let folder =
        Folder::new().with("f", "\"a\u{1b}[2J\",y\n1,\"up\nper\"\n-1,\"lo\u{9b}\u{2028}w\"\n");
    let train = folder.run("train f --loss logistic --l2 1 --target y --model m").ok();
    let error = folder.run("train f --loss logistic --target z --model m").err;
    for text in [train.out, error, folder.run("show m").ok().out, folder.read("m")] {
        assert!(
            !text.contains(['\u{1b}', '\u{9b}', '\u{2028}']) && !text.contains("up\n"),
            "{text}"
        );
    }
    assert_eq!(folder.run("predict m f").ok().out, "up\\nper\nlo\\u{9b}\\u{2028}w\n");
}

#[test]
fn the_model_does_not_depend_on_the_threads() {
    let rows: String = (0..300).map(|i| format!("{} {}:1 9:{}\n", i % 4, i % 7, i % 11)).collect();
    let folder = Folder::new().with("f", rows);
    for threads in ["1", "3"] {
        let mut command =
            folder.command(&format!("train f --loss logistic --l2 0.01 --model {threads}"));
        assert!(command.env("RAYON_NUM_THREADS", threads).output().unwrap().status.success());
    }
    assert_eq!(folder.read("1"), folder.read("3"));
}

#[test]
fn of_many_classes_the_separable_ones_are_named() {
    let overlapping = "x,y\n0,c\n1,b\n2,c\n0,b\n1,c\n2,b\n9,a\n".to_owned();
    let folder = Folder::new().with("f", &overlapping).with("g", overlapping + "-9,d\n");
    let warning =
        |file| folder.run(&format!("train {file} --target y --loss logistic --model m")).ok().err;
    assert!(warning("f").contains("the class \"a\" is separable from the rest"));
    assert!(warning("g").contains("the classes \"a\", \"d\" are each separable from the rest"));
}
