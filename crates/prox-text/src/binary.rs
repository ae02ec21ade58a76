//! Names the binary formats, so that a refusal says what the file is.

use crate::Error;
use crate::compression::Compression;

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

/// Refuses the binary file that begins with `start`, if its format is a known one.
pub(crate) fn refuse(start: &[u8]) -> Result<(), Error> {
    let has = |at: usize, magic| start.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let kind = BINARY.iter().find(|(at, magic, _)| has(*at, magic)).map(|entry| entry.2);
    match kind.or(Compression::of(start).map(|_| "compressed twice; unpack it")) {
        Some(kind) => Err(Error::new(format!("this is a binary file: it is {kind}"))),
        None => Ok(()),
    }
}
