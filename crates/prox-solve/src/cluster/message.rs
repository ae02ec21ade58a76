//! What passes between the driver and the partitions.
//!
//! A message is a list of lists. Each holds a [`Call`]'s number and then its arguments. A reply is
//! the greatest stride, followed by the sums of each call in turn.

use prox_kernels::axpy;

use crate::data::{Columns, Transform};
use crate::error::{Error, Result};

/// A request to the partitions: `arguments → sums`. Most are a method of [`Rows`](crate::rows::Rows).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    /// A transform, or none → the rows, those of positive weight, their weight, the weighted centre
    /// of each output, and the moments of the columns. It needs no state.
    Survey,
    /// The divisor of the weights, and the base → the totals of a summary. It needs no state.
    Summarize,
    /// A [`Setup`] → nothing. It makes the first state.
    Prepare,
    Reset,
    /// `y` → the loss.
    MoveTo,
    /// `σ`, whether to watch the curvature, and the offset → the [`SCALARS`], the imbalance and the
    /// gradient.
    Linearize,
    /// Nothing → the lower triangle, column after column.
    Hessian,
    Diagonal,
    Product,
    Aim,
    /// Step lengths → the rise at each.
    Rise,
    Advance,
    UpdateMultipliers,
    /// The imbalance of all rows → the gradient of the balanced dual point.
    Balance,
    Gap,
    /// `still`, `clear` and the ray → the four sums.
    Asymptote,
}

/// A linearization's loss, resolution, complementarity, movement, sizes and curved rows, and the
/// number of partitions whose curvature was watched and has changed.
pub(super) const SCALARS: usize = 7;

impl Call {
    pub(super) fn from_number(number: f64) -> Result<Self> {
        use Call::*;
        let setup = [Survey, Summarize, Prepare, Reset, MoveTo];
        let step = [Linearize, Hessian, Diagonal, Product, Aim, Rise, Advance, UpdateMultipliers];
        let mut all = setup.into_iter().chain(step).chain([Balance, Gap, Asymptote]);
        all.find(|call| call.number() == number).ok_or(Error::Message)
    }

    pub(super) fn number(self) -> f64 {
        f64::from(self as u8)
    }
}

/// Adds one partition's `reply`, or the total of several, to a `total` that may start empty.
///
/// It takes the greater of the first entries, and the sum of each other pair. So an engine may append
/// sums of its own to every reply, if it takes them off the total again.
///
/// # Errors
/// If the lengths differ, as they do for partitions with different numbers of columns.
pub fn combine(total: &mut Vec<f64>, reply: &[f64]) -> Result<()> {
    if total.is_empty() {
        total.extend(reply);
    } else if total.len() == reply.len() {
        total[0] = total[0].max(reply[0]);
        axpy(1.0, &reply[1..], &mut total[1..]);
    } else {
        return Err(Error::Message);
    }
    Ok(())
}

/// Appends a list, after its length.
pub(super) fn push_list(numbers: &mut Vec<f64>, pieces: &[&[f64]]) {
    numbers.push(pieces.iter().map(|piece| piece.len()).sum::<usize>() as f64);
    pieces.iter().for_each(|piece| numbers.extend(*piece));
}

pub(super) fn split_lists(mut numbers: &[f64]) -> Result<Vec<&[f64]>> {
    let mut lists = Vec::new();
    while let Some((&length, rest)) = numbers.split_first() {
        let list;
        (list, numbers) = rest.split_at_checked(length as usize).ok_or(Error::Message)?;
        lists.push(list);
    }
    Ok(lists)
}

pub(super) fn exactly<const N: usize>(numbers: &[f64]) -> Result<[f64; N]> {
    numbers.try_into().map_err(|_| Error::Message)
}

pub(super) fn expect(holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Message) }
}

pub(super) fn encode_transform(transform: Option<&Transform>) -> Vec<f64> {
    transform.iter().flat_map(|pairs| &pairs.0).flat_map(|&pair| <[f64; 2]>::from(pair)).collect()
}

pub(super) fn decode_transform(numbers: &[f64], columns: usize) -> Result<Option<Transform>> {
    expect(numbers.is_empty() || numbers.len() == 2 * columns)?;
    let pairs = numbers.chunks_exact(2).map(|pair| (pair[0], pair[1]));
    Ok((!numbers.is_empty()).then(|| Transform(pairs.collect())))
}

/// What a partition must know of all the rows.
pub(super) struct Setup {
    /// What each sample weight is divided by.
    pub(super) divisor: f64,
    /// The base of a loss of one output, or the frequency of each class.
    pub(super) centres: Vec<f64>,
    /// The sums from which the summary is made.
    pub(super) totals: Vec<f64>,
    pub(super) columns: Columns,
}

impl Setup {
    pub(super) fn encode(&self) -> Vec<f64> {
        let Columns { transform, means, inverses, has_intercept, .. } = &self.columns;
        let (head, mut numbers) = ([self.divisor, f64::from(*has_intercept)], Vec::new());
        let transform = encode_transform(transform.as_ref());
        for list in [&head[..], &self.centres, &self.totals, means, inverses, &transform] {
            push_list(&mut numbers, &[list]);
        }
        numbers
    }

    /// The columns lack their scales and densities, which only the driver uses.
    pub(super) fn decode(numbers: &[f64], columns: usize) -> Result<Self> {
        let [&[divisor, intercept], centres, totals, means, inverses, transform] =
            split_lists(numbers)?[..]
        else {
            return Err(Error::Message);
        };
        expect(means.len() == columns && inverses.len() == columns)?;
        let columns = Columns {
            transform: decode_transform(transform, columns)?,
            means: means.to_vec(),
            inverses: inverses.to_vec(),
            scales: Default::default(),
            densities: Vec::new(),
            has_intercept: intercept != 0.0,
        };
        Ok(Self { divisor, centres: centres.to_vec(), totals: totals.to_vec(), columns })
    }
}
