//! The driver's end of the engine. Calls wait in a queue until one of them needs its reply.

use super::message::{Call, expect, push_list};
use crate::error::Result;

pub type Round<'a> = &'a mut dyn FnMut(&[f64]) -> Result<Vec<f64>>;

pub(super) struct Link<'a> {
    round: Round<'a>,
    message: Vec<f64>,
    /// The number of sums that each queued call returns.
    lengths: Vec<usize>,
    /// The first number of the last reply.
    pub(super) largest_change: f64,
}

impl<'a> Link<'a> {
    pub(super) fn new(round: Round<'a>) -> Self {
        Self { round, message: Vec::new(), lengths: Vec::new(), largest_change: 0.0 }
    }

    /// Queues a call that returns `length` sums, and returns its place in the queue.
    pub(super) fn queue(&mut self, call: Call, arguments: &[f64], length: usize) -> usize {
        push_list(&mut self.message, &[&[call.number()], arguments]);
        self.lengths.push(length);
        self.lengths.len() - 1
    }

    /// Makes a round, and returns all its sums, however many they are.
    pub(super) fn send(&mut self) -> Result<Vec<f64>> {
        self.lengths.clear();
        let mut reply = (self.round)(&std::mem::take(&mut self.message))?;
        // An engine with no partitions has nothing to combine.
        self.largest_change = if reply.is_empty() { 0.0 } else { reply.remove(0) };
        Ok(reply)
    }

    /// Makes a round, and returns the sums of each call.
    pub(super) fn flush(&mut self) -> Result<Vec<Vec<f64>>> {
        let (lengths, reply) = (self.lengths.clone(), self.send()?);
        expect(reply.len() == lengths.iter().sum())?;
        let mut sums = reply.into_iter();
        Ok(lengths.into_iter().map(|length| sums.by_ref().take(length).collect()).collect())
    }

    pub(super) fn ask(&mut self, call: Call, arguments: &[f64], length: usize) -> Result<Vec<f64>> {
        let place = self.queue(call, arguments, length);
        Ok(self.flush()?.swap_remove(place))
    }
}
