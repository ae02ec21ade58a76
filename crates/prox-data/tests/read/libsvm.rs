use prox_data::{ReadOptions, Target};

use crate::{following, outcome, read};

fn numbers(text: &str) -> String {
    outcome(text, Target::Number, &ReadOptions::default())
}

#[test]
fn files_from_the_wild_are_read() {
    let cases = [
        ("1 qid:9000000000123 2:0.5", "1 2:0.5"),
        ("# exported, today\n1 2:0.5 # row 7\n", "1 2:0.5"),
        ("1 1:1\n0\n2 1:3\n", "1 1:1|0|2 1:3"),
        ("0\n1 0:2\n", "0|1 0:2"),
        ("\u{feff}+1 1:1\n\u{feff}-1 1:2\n", "1 1:1|-1 1:2"),
        ("1\t2:1\t3:2\r\n\r\n  \n2 3:1 \r3 2:1#x", "1 2:1 3:2|2 3:1|3 2:1"),
        ("1 sid:4 1: 0.5\x0c+2:\t3\n", "1 1:0.5 2:3"),
        ("1 7:1 3:2 5:0 4:-0.0", "1 3:2 7:1"),
        ("1e1 1:+.5 2:5. 3:1E-2 4:1d2 5:0x1p-1", "10 1:0.5 2:5 3:0.01 4:100 5:0.5"),
        ("1 18446744073709551615:2 4294967296:1 1:3", "1 1:3 4294967296:1 18446744073709551615:2"),
    ];
    for (text, expected) in cases {
        assert_eq!(numbers(text), expected, "{text:?}");
    }
}

#[test]
fn a_fault_is_named_with_its_place() {
    let cases = [
        ("1 1:1\n1 2:nan", r#"f, line 2, feature 2: "nan" is not a finite number"#),
        ("1 2:1e999", r#"f, line 1, feature 2: "1e999" is not a finite number"#),
        ("\n1 2:1x", r#"f, line 2, feature 2: "1x" is not a number"#),
        ("1 2:", r#"f, line 1, feature 2: "" is not a number"#),
        ("1 2:1 oops", r#"f, line 1: "oops" is not of the form index:value"#),
        ("1 2:1 3:1 2:0", "f, line 1, feature 2: the index appears twice in the row"),
        (
            "1 -2:1",
            r#"f, line 1: the index "-2" is not a whole number from 0 to 18446744073709551615"#,
        ),
        ("1 1:0,5", r#"f, line 1, feature 1: "0,5" is not a number"#),
        ("1 1:1\n2:1", "f, line 2: the row has no label"),
        ("x\u{1b} 1:1", r#"f, line 1: "x\u{1b}" is not a number"#),
        ("# nothing\n", "f: there are no data rows with a target"),
    ];
    for (text, expected) in cases {
        assert_eq!(numbers(text), expected);
    }
    let options = ReadOptions::default();
    assert_eq!(
        outcome("-1 1:1", Target::Count, &options),
        r#"f, line 1: the count "-1" is negative"#
    );
}

#[test]
fn labels_are_equal_by_value_and_a_stray_word_is_refused() {
    let labels = |text: &str| outcome(text, Target::Label, &ReadOptions::default());
    assert_eq!(labels("+1\n1.0\n-0\n0\n"), "+1|+1|-0|-0");
    assert_eq!(labels("cat 1:1\n1 1:2"), "cat 1:1|1 1:2");
    assert_eq!(labels("9007199254740993\n9007199254740992"), "9007199254740993|9007199254740992");
    assert_eq!(
        labels("1\n0\nl\n1"),
        r#"f, line 3: the label "l" is not a number, as the others are"#
    );
    assert!(labels("1 1:1\n1,2 1:1").contains("line 2: \"1,2\" is several labels"));
    assert!(labels("nan 1:1").contains("not a finite number"));
    let many: String = (0..2000).map(|class| format!("{class} 1:1\n")).collect();
    assert!(labels(&many).starts_with("f, line 1001: there are more than 1000 classes"));
}

#[test]
fn an_index_means_the_same_in_every_file() {
    let (trained, data) =
        read("1 900000000:1 5:2", Target::Number, &ReadOptions::default()).unwrap();
    assert_eq!(data.columns(), 2);
    let mut options = following(&trained);
    assert_eq!(outcome("? 1:7 5:3\n900000000:4", Target::Ignore, &options), "5:3|900000000:4");
    options.extend = true;
    assert_eq!(outcome("1 1:7 5:3", Target::Number, &options), "1 5:3 1:7");
}

#[test]
fn the_first_fault_of_a_long_file_is_reported() {
    let sound = "1 1:0.25 20:0.5 300:0.75\n".repeat(40_000);
    let text = format!("{sound}1 4:x\n{sound}1 5:y\n");
    assert_eq!(numbers(&text), r#"f, line 40001, feature 4: "x" is not a number"#);
}

#[test]
fn a_row_may_have_a_weight() {
    let plain = ReadOptions::default();
    for (text, rows, weights) in [
        ("1.5:2 3:1\n-1:0.5 3:2\n", "1.5 3:1|-1 3:2", [2.0, 0.5]),
        ("7:2 3:1 4:1\n1:3 3:2\n", "7 3:1 4:1|1 3:2", [2.0, 3.0]),
        ("1 1:1\n1:3 1:2\n", "1 1:1|1 1:2", [1.0, 3.0]),
        ("1 cost:4 3:1\n2 3:2\n", "1 3:1|2 3:2", [4.0, 1.0]),
    ] {
        let (reader, data) = read(text, Target::Number, &plain).unwrap();
        assert_eq!((&*numbers(text), data.weights()), (rows, Some(&weights[..])));
        let unlabelled = rows.split('|').map(|row| row.split_once(' ').unwrap().1);
        let unlabelled = unlabelled.collect::<Vec<_>>().join("|");
        for later in [text, &unlabelled.replace('|', "\n")] {
            assert_eq!(outcome(later, Target::Ignore, &following(&reader)), unlabelled);
        }
    }
    assert_eq!(numbers("-1:-2 3:1"), r#"f, line 1: the weight "-2" is negative"#);
    assert_eq!(numbers("1:2 3:1"), "f, line 1: the row has no label");
    let mut stated = plain;
    stated.label_weights = true;
    assert_eq!(outcome("1:2 3:1", Target::Number, &stated), "1 3:1");
}
