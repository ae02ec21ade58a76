//! From bytes, compressed or not and in any encoding, to blocks of whole lines.

use std::fmt;
use std::io::{self, Cursor, Read};

use encoding_rs::{
    Decoder, DecoderResult, Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252,
};
use memchr::{memchr, memchr_iter, memchr2, memrchr2};

use crate::block::{Block, Spool};
use crate::compression::{Compression, Source};
use crate::{Error, binary};

/// The most bytes in a line, after decompression.
pub const LINE_BYTES: usize = 64 << 20;

/// The size of one read. A block and what is parsed from it then stay in a core's cache.
const BLOCK_BYTES: usize = 256 << 10;

/// How much is looked at to tell text from other data.
const SIGNATURE_BYTES: usize = 4096;

/// The first block grows until it has this many lines, enough for a title, a header and rows …
const HEAD_LINES: u64 = 20;

/// … or this many bytes.
const HEAD_BYTES: usize = 8 << 20;

/// A file is binary if one byte in this many is a control character. In random bytes one in ten is.
const CONTROL_RARITY: usize = 20;

/// Western languages do not have this many accented letters in a row; other scripts do.
const FOREIGN_RUN: usize = 4;

const END_MARK: &[u8] = b"\x1a";

/// A byte of another encoding takes at most this many in UTF-8.
const UTF_8_EXPANSION: usize = 3;

/// What is known of a file beforehand.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The name of the encoding, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<&'a str>,
    /// The name of an earlier file's encoding, which applies if the text is not Unicode.
    pub earlier_encoding: Option<&'a str>,
    /// The number of lines to pass over at the top.
    pub skip_lines: u64,
    /// The number of lines that may stand above the data, by which the head is longer.
    pub title_lines: u64,
}

/// A source of [`Block`]s.
pub struct Lines {
    source: Source,
    /// Without one the input is UTF-8, in which any invalid byte is Windows-1252.
    decoder: Option<Decoder>,
    /// The encoding of an earlier file, which takes over from UTF-8 where that fails.
    fallback: Option<&'static Encoding>,
    has_fallen_back: bool,
    /// The start of a line whose end has not been read.
    rest: Vec<u8>,
    head: Option<Block>,
    /// Blocks that were looked at ahead of their turn.
    spool: Spool,
    is_looking_ahead: bool,
    line: u64,
    skip_lines: u64,
    ended: bool,
    met_windows_1252: bool,
    skipped_in_head: usize,
}

impl Lines {
    /// Recognizes the compression and the encoding of `source`, and reads its [head](Self::head).
    ///
    /// # Errors
    /// If it is binary, the encoding is unknown, or as for [`next_block`](Self::next_block).
    pub fn new(source: impl Read + Send + 'static, options: &Options<'_>) -> Result<Self, Error> {
        Self::start(Box::new(source), options)
    }

    fn start(source: Source, options: &Options<'_>) -> Result<Self, Error> {
        let (mut start, mut source) = signature(source)?;
        if let Some(compression) = Compression::of(&start) {
            (start, source) = signature(compression.unpack(Cursor::new(start).chain(source)))?;
        }
        let (encoding, mark) = encoding(&start, options.encoding)?;
        let earlier = options.earlier_encoding;
        let fallback = earlier.and_then(|name| Encoding::for_label_no_replacement(name.as_bytes()));
        // ISO-2022-JP is ASCII with escapes, so it would pass as UTF-8 and never reach the
        // fallback.
        let encoding = encoding.or(fallback.filter(|&earlier| earlier == ISO_2022_JP && mark == 0));
        let mut text = Self {
            source: Box::new(Cursor::new(start.split_off(mark)).chain(source)),
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            fallback: fallback.filter(|&earlier| earlier != UTF_8 && earlier.is_ascii_compatible()),
            has_fallen_back: false,
            rest: Vec::new(),
            head: None,
            spool: Spool::default(),
            is_looking_ahead: false,
            line: 1,
            skip_lines: options.skip_lines,
            ended: false,
            met_windows_1252: false,
            skipped_in_head: 0,
        };
        let mut head = text.next_block()?;
        while let Some(head) = &mut head
            && text.line - head.first_line < options.title_lines.saturating_add(HEAD_LINES)
            && head.text.len() < HEAD_BYTES
            && let Some(block) = text.next_block()?
        {
            head.text.try_reserve(block.text.len())?;
            head.text.push_str(&block.text);
        }
        text.head = head;
        Ok(text)
    }

    /// The first block, until it is taken.
    pub fn head(&self) -> &str {
        self.head.as_ref().map_or("", |block| &block.text)
    }

    /// Passes over the first `lines` of the head.
    pub fn skip_head_lines(&mut self, lines: u64) {
        let Some(head) = &mut self.head else { return };
        let ends = memchr_iter(b'\n', head.text.as_bytes()).take(lines as usize);
        let (lines, length) = ends.fold((0, 0), |(lines, _), end| (lines + 1, end + 1));
        head.text.drain(..length);
        head.first_line += lines as u64;
        self.skipped_in_head += lines;
    }

    /// The number of lines that [`skip_head_lines`](Self::skip_head_lines) has passed over.
    pub fn skipped_in_head(&self) -> usize {
        self.skipped_in_head
    }

    /// Whether bytes that are not UTF-8 have been taken for Windows-1252.
    pub fn met_windows_1252(&self) -> bool {
        self.met_windows_1252
    }

    /// Whether the blocks that remain need no more reading.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Lets `read` take blocks after the head, which then come again. Call it once at most.
    pub fn look_ahead<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.is_looking_ahead = true;
        let result = read(self);
        self.is_looking_ahead = false;
        result
    }

    /// The next block, or `None` at the end.
    ///
    /// # Errors
    /// If the source fails or is damaged, the text is not of its encoding, a line has more than
    /// [`LINE_BYTES`], or memory runs out.
    pub fn next_block(&mut self) -> Result<Option<Block>, Error> {
        if self.is_looking_ahead {
            return Ok(self.fresh_block()?.inspect(|block| self.spool.push(block)));
        }
        match self.head.take().map_or_else(|| self.spool.pop(), |head| Ok(Some(head)))? {
            None => self.fresh_block(),
            held => Ok(held),
        }
    }

    fn fresh_block(&mut self) -> Result<Option<Block>, Error> {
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
                Ok(text) if !self.has_fallen_back => text,
                Ok(text) => self.repair(text.as_bytes(), first_line)?,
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
            if searched + memchr2(b'\n', b'\r', fresh).unwrap_or(fresh.len()) > LINE_BYTES {
                let cause = format!("the line is longer than {} MiB", LINE_BYTES >> 20);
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
        buffer.try_reserve(BLOCK_BYTES)?;
        let read = self.source.by_ref().take(BLOCK_BYTES as u64).read_to_end(buffer);
        self.ended = read? < BLOCK_BYTES;
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        let mut text = String::with_capacity(room.unwrap_or(0));
        let (result, _) = decoder.decode_to_string_without_replacement(&raw, &mut text, self.ended);
        bytes.try_reserve(text.len())?;
        bytes.extend_from_slice(text.as_bytes());
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        unify_line_ends(bytes);
        let error =
            Error::of_encoding(format!("the text is not valid {}", decoder.encoding().name()));
        Err(error.at_line(self.line + count_lines(bytes)))
    }

    /// Decodes lines that are not all UTF-8.
    fn repair(&mut self, bytes: &[u8], first_line: u64) -> Result<String, Error> {
        let mut text = String::new();
        // The decoder wants room for one character more than it writes.
        text.try_reserve_exact(UTF_8_EXPANSION * bytes.len() + size_of::<char>())?;
        if let Some(mut earlier) = self.fallback.map(Encoding::new_decoder_without_bom_handling) {
            let (result, _) = earlier.decode_to_string_without_replacement(bytes, &mut text, true);
            if result == DecoderResult::InputEmpty {
                self.has_fallen_back = true;
                return Ok(text);
            }
            text.clear();
        }
        self.met_windows_1252 = true;
        let mut run = 0;
        for chunk in bytes.utf8_chunks() {
            // Bytes of another code page often form short UTF-8 sequences by chance.
            let letters = chunk.valid().bytes().rev().take_while(|byte| !byte.is_ascii()).count();
            run = if letters == chunk.valid().len() { run + letters } else { letters };
            run += chunk.invalid().len();
            text.push_str(chunk.valid());
            if run >= FOREIGN_RUN && !chunk.invalid().is_empty() {
                let error =
                    Error::of_encoding("the text's encoding is neither UTF-8 nor Windows-1252");
                let line = first_line + count_lines(text.as_bytes());
                return Err(error.at_line(line));
            }
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        Ok(text)
    }
}

impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines").field("line", &self.line).finish_non_exhaustive()
    }
}

/// The first bytes of `source`, and the rest of it.
fn signature(mut source: Source) -> Result<(Vec<u8>, Source), Error> {
    let mut start = Vec::new();
    source.by_ref().take(SIGNATURE_BYTES as u64).read_to_end(&mut start)?;
    // A terminal that has signalled its end would wait for more input if asked again.
    let rest = if start.len() < SIGNATURE_BYTES { Box::new(io::empty()) } else { source };
    Ok((start, rest))
}

/// The encoding to decode strictly, if any, and the length of its byte-order mark.
fn encoding(
    start: &[u8],
    stated: Option<&str>,
) -> Result<(Option<&'static Encoding>, usize), Error> {
    binary::refuse(start)?;
    if let Some((encoding, mark)) = Encoding::for_bom(start) {
        return Ok(((encoding != UTF_8).then_some(encoding), mark));
    }
    if let Some(name) = stated {
        let encoding = Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or_else(|| Error::of_encoding(format!("\"{name}\" is not a known encoding")))?;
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
