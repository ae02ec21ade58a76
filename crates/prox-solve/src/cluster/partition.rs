//! The worker's side: the rows in memory, rebuilt from a state for each message.

use std::fmt;
use std::rc::Rc;

use prox_conjugates::Loss;

use super::message::{Call, Setup, decode_transform, exactly, expect, split_lists};
use crate::cost::{Cost, Widened};
use crate::data::{Design, Gram, moments};
use crate::error::{Error, Result, check_length};
use crate::margins::{Margins, Term, totals};
use crate::rows::{Asymptote, Source};
use crate::softmax::{Classes, checked_labels};
use crate::{Index, Matrix, Sample};

/// What a partition keeps between rounds, such as its margins and multipliers. It starts empty, and
/// then has six numbers for each row, or for softmax four for each row and class.
pub type State = Vec<Vec<f64>>;

/// Rows in memory that can be some of a problem's rows.
pub(crate) trait Part: Source {
    /// Exchanges all that changes during a solve with `state`, and says whether that fits the rows.
    /// An empty state takes it and leaves nothing of use.
    fn exchange(&mut self, state: &mut State) -> bool;

    /// Numbers that stay the same only while the Hessian does.
    fn curvature(&self) -> &[f64];

    /// The Hessian as one dense matrix, unless it is too large.
    fn dense_hessian(&mut self) -> Result<Option<Rc<[Gram]>>>;

    /// The sums that decide how the dual point is balanced.
    fn imbalance(&self) -> Vec<f64>;

    /// [`balance`](crate::rows::Rows::balance), given those sums over all rows.
    fn rebalance(&mut self, imbalance: &[f64]) -> Vec<f64>;
}

/// [`Part::exchange`] for rows with these vectors and scalars.
pub(crate) fn exchange<const V: usize, const S: usize>(
    state: &mut State,
    vectors: [&mut Vec<f64>; V],
    scalars: [&mut f64; S],
) -> bool {
    let lengths = vectors.iter().map(|vector| vector.len()).chain([S]);
    let fits = state.iter().map(Vec::len).eq(lengths);
    state.resize(V + 1, Vec::new());
    state[V].resize(S, 0.0);
    vectors.into_iter().zip(state.iter_mut()).for_each(|(own, kept)| std::mem::swap(own, kept));
    scalars.into_iter().zip(&mut state[V]).for_each(|(own, kept)| std::mem::swap(own, kept));
    fits
}

/// The number of sums in the imbalance of a loss with so many outputs.
pub(super) fn imbalance_length(outputs: usize) -> usize {
    outputs * (outputs + 1)
}

enum Targets<'a> {
    Samples { samples: &'a [Sample<f64>], loss: &'a dyn Loss<f64> },
    Labels { labels: Vec<usize>, classes: usize, weights: &'a [f64] },
}

/// Some of the rows of a [`PartitionedProblem`](super::PartitionedProblem), or none. It borrows them.
pub struct Partition<'a> {
    matrix: Matrix<'a>,
    targets: Targets<'a>,
}

impl<'a> Partition<'a> {
    /// Rows with their samples, and the problem's loss.
    ///
    /// # Errors
    /// If there is not one sample for each row, or a sample has a number outside its range.
    pub fn new(
        matrix: Matrix<'a>,
        samples: &'a [Sample<f64>],
        loss: &'a dyn Loss<f64>,
    ) -> Result<Self> {
        check_length("samples", matrix.rows(), samples.len())?;
        samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        Ok(Self { matrix, targets: Targets::Samples { samples, loss } })
    }

    /// Rows of a [softmax](super::PartitionedProblem::softmax) problem, with labels that count from 0.
    ///
    /// # Errors
    /// If there is not one label and one weight for each row, or one of them is out of range.
    pub fn softmax<I: Index>(
        matrix: Matrix<'a>,
        labels: &[I],
        classes: usize,
        weights: &'a [f64],
    ) -> Result<Self> {
        let labels = checked_labels(&matrix, labels, classes)?;
        check_length("weights of rows", labels.len(), weights.len())?;
        let check = |(row, &weight)| Sample::new(0.0).with_weight(weight).check(row);
        weights.iter().enumerate().try_for_each(check)?;
        Ok(Self { matrix, targets: Targets::Labels { labels, classes, weights } })
    }

    /// The new state and the reply. They depend on nothing but the rows and these arguments.
    ///
    /// # Errors
    /// If the loss returns NaN, or the state or the message is not this partition's.
    pub fn answer(&self, mut state: State, message: &[f64]) -> Result<(State, Vec<f64>)> {
        let (mut reply, mut calls) = (vec![0.0], Vec::new());
        for list in split_lists(message)? {
            let (&number, arguments) = list.split_first().ok_or(Error::Message)?;
            match Call::from_number(number)? {
                Call::Survey => reply.extend(self.survey(arguments)?),
                Call::Summarize => reply.extend(self.summarize(exactly(arguments)?)?),
                Call::Prepare => state = vec![arguments.to_vec()],
                call => calls.push((call, arguments)),
            }
        }
        if calls.is_empty() {
            return Ok((state, reply));
        }
        let numbers = state.pop().ok_or(Error::Message)?;
        let Setup { divisor, centres, totals, columns } =
            Setup::decode(&numbers, self.matrix.columns())?;
        let design = Design::with_columns(self.matrix, columns);
        match &self.targets {
            Targets::Samples { samples, loss } => {
                let ([base], cost) = (exactly(&centres)?, Rc::new(Widened::new(loss)));
                let terms = terms(samples, divisor, base);
                let rows = Margins::assemble(design, terms, cost, base, exactly(&totals)?)?;
                serve(rows, &mut state, &calls, &mut reply)?;
            }
            Targets::Labels { labels, classes, weights } => {
                expect(centres.len() == *classes)?;
                let weights = weights.iter().map(|weight| weight / divisor).collect();
                let rows = Classes::assemble(design, labels, weights, &centres, exactly(&totals)?);
                serve(rows, &mut state, &calls, &mut reply)?;
            }
        }
        state.push(numbers);
        Ok((state, reply))
    }

    fn survey(&self, transform: &[f64]) -> Result<Vec<f64>> {
        let (weights, centres) = match &self.targets {
            Targets::Samples { samples, .. } => {
                let centre = samples.iter().map(|s| -s.weight() * s.sign() * s.offset()).sum();
                (samples.iter().map(Sample::weight).collect(), vec![centre])
            }
            Targets::Labels { labels, classes, weights } => {
                let mut masses = vec![0.0; *classes];
                labels.iter().zip(*weights).for_each(|(&label, weight)| masses[label] += weight);
                (weights.to_vec(), masses)
            }
        };
        let count = weights.iter().filter(|&&weight| weight > 0.0).count();
        let head = [weights.len() as f64, count as f64, weights.iter().sum()];
        let transform = decode_transform(transform, self.matrix.columns())?;
        Ok([&head[..], &centres, &moments(&self.matrix, &weights, transform.as_ref())].concat())
    }

    fn summarize(&self, [divisor, base]: [f64; 2]) -> Result<Vec<f64>> {
        let Targets::Samples { samples, loss } = &self.targets else { return Err(Error::Message) };
        let cost = Widened::new(loss);
        let totals = totals(&cost, &terms(samples, divisor, base));
        cost.check().map(|()| totals.to_vec())
    }
}

fn terms(samples: &[Sample<f64>], divisor: f64, base: f64) -> Vec<Term> {
    let rescaled = |term: Term| Term {
        offset: term.offset + term.sign * base,
        weight: term.weight / divisor,
        ..term
    };
    samples.iter().map(|sample| rescaled(Term::new(sample, 1))).collect()
}

fn serve(
    mut rows: impl Part,
    state: &mut State,
    calls: &[(Call, &[f64])],
    reply: &mut Vec<f64>,
) -> Result<()> {
    expect(state.is_empty() || rows.exchange(state))?;
    for &(call, arguments) in calls {
        run(&mut rows, call, arguments, reply)?;
    }
    state.clear();
    rows.exchange(state);
    Ok(())
}

fn run(rows: &mut impl Part, call: Call, arguments: &[f64], reply: &mut Vec<f64>) -> Result<()> {
    let (outputs, columns) = (rows.bases().len(), rows.columns());
    let unknowns = outputs * (columns.means.len() + usize::from(columns.has_intercept));
    let is_point = |y: &[f64]| y.len() == unknowns;
    match (call, arguments) {
        (Call::Reset, []) => rows.reset()?,
        (Call::MoveTo, y) if is_point(y) => reply.push(rows.move_to(y)?),
        (Call::Linearize, [sigma, watch, offset @ ..]) if offset.is_empty() || is_point(offset) => {
            let before = (*watch != 0.0).then(|| rows.curvature().to_vec());
            let sums = rows.linearize(*sigma, offset)?;
            let has_changed = before.is_some_and(|before| before != rows.curvature());
            reply[0] = sums.stride;
            reply.extend([sums.loss, sums.resolution, sums.complementarity, sums.movement]);
            reply.extend([sums.sizes, sums.curved, f64::from(has_changed)]);
            reply.extend(rows.imbalance().into_iter().chain(sums.gradient));
        }
        (Call::Hessian, []) => {
            let gram = &rows.dense_hessian()?.ok_or(Error::Message)?[0];
            (0..unknowns).for_each(|j| reply.extend((j..unknowns).map(|k| gram.entry(j, k))));
        }
        (Call::Diagonal, []) => reply.extend(rows.hessian_diagonal()?),
        (Call::Product, y) if is_point(y) => reply.extend(rows.hessian_times(y)?),
        (Call::Aim, direction) if is_point(direction) => rows.aim(direction),
        (Call::Rise, lengths) => {
            for &length in lengths {
                reply.push(rows.rise(length)?);
            }
        }
        (Call::Advance, &[length]) => rows.advance(length),
        (Call::UpdateMultipliers, []) => rows.update_multipliers(),
        (Call::Balance, sums) if sums.len() == imbalance_length(outputs) => {
            reply.extend(rows.rebalance(sums));
        }
        (Call::Gap, &[factor]) => reply.push(rows.gap(factor)?),
        (Call::Asymptote, [still, clear, ray @ ..]) if is_point(ray) => {
            let Asymptote { derivative, size, falling, clearly_falling } =
                rows.asymptote(ray, *still, *clear)?;
            reply.extend([derivative, size, falling, clearly_falling]);
        }
        _ => return Err(Error::Message),
    }
    Ok(())
}

impl fmt::Debug for Partition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Partition").field(&self.matrix).finish()
    }
}
