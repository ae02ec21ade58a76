//! What must hold for any bytes given to a reader.

use std::io::Cursor;

use prox_data::{Error, Format, ReadOptions, Reader, Role, Schema, Target};

/// Reads `bytes` as training data, then reads `later` with the schema that was learned.
pub fn check_reader(bytes: &[u8], later: &[u8], target: Target, options: &ReadOptions) {
    let Some(reader) = read(bytes, target, options) else { return };
    let mut next = ReadOptions::default();
    next.schema = Some(reader.schema().clone());
    read(later, Target::Ignore, &next);
    (next.extend, next.labels) = (true, reader.labels().to_vec());
    read(later, target, &next);
}

/// Reads all of `bytes`. The rows keep their promises, or the error is one clean line.
pub fn read(bytes: &[u8], target: Target, options: &ReadOptions) -> Option<Reader> {
    let result = try_read(bytes, target, options);
    result.inspect_err(|error| assert!(!error.to_string().contains(char::is_control))).ok()
}

fn try_read(bytes: &[u8], target: Target, options: &ReadOptions) -> Result<Reader, Error> {
    let mut reader = Reader::new("f", Cursor::new(bytes.to_vec()), target, options)?;
    let data = reader.read_all()?;
    assert_eq!(data.targets().len(), if target == Target::Ignore { 0 } else { data.len() });
    assert!(data.weights().is_none_or(|weights| weights.len() == data.len()));
    assert!(data.score_offsets().is_none_or(|offsets| offsets.len() == data.len()));
    let optional = data.weights().into_iter().chain(data.score_offsets()).flatten();
    assert!(data.values().iter().chain(data.targets()).chain(optional).all(|x| x.is_finite()));
    assert!(data.indices().iter().all(|&index| (index as usize) < data.columns()));
    assert!((0..data.len()).all(|row| data.row(row).0.is_sorted_by(|a, b| a < b)));
    let schema = reader.schema();
    if schema.format() == Format::Csv {
        let (columns, features) = (schema.columns().to_vec(), schema.features().to_vec());
        assert!(columns.iter().any(|column| column.role() == Role::Target));
        Schema::table(columns, schema.has_header(), features).expect("a schema that can be saved");
    }
    reader.notes();
    Ok(reader)
}

/// Splits a fuzzer's input into a byte of choices and two files, the second after a form feed.
pub fn split(input: &[u8]) -> Option<(u8, Target, &[u8], &[u8])> {
    let (&choices, files) = input.split_first()?;
    let target =
        [Target::Number, Target::Label, Target::Count, Target::Label][usize::from(choices % 4)];
    Some(match files.iter().position(|&byte| byte == b'\x0c') {
        Some(end) => (choices / 4, target, &files[..end], &files[end + 1..]),
        None => (choices / 4, target, files, files),
    })
}
