//! The table and the picture of `sweep`.

use crate::{Folder, Run, assert_near};

/// The rows of the table, with `None` where a method diverged.
fn table(run: &Run) -> Vec<Vec<Option<f64>>> {
    let rows = run.out.lines().skip_while(|line| !line.ends_with("gradient")).skip(1);
    rows.map(|row| row.split_whitespace().map(|cell| cell.parse().ok()).collect()).collect()
}

#[test]
fn on_the_generated_problem_only_gradient_steps_diverge() {
    let folder = Folder::new();
    let run = folder.run("sweep --repetitions 1 --plot p.svg").ok();
    assert!(run.out.contains("over 1000 times the loss at the start"));
    let rows = table(&run);
    assert!(rows.iter().all(|row| row[1].is_some()));
    assert!(rows[0][2].is_some() && rows[rows.len() - 1][2].is_none());
    let svg = folder.read("p.svg");
    assert!(svg.starts_with("<svg") && svg.contains("diverged") && !svg.contains("NaN"));
}

#[test]
fn a_file_of_two_rows_has_the_losses_of_one_step() {
    // From w = 0 the losses are 1/2, then (1 − w)²/2 with w = η/(1 + η) or, by the gradient, w = η.
    let folder = Folder::new().with("a<b>&.svm", "1 1:1\n1 1:1\n");
    let rows = table(&folder.run("sweep a<b>&.svm --no-intercept --plot p.svg").ok());
    let row = rows.iter().find(|row| row[0] == Some(10.0)).unwrap();
    assert_near(
        &[row[1].unwrap(), row[2].unwrap()],
        &[0.25 + 0.25 / 121.0, 0.25 + 0.25 * 81.0],
        1e-4,
    );
    assert!(folder.read("p.svg").contains("a&lt;b&gt;&amp;.svm"));
}

#[test]
fn zero_and_negative_losses_can_be_drawn() {
    for (rows, loss) in
        [("0 1:1\n0 1:2\n".to_owned(), "squared"), ("9 1:1\n".repeat(50), "poisson")]
    {
        let folder = Folder::new().with("f", rows);
        folder.run(&format!("sweep f --loss {loss} --plot p.svg")).ok();
        assert!(folder.read("p.svg").contains("<circle"));
    }
}

#[test]
fn losses_that_are_all_zero_get_an_axis_from_zero_to_one() {
    let folder = Folder::new().with("f", "0 1:1\n0 1:2\n");
    folder.run("sweep f --plot p.svg").ok();
    let svg = folder.read("p.svg");
    for label in ["0", "0.2", "0.8"] {
        assert!(svg.lines().any(|line| line == label), "{label} is not in {svg}");
    }
}
