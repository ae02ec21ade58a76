//! Reading, applying and measuring a saved model.

use crate::{Folder, assert_near};

const LEVELS: &str = include_str!("../fixtures/version-3-levels.json");
const EXPOSURE: &str = include_str!("../fixtures/version-2-exposure.json");
const CLASSES: &str = include_str!("../fixtures/version-1-classes.json");

#[test]
fn a_level_of_weight_0_is_told_from_a_new_one() {
    let rows = "a,red,10\nb,red,0.2\nc,red,0.4\na,blue,10\nb,blue,0.2\nc,blue,0.4\nd,red,0\n";
    let folder = Folder::new().with("f", format!("zone,colour,y\n{rows}"));
    folder.run("train f --target y --loss squared --l1 0.5 --model m").ok();
    // An update on other rows forgets no level.
    let update = "train - --loss squared --l1 0.5 --init m --model updated";
    folder.pipe("zone,colour,y\na,green,10\ne,green,0\n", update).ok();
    for model in ["m", "updated"] {
        assert_eq!(folder.run(&format!("predict {model} f")).ok().err, "");
    }
    // The colour has no weight, so a file may lack it.
    let run = folder.pipe("zone\nb\nz\n", "predict m -").ok();
    assert!(run.err.contains("new to the model, such as \"z\", in 1 cell"), "{}", run.err);
    assert_eq!(run.numbers()[0], run.numbers()[1]);
}

#[test]
fn levels_of_weight_0_do_not_change_an_update() {
    let row = |i: usize| {
        format!("{},{},{}\n", ["d", "a", "c", "b"][i % 4], i % 7, 9 * (i % 4 / 3) + i % 7)
    };
    let rows = "zone,x,y\n".to_owned() + &(0..200).map(row).collect::<String>();
    let (folder, flags) = (Folder::new().with("f", &rows), "--loss squared --epochs 1");
    folder.pipe(&rows, &format!("train - --target y {flags} --model m")).ok();
    let mut model: serde_json::Value = serde_json::from_str(&folder.read("m")).unwrap();
    model["input"]["columns"][0]["levels"] = serde_json::json!(["e", "d", "c", "b", "a"]);
    let folder = folder.with("stated", model.to_string());
    let [plain, stated] = ["m", "stated"].map(|name| {
        folder.pipe(&rows, &format!("train - {flags} --init {name} --model new")).ok();
        folder.run("predict new f").ok().numbers()
    });
    assert_near(&stated, &plain, 1e-9);
}

#[test]
fn effects_are_listed_by_column_and_level() {
    let folder = Folder::new().with("m", LEVELS.replace("Ulm", "=Ulm,1")).with("classes", CLASSES);
    let table = "column,level,weight\n(intercept),,1.0\nsize,small,-0.5\nsize,middle,0.0\n\
        size,large,1.0\ntown,Kiel,0.0\ntown,\"'=Ulm,1\",0.0\nage,,0.5\n";
    assert_eq!(folder.run("show m --by-column --csv").ok().out, table);
    let largest =
        "column,level,weight\n(intercept),,1.0\nsize,large,1.0\nsize,small,-0.5\nage,,0.5\n";
    assert_eq!(folder.run("show m --csv").ok().out, largest);
    let text = folder.run("show m --by-column").ok().out;
    assert!(
        text.contains("column  level    weight\nsize    small   -0.5\nsize    middle   0\n"),
        "{text}"
    );
    let classes = folder.run("show classes --csv").ok().out;
    assert!(classes.starts_with("class,column,level,weight\n2,(intercept),,"), "{classes}");
}

#[test]
fn effects_are_exponentiated() {
    let folder = Folder::new().with("m", EXPOSURE).with("additive", LEVELS);
    let run = folder.run("show m --exp --by-column").ok();
    assert_near(&[run.figure("base"), run.figure("age")], &[f64::exp(-1.0), f64::exp(0.25)], 1e-8);
    assert_eq!(run.err, "");
    assert!(folder.run("show additive --exp").ok().err.contains("no factors"));
}

#[test]
fn kept_columns_go_with_their_predictions() {
    let rows = "id,size,age\n007,small,2\n# a comment\n\"=A1,2\",large,4.0\n";
    let folder = Folder::new().with("m", LEVELS).with("f", rows);
    assert_eq!(folder.run("predict m f --keep id").ok().out, "007\t1.5\n=A1,2\t4.0\n");
    let csv = folder.run("predict m f --keep id --keep age --csv").ok().out;
    assert_eq!(csv, "id,age,y\n007,2,1.5\n\"'=A1,2\",4.0,4.0\n");
    assert!(folder.run("predict m f --keep key").err.contains("there is no column \"key\""));
}

#[test]
fn a_saved_model_is_measured_with_its_weights() {
    let folder = Folder::new().with("train", "x,w,y\n0,1,1\n1,2,3\n2,1,5\n");
    folder.run("train train --target y --weights w --loss squared --tol 1e-12 --model m").ok();
    // The errors are 1 and 4.
    let folder = folder.with("f", "y,x,w,v\n2,0,3,0\n-1,1,1,1\n").with("bare", "y,x\n2,0\n-1,1\n");
    let error = |flags: &str| folder.run(&format!("test m {flags}")).ok().figure("MAE");
    let errors = ["f", "f --no-weights", "f --weights v", "bare"].map(error);
    assert_near(&errors, &[1.75, 2.5, 4.0, 2.5], 1e-5);
    assert!(folder.run("test m f").ok().out.contains("2 rows, weighted by \"w\""));
    assert!(folder.run("test m bare").ok().err.contains("every row counts once"));
    folder.pipe("x\n1\n", "test m -").fails(1, "there is no column \"y\"");
}

#[test]
fn an_exposure_needs_a_log_link() {
    let folder = Folder::new().with("f", "x,years,y\n0,1,1\n1,2,3\n3,2,2\n2,4,9\n");
    for (loss, warns) in
        [("squared", true), ("quantile", true), ("poisson", false), ("gamma", false)]
    {
        let run =
            folder.run(&format!("train f --target y --exposure years --loss {loss} --model m"));
        assert_eq!(run.ok().err.contains("has no log link"), warns, "{loss}");
    }
}
