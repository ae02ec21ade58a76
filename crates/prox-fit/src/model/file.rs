//! Writes and reads a model as JSON.

use std::io::{self, BufWriter, Read, Write};

use prox_data::printable;
use serde::{Deserialize, Serialize};
use serde_json::ser::{Formatter, Serializer};

use super::layout::{Document, FORMAT, VERSION};
use super::{Model, ModelError};

/// How much is read before deciding that a file, which may be gigabytes of data, is no model.
const OPENING_BYTES: u64 = 4096;

/// The fields that every version has.
#[derive(Deserialize)]
struct Preamble {
    format: Option<String>,
    version: Option<u64>,
}

impl Model {
    /// Writes the model as JSON, with only its nonzero weights. Floats are restored exactly.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::new(writer);
        let mut serializer =
            Serializer::with_formatter(&mut writer as &mut dyn Write, ItemLines::default());
        Document::of(self).serialize(&mut serializer)?;
        writer.write_all(b"\n")?;
        writer.flush()
    }

    /// Reads what [`write`](Self::write) wrote, in this release or any earlier one.
    ///
    /// # Errors
    /// If it is no model, is cut short or inconsistent, or is of a newer version.
    pub fn read(mut reader: impl Read) -> Result<Self, ModelError> {
        let unreadable = |error| ModelError::File(format!("cannot read it: {error}"));
        let mut bytes = Vec::new();
        reader.by_ref().take(OPENING_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        if content(&bytes).first().is_none_or(|&byte| byte == b'{') {
            reader.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        parse(content(&bytes)).map_err(ModelError::File)
    }
}

/// `bytes` without what an editor may put before the JSON.
fn content(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start()
}

fn parse(json: &[u8]) -> Result<Model, String> {
    let foreign = || "this is not a prox model file".to_owned();
    let damaged = |error: serde_json::Error| {
        // A cut within a number is reported as a bad number, not as an early end.
        if error.is_eof() || json.last().is_some_and(|byte| b".-+e".contains(byte)) {
            return "the model file is cut short".to_owned();
        }
        format!("the model file is damaged: {error}")
    };
    match json.first() {
        None => return Err("the model file is empty".into()),
        Some(b'{') => {}
        Some(_) => return Err(foreign()),
    }
    let preamble: Preamble = serde_json::from_slice(json).map_err(damaged)?;
    match (preamble.format.as_deref(), preamble.version) {
        (Some(FORMAT), Some(1..=VERSION)) => {}
        (Some(FORMAT), Some(version)) if version > VERSION => {
            return Err(format!(
                "the model file has version {version}, but this prox reads up to version {VERSION}; install a newer one"
            ));
        }
        (Some(FORMAT), _) => return Err("the model file has no valid version".into()),
        _ => return Err(foreign()),
    }
    let document: Document<'_> = serde_json::from_slice(json).map_err(damaged)?;
    document.into_model().map_err(|cause| format!("the model file is inconsistent: {cause}"))
}

/// Gives a line to each top-level field and each array item, so that a weight is one line.
#[derive(Default)]
struct ItemLines {
    objects: usize,
    arrays: usize,
    has_items: bool,
}

impl ItemLines {
    fn next_line<W: ?Sized + Write>(&self, writer: &mut W, is_first: bool) -> io::Result<()> {
        writer.write_all(if is_first { b"\n" } else { b",\n" })?;
        (0..=self.arrays).try_for_each(|_| writer.write_all(b"  "))
    }
}

impl Formatter for ItemLines {
    fn begin_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.arrays += 1;
        self.has_items = false;
        writer.write_all(b"[")
    }

    fn begin_array_value<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        first: bool,
    ) -> io::Result<()> {
        self.next_line(writer, first)
    }

    fn end_array_value<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.has_items = true;
        Ok(())
    }

    fn end_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.arrays -= 1;
        if self.has_items {
            self.next_line(writer, true)?;
        }
        writer.write_all(b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.objects += 1;
        writer.write_all(b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        first: bool,
    ) -> io::Result<()> {
        match (self.objects, first) {
            (1, _) => self.next_line(writer, first),
            (_, true) => Ok(()),
            (_, false) => writer.write_all(b", "),
        }
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(b": ")
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.objects -= 1;
        writer.write_all(if self.objects == 0 { b"\n}" } else { b"}" })
    }

    /// JSON allows some characters raw that would drive a terminal on which the file is shown.
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        fragment: &str,
    ) -> io::Result<()> {
        fragment.chars().try_for_each(|c| {
            let mut buffer = [0; 4];
            let text = &*c.encode_utf8(&mut buffer);
            if c.is_ascii_graphic() || printable(text) == text {
                writer.write_all(text.as_bytes())
            } else {
                write!(writer, "\\u{:04x}", u32::from(c))
            }
        })
    }
}
