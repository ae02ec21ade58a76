//! The bytes of a model file, which the parser gets only while there is memory for what they hold.
//!
//! The parser's buffer and the lists that serde derives abort the process if they cannot grow, and a
//! stream has no known length. So the memory is asked for as the bytes pass.

use std::io::{self, Read};

use prox_footprint::Need;

use crate::contents::NO_MEMORY;

/// The bytes between two requests. What they hold is well within the headroom of a request.
const STRIDE: u64 = 1 << 18;

/// The ends of the keys `outputs` and `learner`. Between them lie the weights, whose lists grow
/// without aborting, and take far less than their text.
const WEIGHTS_START: u64 = u64::from_be_bytes(*b"utputs\":");
const WEIGHTS_END: u64 = u64::from_be_bytes(*b"earner\":");

pub(crate) struct Source<R> {
    inner: R,
    /// Whether it was asked for more than it has.
    pub(crate) has_ended: bool,
    /// The error, once memory has been refused.
    pub(crate) refusal: Option<String>,
    /// The last eight bytes.
    recent: u64,
    is_in_weights: bool,
    /// The bytes so far that are not in the weights.
    held: u64,
    since_request: u64,
}

impl<R> Source<R> {
    pub(crate) fn new(inner: R) -> Self {
        Self {
            inner,
            has_ended: false,
            refusal: None,
            recent: 0,
            is_in_weights: false,
            held: 0,
            since_request: 0,
        }
    }

    /// Asks for the memory to make a model of what was read, which has so many `features`.
    pub(crate) fn request_model(&self, features: usize) -> Result<(), String> {
        request(Need::of_loading(self.held, features))
    }
}

fn request(need: Need) -> Result<(), String> {
    let refusal =
        |bytes: u64| format!("{NO_MEMORY}: it can need {} MiB or more", bytes.div_ceil(1 << 20));
    need.request().map_err(refusal)
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_request >= STRIDE {
            self.since_request = 0;
            self.refusal = request(Need::of_loading(self.held + STRIDE, 0)).err();
        }
        if self.refusal.is_some() {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let length = self.inner.read(buffer)?;
        for &byte in &buffer[..length] {
            self.recent = (self.recent << 8) | u64::from(byte);
            match self.recent {
                WEIGHTS_START => self.is_in_weights = true,
                WEIGHTS_END => self.is_in_weights = false,
                _ => self.held += u64::from(!self.is_in_weights),
            }
        }
        self.since_request += length as u64;
        self.has_ended = length == 0;
        Ok(length)
    }
}
