//! The lines of a file, by `prox-text`.

use std::io::Read;

pub(crate) use prox_text::{Block, Lines as Text};

use crate::{Error, ReadOptions, memory};

/// What is parsed from a block may take this many times its size: 16 bytes for the 4 of `1:1 `,
/// in arrays that double.
const EXPANSION: usize = 8;

pub(crate) fn open(source: Box<dyn Read + Send>, options: &ReadOptions) -> Result<Text, Error> {
    let mut known = prox_text::Options::default();
    (known.encoding, known.skip_lines) = (options.encoding.as_deref(), options.skip_lines);
    if let Some(schema) = &options.schema {
        known.earlier_encoding = schema.dialect.encoding.as_deref();
        known.title_lines = schema.dialect.skip_lines;
    }
    let text = Text::new(source, &known).map_err(Error::of_text)?;
    memory::check(EXPANSION * text.head().len()).map(|()| text)
}

/// The next block, if there is memory for what is parsed from it.
pub(crate) fn next_block(text: &mut Text) -> Result<Option<Block>, Error> {
    let block = text.next_block().map_err(Error::of_text)?;
    memory::check(block.as_ref().map_or(0, |block| EXPANSION * block.text.len())).map(|()| block)
}
