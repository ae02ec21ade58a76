//! Blocks of text, and a queue of those that are to be read a second time.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::Error;

/// Whole lines, each ended by `\n` alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// The lines.
    pub text: String,
    /// The number of the first in its file, counted from 1.
    pub first_line: u64,
}

enum Held {
    Memory(Block),
    Disk { start: u64, length: usize, first_line: u64 },
}

/// A queue of blocks in an unnamed temporary file, or in memory where there can be none.
#[derive(Default)]
pub(crate) struct Spool {
    file: Option<File>,
    blocks: VecDeque<Held>,
}

impl Spool {
    pub(crate) fn push(&mut self, block: &Block) {
        let (length, first_line) = (block.text.len(), block.first_line);
        let held = match self.append(block.text.as_bytes()) {
            Ok(start) => Held::Disk { start, length, first_line },
            Err(_) => Held::Memory(block.clone()),
        };
        self.blocks.push_back(held);
    }

    pub(crate) fn pop(&mut self) -> Result<Option<Block>, Error> {
        match (self.blocks.pop_front(), &mut self.file) {
            (Some(Held::Memory(block)), _) => Ok(Some(block)),
            (Some(Held::Disk { start, length, first_line }), Some(file)) => {
                let mut text = String::new();
                text.try_reserve_exact(length)?;
                file.seek(SeekFrom::Start(start))?;
                file.take(length as u64).read_to_string(&mut text)?;
                Ok(Some(Block { text, first_line }))
            }
            _ => {
                self.file = None;
                Ok(None)
            }
        }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let file = match &mut self.file {
            Some(file) => file,
            empty => empty.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes).map(|()| start)
    }
}
