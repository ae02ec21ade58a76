//! The types of columns: numbers, numbers with a unit, dates and text.

use prox_data::{CellType, DateOrder, Note, ReadOptions, Remedy, Target};

use crate::{by_y, following, outcome, read, targeting};

/// A table whose column `a` has the `cells`, which stand between bars.
fn table(cells: &str) -> String {
    cells.split('|').fold("a\ty\n".into(), |text, cell| text + cell + "\t1\n")
}

fn values(cells: &str, options: &ReadOptions) -> Vec<f64> {
    let (_, data) = read(table(cells), Target::Number, options).expect(cells);
    assert_eq!(data.columns(), 1, "{cells}");
    (0..data.len()).map(|i| data.row(i).1.iter().sum()).collect()
}

fn after(cells: &str, options: &ReadOptions) -> ReadOptions {
    following(&read(table(cells), Target::Number, options).unwrap().0)
}

#[test]
fn a_shared_unit_is_dropped() {
    for cells in [
        "$1,200.50|-$3|$0",
        "US$ 1200.5|(US$ 3)|0",
        "1.200,5 €|-3 €|0 €",
        "$ 1,200.50|$ (3.00)|$ 0",
        "$1200.5|$3-|$0",
        "1200.5|(3)|0",
        "1.200,5|3,0-|0",
        "EUR 1200.5|EUR -3|EUR 0",
        "1200.5%|-3 %|0",
        "1200.5 km|-3km|0 km",
        "1200.5 m2|-3 m2|0 m2",
        "1200.5 m/s2|-3 m/s2|0 m/s2",
        "1200.5 l/100km|-3 l/100km|0 l/100km",
        "$1,200.50/h|-$3/h|$0/h",
        "$1200.5 USD|-$3 USD|$0 USD",
        "Rs.1,200.50|Rs. -3|Rs 0",
        "PLN 1200.5|PLN -3|PLN 0",
        "1200.5 °C|−3 °C|0 °C",
        "1200.5 years|-3 year|0 years",
        "'1200.5'|'-3|=\"0\"",
    ] {
        assert_eq!(values(cells, &targeting("y")), [1200.5, -3.0, 0.0], "{cells}");
    }
    assert_eq!(by_y("a,y\n1,8.5%\n2,10%\n"), "8.5 a:1|10 a:2");
}

#[test]
fn ranges_codes_and_mixed_units_are_text() {
    for cells in [
        "<25|25-29|30-35|>35",
        "0|1|2-3|4-5|2-3",
        "1 year|2 years|10+ years|< 1 year",
        "20 km|500 m|3 km",
        "$5K|$2M|$7K",
        "$5-$9|$10-$19",
        "1/2|3/4|7/8",
        "2WD|4WD|AWD",
        "1st|2nd|3rd",
        "Q1|Q2|Q3",
        "1.2.10|1.3.11",
        "2009-10|2010-11|2011-12",
        "2009/10|2010/11|2011/12",
        "1/60|1/500|1/2000",
        "12:30|13:45",
    ] {
        let (reader, _) = read(table(cells), Target::Number, &targeting("y")).expect(cells);
        assert_eq!(reader.schema().columns()[0].cell_type(), &CellType::Text, "{cells}");
    }
    let notes = read(table("20 km|500 m"), Target::Number, &targeting("y")).unwrap().0.notes();
    assert!(matches!(notes[1], Note::NumbersInText { cells: 2, .. }));
}

#[test]
fn a_later_file_keeps_the_unit() {
    let kilometres = after("2 km|4 km", &targeting("y"));
    assert_eq!(values("7 km|8|", &kilometres), [7.0, 8.0, 3.0]);
    assert!(outcome(table("7 m"), Target::Number, &kilometres).contains("another unit"));
    let percent = after("2%|4%", &targeting("y"));
    assert!(
        outcome(table("0.07"), Target::Number, &percent).contains("a fraction or a percentage")
    );
}

#[test]
fn a_date_is_a_number_of_days() {
    // 2000 began 30·365 + 7 days after 1970, and had a 29th of February.
    let (march, april) = (10_957.0 + 60.0, 10_957.0 + 91.0 + 12.0);
    for cells in [
        "2000-03-01|2000-04-13",
        "2000/3/1|2000/4/13",
        "01/03/2000|13/04/2000",
        "3/1/2000|4/13/2000",
        "3/1/00|4/13/00",
        "1.3.2000|13.4.2000",
        "1 Mar 2000|13-APR-00",
        "March 1, 2000|Apr. 13 2000",
        "Wed, 1 Mar 2000|Thursday, April 13, 2000",
        "01MAR2000|13Apr2000:00:00:00",
        "March 1st, 2000|13th April 2000",
        "2000年3月1日|2000년 4월 13일",
        "2000. 03. 01.|2000-04-13_00:00:00,000",
        "Wed Mar  1 00:00:00 2000|Wed Apr 12 20:00:00 EDT 2000",
        "01/Mar/2000:01:00:00 +0100|2000-04-13 02:00 CEST",
        "2000-03|2000-04-13T00:00:00Z",
        "03/2000|2000-04-13 00:00:00 +0000 UTC",
        "2000M03|2000-04-13 05:30:00 +0530 IST",
        "2000/03|2000-04-13",
        "2000-02-29 22:00:00.000-02:00|4/13/2000 12:00 AM",
    ] {
        assert_eq!(values(cells, &targeting("y")), [march, april], "{cells}");
    }
    assert_eq!(values("1970-01-02 6:00 pm|1969-12-31", &targeting("y")), [1.75, -1.0]);
    let impossible = by_y(table("2023-02-27|2023-02-28|2023-02-29"));
    assert_eq!(impossible, r#"f, line 4, column "a": "2023-02-29" is not a date"#);
}

#[test]
fn the_order_of_a_date_is_shown_or_stated() {
    let remedy = |cells, options| read(table(cells), Target::Number, options).unwrap_err().remedy();
    let mut options = targeting("y");
    for cells in ["03/04/1970|05/04/1970", "14/03/23|15/03/23", "13/04/1970|04/14/1970"] {
        assert_eq!(remedy(cells, &options), Some(Remedy::Dates), "{cells}");
    }
    assert_eq!(by_y("a,b,y\n02/01/1970,14/01/1970,1\n"), "1 a:1 b:13");
    let day_first = after("13/01/1970", &options);
    assert_eq!(values("02/01/1970|1970-01-04", &day_first), [1.0, 3.0]);
    assert_eq!(remedy("01/13/1970", &day_first), Some(Remedy::Dates));
    let mut month_first = day_first.clone();
    month_first.dates = Some(DateOrder::MonthFirst);
    assert_eq!(values("02/01/1970", &month_first), [31.0]);
    options = targeting("y");
    options.dates = Some(DateOrder::YearFirst);
    assert_eq!(values("70/01/03", &options), [2.0]);
}

#[test]
fn further_markers_are_missing_in_later_files_too() {
    let mut options = targeting("y");
    options.missing = vec!["-999".into(), "none".into()];
    assert_eq!(values("1|-999|None|-999.0|3", &options), [1.0, 2.0, 2.0, 2.0, 3.0]);
    assert_eq!(values("-999|5", &after("1|3", &options)), [2.0, 5.0]);
    assert_eq!(outcome("a,y\n1,-999\n2,3\n", Target::Number, &options), "3 a:2");
}

#[test]
fn in_declared_text_only_an_empty_cell_is_missing() {
    let mut options = targeting("y");
    options.text.push("a".into());
    assert_eq!(outcome(table("NA|EU|"), Target::Number, &options), "1 a=NA:1|1 a=EU:1|1");
    assert_eq!(outcome("a\nNA\n", Target::Ignore, &after("NA|EU", &options)), "a=NA:1");
}

#[test]
fn a_new_spelling_of_one_known_value_counts_as_it() {
    let later =
        |known, cells| outcome(table(cells), Target::Ignore, &after(known, &targeting("y")));
    assert_eq!(later("True|No go|x|7", "TRUE|nogo.|7.0|y"), "a=True:1|a=No go:1|a=7:1|");
    assert_eq!(later("a|A|b", "B|A"), "|a=A:1");

    let (trained, _) = read("a,y\n1,high\n2,low\n", Target::Label, &targeting("y")).unwrap();
    let mut options = following(&trained);
    options.labels = trained.labels().to_vec();
    assert_eq!(outcome("a,y\n1,high.\n2,LOW\n", Target::Label, &options), "high a:1|low a:2");
}

#[test]
fn a_column_that_was_empty_is_used_later_and_a_dropped_one_is_not() {
    let mut options = targeting("y");
    options.drop.push("b".into());
    let mut later = following(&read("a,b,c,y\n,1,1,1\n", Target::Number, &options).unwrap().0);
    assert_eq!(outcome("a,b,c,y\n$5,2,3,4\n", Target::Number, &later), "4 c:3");
    later.extend = true;
    assert_eq!(outcome("a,b,c,y\n$5,2,3,4\n", Target::Number, &later), "4 c:3 a:5");
}

#[test]
fn a_type_does_not_depend_on_the_width_of_the_file() {
    // The first 16 MiB of the wide file have only numbers in `a`.
    for padding in [1, 100_000] {
        let row = |i: usize| {
            let cell = if i < 180 { i.to_string() } else { format!("v{i}") };
            format!("{cell},{},{i}\n", "x".repeat(if i < 200 { padding } else { 1 }))
        };
        let text = "a,b,y\n".to_owned() + &(0..2100).map(row).collect::<String>();
        let (reader, data) = read(text, Target::Number, &targeting("y")).unwrap();
        assert_eq!(reader.schema().columns()[0].cell_type(), &CellType::Text);
        assert!(data.targets().iter().copied().eq((0..2100).map(f64::from)));
    }
}

#[test]
fn a_negative_in_brackets_shows_the_decimal_mark() {
    assert_eq!(values("1.200|(3,5)", &targeting("y")), [1200.0, -3.5]);
    assert!(by_y(table("1|2|(-3)")).contains("is not a number"));
}

#[test]
fn what_may_be_dates_keeps_its_type_and_is_noted() {
    let noted = |cells| {
        let notes = read(table(cells), Target::Number, &targeting("y")).unwrap().0.notes();
        notes.into_iter().find_map(|note| match note {
            Note::UnreadDates { is_text, .. } => Some(is_text),
            _ => None,
        })
    };
    for cells in ["Jan-21|Feb-21", "3-Jan|14-Feb", "2021Q1|2021-Q2", "2023-01-01 10:00 IST"] {
        assert_eq!(noted(cells), Some(true), "{cells}");
    }
    assert_eq!([noted("20231220|20240111"), noted("202312|202401")], [Some(false); 2]);
    assert_eq!(values("20231220|20240111", &targeting("y")), [20_231_220.0, 20_240_111.0]);
    for cells in ["20231220|20231232|20231221", "May|June", "Q1|Q2", "2023-01-01|2023-01-02"] {
        assert_eq!(noted(cells), None, "{cells}");
    }
}
