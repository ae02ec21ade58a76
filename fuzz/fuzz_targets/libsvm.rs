#![no_main]

use prox_data::{Format, ReadOptions};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choices, target, first, later)) = prox_fuzz::split(input) else { return };
    let mut options = ReadOptions::default();
    options.format = (choices & 1 == 0).then_some(Format::Libsvm);
    options.skip_lines = u64::from(choices & 2);
    options.encoding = (choices & 12 == 12).then(|| "shift_jis".into());
    options.label_weights = choices & 16 != 0;
    prox_fuzz::check_reader(first, later, target, &options);
});
