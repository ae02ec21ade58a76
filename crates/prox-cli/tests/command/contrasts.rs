//! Text columns with no penalty, whose indicators add up to the intercept's column.

use crate::{Folder, assert_near};

/// Within each town the slope is 8, 9 and 13, so 10 overall. At size 75 that puts the towns at 750,
/// 765 and 745.
const TOWNS: &str = "size,town,y\n50,A,510\n60,A,590\n70,B,720\n80,B,810\n90,C,880\n100,C,1010\n";
const ASKED: &str = "size,town\n75,A\n75,B\n75,C\n75,D\n75,\n";

#[test]
fn a_robust_fit_reaches_its_optimum() {
    // The second file has one indicator in place of two, and so no dependent columns.
    let folder = Folder::new().with("f", "x,t,y\n6,A,46\n7,A,61\n5,A,64\n4,B,5\n6,A,1\n7,B,43\n");
    let run = folder.run("train f --target y --loss huber --model m").ok();
    let plain = "x,t,y\n6,0,46\n7,0,61\n5,0,64\n4,1,5\n6,0,1\n7,1,43\n";
    let folder = folder.with("g", plain);
    let least = folder.run("train g --target y --loss huber --model n").ok().figure("objective");
    assert_near(&[run.figure("objective"), least], &[38.0 / 3.0; 2], 1e-5);
}

#[test]
fn a_new_or_missing_value_gets_the_mean_of_the_known_ones() {
    let folder = Folder::new().with("f", TOWNS).with("g", ASKED);
    let mean = (750.0 + 765.0 + 745.0) / 3.0;
    for flags in ["", "--l2 1e-14", "--standardize"] {
        folder.run(&format!("train f --target y --loss squared {flags} --model m")).ok();
        let run = folder.run("predict m g").ok();
        assert_near(&run.numbers(), &[750.0, 765.0, 745.0, mean, mean], 1e-4);
        assert!(run.err.contains("such as \"D\", in 1 cell"), "{}", run.err);
        assert_near(&[folder.run("show m").ok().figure("town=B")], &[765.0 - mean], 1e-4);
    }
    assert_eq!(folder.run("predict m f").ok().err, "");
}

#[test]
fn so_it_does_for_every_method_and_loss() {
    let long = TOWNS.to_owned() + &TOWNS["size,town,y\n".len()..].repeat(12_000);
    let folder = Folder::new().with("f", TOWNS).with("g", ASKED);
    for (input, flags) in [
        ("", "f --loss poisson"),
        ("", "f --loss absolute --step 0.1"),
        ("", "f --loss squared --batch-size 2 --l2 1e-3"),
        (&long, "- --loss huber"),
    ] {
        folder.pipe(input, &format!("train {flags} --target y --model m")).ok();
        let scores = folder.run("predict m g --output score").ok().numbers();
        assert_near(&scores[3..], &[scores[..3].iter().sum::<f64>() / 3.0; 2], 1e-9);
    }
}

#[test]
fn the_objective_is_that_of_the_saved_model() {
    let folder = Folder::new().with("f", "t,y\na,10\nb,14\n").with("g", "t\na\nb\nc\n");
    let train = "train f --target y --loss squared --l2 0.1 --step 1 --epochs 2 --model m";
    let objective = folder.run(train).ok().figure("objective");
    let [a, b, none] = folder.run("predict m g").ok().numbers()[..] else { panic!() };
    let loss = ((a - 10.0).powi(2) + (b - 14.0).powi(2)) / 4.0;
    let penalty = 0.05 * ((a - none).powi(2) + (b - none).powi(2));
    assert_near(&[objective], &[loss + penalty], 1e-6);
}

#[test]
fn rows_without_a_value_decide_its_score() {
    let folder = Folder::new().with("f", "t,y\na,1\nb,2\nNA,9\n");
    folder.run("train f --target y --loss squared --model m").ok();
    assert_near(&folder.run("predict m f").ok().numbers(), &[1.0, 2.0, 9.0], 1e-6);
}

#[test]
fn without_an_intercept_two_columns_share_the_level_as_under_a_slight_penalty() {
    let rows = "s,t,y\na,p,11\na,q,14\nb,r,19\nb,p,13\na,r,16\n";
    let folder = Folder::new().with("f", rows).with("g", "s,t\na,z\nz,q\nb,q\n");
    let [free, penalized] = ["", "--l2 1e-7"].map(|flags| {
        folder
            .run(&format!("train f --target y --loss squared --no-intercept {flags} --model m"))
            .ok();
        folder.run("predict m g").ok().numbers()
    });
    assert_near(&free, &penalized, 1e-4);
}
