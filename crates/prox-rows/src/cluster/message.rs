//! What passes between the driver and the partitions.
//!
//! A message is a list of lists. Each holds a [`Call`]'s number and then its arguments. A reply is the
//! largest change of a score in the last step, followed by the sums of each call in turn.

use prox_kernels::axpy;

use crate::error::{Error, Result};

/// A request to the partitions: `arguments → sums`. Most are a method of [`Rows`](crate::rows::Rows).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    /// A transform, or none → the number of rows, their weight, that times each output's best constant,
    /// and the sums for the columns' moments. It needs no state.
    Survey,
    /// The divisor of the weights, and the constant model → a [`Census`](super::sums::Census). It needs
    /// no state.
    Summarize,
    /// The lists of those arguments, of the census and of the standardization → nothing. It makes the
    /// first state.
    Prepare,
    /// The weights and intercepts → the loss and its rounding.
    Loss,
    /// Whether it is warm, and `y`.
    Restart,
    /// `σ`, and a barrier's two numbers if there is one → nothing. The calls below need it first.
    Evaluate,
    /// The offset → the [scalars](super::sums::LINEARIZATION), the imbalance and the sums of the gradient.
    Linearize,
    /// Nothing → the lower triangle, column after column.
    Hessian,
    Diagonal,
    Product,
    Magnitudes,
    Direction,
    /// Step lengths → the increase of the directional derivative at each.
    Increase,
    Advance,
    UpdateMultipliers,
    /// A balance → the sums of the gradient of the balanced dual point.
    Balance,
    /// A factor and a balance → the gap and its rounding.
    Gap,
    /// A ray → the four sums.
    Asymptote,
}

impl Call {
    pub(super) fn from_number(number: f64) -> Result<Self> {
        use Call::*;
        let setup = [Survey, Summarize, Prepare, Loss, Restart, Evaluate];
        let step =
            [Linearize, Hessian, Diagonal, Product, Magnitudes, Direction, Increase, Advance];
        let mut all =
            setup.into_iter().chain(step).chain([UpdateMultipliers, Balance, Gap, Asymptote]);
        all.find(|call| call.number() == number).ok_or(Error::Message)
    }

    pub(super) fn number(self) -> f64 {
        f64::from(self as u8)
    }
}

/// Adds a `reply` to a `total` that may start empty: the greater of the first entries, and the other sums.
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
