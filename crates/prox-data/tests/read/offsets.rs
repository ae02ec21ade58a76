//! Offsets, exposures and the ranges of targets.

use prox_data::{Note, ReadOptions, Target};

use crate::{following, outcome, read, targeting};

fn exposed() -> ReadOptions {
    let mut options = targeting("y");
    (options.offset, options.exposure) = (Some("o".into()), Some("t".into()));
    options
}

#[test]
fn a_later_file_supplies_the_offset_and_the_exposure() {
    let (reader, data) =
        read("x,o,t,y\n1,-2,1,3\n2,0.5,4,0\n3,1,0,0\n", Target::Count, &exposed()).unwrap();
    assert_eq!(data.score_offsets(), Some(&[-2.0, 0.5 + 4f64.ln()][..]));
    assert_eq!((data.columns(), reader.notes()), (1, vec![Note::NoExposure(1)]));

    let later = following(&reader);
    for file in ["t,o,x\n2,1,7\n", "7,1,2\n"] {
        let (_, data) = read(file, Target::Ignore, &later).unwrap();
        assert_eq!(data.score_offsets(), Some(&[1.0 + 2f64.ln()][..]));
    }
    assert!(outcome("o,x\n1,7\n", Target::Ignore, &later).contains("no column \"t\""));
}

#[test]
fn a_value_out_of_range_is_named() {
    let cases = [
        ("1,1,0,3", Target::Count, "\"t\": the exposure is 0, and must be positive"),
        ("1,1,-1,3", Target::Count, "\"t\": the exposure \"-1\" is negative"),
        ("1,,1,3", Target::Count, "\"o\": the row's offset is missing"),
        ("1,1,1,1.5", Target::Fraction, "\"y\": the fraction \"1.5\" is not from 0 to 1"),
        ("1,1,1,0", Target::Positive, "\"y\": the target \"0\" is not positive"),
    ];
    for (row, target, cause) in cases {
        let error = outcome(format!("x,o,t,y\n{row}\n"), target, &exposed());
        assert_eq!(error, format!("f, line 2, column {cause}"));
    }
}
