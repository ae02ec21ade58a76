//! What `prox predict` writes, and warns of.

use crate::Folder;

#[test]
fn csv_has_a_header_and_no_formula() {
    let rows = "x,=y\na,=1+1\nb,-1\nc,\"p,\"\"q\"\"\"\nd,@x\ne,-a\n";
    let folder = Folder::new().with("f", rows);
    folder.run("train f --loss logistic --l2 1e-3 --target =y --model m").ok();
    assert_eq!(folder.run("predict m f").ok().out, "=1+1\n-1\np,\"q\"\n@x\n-a\n");
    assert_eq!(
        folder.run("predict m f --csv").ok().out,
        "\"'=y\"\n\"'=1+1\"\n-1\n\"p,\"\"q\"\"\"\n\"'@x\"\n\"'-a\"\n"
    );
    let scores = folder.run("predict m f --output score").ok().out.replace('\t', ",");
    assert_eq!(
        folder.run("predict m f --output score --csv").ok().out,
        format!("-1,\"'-a\",\"'=1+1\",\"'@x\",\"p,\"\"q\"\"\"\n{scores}")
    );
}

#[test]
fn imputed_cells_and_skipped_rows_are_warned_of() {
    let folder = Folder::new().with("f", "t,x,y\na,1,2\nb,2,5\na,3,6\n");
    folder.run("train f --loss squared --target y --model m").ok();
    let run = folder.pipe("t,x\na,\n,2\n# late\nb,5\n", "predict m -").ok();
    assert_eq!(run.numbers().len(), 3);
    for fact in ["1 missing cell of \"x\"", "value of \"t\"", "1 comment line"] {
        assert!(run.err.contains(fact), "{fact} is not in {}", run.err);
    }
}

#[test]
fn totals_get_a_prediction_if_they_can_be_read() {
    let folder = Folder::new().with("f", "x,k,y\n1,1,2\n2,4,5\n4,2,6\n");
    folder.run("train f --loss squared --target y --model m").ok();
    assert_eq!(
        folder.pipe("n,x,k\na,1,1\nb,2,4\nTotal,3,5\n", "predict m -").ok().numbers().len(),
        3
    );
    let run = folder.pipe("x,k\n1,1\n2,4\nTotal,5\n", "predict m -").ok();
    assert!(run.numbers().len() == 2 && run.err.contains("a row of totals"), "{}", run.err);
}

#[test]
fn a_cell_without_an_indicator_is_warned_of_once() {
    let folder = Folder::new().with("f", "t,y\na,1\nb,2\n");
    folder.run("train f --loss squared --target y --model m").ok();
    assert_eq!(folder.pipe("t\nc\nd\n", "predict m -").ok().err.lines().count(), 1);
    let err = folder.pipe("t\nc\nd\nNA\n", "predict m -").ok().err;
    assert!(err.contains("in 2 cells") && err.contains("1 missing value"), "{err}");
}
