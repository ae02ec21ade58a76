use prox_data::{Decimal, Note, ReadOptions, Remedy, Target};

use crate::{by_y, following, outcome, read, targeting};

fn remedy(text: &str, options: &ReadOptions) -> Option<Remedy> {
    read(text, Target::Number, options).unwrap_err().remedy()
}

#[test]
fn every_way_to_save_a_table_gives_the_same_rows() {
    let forms = [
        "a,b,y\n1.5,p q,2\n1200,r,3\n",
        "a;b;Y\r\n1,5;p q;2\r\n1.200;r;3",
        "a\tb\ty\n1,5\tp\u{a0}q\t2\n1 200\tr\t3\n",
        "a|b|y\r1.5|p q|2\r1.2e3|r|3\r",
        "\"a\", \"b\" ,\"y\"\n \"1.5\" , p q ,2\n\"1,200\",r\0,3\n",
        "a,b,y\n\"1,5\",p q,2\n1200,r,3\n",
        "Sales, 2024\n\nExported:,today\na,b,y\n\n1.5,p q,2\n , ,\n1200,r,3\n,,\n",
        "y,,\n,,\na,b,y\n1.5,p q,2\n1200,r,3\n",
        "sep=;\na;b;y\n1.5;p q;2\n1200;r;3\n",
        "a,b,y,\n1.5,p q,2,\n1200,r,3,\n",
        "a,b,y\n1.5,p q,2,\n1200,r,3,\n",
        ",a,b,y\n0,1.5,p q,2\n1,1200,r,3\n",
        "a,b,y,note\n1.5,p q,2,\n9,s,NA,\n1200,r,3,\n",
    ];
    for form in forms {
        assert_eq!(by_y(form), "2 a:1.5 b=p q:1|3 a:1200 b=r:1", "{form:?}");
    }
}

#[test]
fn the_header_is_told_from_the_content() {
    let by_position = |text: &str| outcome(text, Target::Number, &targeting("2"));
    assert_eq!(by_position("1.5,2\n3,4\n"), "2 1:1.5|4 1:3");
    assert_eq!(by_position("1,5;2,5\n3,5;4,5\n"), "2.5 1:1.5|4.5 1:3.5");
    assert_eq!(by_position("1,2,\"p;q\"\n3,4,\"r;s\"\n"), "2 1:1 3=p;q:1|4 1:3 3=r;s:1");
    assert_eq!(by_position("Title\na,y\n3,4\n"), "4 a:3");
    assert_eq!(by_position("Title,,\np,1,2\nq,3,4\n"), "1 3:2 1=p:1|3 3:4 1=q:1");
    assert_eq!(by_position(",2,,\n3,4,5,6\n"), "2 1:3 3:5 4:6|4 1:3 3:5 4:6");
    assert_eq!(by_position("2024-01-31 12:30,5\n"), format!("5 1:{}", 19753.0 + 12.5 / 24.0));
    assert_eq!(remedy("0,1,2\n0.5,1,3\n", &targeting("2")), Some(Remedy::Header));
    assert_eq!(remedy("id,2019\n1,5\n2,6\n", &targeting("2")), Some(Remedy::Header));
    assert_eq!(by_y("y,2019\n1,5\n"), "1 2019:5");
    let mut options = targeting("2020");
    options.header = Some(true);
    assert_eq!(outcome("2019,2020\n1,5\n", Target::Number, &options), "5 2019:1");
}

#[test]
fn a_doubtful_decimal_mark_is_not_guessed() {
    assert_eq!(by_y("a,y\n1.234,1\n880,2\n"), "1 a:1.234|2 a:880");
    assert_eq!(by_y("a;y\n1,234;1\n2,500;2\n"), "1 a:1.234|2 a:2.5");
    assert_eq!(by_y("a\ty\n1.234\t1\n2.500\t2\n"), "1 a:1.234|2 a:2.5");
    assert_eq!(remedy("a;y\n250.000;1\n310.000;2\n", &targeting("y")), Some(Remedy::Decimal));
    assert_eq!(by_y("a;y\n1.234;0,5\n"), "0.5 a:1234");
    for text in ["a;y\n1.234;1\n880;2\n", "a,y\n\"1,234\",1\n", "a;y\n1,5;1\n2.5;2\n"] {
        assert_eq!(remedy(text, &targeting("y")), Some(Remedy::Decimal), "{text:?}");
    }
    let mut options = targeting("y");
    options.decimal = Some(Decimal::Comma);
    assert_eq!(outcome("a;y\n1.234;1\n880;2\n", Target::Number, &options), "1 a:1234|2 a:880");
    assert_eq!(outcome("a;y\n1;1,0\n2;0,0\n", Target::Label, &targeting("y")), "1 a:1|0 a:2");
}

#[test]
fn missing_numbers_take_the_mean_and_are_noted() {
    let text = "a,b,y\n1,p,1\n,NA,2\nn/a,p,3\n5,q,4\n100,q,\n";
    assert_eq!(by_y(text), "1 a:1 b=p:1|2 a:3|3 a:3 b=p:1|4 a:5 b=q:1");
    let notes = read(text, Target::Number, &targeting("y")).unwrap().0.notes();
    assert!(matches!(
        notes[..],
        [
            Note::NoTarget(1),
            Note::Filled { cells: 2, mean: 3.0, .. },
            Note::Encoded { values: 2, .. },
            Note::NoIndicator { cells: 1, .. }
        ]
    ));
}

#[test]
fn a_column_that_starts_late_is_typed_and_filled() {
    let gap = ",1\n".repeat(3000);
    assert_eq!(by_y(format!("a,y\n{gap}2,1\n4,1\n")), "1 a:3|".repeat(3000) + "1 a:2|1 a:4");
    assert!(by_y(format!("a,y\n{gap}p,1\n")).ends_with("|1|1 a=p:1"));
    let stray = by_y(format!("a,y\n{gap}oops,1\n2,1\n4,1\n"));
    assert_eq!(stray, r#"f, line 3002, column "a": "oops" is not a number"#);
}

#[test]
fn a_fault_is_named_with_its_place() {
    let cases = [
        ("a,y\n1,1\n12 USD,2\n3,3", r#"f, line 3, column "a": "12 USD" is not a number"#),
        ("a,y\nx,1\n2,2\n", r#"f, line 2, column "a": "x" is not a number"#),
        (
            "a,y\n$1,1\n€2,2\n",
            r#"f, line 3, column "a": "€2" has another unit, but the column is in "$""#,
        ),
        ("a,y\n1,1\ninf,2\n", r#"f, line 3, column "a": "inf" is not a finite number"#),
        ("a,y\n\"p\nq\",1\nr,x\n", r#"f, line 4, column "y": "x" is not a number"#),
        (
            "a,b,y\n1,1,1\n1,2\n1,1,1",
            "f, line 3: the number of cells is 2, but on line 1 it is 3; complete the row, or delete it if it is a note such as a footer",
        ),
        (
            "a,y\n1,1\n1,2,3\n",
            "f, line 3: the number of cells is 3, but on line 1 it is 2; a cell that holds the delimiter needs quotes",
        ),
        ("a,y\n\"p,1\nq,2\n", "f, line 2: the quote that opens cell 1 is not closed"),
        ("a,y\n\"p,1\n\"q\",2\n", "f, line 2: the quote that opens cell 1 is not closed"),
        ("a,b\n1,2\n", r#"f: there is no column "y"; the columns are "a", "b""#),
        ("a,a,y\n1,2,3\n", r#"f: columns 1 and 2 are both named "a""#),
        ("a,y\n", "f: there are no data rows with a target"),
    ];
    for (text, expected) in cases {
        assert_eq!(by_y(text), expected);
    }
    assert_eq!(remedy("a,y\n1,2\n", &ReadOptions::default()), Some(Remedy::Target));
}

#[test]
fn options_choose_the_columns() {
    let mut options = targeting("y");
    (options.drop, options.text) = (vec!["ID".into()], vec!["2".into()]);
    options.weights = Some("w".into());
    let text = "id,zip,w,y\n1,10,0.5,1\nx,3+,2,2\n";
    assert_eq!(outcome(text, Target::Number, &options), "1 zip=10:1|2 zip=3+:1");
    assert_eq!(read(text, Target::Number, &options).unwrap().1.weights(), Some(&[0.5, 2.0][..]));
    let negative = outcome("id,zip,w,y\n1,1,-1,1\n", Target::Number, &options);
    assert_eq!(negative, r#"f, line 2, column "w": the weight "-1" is negative"#);
    options.drop.push("y".into());
    assert_eq!(remedy(text, &options), Some(Remedy::Columns));
}

#[test]
fn a_later_file_is_matched_to_the_schema() {
    let text = "x,X,Café,y\n1,10,é,0\n3,30,7a,0\n";
    let options = following(&read(text, Target::Number, &targeting("y")).unwrap().0);
    let later = |text: &str| outcome(text, Target::Ignore, &options);
    assert_eq!(later("other;CAFE\u{301};X;x\nz;e\u{301};2,5;\n"), "x:2 X:2.5 Café=é:1");
    assert_eq!(later("x,X,café,y\n1,2,new,junk\n"), "x:1 X:2");
    assert_eq!(later("4,5,7a\n"), "x:4 X:5 Café=7a:1");
    assert_eq!(later("4,5,7a,\n"), "x:4 X:5 Café=7a:1");
    assert_eq!(later("x,X,café\n"), "");
    assert_eq!(later("x,X\n1,2\n"), r#"f: there is no column "Café"; the columns are "x", "X""#);
    assert!(later("4,5\n").contains("this file has 2 and the training data had 4"));
    assert!(later("1 1:4\n").contains("this is a LIBSVM file"));
    assert!(outcome("x,X,café\n1,2,é\n", Target::Number, &options).contains("no column \"y\""));
}

#[test]
fn a_single_column_can_have_a_missing_cell() {
    let options = following(&read("a,y\n1,0\n3,0\n", Target::Number, &targeting("y")).unwrap().0);
    assert_eq!(outcome("a\n5\n\"\"\n\nNA\n", Target::Ignore, &options), "a:5|a:2|a:2");
    assert_eq!(outcome("a\n1,5\n2,25\n", Target::Ignore, &options), "a:1.5|a:2.25");
}

#[test]
fn the_imputed_mean_is_weighted() {
    let mut options = targeting("y");
    options.weights = Some("w".into());
    let rows = outcome("a,w,y\n9999,0,1\n1,3,2\n5,1,3\n,1,4\n", Target::Number, &options);
    assert_eq!(rows, "1 a:9999|2 a:1|3 a:5|4 a:2");
}

#[test]
fn many_columns_of_one_name_are_matched_in_linear_time() {
    let text = format!("{}x,y\n{}2,3\n", "a,".repeat(100_000), "1,".repeat(100_000));
    let mut options = targeting("y");
    options.drop.push("a".into());
    let later = following(&read(&text, Target::Number, &options).unwrap().0);
    assert_eq!(outcome(&text, Target::Ignore, &later), "x:2");
}

#[test]
fn limits_are_enforced() {
    let values: String = (0..100_001).map(|i| format!("v{i},1\n")).collect();
    let expected =
        r#"f, line 100002, column "a": the text column has more than 100000 different values"#;
    assert_eq!(by_y(format!("a,y\n{values}")), expected);
    assert_eq!(by_y("1,".repeat(1_000_001)), "f, line 1: the row has more than 1000000 columns");
}
