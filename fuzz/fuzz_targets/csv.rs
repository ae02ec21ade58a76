#![no_main]

use prox_data::{DateOrder, Decimal, ReadOptions};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&more, input)) = input.split_first() else { return };
    let Some((choices, target, first, later)) = prox_fuzz::split(input) else { return };
    let chosen = |bit: u8| u16::from_le_bytes([choices, more]) >> bit & 1 == 1;
    let mut options = ReadOptions::default();
    options.target = Some(if chosen(0) { "1" } else { "y" }.into());
    options.weights = chosen(1).then(|| "2".into());
    options.drop.extend(chosen(2).then(|| "3".into()));
    options.text.extend(chosen(3).then(|| "a".into()));
    options.decimal = chosen(4).then_some(Decimal::Comma);
    options.header = chosen(5).then_some(chosen(4));
    options.delimiter = chosen(8).then_some(if chosen(9) { b':' } else { b' ' });
    options.dates = chosen(10).then_some(DateOrder::DayFirst);
    options.missing.extend(chosen(11).then(|| "-9".into()));
    options.no_quotes = chosen(12);
    options.skip_lines = chosen(13).into();
    options.exposure = chosen(14).then(|| "3".into());
    options.encoding = chosen(15).then(|| "windows-1251".into());
    prox_fuzz::check_reader(first, later, target, &options);
});
