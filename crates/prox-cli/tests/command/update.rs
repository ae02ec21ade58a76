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
fn a_few_rows_move_a_model_by_about_their_fraction() {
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

    // The full-batch method only starts from the model, and ends at the optimum of its own rows.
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

#[test]
fn the_earlier_rows_count_against_a_new_class() {
    // At either x, one class has 60% of the rows.
    let row =
        |i: usize| format!("{},{}\n", i % 2, ["a", "b"][usize::from(i / 2 % 5 < 3) ^ (i % 2)]);
    let old = "x,y\n".to_owned() + &(0..2000).map(row).collect::<String>();
    let folder = Folder::new().with("f", old).with("g", "x\n0\n1\n");
    for loss in ["logistic", "hinge", "squared-hinge"] {
        folder.run(&format!("train f --target y --loss {loss} --model m")).ok();
        let train = format!("train - --loss {loss} --init m --model n");
        for new in ["0,c\n", "0,c\n1,c\n0,b\n1,a\n", &"0,c\n1,c\n".repeat(10)] {
            let run = folder.pipe(format!("x,y\n{new}"), &train).ok();
            assert!(run.err.contains("2000 rows of --init count against"), "{}", run.err);
            assert_eq!(folder.run("predict n g").ok().out, "b\na\n", "{loss}, {new}");
            if loss == "logistic" {
                // The new class has at most 1% of all rows.
                let probabilities = folder.run("predict n g --output probability").ok().numbers();
                assert_near(&probabilities, &[0.4, 0.6, 0.0, 0.6, 0.4, 0.0], 0.03);
            }
        }
        // With enough rows of its own it is learnt.
        folder.pipe("x,y\n".to_owned() + &"0,b\n1,c\n1,c\n1,a\n".repeat(5000), &train).ok();
        assert_eq!(folder.run("predict n g").ok().out, "b\nc\n", "{loss}");
    }
}

#[test]
fn rows_of_a_new_text_value_leave_the_others_alone() {
    let rows = |count: usize, towns: [(&str, usize); 2]| {
        let row = |i: usize| {
            let (x, (town, level)) = (i / 2 % 10, towns[i % 2]);
            format!("{x},{town},{}\n", 10 * x + level)
        };
        "x,town,y\n".to_owned() + &(0..count).map(row).collect::<String>()
    };
    let folder = Folder::new()
        .with("f", rows(2000, [("A", 0), ("B", 200)]))
        .with("g", "x,town\n5,A\n5,B\n5,N\n");
    folder.run("train f --target y --loss squared --model m").ok();
    for flags in ["", "--standardize", "--batch-size 16"] {
        let train = format!("train - --loss squared --init m --model n {flags}");
        folder.pipe(rows(1000, [("N", 800); 2]), &train).ok();
        let scores = folder.run("predict n g").ok().numbers();
        // A fit to all rows gives 50, 250 and 850. Step t counts as t, so the new third of the steps
        // make up 5/9 of the average, which starts at 150.
        assert_near(&scores, &[50.0, 250.0, 150.0 + 700.0 * 5.0 / 9.0], 15.0);
    }
}

#[test]
fn a_loss_keeps_its_parameter_unless_one_is_given() {
    let folder = Folder::new().with("f", line(20));
    for (loss, name) in
        [("quantile", "quantile"), ("huber", "delta"), ("epsilon-insensitive", "epsilon")]
    {
        folder.run(&format!("train f --target y --loss {loss} --{name} 0.75 --model m")).ok();
        let train = format!("train f --loss {loss} --init m --model n");
        folder.run(&train).ok();
        assert!(folder.read("n").contains(&format!("\"{name}\": 0.75")));
        folder.run(&format!("{train} --{name} 0.25")).ok();
        assert!(folder.read("n").contains(&format!("\"{name}\": 0.25")));
    }
    folder.run("train f --loss huber --init m --model n").ok();
    assert!(folder.read("n").contains("\"delta\": 1.0"));
}

#[test]
fn rows_of_weight_zero_are_not_learnt_from() {
    let folder = Folder::new().with("f", "x,y,w\n1,a,1\n2,b,1\n3,a,1\n4,c,0\n");
    let run = folder.run("train f --target y --weights w --loss logistic --l2 1 --model m").ok();
    assert!(run.err.contains("all rows of the class \"c\" have the weight 0"), "{}", run.err);
    assert!(folder.read("m").contains("\"rows\": 3,"));
}
