//! Columns in memory, against the same cells in a file.

use prox_data::frame::{Cells, Encoded, Encoder};
use prox_data::{Column, Feature, Note, ReadOptions, Role, Schema, Target};

use crate::read;

const NONE: u32 = u32::MAX;

fn text<'a>(values: &'a [&'a str], codes: &'a [u32]) -> Cells<'a> {
    Cells::Text { values, codes }
}

fn targeted() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.target = Some("y".into());
    options
}

#[test]
fn text_means_what_it_means_in_a_file() {
    let columns = [
        ("town", ["Kiel", " Ulm ", "NA", "Bonn"]),
        ("price", ["$4", "$1,200.50", "", "$8"]),
        ("day", ["31/01/1970", "01/02/1970", "null", "02/01/1970"]),
        ("size", ["1.250", "0", "?", "-3"]),
        ("note", ["", "NA", "", ""]),
    ];
    let line = |i: usize| columns.map(|(_, cells)| format!("\"{}\"", cells[i])).join(",") + ",1\n";
    let file = "town,price,day,size,note,y\n".to_owned() + &(0..4).map(line).collect::<String>();
    let (reader, rows) = read(file, Target::Number, &targeted()).unwrap();

    let mut encoder = Encoder::default();
    let codes = [0, 1, 2, 3];
    let encoded: Vec<_> = (columns.iter())
        .map(|(name, cells)| encoder.learn(name, text(cells, &codes), None).unwrap())
        .collect();
    assert_eq!(encoded[0], Encoded::Codes(vec![0, 1, NONE, 2]));
    assert_eq!(encoded[4], Encoded::Empty);
    for (column, encoded) in encoded.iter().enumerate().take(4).skip(1) {
        let Encoded::Numbers(numbers) = encoded else { panic!("{encoded:?}") };
        let feature = reader.schema().features().iter().position(|f| *f == Feature::Number(column));
        for (i, number) in numbers.iter().enumerate() {
            let (indices, values) = rows.row(i);
            let at = indices.iter().position(|&j| Some(j as usize) == feature);
            assert!((number - at.map_or(0.0, |at| values[at])).abs() < 1e-12, "{column}, {i}");
        }
    }
    let schema = encoder.schema("y").unwrap();
    let types =
        |schema: &Schema| Vec::from_iter(schema.columns().iter().map(|c| c.cell_type().clone()));
    assert_eq!(types(&schema), types(reader.schema()));
    let later = Encoder::of(&schema).read(2, text(&["03/02/1970"], &[0])).unwrap();
    assert_eq!(later, Encoded::Numbers(vec![33.0].into()));
}

#[test]
fn later_cells_are_matched_by_level() {
    let mut encoder = Encoder::default();
    let zones = Cells::Categories { values: &["30", "NA", "north"], codes: &[2, 1, NONE] };
    assert_eq!(encoder.learn("zone", zones, None).unwrap(), Encoded::Codes(vec![2, 1, NONE]));

    let mut later = Encoder::of(&encoder.schema("y").unwrap());
    let zones = Cells::Categories { values: &["NORTH", "unused", "30", "new"], codes: &[3, 2, 0] };
    assert_eq!(later.read(0, zones).unwrap(), Encoded::Codes(vec![NONE, 0, 2]));
    let is_new =
        |note: &Note| matches!(note, Note::UnknownValues { first, cells: 1, .. } if first == "new");
    assert!(later.notes().iter().any(is_new), "{:?}", later.notes());
}

#[test]
fn a_missing_number_takes_the_weighted_mean() {
    let imputed = |values: &[f64], weights: Option<&[f64]>| match Encoder::default()
        .learn("x", Cells::Numbers(values), weights)
        .unwrap()
    {
        Encoded::Numbers(numbers) => numbers[0],
        other => panic!("{other:?}"),
    };
    assert_eq!(imputed(&[f64::NAN, 1.0, 5.0, 9.0], Some(&[7.0, 3e300, 1e300, 0.0])), 2.0);
    assert_eq!(imputed(&[f64::NAN, 0.1, 0.1, 0.1], None), 0.1);
    assert!(imputed(&[f64::NAN, f64::MAX, f64::MIN], None).abs() <= f64::EPSILON * f64::MAX);
}

#[test]
fn a_cell_that_does_not_suit_names_its_column() {
    let mut encoder = Encoder::default();
    encoder.learn("day", Cells::Days(&[1.0]), None).unwrap();
    encoder.learn("age", Cells::Numbers(&[1.0]), None).unwrap();
    for (column, cells, message) in [
        (
            0,
            Cells::Numbers(&[1.0]),
            r#"column "day": it holds numbers, but held dates in training"#,
        ),
        (
            1,
            Cells::Numbers(&[1.0, f64::INFINITY]),
            r#"column "age": row 1 is inf, but must be finite"#,
        ),
        (1, text(&["old"], &[0]), r#"column "age": "old" is not a number"#),
    ] {
        assert_eq!(encoder.read(column, cells).unwrap_err().to_string(), message);
    }
}

#[test]
fn a_column_without_a_mean_may_have_no_missing_cell() {
    let columns =
        vec![Column::new("x", Role::Number(0.0)).without_mean(), Column::new("y", Role::Target)];
    let mut options = ReadOptions::default();
    options.schema = Some(Schema::table(columns, true, vec![Feature::Number(0)]).unwrap());
    let error = read("x,y\n1,1\nNA,2\n", Target::Number, &options).unwrap_err();
    assert!(error.to_string().contains(r#"line 3, column "x": a cell is missing"#), "{error}");
}

#[test]
fn kept_cells_stay_beside_their_rows() {
    let mut options = targeted();
    options.keep = vec!["ID".into(), "x".into()];
    options.drop = vec!["id".into()];
    let (_, rows) =
        read("id,x,y\n007,1.50,1\nb,2,\n\"c,d\",3,2\n", Target::Number, &options).unwrap();
    let kept: Vec<Vec<_>> = (0..rows.len()).map(|i| rows.kept(i).collect()).collect();
    assert_eq!(kept, [["007", "1.50"], ["c,d", "3"]]);
}
