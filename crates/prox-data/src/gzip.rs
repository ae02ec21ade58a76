//! Unpacks gzip data as the `gzip` command does.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

/// The size of one read of packed bytes, which is flate2's own.
const BUFFER_BYTES: usize = 32 << 10;

/// The members of a gzip file, one after another. Zeros after a member, with which tapes and some
/// transfers fill the last block, are passed over.
pub(crate) struct Members<R> {
    /// `None` after the last.
    current: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> Members<R> {
    pub(crate) fn new(packed: R) -> Self {
        Self { current: Some(GzDecoder::new(BufReader::with_capacity(BUFFER_BYTES, packed))) }
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_next = skip_zeros(member.get_mut())?;
            let rest = self.current.take().filter(|_| has_next).map(GzDecoder::into_inner);
            self.current = rest.map(GzDecoder::new);
        }
        Ok(0)
    }
}

/// Returns whether anything else follows.
fn skip_zeros(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = packed.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => packed.consume(zeros),
        }
    }
}
