//! Writes and reads a model as JSON.

use std::fmt;
use std::io::{self, BufReader, BufWriter, Read, Write};

use prox_data::printable;
use serde::de::{DeserializeOwned, IgnoredAny, MapAccess, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::ser::{Formatter, Serializer};

use crate::contents::{Contents, Error};
use crate::document::{Document, FORMAT, VERSION};
use crate::source::Source;
use crate::weights::Table;

/// How much is read before deciding that a file, which may be gigabytes of data, is no model.
const OPENING_BYTES: u64 = 4096;

const FOREIGN: &str = "this is not a prox model file";

impl<L: Serialize, S: Serialize> Contents<'_, L, S> {
    /// Writes the model as JSON, with only its nonzero weights. Floats are restored exactly.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let mut writer = BufWriter::new(writer);
        let mut serializer = Serializer::with_formatter(&mut writer, ItemLines::default());
        Document::of(self).serialize(&mut serializer)?;
        writer.write_all(b"\n")?;
        writer.flush()
    }
}

impl<L: DeserializeOwned, S: DeserializeOwned> Contents<'static, L, S> {
    /// Reads what [`write`](Self::write) wrote, in this release or any earlier one.
    ///
    /// # Errors
    /// If it is no model, is cut short or inconsistent, is of a newer version, or does not fit
    /// in memory.
    pub fn read(reader: &mut dyn Read) -> Result<Self, Error> {
        parse(reader).map_err(Error)?.into_contents().map_err(Error::inconsistent)
    }
}

fn parse<L: DeserializeOwned, S: DeserializeOwned>(
    reader: &mut dyn Read,
) -> Result<Document<'static, L, S, Table>, String> {
    let unreadable = |error: &dyn fmt::Display| format!("cannot read it: {error}");
    let mut opening = Vec::new();
    reader.take(OPENING_BYTES).read_to_end(&mut opening).map_err(|error| unreadable(&error))?;
    // An editor may have put a byte-order mark first.
    let opening = opening.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&opening);
    let is_blank = opening.trim_ascii().is_empty();
    if !is_blank && !opening.trim_ascii().starts_with(b"{") {
        return Err(FOREIGN.into());
    }
    // The rest of a newer version may be unreadable, so its number is looked for first.
    let mut preamble = Preamble::default();
    let _ = serde_json::Deserializer::from_slice(opening).deserialize_map(&mut preamble);
    if preamble.format.is_some() && preamble.version > Some(VERSION) {
        check_preamble(preamble.format.as_deref(), preamble.version)?;
    }

    let mut source = Source::new(opening.chain(reader));
    let parsed = serde_json::from_reader(BufReader::new(&mut source));
    let document: Document<'_, L, S, Table> = match parsed {
        Ok(document) => document,
        Err(error) if error.is_io() => {
            return Err(source.refusal.take().unwrap_or_else(|| unreadable(&error)));
        }
        Err(_) if source.has_ended && is_blank => return Err("the model file is empty".into()),
        // A cut within a number is reported as a bad number, not as an early end.
        Err(_) if source.has_ended => return Err("the model file is cut short".into()),
        Err(_) if preamble.format.as_deref() != Some(FORMAT) => return Err(FOREIGN.into()),
        Err(error) => return Err(Error::blame("damaged", error.to_string()).0),
    };
    check_preamble(document.format.as_deref(), document.version)?;
    source.request_model(document.outputs.features())?;
    Ok(document)
}

fn check_preamble(format: Option<&str>, version: Option<u64>) -> Result<(), String> {
    match (format, version) {
        (Some(FORMAT), Some(1..=VERSION)) => Ok(()),
        (Some(FORMAT), Some(version)) if version > VERSION => Err(format!(
            "the model file has version {version}, but this prox reads up to version {VERSION}; install a newer one"
        )),
        (Some(FORMAT), _) => Err("the model file has no valid version".into()),
        _ => Err(FOREIGN.into()),
    }
}

/// The fields that every version has, as far as they were read.
#[derive(Default)]
struct Preamble {
    format: Option<String>,
    version: Option<u64>,
}

impl<'de> Visitor<'de> for &mut Preamble {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a model")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(key) = fields.next_key::<String>()? {
            match key.as_str() {
                "format" => self.format = fields.next_value()?,
                "version" => self.version = fields.next_value()?,
                _ => drop(fields.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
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
        if fragment.bytes().all(|byte| byte.is_ascii_graphic()) {
            return writer.write_all(fragment.as_bytes());
        }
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
