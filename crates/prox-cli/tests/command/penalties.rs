//! Groups, signs, and penalties that are chosen by cross-validation.

use crate::{Folder, assert_near};

/// `x` has mean 0 and variance 1 within each value of `t`, whose means are 10 ± 3.
const BALANCED: &str = "x,t,y\n1,a,11\n-1,a,15\n1,b,5\n-1,b,9\n";

/// `y = 2·x0 − x1` plus noise, among twelve columns.
fn noisy(rows: u64) -> String {
    let mut state = 1_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 40) as f64 / f64::from(1 << 23) - 1.0
    };
    let row = |_| {
        let values: Vec<f64> = (0..12).map(|_| uniform()).collect();
        let pairs: String = values.iter().enumerate().map(|(j, x)| format!(" {j}:{x}")).collect();
        format!("{}{pairs}\n", 2.0 * values[0] - values[1] + uniform())
    };
    (0..rows).map(row).collect()
}

#[test]
fn the_values_of_a_text_column_are_one_group() {
    let folder = Folder::new().with("d", BALANCED);
    let show = |flags: &str| {
        folder
            .run(&format!("train d --target y --loss squared --tol 1e-12 --model m {flags}"))
            .ok();
        folder.run("show m").ok()
    };
    // Weights ±c cost (c − 3)²/2 + X·√2·√2c, and that of x costs (w + 2)²/2 + X|w|.
    let shown = show("--group-l2 1");
    assert_near(&["x", "t=a", "t=b"].map(|name| shown.figure(name)), &[-1.0, 1.0, -1.0], 1e-5);
    let shown = show("--group-l2 1.6 --l2 1");
    assert_near(&[shown.figure("x")], &[-0.2], 1e-5);
    assert!(!shown.out.contains("t="), "{}", shown.out);
    let shown = show("--nonnegative --l1 0.5");
    assert_near(&[shown.figure("t=a")], &[4.0], 1e-5);
    assert!(!shown.out.contains("t=b") && !shown.out.contains("\nx "), "{}", shown.out);
}

#[test]
fn a_sign_refers_to_the_positive_class_whichever_comes_first() {
    for rows in ["yes,2\nno,1\nno,-1\n", "no,1\nno,-1\nyes,2\n"] {
        let folder = Folder::new().with("d", format!("y,x\n{rows}"));
        folder.run("train d --target y --loss logistic --nonnegative --l2 0.01 --model m").ok();
        assert!(folder.run("show m").ok().figure("x") > 1.0);
    }
}

#[test]
fn a_penalty_that_leaves_no_weight_is_told_from_where_it_does() {
    let folder = Folder::new().with("d", include_str!("../data/costs.csv")).with("b", BALANCED);
    let train = |flags| folder.run(&format!("train {flags} --loss squared --model m")).ok().err;
    // The covariance of the hours and the cost.
    assert!(train("d --target cost --l1 1000").contains("from --l1 523."));
    assert!(train("b --target y --group-l2 7").contains("from --group-l2 2 on"));
    assert_eq!(train("d --target cost --l1 523"), "");
}

#[test]
fn the_chosen_penalty_is_told_and_gives_the_same_model_again() {
    let folder = Folder::new().with("d", noisy(40));
    for name in ["l1", "l2", "group-l2"] {
        let train = format!("train d --loss squared --{name}");
        let run = folder.run(&format!("{train} auto --folds 4 --plot p.svg --model m")).ok();
        assert!(
            run.out.contains("by 4-fold cross-validation") && run.err.is_empty(),
            "{}",
            run.err
        );
        let chosen = run.figure(&format!("chosen        {name}"));
        assert!(folder.read("p.svg").contains(&format!("chosen: {chosen}")));
        folder.run(&format!("{train} {chosen} --model n")).ok();
        assert_eq!(folder.read("m"), folder.read("n"));
    }
    let both = folder.run("train d --loss squared --l1 auto --l2 auto --model m").ok();
    let chosen = both.figure("chosen        l1 = l2");
    assert!(both.out.contains(&format!("l1 {chosen}, l2 {chosen}")), "{}", both.out);
}

#[test]
fn a_choice_at_an_end_of_the_range_is_warned_of() {
    // A row that is left out of a checkerboard lies against the trend of the other three.
    let steep: String =
        (0..20).map(|i| format!("{} 1:{i}\n", 2.0 * i as f64 + [0.1, -0.1, 0.0][i % 3])).collect();
    let board = "0 1:0 2:0\n1 1:0 2:1\n1 1:1 2:0\n0.1 1:1 2:1\n";
    let folder = Folder::new().with("steep", steep).with("board", board);
    let train = |flags| folder.run(&format!("train {flags} --loss squared --model m")).ok().err;
    assert!(train("board --l1 auto --folds 4").contains("upper end of the range"));
    assert!(train("board --l2 auto --folds 4").contains("upper end of the range"));
    assert!(train("steep --l2 auto").contains("lower end of the range"));
    assert!(train("board --l1 auto --folds 4").contains("leaves no weight: the features do not"));
    assert!(train("steep --l2 auto --l1 1e9").contains("leaves no weight: the other penalties"));
}

#[test]
fn what_cross_validation_cannot_do_is_refused_and_nothing_is_written() {
    let folder = Folder::new().with("d", noisy(4)).with("m", "earlier");
    let train = |flags| folder.run(&format!("train d --loss squared --model m {flags}"));
    train("--l1 auto").fails(1, "5 folds needs at least 5 rows to hold out, but there are 4");
    train("--l1 auto --folds 1").fails(2, "--folds must be at least 2, not 1");
    train("--folds 3").fails(2, "--folds needs");
    train("--plot p.svg").fails(2, "--plot needs");
    train("--l1 auto --plot ./m").fails(2, "the same file");
    train("--l1 auto --plot none/p.svg").fails(1, "cannot write");
    train("--l1 auto --l2 auto --group-l2 1").fails(2, "must be auto or 0");
    train("--l1 automatic").fails(2, "give a number");
    train("--group-l2 -1").fails(2, "--group-l2 must be");
    train("--nonnegative --step 1").fails(2, "needs the full-batch method");
    folder.pipe(noisy(9), "train - --loss squared --l2 auto --model m").fails(2, "full-batch");
    folder.run("sweep --l1 auto").fails(2, "needs a number");
    assert_eq!(folder.read("m"), "earlier");
}

/// Each of 24 clients has five equal rows on its own day, with a target that is noise.
fn copies() -> String {
    let rows = noisy(48);
    let cells = |line: &str| -> Vec<String> {
        line.split(' ').skip(1).map(|pair| pair.split_once(':').unwrap().1.to_owned()).collect()
    };
    let rows: Vec<Vec<String>> = rows.lines().map(cells).collect();
    let names: Vec<String> = (1..24).map(|j| format!("x{j}")).collect();
    // Days with the month second, which are out of order as text.
    let row = |(k, pair): (usize, &[Vec<String>])| {
        format!("c{k},{}/{}/2024,{}\n", 28 - k % 12, 1 + k / 12, pair.concat().join(",")).repeat(5)
    };
    format!("client,day,y,{}\n", names.join(","))
        + &String::from_iter(rows.chunks(2).enumerate().map(row))
}

#[test]
fn folds_by_group_or_by_time_do_not_reward_learning_a_client_by_heart() {
    let folder = Folder::new().with("d", copies());
    let train = |flags: &str| {
        folder.run(&format!("train d --target y --loss squared --l2 auto --model m {flags}"))
    };
    let chosen = |flags| train(flags).ok().figure("chosen        l2");
    let shuffled = chosen("--drop client --drop day");
    for flags in ["--fold-groups client --drop day", "--fold-order day --drop client"] {
        assert!(chosen(flags) > 100.0 * shuffled, "{flags}");
        let shown = folder.run("show m").ok().out;
        assert!(!shown.contains("client=") && !shown.contains("\nday"), "{shown}");
    }
    train("--fold-order client").fails(1, "needs a number or a date in every row");
    train("--fold-groups client --folds 25").fails(1, "at least 25 groups, but there are 24");
    train("--fold-groups nobody").fails(1, "no column \"nobody\"");
    train("--fold-groups client --fold-order day").fails(2, "cannot be used with");
    let gap = Folder::new().with("d", "g,x,y\n1,1,2\n,2,3\n3,3,5\n4,4,4\n");
    let train = "train d --target y --loss squared --l2 auto --folds 2 --model m";
    gap.run(&format!("{train} --fold-groups g")).fails(1, "has empty cells");
    gap.run(&format!("{train} --fold-order g")).fails(1, "in every row");
}

#[test]
fn the_one_standard_error_rule_is_marked_in_the_plot() {
    let folder = Folder::new().with("d", noisy(60));
    let train = |flags| folder.run(&format!("train d --loss squared --model m {flags}"));
    let least = train("--l1 auto").ok().figure("chosen        l1");
    let run = train("--l1 auto --rule 1se --plot p.svg").ok();
    let (simplest, weights) = (run.figure("chosen        l1"), run.figure("weights"));
    assert!(simplest > least);
    let svg = folder.read("p.svg");
    assert!(svg.contains(&format!("minimum: {least}, ")), "{svg}");
    assert!(svg.contains(&format!("one standard error: {simplest}, {weights} weights")));
    train("--rule 1se").fails(2, "--rule needs");
    train("--l1 auto --plot p.PNG").fails(2, "ends in .svg");
    folder.run("sweep --plot p.pdf").fails(2, "ends in .svg");
}
