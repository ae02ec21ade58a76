//! Generalized linear models on one text column, whose optimum is a mean within each group.

use crate::{Folder, assert_near};

const GROUPS: &str = "g,t\na,1\nb,1\nb,4\n";

/// Each method, with the accuracy of its predictions.
const METHODS: [(&str, f64); 1] = [("--batch-size 1 --epochs 10000 --tol 1e-9", 2e-2)];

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
