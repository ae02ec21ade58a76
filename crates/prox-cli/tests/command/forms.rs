//! Each way to save a file gives the model and the predictions of the clean file.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{Folder, assert_near};

const TABLE: &str =
    "size,town,rent\n50.5,Köln,700\n30,Kiel,420.5\n,Kiel,510\n72.25,Köln,990\n41,Ulm,600\n";
const SPARSE: &str = "1 1:0.5 3:2\n-1 2:1.5\n1\n-1 1:-1 2:0.25\n";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// The forms that any text can take.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        gzip(text),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        // Below U+0100, Windows-1252 is Unicode.
        text.chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n \n").into(),
        text.trim_end().into(),
    ]
}

fn without_dialect(folder: &Folder, model: &str) -> serde_json::Value {
    let mut model: serde_json::Value = serde_json::from_str(&folder.read(model)).unwrap();
    model["input"].as_object_mut().unwrap().remove("dialect");
    model
}

fn assert_same_results(clean: &str, forms: Vec<Vec<u8>>, flags: &str) {
    let folder = Folder::new().with("clean", clean);
    folder.run(&format!("train clean {flags} --model expected")).ok();
    let scores = folder.run("predict expected clean --output score").ok().out;
    forms.into_iter().fold(folder, |folder, form| {
        let (shown, folder) =
            (String::from_utf8_lossy(&form).into_owned(), folder.with("form", &form));
        folder.run(&format!("train form {flags} --model found")).ok();
        assert_eq!(
            without_dialect(&folder, "found"),
            without_dialect(&folder, "expected"),
            "{shown}"
        );
        assert_eq!(
            folder.pipe(&form, "predict expected - --output score").ok().out,
            scores,
            "{shown}"
        );
        folder
    });
}

#[test]
fn tables() {
    let quoted = TABLE.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")));
    let texts = [
        TABLE.replace(',', ";"),
        TABLE.replace(',', "\t"),
        TABLE.replace(',', ";").replace('.', ","),
        TABLE.replace(',', " , "),
        TABLE.replace("\n,", "\nNA,"),
        TABLE.replace('\n', ",\n"),
        format!("Rents, as exported\n\n{TABLE},,\n"),
        quoted.collect(),
    ];
    let forms = encodings(TABLE).into_iter().chain(texts.map(String::into_bytes));
    assert_same_results(TABLE, forms.collect(), "--target RENT --loss squared --l2 0.1");
}

#[test]
fn libsvm_files() {
    let texts = [
        SPARSE.replace(' ', "\t"),
        SPARSE.replace("1:0.5 3:2", "qid:9000000000123 3:+2. 1:5E-1 9:0 # row 7"),
        format!("# exported\n{SPARSE}"),
    ];
    let forms = encodings(SPARSE).into_iter().chain(texts.map(String::into_bytes));
    assert_same_results(SPARSE, forms.collect(), "--loss logistic --l2 0.1");
}

#[test]
fn a_table_without_a_header_goes_by_position() {
    let body = TABLE.split_once('\n').unwrap().1;
    let folder = Folder::new().with("named", TABLE).with("bare", body);
    folder.run("train named --target rent --loss squared --l2 0.1 --model a").ok();
    assert!(
        folder
            .run("train bare --target 3 --loss squared --l2 0.1 --model b")
            .ok()
            .out
            .contains("no header")
    );
    let expected = folder.run("predict a named").ok().numbers();
    for arguments in ["predict a bare", "predict b bare", "predict b named"] {
        assert_eq!(folder.run(arguments).ok().numbers(), expected);
    }
    assert_near(
        &folder.pipe("TOWN,Size\nKöln,50.5\n", "predict a -").ok().numbers(),
        &expected[..1],
        0.0,
    );
}

#[test]
fn a_flag_settles_each_doubt() {
    let cases: [(&[u8], _, _); 5] = [
        (b"a;y\n1.234;1\n880;2\n", "--target y", "--decimal comma"),
        (b"a,y\n\xc4\xee\xec\xe0,1\nb,2\n", "--target y", "--encoding windows-1251"),
        (b"a,2020\n1,1\n2,2\n", "--target 2", "--header"),
        (b"a:y\n1:1\n2:2\n", "--target y --format csv", "--delimiter :"),
        (b"a,y\n1,1\n2,2\n3+,2\n", "--target y", "--text a"),
    ];
    for (content, flags, cure) in cases {
        let folder = Folder::new().with("f", content);
        let train = format!("train f --loss squared --l2 1 --model m {flags}");
        folder.run(&train).fails(1, cure.split(' ').next().unwrap());
        folder.run(&format!("{train} {cure}")).ok();
    }
}

#[test]
fn what_may_be_a_slip_is_kept_and_warned_of() {
    let folder = Folder::new().with("f", "a,b,y\nKiel,1,Yes\nUlm,2,No\nkiel.,3,yes\n");
    let err = folder.run("train f --loss logistic --l2 1 --target y --model m").ok().err;
    assert!(err.contains(r#""Kiel" and "kiel." look alike, but are different values of "a""#));
    assert!(err.contains(r#""Yes" and "yes" look alike, but are different classes"#));

    folder.pipe("a,b,y\nKiel,1,1\nUlm,2,5\n", "train - --loss squared --target y --model m").ok();
    let run = folder.pipe("a,b\nＵｌｍ,1\n,\nBonn,1\n", "predict m -").ok();
    assert!(
        run.err.contains("\"Ｕｌｍ\" counts as \"Ulm\"")
            && run.err.contains("skipped 1 row of empty cells")
    );
    assert_eq!(run.numbers()[0], folder.pipe("a,b\nUlm,1\n", "predict m -").ok().numbers()[0]);
}

#[test]
fn a_frequent_placeholder_does_not_turn_numbers_into_text() {
    let folder = Folder::new().with("f", "x,y\n1,2\n-,4\n-,6\n-,3\n5,5\n");
    let train = "train f --loss squared --target y --model m";
    folder.run(train).fails(1, "f, line 3, column \"x\": \"-\" is not a number");
    assert!(folder.run(&format!("{train} --text x")).ok().out.contains("3 indicators"));
}

#[test]
fn classes_that_need_text_are_the_same_in_the_test_file() {
    for class in ["NA", "1,5"] {
        let folder = Folder::new().with("f", format!("x;y\n1;{class}\n-1;EU\n2;{class}\n-2;EU\n"));
        let run = folder.run("train f --loss hinge --target y --text y --test f --model m").ok();
        assert_eq!((run.figure("test"), run.figure("accuracy")), (4.0, 1.0), "{class}");
    }
}

#[test]
fn predict_warns_of_empty_rows_only_within_the_table() {
    let folder = Folder::new().with("f", "x,y\n1,2\n2,4\n");
    folder.run("train f --loss squared --target y --model m").ok();
    assert!(folder.pipe("x\n1\n\n3\n\n", "predict m -").ok().err.contains("skipped 1 row "));
    for rows in ["Report,\n,\nx,y\n1,2\n\n3,4\n", "\nx\n1\n3\n\n"] {
        assert_eq!(folder.pipe(rows, "predict m -").ok().err, "");
    }
}

#[test]
fn a_quantity_taken_for_classes_gets_a_warning() {
    let train = "train - --loss logistic --l2 1 --epochs 1 --model m";
    assert!(Folder::new().pipe("1.5 1:1\n2 1:2\n3 1:3\n", train).ok().err.contains("fractions"));
    assert!(!Folder::new().pipe("1 1:1\n2 1:2\n3 1:3\n", train).ok().err.contains("fractions"));
}
