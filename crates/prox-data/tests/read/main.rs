//! The readers, through their public interface.

mod exports;
mod frame;
mod layout;
mod libsvm;
mod offsets;
mod round_trip;
mod stream;
mod table;
mod text;
mod types;

use std::io::Cursor;

use prox_data::{Dataset, Error, ReadOptions, Reader, Target};

/// Each row as its nonzero entries, by feature name.
type Rows = Vec<Vec<(String, f64)>>;

fn open(bytes: impl AsRef<[u8]>, target: Target, options: &ReadOptions) -> Result<Reader, Error> {
    Reader::new("f", Cursor::new(bytes.as_ref().to_vec()), target, options)
}

fn read(
    bytes: impl AsRef<[u8]>,
    target: Target,
    options: &ReadOptions,
) -> Result<(Reader, Dataset), Error> {
    let mut reader = open(bytes, target, options)?;
    let data = reader.read_all()?;
    Ok((reader, data))
}

fn named_rows(reader: &Reader, data: &Dataset) -> Rows {
    let row = |i| {
        let (indices, values) = data.row(i);
        assert!(indices.is_sorted_by(|a, b| a < b));
        let names = indices.iter().map(|&j| reader.schema().feature_name(j as usize));
        names.zip(values.iter().copied()).filter(|entry| entry.1 != 0.0).collect()
    };
    (0..data.len()).map(row).collect()
}

/// The rows as `target name:value …`, with `|` between them, or else the error.
fn outcome(bytes: impl AsRef<[u8]>, target: Target, options: &ReadOptions) -> String {
    let (reader, data) = match read(bytes, target, options) {
        Ok(result) => result,
        Err(error) => return error.to_string(),
    };
    let rows = named_rows(&reader, &data).into_iter().enumerate().map(|(i, row)| {
        let target = data.targets().get(i).map(|&y| match target {
            Target::Label => reader.labels()[y as usize].name().to_owned(),
            _ => y.to_string(),
        });
        let entries = row.iter().map(|(name, value)| format!("{name}:{value}"));
        target.into_iter().chain(entries).collect::<Vec<_>>().join(" ")
    });
    rows.collect::<Vec<_>>().join("|")
}

fn by_y(bytes: impl AsRef<[u8]>) -> String {
    outcome(bytes, Target::Number, &targeting("y"))
}

fn targeting(column: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.target = Some(column.into());
    options
}

fn following(reader: &Reader) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.schema = Some(reader.schema().clone());
    options
}
