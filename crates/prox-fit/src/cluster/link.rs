//! The driver's end of the engine, which several fits can share round by round.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use super::message::{self, MOST_LANES, Request, Shape};
use crate::{Error, Progress};

/// The requests of a round have at most so many unknowns, squared, in all. That is one Hessian of the
/// largest size that the solver asks for, so that replies are no larger than those of a single fit.
const ROUND_CAPACITY: usize = 2500 * 2500;

pub(super) type Round<'a, E> = dyn FnMut(&[f64]) -> Result<Vec<f64>, E> + 'a;

/// How one fit reaches the partitions, and tells of its progress.
pub(super) trait Line {
    /// The combined replies of all partitions.
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error>;

    /// Tells of an iteration, or of the end of a solve.
    fn tell(&mut self, state: Progress, is_done: bool);
}

pub(super) struct Link<'a> {
    pub(super) shape: Shape,
    pub(super) folds: usize,
    pub(super) round: &'a mut Round<'a, Error>,
    pub(super) listener: &'a mut dyn FnMut(Progress, bool),
}

impl Line for Link<'_> {
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error> {
        Ok(self.ask_all(&[request])?.swap_remove(0))
    }

    fn tell(&mut self, state: Progress, is_done: bool) {
        (self.listener)(state, is_done);
    }
}

enum Event {
    Request(Request),
    Progress(Progress, bool),
}

/// The line of a fit on a thread of its own. It closes when that ends, even by unwinding.
struct Branch {
    events: Sender<Event>,
    replies: Receiver<Vec<f64>>,
}

impl Line for Branch {
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error> {
        self.events.send(Event::Request(request)).map_err(|_| Error::Cancelled)?;
        self.replies.recv().map_err(|_| Error::Cancelled)
    }

    fn tell(&mut self, state: Progress, is_done: bool) {
        // If no one listens, the next request ends the fit.
        let _ = self.events.send(Event::Progress(state, is_done));
    }
}

impl Link<'_> {
    fn ask_all(&mut self, requests: &[Request]) -> Result<Vec<Vec<f64>>, Error> {
        let joined = (self.round)(&message::encode(self.shape, self.folds, requests))?;
        message::split_replies(joined, requests.len())
    }

    /// Runs `work` for each fold and for all rows, with so many `unknowns` each. A round waits for
    /// the next request of every lane, so the rounds do not depend on the threads' speed.
    pub(super) fn in_lockstep<R: Send>(
        &mut self,
        unknowns: usize,
        work: &(dyn Fn(usize, &mut dyn Line) -> Result<R, Error> + Sync),
    ) -> Result<Vec<R>, Error> {
        let (mut results, lanes) = (Vec::new(), Vec::from_iter(0..=self.folds));
        let together = ROUND_CAPACITY / unknowns.saturating_mul(unknowns).max(1);
        for lanes in lanes.chunks(together.clamp(1, MOST_LANES)) {
            thread::scope(|scope| {
                let (mut ends, mut threads) = (Vec::new(), Vec::new());
                for &lane in lanes {
                    let ((events, heard), (answers, replies)) = (mpsc::channel(), mpsc::channel());
                    let run = move || work(lane, &mut Branch { events, replies });
                    let thread = thread::Builder::new().spawn_scoped(scope, run);
                    threads.push(thread.map_err(|error| {
                        Error::Problem(format!("cannot start a thread: {error}"))
                    })?);
                    ends.push((heard, answers));
                }
                let served = self.serve(ends);
                let joined = threads
                    .into_iter()
                    .map(|own| own.join().unwrap_or_else(|cause| resume_unwind(cause)));
                let joined: Vec<_> = joined.collect();
                served?;
                joined.into_iter().try_for_each(|result| result.map(|own| results.push(own)))
            })?;
        }
        Ok(results)
    }

    fn serve(&mut self, mut ends: Vec<(Receiver<Event>, Sender<Vec<f64>>)>) -> Result<(), Error> {
        loop {
            let mut requests = Vec::new();
            ends.retain(|(events, _)| {
                let next = events.iter().find_map(|event| match event {
                    Event::Request(request) => Some(request),
                    Event::Progress(state, is_done) => {
                        self.tell(state, is_done);
                        None
                    }
                });
                next.map(|request| requests.push(request)).is_some()
            });
            if requests.is_empty() {
                return Ok(());
            }
            for ((_, answers), reply) in ends.iter().zip(self.ask_all(&requests)?) {
                answers.send(reply).map_err(|_| Error::Cancelled)?;
            }
        }
    }
}
