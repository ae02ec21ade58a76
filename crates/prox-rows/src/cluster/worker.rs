//! The worker's side: the rows in memory, rebuilt from a state for each message.

use prox_datafits::{Asymptote, Datafit};
use prox_matrix::Matrix;
use prox_matrix::design::{Design, Moments, Standardization};

use super::message::{Call, exactly, expect, split_lists};
use super::sums::{self, Census};
use crate::error::{Error, Result};
use crate::memory::{self, Cache, Memory, balance_length};
use crate::rows::{Barrier, Curved, Linearized, Request, Rows};

type Made<'a> = std::result::Result<Box<dyn Datafit + 'a>, prox_datafits::Error>;

pub struct Worker<'a> {
    pub matrix: Matrix<'a>,
    /// The loss of these rows, with each weight over a divisor.
    pub datafit: &'a dyn Fn(f64) -> Made<'a>,
}

impl Worker<'_> {
    /// The new state and the reply.
    pub fn answer(
        &self,
        mut state: Vec<Vec<f64>>,
        message: &[f64],
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let (mut reply, mut calls) = (vec![0.0], Vec::new());
        for list in split_lists(message)? {
            let (&number, arguments) = list.split_first().ok_or(Error::Message)?;
            match Call::from_number(number)? {
                Call::Survey => reply.extend(self.survey(arguments)?),
                Call::Summarize => reply.extend(self.with_loss(arguments, summarize)?.0),
                Call::Prepare => state = vec![arguments.to_vec()],
                call => calls.push((call, arguments)),
            }
        }
        if calls.is_empty() {
            return Ok((state, reply));
        }
        let setup = state.pop().ok_or(Error::Message)?;
        let [constant, census, columns] = split_lists(&setup)?[..] else {
            return Err(Error::Message);
        };
        let columns =
            Standardization::decode(columns, self.matrix.columns()).ok_or(Error::Message)?;
        self.with_loss(constant, |loss| {
            let (summary, mut own) =
                (Census(exactly(census)?).summary(loss.outputs()), loss.start());
            expect(state.is_empty() || own.exchange(&mut state))?;
            let (design, cache) = (Design::new(self.matrix, &columns), &mut Cache::default());
            let mut rows = Memory { design, loss, summary: &summary, state: &mut own, cache };
            calls
                .iter()
                .try_for_each(|&(call, arguments)| run(&mut rows, call, arguments, &mut reply))?;
            state.clear();
            own.exchange(&mut state);
            Ok(())
        })?;
        state.push(setup);
        Ok((state, reply))
    }

    /// Lends `work` the loss for a divisor and a `constant` model.
    fn with_loss<R>(
        &self,
        constant: &[f64],
        work: impl FnOnce(memory::Loss<'_>) -> Result<R>,
    ) -> Result<R> {
        let (&divisor, bases) = constant.split_first().ok_or(Error::Message)?;
        let datafit = (self.datafit)(divisor)?;
        expect(bases.len() == datafit.outputs())?;
        work(memory::Loss {
            datafit: &datafit,
            weights: datafit.weights().unwrap_or_default(),
            bases,
        })
    }

    fn survey(&self, transform: &[f64]) -> Result<Vec<f64>> {
        expect([0, 2 * self.matrix.columns()].contains(&transform.len()))?;
        let datafit = (self.datafit)(1.0)?;
        let weights = datafit.weights().unwrap_or_default();
        let mass: f64 = weights.iter().sum();
        let mut sums = vec![weights.len() as f64, mass];
        sums.extend(
            datafit.intercepts().iter().map(|own| if mass > 0.0 { mass * own } else { 0.0 }),
        );
        sums.extend(Moments::sums(&self.matrix, weights, transform.as_chunks().0));
        Ok(sums)
    }
}

fn summarize(loss: memory::Loss<'_>) -> Result<Census> {
    Ok(Census::new(loss.survey(&mut loss.start())?, loss.datafit.shape()))
}

fn run(rows: &mut Memory<'_>, call: Call, arguments: &[f64], reply: &mut Vec<f64>) -> Result<()> {
    let (loss, summary, columns) = (rows.loss, rows.summary, rows.design.columns());
    let (unknowns, weights) =
        (summary.outputs * columns.unknowns(), summary.outputs * columns.columns());
    let is_point = |y: &[f64]| y.len() == unknowns;
    let is_balance =
        |balance: &[f64]| balance.is_empty() || balance.len() == balance_length(summary);
    let has_direction = rows.state.rates.len() == rows.state.scores.len();
    match (call, arguments, rows.state.sigma) {
        (Call::Loss, model, _) if model.len() == weights + summary.outputs => {
            let loss = rows.loss(&model[..weights], &model[weights..])?;
            reply.extend([loss.value, loss.error]);
        }
        (Call::Restart, [is_warm, y @ ..], _) if is_point(y) => rows.restart(y, *is_warm != 0.0)?,
        (Call::Evaluate, [sigma, barrier @ ..], _) => {
            loss.evaluate(rows.state, *sigma)?;
            loss.set_barrier(
                rows.state,
                summary,
                exactly(barrier).ok().map(|[curvature, width]| Barrier { curvature, width }),
            );
        }
        (Call::Direction, direction, _) if is_point(direction) => rows.set_direction(direction),
        (Call::Advance, &[length], _) if has_direction => loss.advance(rows.state, length),
        (Call::Asymptote, ray, _) if is_point(ray) => {
            let Asymptote { derivative, size, falling, clearly_falling } = rows.asymptote(ray)?;
            reply.extend([derivative, size, falling, clearly_falling]);
        }
        (Call::Linearize, offset, Some(sigma)) if offset.is_empty() || is_point(offset) => {
            let at = rows.sums(Request { sigma, offset, ..Request::default() })?;
            reply[0] = at.largest_change;
            reply.extend(sums::encode(&at).into_iter().chain(rows.imbalance()).chain(at.gradient));
        }
        (Call::Hessian, [], Some(_)) => {
            let gram = rows.whole_hessian(false).ok_or(Error::Message)?;
            (0..unknowns).for_each(|j| reply.extend((j..unknowns).map(|k| gram.entry(j, k))));
        }
        (Call::Diagonal, [], Some(_)) => reply.extend(rows.hessian_diagonal()?),
        (Call::Product, y, Some(_)) if is_point(y) => reply.extend(rows.hessian_times(y)?),
        (Call::Magnitudes, [], Some(_)) => reply.extend(rows.magnitude_sums()),
        (Call::Increase, lengths, Some(_)) if has_direction => {
            for &length in lengths {
                reply.push(loss.increase(rows.state, length)?);
            }
        }
        (Call::UpdateMultipliers, [], Some(sigma)) => rows.update_multipliers(sigma)?,
        (Call::Balance, balance, Some(_)) if is_balance(balance) => {
            reply.extend(rows.dual_sums(balance)?)
        }
        (Call::Gap, [factor, balance @ ..], Some(_)) if is_balance(balance) => {
            let gap = loss.gap(rows.state, summary, balance, *factor)?;
            reply.extend([gap.value, gap.error]);
        }
        _ => return Err(Error::Message),
    }
    Ok(())
}
