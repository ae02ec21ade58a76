//! The files in `fixtures/` are released: every later version must read them, so never edit one.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use prox_fit::{Loss, Model};
use serde_json::json;

use crate::{Folder, assert_near};

const CSV: &str = include_str!("../fixtures/version-1-csv.json");
const LIBSVM: &str = include_str!("../fixtures/version-1-libsvm.json");
const CLASSES: &str = include_str!("../fixtures/version-1-classes.json");
const EXPOSURE: &str = include_str!("../fixtures/version-2-exposure.json");
const SOFTMAX: &str = include_str!("../fixtures/version-2-softmax.json");
const TYPES: &str = include_str!("../fixtures/version-2-types.json");
const LEVELS: &str = include_str!("../fixtures/version-3-levels.json");
const TWEEDIE: &str = include_str!("../fixtures/version-3-tweedie.json");
const COUNTS: &str = include_str!("../fixtures/version-3-negative-binomial.json");
const TARGETS: &str = include_str!("../fixtures/version-3-targets.json");
const COX: &str = include_str!("../fixtures/version-3-cox.json");

fn written(model: &Model) -> String {
    let mut bytes = Vec::new();
    model.write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn version_1_is_read() {
    let folder = Folder::new().with("csv", CSV).with("libsvm", LIBSVM).with("classes", CLASSES);
    let predict = |rows, arguments| folder.pipe(rows, &format!("predict {arguments}")).ok().out;
    let people = "town,age\nKiel,48\nUlm,\n";
    assert_eq!(predict(people, "csv - --output score"), "-0.5\n0.5\n");
    assert_eq!(predict(people, "csv -"), "no\nyes\n");
    assert_eq!(
        predict("0\n0 0:-1 5:7\n0 18446744073709551615:1\n", "libsvm -"),
        "0.5\n0.19999999999999996\n-1.5\n"
    );
    assert_eq!(predict("-3\n0.125\n3\nNA\n", "classes -"), "2\n10\nother\n2\n");
}

#[test]
fn version_1_is_updated_by_every_method() {
    let people = "id,age,town,bought\n".to_owned() + &"1,48,Kiel,yes\n2,20,Ulm,no\n".repeat(20);
    // Each model, rows that contradict it, its loss, and which way they move the first score.
    let cases = [
        (CSV, people, "logistic", 1.0),
        (LIBSVM, "-9 0:1\n-9 5:1\n".repeat(20), "quantile", -1.0),
        (CLASSES, "2,3,1\n10,0,1\nother,-3,1\n".repeat(20), "hinge", 1.0),
    ];
    for (model, rows, loss, direction) in cases {
        let folder = Folder::new().with("old", model).with("f", &rows);
        let score =
            |name| folder.run(&format!("predict {name} f --output score")).ok().numbers()[0];
        for source in ["f", "f --batch-size 1", "f --step 0.001", "-"] {
            let train = format!("train {source} --loss {loss} --l2 1e-3 --init old --model new");
            folder.pipe(&rows, &train).ok();
            assert!(direction * (score("new") - score("old")) > 0.0, "{train}");
            let [old, new] = [model, &folder.read("new")].map(|text| Model::read(text.as_bytes()));
            let (old, new) = (old.unwrap(), new.unwrap());
            assert_eq!((old.labels(), old.linear().loss()), (new.labels(), new.linear().loss()));
            assert_eq!(old.schema().columns(), new.schema().columns());
        }
    }
}

#[test]
fn version_2_is_read() {
    let folder = Folder::new().with("exposure", EXPOSURE).with("softmax", SOFTMAX);
    let predict = |rows, arguments| folder.pipe(rows, &format!("predict {arguments}")).ok();
    let amounts = predict("years,base,age\n3,0.5,2\n", "exposure -").numbers();
    assert_near(&amounts, &[3.0 * f64::exp(-1.0 + 0.5 + 0.25 * 2.0)], 1e-12);
    let total = 1.0 + f64::exp(1.0);
    let probabilities = predict("1:1\n", "softmax - --output probability").numbers();
    assert_near(&probabilities, &[1.0 / total, 1.0 - 1.0 / total], 1e-15);
    assert_eq!(predict("1:1\n1:-1\n", "softmax -").out, "b\na\n");
    // 3 February 1970 is day 33, and a missing price is 8.
    let rows = "day;price;town;note\n03/02/1970;1.200 €;KIEL;\n01/01/1970;-999;Ulm;\n";
    let run = folder.with("types", TYPES).pipe(rows, "predict types -").ok();
    assert_eq!(run.numbers(), [1.0 + 33.0 + 600.0 + 10.0, 1.0 + 4.0]);
}

#[test]
fn version_3_is_read() {
    let folder = Folder::new().with("m", LEVELS);
    let run = folder.pipe("size,age\nsmall,2\nlarge,4\nmiddle,0\n", "predict m -").ok();
    assert_eq!((run.numbers(), run.err.as_str()), (vec![1.5, 4.0, 1.0], ""));
    folder.pipe("size,age\nsmall,NA\n", "predict m -").fails(1, "\"age\": a cell is missing");
}

#[test]
fn the_losses_of_version_3_are_read_and_written() {
    let mean = 3.0 * f64::exp(-1.0 + 0.25 * 2.0);
    for (text, loss, prediction) in [
        (TWEEDIE, Loss::Tweedie(1.25), mean),
        (COUNTS, Loss::NegativeBinomial(0.5), mean),
        (COX, Loss::Cox, 0.5),
    ] {
        let model = Model::read(text.as_bytes()).unwrap();
        assert_eq!((model.linear().loss(), written(&model).as_str()), (loss, text));
        let run = Folder::new().with("m", text).pipe("years,age\n3,2\n", "predict m -").ok();
        assert_near(&run.numbers(), &[prediction], 1e-12);
    }
}

#[test]
fn several_targets_and_durations_are_read() {
    assert_eq!(written(&Model::read(TARGETS.as_bytes()).unwrap()), TARGETS);
    let rows = "age,wait,cost,time\n2,1 days 12:00:00,2,-2\n4,0.5,5,2\n";
    let folder = Folder::new().with("m", TARGETS).with("f", rows);
    assert_eq!(folder.run("predict m f --csv").ok().out, "cost,time\n2.0,-2.0\n3.0,2.0\n");
    let table = "target,column,level,weight\ncost,(intercept),,1.0\ncost,age,,0.5\ntime,(intercept),,4.0\ntime,wait,,-4.0\n";
    assert_eq!(folder.run("show m --csv").ok().out, table);
    assert_eq!(folder.run("test m f").ok().out.matches("RMSE").count(), 2);
    let errors = ["cost", "time"]
        .map(|name| folder.run(&format!("test m f --target {name}")).ok().figure("RMSE"));
    assert_near(&errors, &[2.0_f64.sqrt(), 0.0], 1e-5);
    folder.pipe(rows, "test m -").fails(2, "needs --target");
    folder.run("test m f --target age").fails(2, "no target \"age\"");
    folder.run("train f --loss squared --init m --model new").fails(2, "several targets");
    let short = Folder::new().with("m", TARGETS.replace("\"cost\",\n", "\n"));
    short.run("show m").fails(1, "the number of targets, 1,");
}

#[test]
fn several_targets_go_by_position_without_a_header() {
    let last = r#""role": "target"}"#;
    let both = TARGETS.replace(last, &format!(r#"{last}, {{"name": "time", "role": "unused"}}"#));
    for model in [both.replace(r#""header": true"#, r#""header": false"#), both] {
        let folder = Folder::new().with("m", model).with("f", "2,1.5,2,-2\n4,0.5,5,2\n");
        let predicted = folder.run("predict m f --csv --no-header").ok().out;
        assert_eq!(predicted, "cost,time\n2.0,-2.0\n3.0,2.0\n");
        let errors = ["cost", "time"].map(|name| {
            folder.run(&format!("test m f --no-header --target {name}")).ok().figure("RMSE")
        });
        assert_near(&errors, &[2.0_f64.sqrt(), 0.0], 1e-5);
    }
}

#[test]
fn a_cox_model_is_not_tested() {
    Folder::new()
        .with("m", COX)
        .pipe("age\n2\n", "test m -")
        .fails(2, "Cox model cannot be tested");
}

#[test]
fn a_column_of_version_1_keeps_its_type_and_its_spelling() {
    let folder = Folder::new().with("m", CSV.replace("Kiel", "2023-03-01")).with("kiel", CSV);
    let rows = "town,age\n2023-03-01,48\n2023-03-02,48\nKIEL,48\n";
    assert_eq!(folder.pipe(rows, "predict m - --output score").ok().out, "-0.5\n1.0\n1.0\n");
    assert_eq!(folder.pipe(rows, "predict kiel - --output score").ok().out, "1.0\n1.0\n1.0\n");
    let folder = folder.with("f", "town,age,bought\n2023-03-01,48,no\n2023-03-02,30,yes\n");
    folder.run("train f --loss logistic --l2 1 --init m --model m").ok();
    assert!(folder.run("show m").ok().out.contains("town=2023-03-02"));
}

#[test]
fn fields_and_weights_may_come_in_any_order() {
    let model = r#"{"outputs": [
        {"weights": [{"weight": 2, "column": "b"}, {"column": "a", "weight": 1}], "intercept": 0},
        {"intercept": 0, "weights": [{"column": "c", "weight": 3}], "later": [1]},
        {"intercept": 0, "weights": [{"column": "a", "weight": 4}, {"column": "c", "weight": 5}]}],
        "input": {"columns": [{"name": "c", "role": "number", "mean": 0},
            {"name": "a", "role": "number", "mean": 0}, {"name": "y", "role": "target"},
            {"name": "b", "role": "number", "mean": 0}], "header": true, "format": "csv"},
        "labels": ["p", "q", "r"], "loss": {"name": "hinge"}, "version": 1, "format": "prox-model"}"#;
    let model = Model::read(model.as_bytes()).unwrap();
    let weights: Vec<_> = model.linear().outputs().iter().map(|output| output.weights()).collect();
    assert_eq!(weights, [[0.0, 1.0, 2.0], [3.0, 0.0, 0.0], [5.0, 4.0, 0.0]]);
}

#[test]
fn a_model_too_large_to_load_is_refused_before_the_fit() {
    let row = |class| {
        let pairs: String = (0..270).map(|j| format!(" {}:1", class * 270 + j)).collect();
        format!("{class}{pairs}\n")
    };
    let folder = Folder::new().with("f", (0..1000).map(row).collect::<String>());
    folder.run("train f --loss logistic --model m").fails(1, "1000 classes with 270000 features");
}

#[test]
fn a_model_is_written_in_the_oldest_version_that_holds_it() {
    for fixture in [CSV, LIBSVM, CLASSES, EXPOSURE, SOFTMAX, TYPES, LEVELS] {
        assert_eq!(written(&Model::read(fixture.as_bytes()).unwrap()), fixture.replace('\r', ""));
    }
}

#[test]
fn a_damaged_file_is_refused() {
    let cases = [
        (String::new(), "is empty"),
        ("1 1:0.5\n".into(), "not a prox model"),
        ("{}".into(), "not a prox model"),
        (r#"{"format": "prox-model", "version": 4, "outputs": "new"}"#.into(), "has version 4"),
        (CSV.replace("\"version\": 1", "\"version\": 0"), "no valid version"),
        (CSV.replace("logistic", "cubic"), "unknown variant `cubic`"),
        (CSV.replace("logistic", "squared"), "number of labels"),
        (CSV.replace("\"no\"", "\"yes\""), "labels are repeated"),
        (CSV.replace("\"no\"", "\"a\", \"b\""), "number of outputs"),
        (CSV.replace(", \"mean\": 40.0", ""), "missing field `mean`"),
        (CSV.replace("0.0625", "1e999"), "out of range"),
        (CSV.replace("\"column\": \"age\"", "\"column\": \"id\""), "not in use"),
        (CSV.replace("\"column\": \"age\"", "\"column\": \"bought\""), "does not suit"),
        (CSV.replace("\"column\": \"age\"", "\"index\": 1"), "needs a column"),
        (CSV.replace("\"target\"", "\"unused\""), "0 target columns"),
        (LIBSVM.replace("18446744073709551615", "0"), "repeats a feature"),
        (TYPES.replace("dmy", "ydm"), "date order"),
        (TYPES.replace("\";\"", "\"é\""), "delimiter"),
        (TYPES.replace("any_spelling", "date"), "type does not suit"),
        (LEVELS.replace("middle", "small"), "repeats a level"),
        (LIBSVM.replace("0.9", "1.5"), "quantile must be"),
    ];
    for (content, cause) in cases {
        Folder::new().with("m", content).run("show m").fails(1, cause);
    }
    for length in 1..CSV.trim_end().len() {
        let error = Model::read(&CSV.as_bytes()[..length]).unwrap_err();
        assert_eq!(error.to_string(), "the model file is cut short");
    }
}

#[test]
fn a_prediction_that_overflows_is_an_error() {
    let folder = Folder::new().with("m", LIBSVM);
    folder
        .pipe("0 18446744073709551615:1e308\n", "predict m -")
        .fails(1, "data row 1: the prediction overflows");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn floats_and_text_are_restored_exactly(bits: [u64; 3], name in "(?s).{0,8}", value in "(?s).{0,8}") {
        // Clearing the top bit of the exponent of NaN or infinity makes it finite.
        let finite = |bits| Some(f64::from_bits(bits)).filter(|x| x.is_finite()).unwrap_or(f64::from_bits(bits ^ 1 << 62));
        let [mean, intercept, weight] = bits.map(finite);
        let (number, text) = (format!("n{name}"), format!("t{name}"));
        let document = json!({
            "format": "prox-model", "version": 1, "loss": {"name": "squared"}, "labels": [],
            "input": {"format": "csv", "header": true, "columns": [
                {"name": number, "role": "number", "mean": mean},
                {"name": text, "role": "text"},
                {"name": "y", "role": "target"},
            ]},
            "outputs": [{"intercept": intercept, "weights": [{"column": text, "value": value, "weight": weight}]}],
        });
        let model = Model::read(document.to_string().as_bytes())?;
        prop_assert_eq!((model.linear().intercept(), model.linear().weights()), (intercept, &[weight][..]));
        let mut saved: serde_json::Value = serde_json::from_str(&written(&model))?;
        // A value such as `?` needs version 2.
        saved["version"] = 1.into();
        prop_assert_eq!(saved, document);
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_a_new_file_is_followed_and_a_dash_is_no_file() {
    let folder = Folder::new().with("f", "1 1:1\n");
    std::os::unix::fs::symlink("new", folder.path("link")).unwrap();
    folder.run("train f --loss squared --model link").ok();
    assert!(folder.path("link").is_symlink() && folder.read("new").contains("prox-model"));
    std::os::unix::fs::symlink("loop", folder.path("loop")).unwrap();
    folder.run("train f --loss squared --model loop").fails(1, "cannot write loop");
    folder.run("train f --loss squared --model -").fails(2, "input only");
}

#[cfg(unix)]
#[test]
fn a_model_does_not_replace_the_file_that_takes_the_summary() {
    let folder = Folder::new().with("f", "1 1:1\n").with("log", "earlier");
    let log = std::fs::File::options().append(true).open(folder.path("log")).unwrap();
    let output = folder.command("train f --loss squared --model log").stdout(log).output().unwrap();
    assert_eq!((output.status.code(), folder.read("log").as_str()), (Some(2), "earlier"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_summary_that_cannot_be_written_leaves_the_earlier_file() {
    let folder = Folder::new().with("f", "1 1:1\n").with("m", "earlier");
    for arguments in ["train f --loss squared --model m", "sweep f --plot m"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = folder.command(arguments).stdout(full).output().unwrap();
        assert_eq!((output.status.code(), folder.read("m").as_str()), (Some(1), "earlier"));
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
    }
}

#[test]
fn a_model_is_saved_though_nobody_reads_the_summary() {
    let folder = Folder::new().with("f", "1 1:1\n");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        folder.command("train f --loss squared --model m").stdout(writer).output().unwrap();
    assert!(output.status.success() && folder.read("m").contains("prox-model"));
}
