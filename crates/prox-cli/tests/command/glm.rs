//! Generalized linear models on one text column, whose optimum is a mean within each group.

use crate::{Folder, assert_near};

const GROUPS: &str = "g,t\na,1\nb,1\nb,4\n";

/// Each method, with the accuracy of its predictions.
const METHODS: [(&str, f64); 2] = [("", 1e-4), ("--batch-size 1 --epochs 10000 --tol 1e-9", 2e-2)];

/// Checks the predictions for `GROUPS`, and the objective.
#[track_caller]
fn check(data: &str, flags: &str, output: &str, expected: [f64; 3], objective: f64) {
    let folder = Folder::new().with("d", data).with("new", GROUPS);
    for (method, accuracy) in METHODS {
        let run = folder.run(&format!("train d --target y --model m {flags} {method}")).ok();
        assert_near(&[run.figure("objective")], &[objective], accuracy / 10.0);
        let found = folder.run(&format!("predict m new {output}")).ok().numbers();
        let ratios: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a / b).collect();
        assert_near(&ratios, &[1.0; 3], accuracy);
    }
}

fn entropy(p: f64) -> f64 {
    -p * p.ln() - (1.0 - p) * (1.0 - p).ln()
}

#[test]
fn binomial_predicts_the_pooled_fraction() {
    let data = "g,n,y\na,10,0.1\na,30,0.3\nb,20,1\nb,20,0.6\n";
    let objective = (entropy(0.25) + entropy(0.8)) / 2.0;
    check(data, "--loss binomial --weights n", "", [0.25, 0.8, 0.8], objective);
}

#[test]
fn gamma_predicts_the_mean() {
    let objective = 1.0 + (200_f64.ln() + 50_f64.ln()) / 2.0;
    check("g,y\na,100\na,300\nb,40\nb,60\n", "--loss gamma", "", [200.0, 50.0, 50.0], objective);
}

#[test]
fn tweedie_and_the_negative_binomial_predict_the_mean() {
    let (data, means) = ("g,y\na,0\na,8\nb,2\nb,0\n", [4.0, 1.0, 1.0]);
    let tweedie = |mean: f64| mean.powf(0.75) / (0.25 * 0.75);
    check(data, "--loss tweedie --power 1.25", "", means, (tweedie(4.0) + tweedie(1.0)) / 2.0);
    let counts = |mean: f64| (mean + 2.0) * (0.5 * mean).ln_1p() - mean * mean.ln();
    let objective = (counts(4.0) + counts(1.0)) / 2.0;
    check(data, "--loss negative-binomial --dispersion 0.5", "", means, objective);
}

#[test]
fn tweedie_is_streamed_measured_and_guarded() {
    let (few, many) = ("t,y\n1,0\n4,8\n", "t,y\n".to_owned() + &"1,0\n4,8\n".repeat(2000));
    let folder = Folder::new().with("d", few).with("negative", "t,y\n1,-2\n");
    let flags = "--target y --exposure t --model m --loss tweedie";
    // At the power 1.5 the best rate is Σ y/√t over Σ √t, and the deviance 4(√y − √μ)²/√μ.
    let deviance = |y: f64, mean: f64| 4.0 * (y.sqrt() - mean.sqrt()).powi(2) / mean.sqrt();
    let expected = (deviance(0.0, 4.0 / 3.0) + deviance(8.0, 16.0 / 3.0)) / 2.0;
    for (file, accuracy) in [("d", 1e-4), ("-", 1e-2)] {
        let run = folder.pipe(&many, &format!("train {file} {flags} --test d")).ok();
        assert_near(&[run.figure("deviance")], &[expected], accuracy);
    }
    folder.run(&format!("train negative {flags}")).fails(1, "is negative");
    folder.run(&format!("train d {flags} --power 2")).fails(2, "power must be between 1 and 2");
    folder
        .run(&format!("train d {flags} --dispersion 1"))
        .fails(2, "needs --loss negative-binomial");
    folder.run(&format!("train d {flags} --joint")).fails(2, "--joint needs --loss softmax");
}

/// Each class has a column of its own. Apart, only that class keeps a weight for it.
#[test]
fn a_joint_group_keeps_a_column_for_all_classes_or_for_none() {
    let rows = "a 1:1 4:0.01\nb 2:1\nc 3:1\n".repeat(4);
    let folder = Folder::new().with("d", rows);
    let weights = |flags: &str| {
        folder
            .run(&format!("train d --loss softmax --group-l2 0.05 --model m {flags}"))
            .ok()
            .figure("weights")
    };
    assert_eq!((weights(""), weights("--joint")), (3.0, 9.0));
}

#[test]
fn an_exposure_multiplies_the_rate() {
    let data = "g,t,y\na,1,3\na,3,5\nb,2,0\nb,6,4\n";
    let fitted = [(2.0_f64, 3.0), (6.0, 5.0), (1.0, 0.0), (3.0, 4.0)];
    let objective = fitted.iter().map(|(mean, y)| (mean - y * mean.ln()) / 4.0).sum();
    check(data, "--loss poisson --exposure t", "", [2.0, 0.5, 2.0], objective);
}

#[test]
fn an_offset_is_added_to_the_score() {
    let data = "g,t,y\na,10,12\na,20,24\nb,30,34\nb,0,6\n";
    check(data, "--loss squared --offset t", "", [4.0, 6.0, 9.0], 0.5);
}

#[test]
fn an_offset_favours_the_positive_class_whichever_comes_first() {
    // Each group has both classes at one offset, which its weight cancels.
    for [first, second] in [["no", "yes"], ["yes", "no"]] {
        let data = format!("g,t,y\na,1,{first}\na,1,{second}\nb,1,no\nb,1,yes\n");
        let expected = [0.5, 0.5, 1.0 / (1.0 + f64::exp(-3.0))];
        check(&data, "--loss logistic --offset t", "--output probability", expected, 2_f64.ln());
    }
}

#[test]
fn what_does_not_suit_the_model_is_refused() {
    let folder = Folder::new().with("d", "x,t,y\n1,1,0\n2,2,1\n3,1,2\n").with("new", "x\n1\n");
    let train = |flags| folder.run(&format!("train d --target y --model m {flags}"));
    train("--loss binomial").fails(1, "not from 0 to 1");
    train("--loss gamma").fails(1, "not positive");
    train("--loss logistic --offset t").fails(2, "a model of one score");
    train("--loss poisson --exposure t --batch-size 1").ok();
    let run = folder.run("predict m new");
    assert!(run.status != 0 && run.err.contains("\"t\""), "{}", run.err);
}

#[test]
fn fractions_and_rates_on_a_number_agree_with_an_exact_solver() {
    let folder = Folder::new()
        .with("doses", include_str!("../data/doses.csv"))
        .with("claims", include_str!("../data/claims.csv"));
    folder.run("train doses --target share --weights n --loss binomial --model m").ok();
    let fractions = folder.pipe("dose\n0\n5\n", "predict m -").ok().numbers();
    assert_near(&fractions, &[0.095_955_44, 0.538_289_9], 1e-5);
    folder.run("train claims --target claims --exposure exposure --loss poisson --model m").ok();
    let counts = folder.pipe("risk,exposure\n0,1\n5,3\n", "predict m -").ok().numbers();
    assert_near(&counts, &[0.249_479_2, 2.475_295], 1e-4);
}

/// So many rows of each value and outcome, in this order.
fn repeated(runs: &[(&str, usize)]) -> String {
    runs.iter().fold("g,y\n".into(), |text, (row, count)| text + &format!("{row}\n").repeat(*count))
}

#[test]
fn a_rare_value_gets_its_own_mean_in_any_order_of_the_rows() {
    let runs =
        [("a,1", 5000), ("a,0", 5000), ("b,1", 3000), ("b,0", 7000), ("c,1", 1), ("c,0", 20)];
    let sorted = repeated(&runs);
    let lines: Vec<&str> = sorted.lines().skip(1).collect();
    let mixed = (0..3 * lines.len()).map(|i| lines[i * 7919 % lines.len()]);
    let rarer = mixed.enumerate().filter(|(i, row)| *i < lines.len() || !row.starts_with('c'));
    let mixed = rarer.fold("g,y\n".to_owned(), |text, (_, row)| text + row + "\n");
    for data in [&sorted, &mixed] {
        let folder = Folder::new().with("d", data);
        assert_eq!(folder.run("train d --target y --loss logistic --model m").ok().err, "");
        let found = folder.pipe("g\na\nb\nc\n", "predict m - --output probability").ok().numbers();
        assert_near(&found, &[0.5, 0.3, 1.0 / 21.0], 1e-4);
    }
}

#[test]
fn a_value_with_one_outcome_is_named_and_does_not_decide_the_score_of_a_new_one() {
    let data = repeated(&[("a,0", 7), ("a,1", 5), ("b,0", 4), ("b,1", 6), ("c,0", 2)]);
    let folder =
        Folder::new().with("d", data).with("two", repeated(&[("a,0", 1), ("a,1", 1), ("c,0", 2)]));
    // The mean of the bounded scores: log-odds for a probability, and logarithms for a count.
    let odds = f64::sqrt(5.0 / 7.0 * 6.0 / 4.0);
    for (loss, output, typical) in [
        ("logistic", "--output probability", odds / (1.0 + odds)),
        ("poisson", "", f64::sqrt(5.0 / 12.0 * 0.6)),
    ] {
        let run = folder.run(&format!("train d --target y --loss {loss} --model m")).ok();
        assert!(run.err.contains("\"g=c\" separates") && run.err.contains("--l2"), "{}", run.err);
        assert!(
            run.out.contains("converged after") && !run.out.contains("not conv"),
            "{}",
            run.out
        );
        let found = folder.pipe("g\nc\nd\nNA\n", &format!("predict m - {output}")).ok().numbers();
        assert_near(&found, &[0.0, typical, typical], 1e-3);
    }
    let warning = folder.run("train two --target y --loss logistic --model m").ok().err;
    assert!(warning.contains("g=c") && !warning.contains("g=a"), "{warning}");
    assert_eq!(folder.run("train d --target y --loss logistic --l2 1e-4 --model m").ok().err, "");
}

#[test]
fn powers_of_years_converge_or_rounding_is_named() {
    let folder = Folder::new().with("d", include_str!("../data/raw-powers.csv"));
    let run = folder.run("train d --target y --loss squared --model m").ok();
    assert!(run.err.is_empty() || run.err.contains("rounding"), "{}", run.err);
    assert!(!run.err.contains("--epochs"), "{}", run.err);
    // The least value is from rational arithmetic. Terms of 1e13 cost each score about 1e-3.
    assert_near(&[run.figure("objective")], &[0.385_693_04], 1e-3);
}

#[test]
fn softmax_predicts_the_proportions_of_each_value_in_the_order_of_the_labels() {
    let data = repeated(&[("a,z", 1), ("a,x", 2), ("a,y", 5), ("b,x", 3), ("b,y", 2), ("b,z", 3)]);
    let folder = Folder::new().with("d", data);
    let run = folder.run("train d --target y --loss softmax --test d --model m").ok();
    let expected = [2.0, 5.0, 1.0, 3.0, 2.0, 3.0].map(|count: f64| count / 8.0);
    let entropy: f64 = expected.iter().map(|p| -p * p.ln() / 2.0).sum();
    assert_near(&[run.figure("objective"), run.figure("log loss")], &[entropy; 2], 1e-5);
    let found = folder.pipe("g\na\nb\n", "predict m - --output probability").ok().numbers();
    assert_near(&found, &expected, 1e-5);
}

#[test]
fn the_softmax_objective_is_that_of_the_saved_model() {
    let rows = [("a,z", 1), ("a,x", 1), ("b,x", 1), ("b,y", 1)];
    let folder = Folder::new().with("d", repeated(&rows)).with("values", "g\na\nb\nc\n");
    for method in ["", "--step 1 --epochs 2"] {
        let train =
            format!("train d --target y --loss softmax --l2 0.1 --test d --model m {method}");
        let run = folder.run(&train).ok();
        // A new value scores as the intercept.
        let scores = folder.run("predict m values --output score").ok().numbers();
        let squares: f64 = (0..6).map(|k| (scores[k] - scores[6 + k % 3]).powi(2)).sum();
        assert_near(&[run.figure("objective")], &[run.figure("log loss") + 0.05 * squares], 1e-5);
    }
}

#[test]
fn a_percentage_is_a_fraction_to_the_binomial_loss() {
    let folder = Folder::new()
        .with("percent", "g,y\na,0.1%\nb,25%\n")
        .with("plain", "g,y\na,0.001\nb,0.25\n")
        .with("other", "g,y\na,0.1‰\nb,0.2‰\n");
    let train = |flags| folder.run(&format!("train {flags} --target y --loss binomial --model m"));
    for flags in ["plain", "percent --init m", "percent"] {
        let run = train(format!("{flags} --test percent")).ok();
        assert_near(&[run.figure("RMSE")], &[0.0], 1e-5);
        assert_eq!(run.out.contains("as fractions"), flags != "plain");
        assert_near(&folder.run("predict m plain").ok().numbers(), &[0.001, 0.25], 1e-5);
    }
    train("other".into()).fails(1, "but not in \"‰\"");
}

#[test]
fn no_exposure_predicts_no_count() {
    let folder = Folder::new().with("d", "g,t,y\na,1,2\na,3,4\nb,0,0\nb,2,1\n");
    folder.run("train d --target y --exposure t --loss poisson --model m").ok();
    let counts = folder.run("predict m d").ok().numbers();
    assert_near(&counts, &[1.5, 4.5, 0.0, 1.0], 1e-4);
    assert_eq!(counts[2], 0.0);
    folder.pipe("g,t\nb,0\n", "predict m - --output score").fails(1, "the exposure is 0");
}

#[test]
fn a_value_that_lacks_a_class_does_not_decide_the_softmax_of_a_new_one() {
    let data = repeated(&[("u,a", 1), ("u,b", 2), ("u,c", 5), ("w,a", 2), ("w,b", 2)]);
    let folder = Folder::new().with("d", data);
    folder.run("train d --target y --loss softmax --model m").ok();
    let found = folder.pipe("g\nnew\nw\n", "predict m - --output probability").ok().numbers();
    assert_near(&found, &[0.125, 0.25, 0.625, 0.5, 0.5, 0.0], 1e-3);
}

#[test]
fn a_new_value_without_a_finite_score_is_warned_of() {
    let warnings = |last: &[(&str, usize)], flags| {
        let runs = [&[("u,0", 3), ("u,1", 3), ("v,0", 2), ("v,1", 4)], last].concat();
        let train = format!("train d --target y --loss logistic --model m {flags}");
        Folder::new().with("d", repeated(&runs)).run(&train).ok().err
    };
    let extreme = "a missing or new value of \"g\" gets an extreme";
    assert!(warnings(&[(",0", 2)], "").contains(extreme));
    assert!(warnings(&[(",1", 2)], "").contains(extreme));
    let held = warnings(&[("w,0", 2)], "--nonnegative");
    assert!(held.contains(extreme) && held.contains("\"g=w\" separates"), "{held}");
    assert!(!warnings(&[("w,0", 2)], "").contains(extreme));
    assert_eq!(warnings(&[(",0", 2)], "--l2 1e-4"), "");
    assert_eq!(warnings(&[(",1", 2)], "--nonnegative"), "");
    assert_eq!(warnings(&[("w,0", 2), (",0", 1), (",1", 1)], "--nonnegative"), "");
}
