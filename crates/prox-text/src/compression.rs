//! Unpacks gzip, bzip2, xz and zstd data as their commands do: all parts, with their checksums.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The size of one read of packed bytes, which is flate2's own.
const BUFFER_BYTES: usize = 32 << 10;

/// The largest window that an xz header may ask for: four times the strongest preset's.
const XZ_WINDOW_MEBIBYTES: u32 = 256;
/// With the decoder's own buffers.
const XZ_KIBIBYTES: u32 = (XZ_WINDOW_MEBIBYTES + 1) << 10;

pub(crate) type Source = Box<dyn Read + Send>;

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The compression of the data that begins with `start`.
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(crate) fn unpack(self, packed: impl Read + Send + 'static) -> Source {
        let packed = BufReader::with_capacity(BUFFER_BYTES, packed);
        match self {
            Self::Gzip => Box::new(Members(Some(GzDecoder::new(packed)))),
            Self::Bzip2 => Box::new(Members(Some(BzDecoder::new(packed)))),
            Self::Xz => Box::new(Streams(XzReader::new_mem_limit(packed, true, XZ_KIBIBYTES))),
            Self::Zstd => Box::new(Frames { packed, decoder: FrameDecoder::new(), length: 0 }),
        }
    }
}

/// The members of a gzip or bzip2 file, one after another, and then `None`. Zeros after a member,
/// with which tapes and some transfers fill the last block, are passed over.
struct Members<D>(Option<D>);

macro_rules! read_members {
    ($($decoder:ident),*) => {$(
        impl<R: BufRead> Read for Members<$decoder<R>> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                while let Some(member) = &mut self.0 {
                    let length = member.read(buffer)?;
                    if length > 0 || buffer.is_empty() {
                        return Ok(length);
                    }
                    let has_next = skip_zeros(member.get_mut())?;
                    let rest = self.0.take().filter(|_| has_next).map($decoder::into_inner);
                    self.0 = rest.map($decoder::new);
                }
                Ok(0)
            }
        }
    )*};
}

read_members!(GzDecoder, BzDecoder);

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

/// The streams of an xz file, one after another.
struct Streams<R: Read>(XzReader<R>);

impl<R: Read> Read for Streams<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::OutOfMemory => io::Error::other(format!(
                "its xz window needs more memory than there is, or than {} MiB; unpack it with xz",
                XZ_WINDOW_MEBIBYTES
            )),
            _ => error,
        })
    }
}

/// The frames of a zstd file, one after another.
struct Frames<R> {
    packed: R,
    decoder: FrameDecoder,
    /// The bytes that the present frame has given.
    length: u64,
}

impl<R: BufRead> Frames<R> {
    /// Starts on the next frame, and tells whether there was one.
    fn next_frame(&mut self) -> io::Result<bool> {
        let stored = self.decoder.get_checksum_from_data();
        if stored.is_some() && stored != self.decoder.get_calculated_checksum() {
            return Err(io::Error::other("the checksum of the compressed data is wrong"));
        }
        // The decoder gives 0 for a size that is not stated, and does not check one that is.
        if ![0, std::mem::take(&mut self.length)].contains(&self.decoder.content_size()) {
            return Err(io::Error::other("the compressed data does not have its stated size"));
        }
        while skip_zeros(&mut self.packed)? {
            match self.decoder.reset(&mut self.packed) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    let mut metadata = self.packed.by_ref().take(length.into());
                    if io::copy(&mut metadata, &mut io::sink())? < length.into() {
                        return Err(ErrorKind::UnexpectedEof.into());
                    }
                }
                Err(error) => return Err(self.failure(error)),
            }
        }
        Ok(false)
    }

    fn failure(&mut self, error: FrameDecoderError) -> io::Error {
        match self.packed.fill_buf() {
            Ok([]) => ErrorKind::UnexpectedEof.into(),
            _ => io::Error::other(error.to_string()),
        }
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if !self.decoder.is_finished() {
                let one = BlockDecodingStrategy::UptoBlocks(1);
                let decoded = self.decoder.decode_blocks(&mut self.packed, one);
                decoded.map_err(|error| self.failure(error))?;
            } else if !self.next_frame()? {
                // A fresh decoder keeps a later read from checking the last frame's length again.
                self.decoder = FrameDecoder::new();
                return Ok(0);
            }
        }
        self.decoder.read(buffer).inspect(|&length| self.length += length as u64)
    }
}
