#![no_main]

use prox_data::{Decimal, ReadOptions};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choices, target, first, later)) = prox_fuzz::split(input) else { return };
    let chosen = |bit: u8| choices >> bit & 1 == 1;
    let mut options = ReadOptions::default();
    options.target = Some(if chosen(0) { "1" } else { "y" }.into());
    options.weights = chosen(1).then(|| "2".into());
    options.drop.extend(chosen(2).then(|| "3".into()));
    options.text.extend(chosen(3).then(|| "a".into()));
    options.decimal = chosen(4).then_some(Decimal::Comma);
    options.header = chosen(5).then_some(chosen(4));
    prox_fuzz::check_reader(first, later, target, &options);
});
