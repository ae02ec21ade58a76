//! Blanks between cells, comments, row names and rows of totals.

use prox_data::{Note, Target};

use crate::{by_y, following, outcome, read, targeting};

fn by_position(text: &str, target: &str) -> String {
    outcome(text, Target::Number, &targeting(target))
}

fn notes(text: &str) -> Vec<Note> {
    read(text, Target::Number, &targeting("y")).unwrap().0.notes()
}

#[test]
fn every_layout_gives_the_same_rows() {
    let forms = [
        "a b y\n1.5 p 2\n12 q 3\n",
        "   a  b    y \n 1.5  p    2\n  12  q    3  \n",
        "a\t\tb\ty\n1.5\tp\t2\n12\t\tq\t\t3\n",
        "a   b   y\n1,5   \"p\"\t2\n12   \"q\"\t3\n",
        "Sales, by month\na b y\n1.5 p 2\n12 q 3\n",
        "\"a\" \"b\" \"y\"\n\"1\" 1.5 \"p\" 2\n\"2\" 12 \"q\" 3\n",
        "a\tb\ty\nMazda RX4\t1.5\tp\t2\nValiant\t12\tq\t3\n",
        "Unnamed: 0,a,b,y\n7,1.5,p,2\n3,12,q,3\n",
        "# a,b,y\n1.5,p,2\n12,q,3\n",
        "# made by me\n#a b y\n# more\n1.5 p 2\n12 q 3\n",
        "# a b y\n1.5 p 2\n12 q 3\n",
        "# one, \"two\n# a,b,y\na,b,y\n1.5,p,2\n#7,r,9\n# 8,s,9\n12,q,3\n# the end\n",
        "```csv\na,b,y\n1.5,p,2\n12,q,3\n```\n",
        "  a  b  y\n---  -  -\n1.5  p  2\n 12  q  3\n=========\n",
        "| a | b | y |\n|---:|:---|---|\n| 1.5 | p | 2 |\n| 12 | q | 3 |\n",
        "+-----+---+---+\n| a   | b | y |\n+-----+---+---+\n| 1.5 | p | 2 |\n|  12 | q | 3 |\n",
        "a,b,y\n1.5,p,2\n12,q,3\nTotal,,5\n",
        "a,b,y\n1.5,p,2\n12,q,3\n13.5,Summe:,5\n,,\n",
    ];
    for form in forms {
        assert_eq!(by_y(form), "2 a:1.5 b=p:1|3 a:12 b=q:1", "{form:?}");
    }
}

#[test]
fn blanks_delimit_only_where_nothing_else_does() {
    assert_eq!(by_position("12 204\n9 181\n", "1"), "12 2:204|9 2:181");
    assert_eq!(
        by_position("1.5  2\t\"p q\"\n3.5  4\t\"r s\"\n", "2"),
        "2 1:1.5 3=p q:1|4 1:3.5 3=r s:1"
    );
    assert_eq!(by_position("1,5 2,5\n3,5 4,5\n", "2"), "2.5 1:1.5|4.5 1:3.5");
    assert_eq!(
        by_y("My own list\nOf two people\na\ty\nAl B\t1\nCy D\t2\n"),
        "1 a=Al B:1|2 a=Cy D:1"
    );
    assert_eq!(by_y("My own\nshort list\na, y\n1, 2\n3, 4\n"), "2 a:1|4 a:3");
    assert_eq!(by_y("y\n12 204\n9 181\n"), "12204|9181");

    let later =
        following(&read("a,y\nNew York,1\nUlm,2\n", Target::Number, &targeting("y")).unwrap().0);
    for rows in ["a\nNew York\nNew York\n", "New York\nNew York\n"] {
        assert_eq!(outcome(rows, Target::Ignore, &later), "a=New York:1|a=New York:1");
    }
}

#[test]
fn a_stated_space_is_padding_unless_it_leaves_a_gap() {
    let mut options = targeting("3");
    options.delimiter = Some(b' ');
    let rows = |text| outcome(text, Target::Number, &options);
    assert_eq!(rows("19 7  44\n 2 1 115\n"), "44 1:19 2:7|115 1:2 2:1");
    assert_eq!(rows("1 2 3\n4  6\n7 8 9\n"), "3 1:1 2:2|6 1:4 2:5|9 1:7 2:8");
}

#[test]
fn a_value_that_begins_with_a_hash_is_no_comment() {
    assert_eq!(by_y("a,y\n#fff,1\n# note,2\n#000,3\n"), "1 a=#fff:1|3 a=#000:1");
    assert_eq!(by_y("a,y\n1,1\n#N/A,2\n3,3\n"), "1 a:1|2 a:2|3 a:3");
    assert_eq!(by_y("#,y\n1,1\n3,3\n"), "1 #:1|3 #:3");
    assert_eq!(notes("# note\na,y\n1,1\n# more\n"), [Note::Comments(2)]);
}

#[test]
fn totals_are_skipped_and_chance_sums_are_not() {
    let body = "a,y\n3,1\n4,2\n5,2\n6,1\n2,4\n";
    let rows = "1 a:3|2 a:4|2 a:5|1 a:6|4 a:2";
    assert_eq!(by_y(format!("{body}20,10\n")), rows);
    assert_eq!(by_y(format!("{body}7,\n27,10\n")), rows);
    assert_eq!(by_y(format!("{body}20,10\nSource: ONS,\n")), rows);
    assert_eq!(by_y(format!("{body}Average,2\nTotal,10\n")), rows);
    assert_eq!(by_y(format!("{body}Total,10\nMean:,2\n")), rows);
    assert!(by_y(body.replace("y\n", "y\n20,10\n")).contains("line 2: the row holds the totals"));
    assert_eq!(by_y(format!("{body}20,9\n")), format!("{rows}|9 a:20"));
    assert_eq!(by_y("a,y\n1,2\n2,4\n3,6\n"), "2 a:1|4 a:2|6 a:3");
    assert_eq!(by_y("a,y\nBP,2\nEni,4\nTotal,5\n"), "2 a=BP:1|4 a=Eni:1|5 a=Total:1");

    let groups = "g,y\nn,1\nn,2\nn Total,3\ns,4\ns Total,4\nGrand Total,7\n";
    assert_eq!(by_y(groups), "1 g=n:1|2 g=n:1|4 g=s:1");
    assert!(matches!(notes(groups)[0], Note::Totals { rows: 3, line: 4, .. }));
    assert!(by_y("g,y\nTotal,3\nn,1\ns,2\n").starts_with("f, line 2: the row holds the totals"));
}

#[test]
fn a_grade_called_average_is_data() {
    let rows = |last| by_y(format!("g,y\nGood,3\nPoor,1\nGood,3\nPoor,1\nGood,2\n{last}"));
    assert!(rows("Average,2\nGood,3\n").contains("2 g=Average:1"));
    assert!(rows("Average,3\n").contains("3 g=Average:1"));
}

#[test]
fn quotes_around_what_look_like_rows_are_noted() {
    let is_noted =
        |text| notes(text).iter().any(|note| matches!(note, Note::QuotedRows { line: 2, .. }));
    assert!(is_noted("y\tt\n1\t\"a\n2\tb\n3\tc\"\n4\td\n"));
    assert!(!is_noted("y\tt\n1\t\"a\nb\"\n4\td\n"));
}

#[test]
fn a_row_of_totals_may_hold_means() {
    let body = "g,a,b,y\np,3,1,1\np,4,0,2\np,5,0,2\np,6,1,1\np,2,0,4\np,4,0,2\n";
    for last in ["Total,4,0.33,12", "Firm,24,0.3,12", ",4,0.333,12"] {
        assert_eq!(by_y(format!("{body}{last}\n")), by_y(body), "{last}");
    }
    for last in ["p,4,0.33,2", "Total,4,0.33,2", "Firm,24,0.4,12", "Firm,24,0,12"] {
        assert_eq!(by_y(format!("{body}{last}\n")).split('|').count(), 7, "{last}");
    }
}
