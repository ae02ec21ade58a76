//! What passes between the driver and the partitions, around the solver's own messages.
//!
//! A message holds a header, and one request for each of several lanes. A lane
//! is a fit with a state of its own: that of one fold, or that of all rows. So a round serves all
//! folds with one reading of the rows.

use std::ops::Range;

use prox_solve::Error::Message as Misfit;
use prox_solve::cluster::State;

use crate::error::Error;

/// So many lanes run at once. Each has a thread on the driver, and a state beside the rows.
pub(crate) const MOST_LANES: usize = 12;

/// What every message begins with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The number of columns of every partition.
    pub columns: usize,
    /// The number of classes in all partitions together, or else of targets in a row.
    pub count: usize,
    /// The number of folds, which is 0 outside a cross-validation.
    pub folds: usize,
}

/// What a request asks for: `numbers → sums`. Each reply begins with an entry that is no sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Call {
    /// The solver's first message → as for `Solve`. The lane forgets its state.
    Begin,
    /// The solver's message → its reply, the weighted sum of the rows' constants, and their weight.
    Solve,
    /// Models, each as its scores' weights and intercept → the weighted loss of the held-out rows.
    Measure,
    /// Nothing → the weight that each fold holds out, and the number of its rows.
    Folds,
    /// Nothing → the weight, then weighted: each score's constant, each column's mean and density.
    Means,
    /// Those constants and means → weighted: the scales of the loss, and each column's variance.
    Spreads,
}

/// What one lane asks in one round.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) call: Call,
    /// The fold whose rows are left out. The number of folds stands for none.
    pub(crate) lane: usize,
    /// The scores that are fitted together, which the driver's penalty decides.
    pub(crate) scores: Range<usize>,
    pub(crate) numbers: Vec<f64>,
}

/// A message, as a partition reads it.
#[derive(Clone, Debug)]
pub struct Message {
    /// Its beginning.
    pub header: Header,
    pub(crate) requests: Vec<Request>,
}

impl Message {
    /// # Errors
    /// If `numbers` are no message.
    pub fn read(numbers: &[f64]) -> Result<Self, Error> {
        decode(numbers).map(|(header, requests)| Self { header, requests })
    }
}

pub(crate) fn encode(Header { columns, count, folds }: Header, requests: &[Request]) -> Vec<f64> {
    let mut message = [columns, count, folds].map(|number| number as f64).to_vec();
    for Request { call, lane, scores, numbers } in requests {
        message.extend(
            [*call as usize, *lane, scores.start, scores.end, numbers.len()]
                .map(|number| number as f64),
        );
        message.extend(numbers);
    }
    message
}

fn decode(message: &[f64]) -> Result<(Header, Vec<Request>), Error> {
    use Call::*;
    let (head, mut rest) = message.split_first_chunk().ok_or(Misfit)?;
    let [columns, count, folds] = head.map(|number: f64| number as usize);
    let mut requests = Vec::new();
    while !rest.is_empty() {
        let (head, tail) = rest.split_first_chunk().ok_or(Misfit)?;
        let [call, lane, start, end, length] = head.map(|number: f64| number as usize);
        let call =
            [Begin, Solve, Measure, Folds, Means, Spreads].get(call).filter(|_| lane <= folds);
        let numbers;
        (numbers, rest) = tail.split_at_checked(length).ok_or(Misfit)?;
        requests.push(Request {
            call: *call.ok_or(Misfit)?,
            lane,
            scores: start..end,
            numbers: numbers.to_vec(),
        });
    }
    Ok((Header { columns, count, folds }, requests))
}

/// A single reply is left as it is. For k > 1 the result is −k, the k lengths, and then the
/// replies.
pub(crate) fn join_replies(mut replies: Vec<Vec<f64>>) -> Vec<f64> {
    if replies.len() > 1 {
        let lengths = replies.iter().map(|reply| reply.len() as f64);
        replies.insert(0, [-(replies.len() as f64)].into_iter().chain(lengths).collect());
    }
    replies.concat()
}

/// Where each of several joined replies starts, and where the last one ends.
fn bounds(joined: &[f64]) -> Option<Vec<usize>> {
    let count = -*joined.first().filter(|&&first| first < 0.0)? as usize;
    let mut bounds = vec![count.checked_add(1)?];
    for &length in joined.get(1..bounds[0])? {
        bounds.push(bounds[bounds.len() - 1].checked_add(length as usize)?);
    }
    Some(bounds).filter(|bounds| bounds[count] <= joined.len())
}

pub(crate) fn split_replies(joined: Vec<f64>, count: usize) -> Result<Vec<Vec<f64>>, Error> {
    if joined.is_empty() {
        // An engine with no partitions has nothing to combine.
        return Err(prox_solve::Error::NoRows.into());
    } else if count == 1 {
        return Ok(vec![joined]);
    }
    let bounds = bounds(&joined).filter(|bounds| bounds.len() == count + 1).ok_or(Misfit)?;
    Ok(bounds.windows(2).map(|ends| joined[ends[0]..ends[1]].to_vec()).collect())
}

/// Adds one partition's `reply`, or the total of several, to a `total` that may start empty.
///
/// An engine may append sums of its own to every reply, if it takes them off the total again.
///
/// # Errors
/// If the lengths differ, as they do for partitions with different numbers of columns.
pub fn combine(total: &mut Vec<f64>, reply: &[f64]) -> Result<(), prox_solve::Error> {
    let Some(bounds) = bounds(total).filter(|_| total.len() == reply.len()) else {
        return prox_solve::cluster::combine(total, reply);
    };
    for ends in bounds.windows(2) {
        let mut sum = total[ends[0]..ends[1]].to_vec();
        prox_solve::cluster::combine(&mut sum, &reply[ends[0]..ends[1]])?;
        total[ends[0]..ends[1]].copy_from_slice(&sum);
    }
    let own = bounds[bounds.len() - 1];
    prox_kernels::axpy(1.0, &reply[own..], &mut total[own..]);
    Ok(())
}

/// The states of the lanes in one: all their vectors, and then how many each has.
pub(crate) fn join_states(lanes: Vec<State>) -> State {
    let counts = lanes.iter().map(|lane| lane.len() as f64).collect();
    lanes.into_iter().flatten().chain([counts]).collect()
}

pub(crate) fn split_states(mut state: State) -> Vec<State> {
    let counts = state.pop().unwrap_or_default();
    let mut vectors = state.into_iter();
    counts.into_iter().map(|count| vectors.by_ref().take(count as usize).collect()).collect()
}
