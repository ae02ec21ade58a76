//! Names the formats that are not read, so that a refusal says what the file is.

use crate::compression::Compression;
use crate::{Error, ReadOptions, Remedy};

/// Where a signature stands, the signature, and what it marks.
const BINARY: [(usize, &[u8], &str); 13] = [
    (0, b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save it as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (0, b"PAR1\x15", "Parquet; export it as CSV"),
    (0, b"ARROW1\0", "Arrow or Feather; export it as CSV"),
    (0, b"SQLite format 3\0", "an SQLite database; export a table as CSV"),
    (0, b"\x93NUMPY", "a NumPy array; export it as CSV"),
    (0, b"\x89HDF\r\n", "HDF5; export it as CSV"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it"),
    (0, b"\x04\x22\x4d\x18", "LZ4-compressed; unpack it"),
    (257, b"ustar\0", "a tar archive; unpack it"),
    (257, b"ustar  \0", "a tar archive; unpack it"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
];

/// How a text begins, in lower case and without blanks, and its format.
const TEXTUAL: [(&str, &str); 9] = [
    ("{\"", "JSON"),
    ("[{", "JSON"),
    ("[[", "JSON"),
    ("[\"", "JSON"),
    ("<?xml", "XML"),
    ("<!doctypehtml", "HTML"),
    ("<html", "HTML"),
    ("<table", "HTML"),
    ("%%matrixmarket", "Matrix Market"),
];

/// More characters than any of those openings has.
const OPENING_CHARS: usize = 16;

/// Refuses the binary file that begins with `start`, if its format is a known one.
pub(crate) fn check_bytes(start: &[u8]) -> Result<(), Error> {
    let has = |at: usize, magic| start.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let kind = BINARY.iter().find(|(at, magic, _)| has(*at, magic)).map(|entry| entry.2);
    match kind.or(Compression::of(start).map(|_| "compressed twice; unpack it")) {
        Some(kind) => Err(Error::new(format!("this is a binary file: it is {kind}"))),
        None => Ok(()),
    }
}

/// Refuses the text that begins with `head` if it is of another format, and none was stated.
pub(crate) fn check_text(head: &str, options: &ReadOptions) -> Result<(), Error> {
    let Some(first) = head.lines().find(|line| !line.is_empty() && !line.starts_with('%')) else {
        return Ok(());
    };
    let opening = |text: &str| {
        let visible = text.chars().filter(|c| !c.is_whitespace());
        visible.take(OPENING_CHARS).collect::<String>().to_ascii_lowercase()
    };
    // By position, the rows of an ARFF file are a table below a title.
    let is_by_position = match &options.schema {
        Some(schema) => !schema.header,
        None => options.target.as_ref().is_some_and(|spec| spec.parse::<usize>().is_ok()),
    };
    let is_arff = opening(first).starts_with("@relation") && !is_by_position;
    let start = opening(head);
    let known = TEXTUAL.iter().find(|entry| start.starts_with(entry.0)).map(|entry| entry.1);
    match known.or(is_arff.then_some("ARFF")) {
        Some(name) if options.format.is_none() => {
            let cause = format!("this is {name}, which is not read; export it as CSV");
            Err(Error::new(cause).cured_by(Remedy::Format))
        }
        _ => Ok(()),
    }
}
