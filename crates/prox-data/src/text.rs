//! From bytes, compressed or not and in any encoding, to blocks of whole lines.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memchr_iter, memchr2, memrchr2};

use crate::error::quote;
use crate::gzip::Members;
use crate::{Error, ReadOptions, Remedy, limits};

/// The size of one read. A block and what is parsed from it then stay in a core's cache.
const BLOCK_BYTES: usize = 256 << 10;

/// How much is looked at to tell text from other data.
const SIGNATURE_BYTES: usize = 4096;

/// The first block grows until it has this many lines, enough for a title, a header and rows …
const HEAD_LINES: u64 = 20;

/// … or this many bytes.
const HEAD_BYTES: usize = 8 << 20;

/// Random bytes are a tenth control characters; text is data if it has half as many.
const CONTROL_RARITY: usize = 20;

/// Western languages do not have this many accented letters in a row; other scripts do.
const FOREIGN_RUN: usize = 4;

const END_MARK: &[u8] = b"\x1a";

const FOREIGN_FILES: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"PAR1\x15", "Parquet; export it as CSV"),
    (b"BZh91AY&SY", "bzip2-compressed; unpack it"),
    (b"\xfd7zXZ", "xz-compressed; unpack it"),
    (b"\x28\xb5\x2f\xfd", "zstd-compressed; unpack it"),
    (b"\x1f\x8b", "compressed twice; unpack it"),
    (b"%PDF-", "a PDF document"),
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
];

/// Whole lines, each ended by `\n` alone.
pub(crate) struct Block {
    pub(crate) text: String,
    pub(crate) first_line: u64,
}

/// A source of [`Block`]s.
pub(crate) struct Text {
    source: Box<dyn Read + Send>,
    /// Without one the input is UTF-8, in which any invalid byte is Windows-1252.
    decoder: Option<Decoder>,
    /// The start of a line whose end has not been read.
    rest: Vec<u8>,
    head: Option<Block>,
    line: u64,
    skip_lines: u64,
    ended: bool,
    pub(crate) met_windows_1252: bool,
}

impl Text {
    pub(crate) fn new(source: Box<dyn Read + Send>, options: &ReadOptions) -> Result<Self, Error> {
        let (mut start, mut source) = signature(source)?;
        if start.starts_with(b"\x1f\x8b") {
            (start, source) = signature(Box::new(Members::new(Cursor::new(start).chain(source))))?;
        }
        let (encoding, mark) = encoding(&start, options)?;
        let mut text = Self {
            source: Box::new(Cursor::new(start.split_off(mark)).chain(source)),
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            rest: Vec::new(),
            head: None,
            line: 1,
            skip_lines: options.skip_lines,
            ended: false,
            met_windows_1252: false,
        };
        let mut head = text.next_block()?;
        while let Some(head) = &mut head
            && text.line - head.first_line < HEAD_LINES
            && head.text.len() < HEAD_BYTES
            && let Some(block) = text.next_block()?
        {
            head.text.push_str(&block.text);
        }
        text.head = head;
        Ok(text)
    }

    /// The first block, until it is taken.
    pub(crate) fn head(&self) -> &str {
        self.head.as_ref().map_or("", |block| &block.text)
    }

    /// Whether the blocks that remain need no more reading.
    pub(crate) fn has_ended(&self) -> bool {
        self.ended
    }

    pub(crate) fn next_block(&mut self) -> Result<Option<Block>, Error> {
        if self.head.is_some() {
            return Ok(self.head.take());
        }
        while !self.ended {
            let mut bytes = self.whole_lines()?;
            unify_line_ends(&mut bytes);
            let skipped = self.skip_lines.saturating_sub(self.line - 1).min(bytes.len() as u64);
            let ends = memchr_iter(b'\n', &bytes).take(skipped as usize);
            let (skipped, length) = ends.fold((0, 0), |(lines, _), end| (lines + 1, end + 1));
            bytes.drain(..length);
            let first_line = self.line + skipped;
            self.line = first_line + count_lines(&bytes);
            let text = match String::from_utf8(bytes) {
                Ok(text) => text,
                Err(error) => self.repair(error.as_bytes(), first_line)?,
            };
            if !text.is_empty() {
                return Ok(Some(Block { text, first_line }));
            }
        }
        Ok(None)
    }

    fn whole_lines(&mut self) -> Result<Vec<u8>, Error> {
        let mut bytes = std::mem::take(&mut self.rest);
        loop {
            // The last byte is never searched: a `\r` there may be half of a `\r\n`.
            let searched = bytes.len().saturating_sub(1);
            self.read(&mut bytes)?;
            let fresh = &bytes[searched..];
            if searched + memchr2(b'\n', b'\r', fresh).unwrap_or(fresh.len()) > limits::LINE_BYTES {
                let cause = format!("the line is longer than {} MiB", limits::LINE_BYTES >> 20);
                return Err(Error::new(cause).at_line(self.line));
            }
            if self.ended {
                drop_end_mark(&mut bytes);
                if !matches!(bytes.last(), None | Some(b'\n' | b'\r')) {
                    bytes.push(b'\n');
                }
                return Ok(bytes);
            }
            let complete = fresh.strip_suffix(b"\r").unwrap_or(fresh);
            if let Some(end) = memrchr2(b'\n', b'\r', complete) {
                self.rest = bytes.split_off(searched + end + 1);
                return Ok(bytes);
            }
        }
    }

    /// Appends the next part of the input to `bytes`.
    fn read(&mut self, bytes: &mut Vec<u8>) -> Result<(), Error> {
        let mut raw = Vec::new();
        let buffer = if self.decoder.is_some() { &mut raw } else { &mut *bytes };
        buffer.reserve(BLOCK_BYTES);
        let read = self.source.by_ref().take(BLOCK_BYTES as u64).read_to_end(buffer);
        self.ended = read.map_err(unreadable)? < BLOCK_BYTES;
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        let mut text = String::with_capacity(room.unwrap_or(0));
        let (result, _) = decoder.decode_to_string_without_replacement(&raw, &mut text, self.ended);
        bytes.extend_from_slice(text.as_bytes());
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        unify_line_ends(bytes);
        let error = Error::new(format!("the text is not valid {}", decoder.encoding().name()));
        Err(error.at_line(self.line + count_lines(bytes)).cured_by(Remedy::Encoding))
    }

    /// Decodes lines that are not all UTF-8.
    fn repair(&mut self, bytes: &[u8], first_line: u64) -> Result<String, Error> {
        self.met_windows_1252 = true;
        let mut text = String::with_capacity(bytes.len());
        let mut run = 0;
        for chunk in bytes.utf8_chunks() {
            // Bytes of another code page often form short UTF-8 sequences by chance.
            let letters = chunk.valid().bytes().rev().take_while(|byte| !byte.is_ascii()).count();
            run = if letters == chunk.valid().len() { run + letters } else { letters };
            run += chunk.invalid().len();
            text.push_str(chunk.valid());
            if run >= FOREIGN_RUN && !chunk.invalid().is_empty() {
                let error = Error::new("the text's encoding is neither UTF-8 nor Windows-1252");
                let line = first_line + count_lines(text.as_bytes());
                return Err(error.at_line(line).cured_by(Remedy::Encoding));
            }
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        Ok(text)
    }
}

/// The first bytes of `source`, and the rest of it.
fn signature(mut source: Box<dyn Read + Send>) -> Result<(Vec<u8>, Box<dyn Read + Send>), Error> {
    let mut start = Vec::new();
    source.by_ref().take(SIGNATURE_BYTES as u64).read_to_end(&mut start).map_err(unreadable)?;
    // A terminal that has signalled its end would wait for more input if asked again.
    let rest = if start.len() < SIGNATURE_BYTES { Box::new(io::empty()) } else { source };
    Ok((start, rest))
}

/// The encoding to decode strictly, if any, and the length of its byte-order mark.
fn encoding(
    start: &[u8],
    options: &ReadOptions,
) -> Result<(Option<&'static Encoding>, usize), Error> {
    if let Some((_, kind)) = FOREIGN_FILES.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Error::new(format!("this is a binary file: it is {kind}")));
    }
    if let Some((encoding, mark)) = Encoding::for_bom(start) {
        return Ok(((encoding != UTF_8).then_some(encoding), mark));
    }
    if let Some(name) = &options.encoding {
        let encoding = Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(|| {
            Error::new(format!("{} is not a known encoding", quote(name)))
                .cured_by(Remedy::Encoding)
        })?;
        return Ok((Some(encoding), 0));
    }
    // ASCII in UTF-16 is a byte of text beside a zero, and most of any data file is ASCII.
    let is_text = |byte: u8| byte >= b' ' || b"\t\n\r\x1a\x1b".contains(&byte);
    for (encoding, low) in [(UTF_16LE, 0), (UTF_16BE, 1)] {
        let ascii = start.chunks_exact(2).filter(|unit| unit[1 - low] == 0 && is_text(unit[low]));
        if ascii.count() * 3 > start.len() {
            return Ok((Some(encoding), 0));
        }
    }
    let controls = start.iter().filter(|&&byte| !is_text(byte)).count();
    if controls > 1 && controls * CONTROL_RARITY > start.len() {
        return Err(Error::new("this is a binary file, not LIBSVM or CSV text"));
    }
    Ok((None, 0))
}

/// Removes the Ctrl-Z with which DOS programs end a file, and any line end after it.
fn drop_end_mark(bytes: &mut Vec<u8>) {
    let mut text = bytes.trim_ascii_end();
    while let Some(rest) = text.strip_suffix(END_MARK) {
        text = rest;
    }
    if text.len() < bytes.trim_ascii_end().len() {
        bytes.truncate(text.len());
    }
}

fn unify_line_ends(bytes: &mut Vec<u8>) {
    let mut length = 0;
    let mut start = 0;
    while let Some(end) = memchr(b'\r', &bytes[start..]).map(|offset| start + offset) {
        bytes.copy_within(start..end, length);
        length += end - start;
        start = end + 1 + usize::from(bytes.get(end + 1) == Some(&b'\n'));
        bytes[length] = b'\n';
        length += 1;
    }
    bytes.drain(length..start);
}

fn count_lines(bytes: &[u8]) -> u64 {
    memchr_iter(b'\n', bytes).count() as u64
}

pub(crate) fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::new("the compressed data is cut short"),
        _ => Error::new(format!("cannot read it: {error}")),
    }
}
