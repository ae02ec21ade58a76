//! What databases, spreadsheets and `cat` make of a table.

use prox_data::{DateOrder, Note, ReadOptions, Remedy, Target};

use crate::{by_y, following, outcome, read, targeting};

/// A table whose column `a` has the `cells`, which stand between bars.
fn table(cells: &str) -> String {
    cells.split('|').fold("a\ty\n".into(), |text, cell| text + cell + "\t1\n")
}

fn notes(text: &str, options: &ReadOptions) -> Vec<Note> {
    read(text, Target::Label, options).expect(text).0.notes()
}

#[test]
fn a_repeated_header_is_no_row() {
    for header in ["a,y", "\u{feff}a,y", "\"A\", Y,"] {
        assert_eq!(by_y(format!("a,y\n{header}\n1,2\n{header}\n3,4\n")), "2 a:1|4 a:3");
        // The last one lies beyond the rows that decide the types.
        let long = format!("a,y\n{}{header}\n", "p,u\nq,v\n".repeat(1500));
        let (reader, data) = read(long, Target::Label, &targeting("y")).unwrap();
        assert_eq!((data.len(), data.columns(), reader.labels().len()), (3000, 2, 2));
        assert!(reader.notes().contains(&Note::RepeatedHeaders(1)));
    }
    assert_eq!(outcome("a,y\na,u\nb,y\n", Target::Label, &targeting("y")), "u a=a:1|y a=b:1");
    let mut numbered = targeting("2");
    numbered.header = Some(true);
    assert_eq!(outcome("1,2\n1,2\n", Target::Number, &numbered), "2 1:1");
}

#[test]
fn a_database_s_null_is_missing() {
    let text = "a\tb\ty\n1\t\\N\tu\n\\N\tp\tv\n9\tp\t\\N\n3\tp\tv\n";
    assert_eq!(outcome(text, Target::Label, &targeting("y")), "u a:1|v a:2 b=p:1|v a:3 b=p:1");
}

#[test]
fn padded_numbers_are_noted() {
    let is_noted = |cells| {
        let notes = notes(&table(cells), &targeting("y"));
        notes.iter().any(|note| matches!(note, Note::PaddedNumbers { .. }))
    };
    assert!(["10001|02134", "0150|9000", "120|007", "'00501|'10001"].into_iter().all(is_noted));
    assert!(!["01|02|12", "0|1000", "0.125|0.5", "0e10|1"].into_iter().any(is_noted));
}

#[test]
fn a_code_may_lose_its_zeros_and_a_truth_value_its_name() {
    let mut options = targeting("y");
    options.text.push("a".into());
    let later = |known, cells| {
        let known = read(table(known), Target::Number, &options).unwrap().0;
        outcome(table(cells), Target::Ignore, &following(&known))
    };
    assert_eq!(later("02134|00501", "501|2134.0|21340"), "a=00501:1|a=02134:1|");
    assert_eq!(later("2134|501", "00501"), "a=501:1");
    assert_eq!(later("TRUE|FALSE", "0|1|2"), "a=FALSE:1|a=TRUE:1|");
    assert_eq!(later("01|1", "1|001"), "a=1:1|");
    for (known, labels, expected) in
        [("true|false", "0|1", "false|true"), ("1|0", "False|True", "0|1")]
    {
        let file = |labels: &str| format!("y\n{}\n", labels.replace('|', "\n"));
        let trained = read(file(known), Target::Label, &targeting("y")).unwrap().0;
        let mut options = following(&trained);
        options.labels = trained.labels().to_vec();
        assert_eq!(outcome(file(labels), Target::Label, &options), expected);
    }
}

#[test]
fn digits_may_be_grouped_as_in_india() {
    let expected = "1 a:1234567|1 a:-10000000.5|1 a:12345";
    assert_eq!(by_y(table("12,34,567|-1,00,00,000.5|12,345")), expected);
    assert_eq!(by_y(table("₹12,34,567|-₹1,00,00,000.5|₹12,345")), expected);
    for cell in ["123,45,678", "1,23,456,789", "1,23,45", "1.23.456", "12 34 567"] {
        assert_eq!(by_y(table(cell)), format!("1 a={cell}:1"));
    }
}

#[test]
fn a_month_s_name_follows_the_year_only_if_that_is_stated() {
    let mut options = targeting("y");
    assert_eq!(by_y(table("03-Jan-70")), "1 a:2");
    for cells in ["70-Jan-03|71-Jan-01", "30-Apr-05|31-Apr-05"] {
        let error = read(table(cells), Target::Number, &options).unwrap_err();
        assert_eq!(error.remedy(), Some(Remedy::Dates));
    }
    options.dates = Some(DateOrder::YearFirst);
    let dates = table("70-Jan-03|01 JAN 1|03-Jan-1970");
    assert_eq!(outcome(dates, Target::Number, &options), "1 a:2|1 a:11323|1 a:2");
}

#[test]
fn a_clock_ends_at_midnight() {
    let at = |clock| by_y(table(&format!("1970-01-02|1970-01-02|1970-01-02 {clock}")));
    for (clock, days) in
        [("24:00", 2.0), ("24:00:00.0+06", 1.75), ("23:59:60Z", 2.0), ("6:00\u{202f}PM", 1.75)]
    {
        assert_eq!(at(clock), format!("1 a:1|1 a:1|1 a:{days}"), "{clock}");
    }
    for clock in ["24:59", "24:00:01", "25:00", "12:60", "13:00 pm", "12:00+01:75", "12:00+99"] {
        assert!(at(clock).ends_with("is not a date"), "{clock}");
    }
}

#[test]
fn a_name_or_a_band_with_a_digit_raises_no_alarm() {
    let is_noted = |cells| {
        let notes = notes(&table(cells), &targeting("y"));
        notes.iter().any(|note| matches!(note, Note::NumbersInText { .. }))
    };
    for cells in ["9E|AA|B6|9E|9E", "9E|5X|AA|DL|UA", "18-25|26-75|76+", "<$50|$50-$99|$100+"] {
        assert!(!is_noted(cells), "{cells}");
    }
    for cells in ["5 kg|7 kg|heavy", "$5|free|ask|sold", "3|low|high|none"] {
        assert!(is_noted(cells), "{cells}");
    }
}
