//! Parses blocks ahead on other threads, and hands them back in order.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use super::parse::Parsed;
use crate::Error;
use crate::text::{self, Block, Text};

/// One thread reads and stores all rows, at about a third of the work, so more would idle.
const MOST_WORKERS: usize = 4;

/// Blocks in flight for each worker: enough to bridge the time that the reader is not running.
const BLOCKS_AHEAD: usize = 4;

/// Reading ahead pauses at this much text, so that long lines do not multiply the memory.
const BYTES_AHEAD: usize = 8 << 20;

/// A block, and the arrays of an earlier one to parse it into.
type Job = (Block, Parsed);

enum Pending {
    Ready(Box<Parsed>),
    /// With this worker, which got this many bytes.
    Sent(usize, usize),
}

#[derive(Default)]
pub(super) struct Pipeline {
    workers: Vec<(Sender<Job>, Receiver<Parsed>)>,
    pending: VecDeque<Pending>,
    blocks: usize,
    bytes_ahead: usize,
    ended: bool,
    label_weights: bool,
}

impl Pipeline {
    pub(super) fn new(label_weights: bool) -> Self {
        Self { label_weights, ..Self::default() }
    }

    /// Replaces `current` by the next block, and tells whether there was one.
    pub(super) fn advance(&mut self, text: &mut Text, current: &mut Parsed) -> bool {
        if self.blocks == 0 && !text.has_ended() {
            self.start_workers();
        }
        let depth = (BLOCKS_AHEAD * self.workers.len()).max(1);
        while !self.ended && self.pending.len() < depth && self.bytes_ahead < BYTES_AHEAD {
            match text::next_block(text) {
                Ok(Some(block)) => self.submit(block, std::mem::take(current)),
                Ok(None) => self.ended = true,
                // The error is queued behind the earlier blocks, so the file's first fault is
                // reported.
                Err(error) => {
                    self.ended = true;
                    self.pending.push_back(Pending::Ready(Box::new(Parsed::failed(error))));
                }
            }
        }
        *current = match self.pending.pop_front() {
            None => return false,
            Some(Pending::Ready(parsed)) => *parsed,
            Some(Pending::Sent(worker, bytes)) => {
                self.bytes_ahead -= bytes;
                let stopped = |_| Parsed::failed(Error::new("a parsing thread has stopped"));
                self.workers[worker].1.recv().unwrap_or_else(stopped)
            }
        };
        true
    }

    fn submit(&mut self, block: Block, spare: Parsed) {
        let pending = match self.blocks.checked_rem(self.workers.len()) {
            None => Pending::Ready(Box::new(spare.refill(block, self.label_weights))),
            Some(worker) => {
                let bytes = block.text.len();
                self.bytes_ahead += bytes;
                // A worker that has stopped is noticed when its answer is due.
                let _ = self.workers[worker].0.send((block, spare));
                Pending::Sent(worker, bytes)
            }
        };
        self.pending.push_back(pending);
        self.blocks += 1;
    }

    /// Starts as many workers as the system allows. Each ends when the pipeline is dropped.
    fn start_workers(&mut self) {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        while cores > 1 && self.workers.len() < cores.min(MOST_WORKERS) {
            let (jobs, inbox) = channel::<Job>();
            let (outbox, results) = channel();
            let label_weights = self.label_weights;
            let parse = move |(block, spare): Job| spare.refill(block, label_weights);
            let work = move || inbox.iter().all(|job| outbox.send(parse(job)).is_ok());
            if thread::Builder::new().spawn(work).is_err() {
                break;
            }
            self.workers.push((jobs, results));
        }
    }
}
