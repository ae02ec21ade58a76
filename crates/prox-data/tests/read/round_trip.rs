//! What is written by `format!` or by the `csv` crate is read back exactly.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use prox_data::{Decimal, ReadOptions, Target};

use crate::{Rows, named_rows, read, targeting};

fn value() -> impl Strategy<Value = f64> {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL};
    let short = (1..2_000_000).prop_map(|n| f64::from(2 * n - 2_000_001) / 1e4);
    prop_oneof![POSITIVE | NEGATIVE | NORMAL | SUBNORMAL, short]
}

fn line_end() -> impl Strategy<Value = &'static str> {
    select(&["\n", "\r\n", "\r"][..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn libsvm(
        rows in vec((value(), btree_map(prop_oneof![0..50u64, any::<u64>()], value(), 0..8)), 1..12),
        blank in select(&[" ", "\t", "  "][..]),
        end in line_end(),
        is_reversed: bool,
    ) {
        let mut text = String::new();
        for (target, entries) in &rows {
            let mut words: Vec<_> = entries.iter().map(|(index, value)| format!("{index}:{value:?}")).collect();
            if is_reversed {
                words.reverse();
            }
            text += &format!("{target:e}{blank}{}{end}", words.join(blank));
        }
        let (reader, data) = read(text, Target::Number, &ReadOptions::default())?;
        let expected: Rows =
            rows.iter().map(|row| row.1.iter().map(|(index, value)| (index.to_string(), *value)).collect()).collect();
        prop_assert_eq!(named_rows(&reader, &data), expected);
        prop_assert_eq!(data.targets(), rows.iter().map(|row| row.0).collect::<Vec<_>>());
    }

    #[test]
    fn table(
        rows in vec((value(), "w[a-c,;\t\n\" é中|]{0,6}z", value()), 1..12),
        delimiter in select(&b",;\t|"[..]),
        has_commas: bool,
        quoting in select(&[csv::QuoteStyle::Necessary, csv::QuoteStyle::Always][..]),
        is_utf16: bool,
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(quoting).from_writer(Vec::new());
        let spell = |value: &f64| format!("{value:?}").replace('.', if has_commas { "," } else { "." });
        writer.write_record(["a", "b", "y"])?;
        for (a, b, y) in &rows {
            writer.write_record([&spell(a), b, &spell(y)])?;
        }
        let mut bytes = writer.into_inner().unwrap();
        if is_utf16 {
            bytes = format!("\u{feff}{}", String::from_utf8(bytes)?).encode_utf16().flat_map(u16::to_le_bytes).collect();
        }
        let mut options = targeting("y");
        options.decimal = has_commas.then_some(Decimal::Comma);
        let (reader, data) = read(bytes, Target::Number, &options)?;
        let expected: Rows = rows.iter().map(|(a, b, _)| vec![("a".into(), *a), (format!("b={b}"), 1.0)]).collect();
        prop_assert_eq!(named_rows(&reader, &data), expected);
        prop_assert_eq!(data.targets(), rows.iter().map(|row| row.2).collect::<Vec<_>>());
    }
}
