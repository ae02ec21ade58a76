//! The driver's end of the engine, which several fits can share round by round.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use crate::error::Error;
use crate::message::{self, Header, MOST_LANES, Request};

/// The requests of a round have at most so many unknowns, squared, in all. That is one Hessian of the
/// largest size that the solver asks for, so that replies are no larger than those of a single fit.
const ROUND_CAPACITY: usize = 2500 * 2500;

/// Gives a message to all partitions, and returns their combined replies.
pub type Round<'a, E> = dyn FnMut(&[f64]) -> Result<Vec<f64>, E> + 'a;

/// How one fit reaches the partitions, and tells of its progress `P`.
pub trait Line<P> {
    /// The combined replies of all partitions.
    ///
    /// # Errors
    /// If the engine fails, or a reply does not fit.
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error>;

    /// Tells of an iteration, or of the end of a solve.
    fn tell(&mut self, state: P, is_done: bool);
}

/// The driver's end of the engine.
pub struct Link<'a, P> {
    /// What each message begins with.
    pub header: Header,
    /// The engine.
    pub round: &'a mut Round<'a, Error>,
    /// Receives the progress of every fit, on the link's own thread.
    pub listener: &'a mut dyn FnMut(P, bool),
}

impl<P> std::fmt::Debug for Link<'_, P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Link").field("header", &self.header).finish_non_exhaustive()
    }
}

impl<P> Line<P> for Link<'_, P> {
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error> {
        Ok(self.ask_all(&[request])?.swap_remove(0))
    }

    fn tell(&mut self, state: P, is_done: bool) {
        (self.listener)(state, is_done);
    }
}

enum Event<P> {
    Request(Request),
    Progress(P, bool),
}

/// The link's end of a [`Branch`].
type End<P> = (Receiver<Event<P>>, Sender<Vec<f64>>);

/// The line of a fit on a thread of its own. It closes when that ends, even by unwinding.
struct Branch<P> {
    events: Sender<Event<P>>,
    replies: Receiver<Vec<f64>>,
}

impl<P> Line<P> for Branch<P> {
    fn ask(&mut self, request: Request) -> Result<Vec<f64>, Error> {
        self.events.send(Event::Request(request)).map_err(|_| Error::Closed)?;
        self.replies.recv().map_err(|_| Error::Closed)
    }

    fn tell(&mut self, state: P, is_done: bool) {
        // If no one listens, the next request ends the fit.
        let _ = self.events.send(Event::Progress(state, is_done));
    }
}

impl<P> Link<'_, P> {
    fn ask_all(&mut self, requests: &[Request]) -> Result<Vec<Vec<f64>>, Error> {
        let joined = (self.round)(&message::encode(self.header, requests))?;
        message::split_replies(joined, requests.len())
    }

    /// Runs `work` for each fold and for all rows, with so many `unknowns` each. A round waits for
    /// the next request of every lane, so the rounds do not depend on the threads' speed.
    ///
    /// # Errors
    /// The engine's first error, or else the first of `work`.
    pub fn in_lockstep<R: Send, E: From<Error> + Send>(
        &mut self,
        unknowns: usize,
        work: impl Fn(usize, &mut dyn Line<P>) -> Result<R, E> + Sync + Copy + Send,
    ) -> Result<Vec<R>, E>
    where
        P: Send,
    {
        let (mut results, lanes) = (Vec::new(), Vec::from_iter(0..=self.header.folds));
        let together = ROUND_CAPACITY / unknowns.saturating_mul(unknowns).max(1);
        for lanes in lanes.chunks(together.clamp(1, MOST_LANES)) {
            thread::scope(|scope| {
                let (mut ends, mut threads) = (Vec::new(), Vec::new());
                for &lane in lanes {
                    let ((events, heard), (answers, replies)) = (mpsc::channel(), mpsc::channel());
                    let run = move || work(lane, &mut Branch { events, replies });
                    let thread = thread::Builder::new().spawn_scoped(scope, run);
                    threads.push(thread.map_err(|error| Error::Thread(error.to_string()))?);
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

    fn serve(&mut self, mut ends: Vec<End<P>>) -> Result<(), Error> {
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
                answers.send(reply).map_err(|_| Error::Closed)?;
            }
        }
    }
}
