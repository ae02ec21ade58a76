//! One partition's answers.

use std::fmt;

use prox_families::{Coupling, Likelihood, LossScales, Response};
use prox_matrix::{Matrix, describe};
use prox_solve::Error::Message as Misfit;
use prox_solve::cluster::{Partition, PartitionedProblem, State};
use prox_validation::{Folding, Population};

use crate::error::Error;
use crate::message::{self, Call, MOST_LANES, Message, Request};

/// The driver's problem, for so many scores that are fitted together.
///
/// # Errors
/// If the loss couples the rows.
pub fn problem<'a>(coupling: Coupling, scores: usize) -> Result<PartitionedProblem<'a>, Error> {
    match coupling {
        Coupling::None => Ok(PartitionedProblem::of_outputs(scores)),
        Coupling::Classes => Ok(PartitionedProblem::softmax(scores)),
        Coupling::Rows => Err(Error::CoupledRows),
    }
}

/// The rows of one partition, which may be none.
pub struct Worker<'a> {
    /// Their features.
    pub matrix: Matrix<'a>,
    /// Their loss.
    pub likelihood: &'a dyn Likelihood,
    /// Its coupling.
    pub coupling: Coupling,
    /// Whether the model has intercepts.
    pub has_intercept: bool,
    /// How they join the folds, whose number is that of the message.
    pub folding: Folding<'a>,
    /// The rows, as the folds see them.
    pub population: &'a dyn Fn() -> Population,
}

/// The rows that a fold leaves out, and those that it holds out.
type Fold = [Vec<f64>; 2];

impl Worker<'_> {
    /// The new state, and the reply to `message`.
    ///
    /// # Errors
    /// If the state or the message is not this partition's, or the solver refuses the rows.
    pub fn answer(&self, state: State, message: &Message) -> Result<(State, Vec<f64>), Error> {
        // The first state has the folds, and the others are the lanes'. With no folds there is one
        // lane, and the states of a search are dropped.
        let (mut states, count) = (message::split_states(state), message.header.folds);
        states.resize(1 + MOST_LANES.min(count + 1), State::new());
        if count == 0 {
            states[0].clear();
        } else if states[0].len() / 2 != count {
            let folds = Folding { count, ..self.folding }.split_partition(&(self.population)())?;
            let lists = folds.into_iter().flat_map(|fold| [fold.left_out, fold.held_out]);
            states[0] = lists.map(|rows| rows.into_iter().map(|i| i as f64).collect()).collect();
        }
        let (lists, lanes) = states.split_at_mut(1);
        let (folds, scores) = (lists[0].as_chunks().0, self.likelihood.terms().outputs.all().len());
        let is_row = |&i: &f64| (i as usize) < self.matrix.rows();
        let is_known = |own: &Request| !own.scores.is_empty() && own.scores.end <= scores;
        let fits = folds.len() == count && lists[0].iter().flatten().all(is_row);
        if !(fits && message.requests.iter().all(is_known)) {
            return Err(Misfit.into());
        }
        let reply = |request: &Request| {
            let (fold, state) = (folds.get(request.lane), &mut lanes[request.lane % MOST_LANES]);
            match request.call {
                Call::Begin => self.solve(request, fold, State::new(), state),
                Call::Solve => self.solve(request, fold, std::mem::take(state), state),
                Call::Measure => Ok(self.measure(request, fold)),
                Call::Folds => Ok(self.folds(folds)),
                Call::Means => Ok(self.means(scores)),
                Call::Spreads => self.spreads(scores, &request.numbers),
            }
        };
        let replies = message.requests.iter().map(reply).collect::<Result<_, _>>()?;
        Ok((message::join_states(states), message::join_replies(replies)))
    }

    fn response(&self) -> &Response<'_> {
        &self.likelihood.terms().response
    }

    fn weight_of(&self, rows: impl Iterator<Item = usize>) -> f64 {
        rows.map(|i| self.response().weight(i)).sum()
    }

    fn solve(
        &self,
        request: &Request,
        fold: Option<&Fold>,
        earlier: State,
        state: &mut State,
    ) -> Result<Vec<f64>, Error> {
        let (terms, scores) = (self.likelihood.terms(), request.scores.clone());
        let mut weights = Vec::from_iter((0..self.matrix.rows()).map(|i| terms.response.weight(i)));
        fold.into_iter()
            .flat_map(|[left_out, _]| left_out)
            .for_each(|&i| weights[i as usize] = 0.0);
        let matrix = match self.matrix.rows() {
            0 => prox_solve::Matrix::dense::<f64>(&[], 0, self.matrix.columns())?,
            _ => self.matrix.into(),
        };
        let (samples, functions, constant);
        let partition = match self.coupling {
            Coupling::None => {
                (samples, constant) = terms.samples(scores.clone(), &weights);
                functions = terms.functions(scores.clone());
                Partition::of_outputs(matrix, &samples, scores.len(), &functions)?
            }
            Coupling::Classes => {
                let labels = Vec::from_iter((0..weights.len()).map(|i| terms.response.class(i)));
                constant = 0.0;
                Partition::softmax(matrix, &labels, scores.len(), &weights)?
            }
            Coupling::Rows => return Err(Error::CoupledRows),
        };
        let mut reply;
        (*state, reply) = partition.answer(earlier, &request.numbers)?;
        reply.extend([constant, weights.iter().sum()]);
        Ok(reply)
    }

    fn measure(&self, request: &Request, fold: Option<&Fold>) -> Vec<f64> {
        let (rows, d) =
            (Vec::from_iter(fold.into_iter().flat_map(held_out)), self.matrix.columns());
        let weight = self.weight_of(rows.iter().copied());
        let loss = |numbers: &[f64]| {
            let model = |i: usize, scores: &mut [f64]| {
                for (z, own) in scores.iter_mut().zip(numbers.chunks_exact(d + 1)) {
                    *z = self.matrix.row(i).dot(&own[..d]) + own[d];
                }
            };
            weight * self.likelihood.mean_loss(request.scores.clone(), &rows, &model)
        };
        let models = request.numbers.chunks_exact(request.scores.len() * (d + 1));
        [0.0].into_iter().chain(models.map(loss)).collect()
    }

    fn folds(&self, folds: &[Fold]) -> Vec<f64> {
        let weights = folds.iter().map(|fold| self.weight_of(held_out(fold)));
        let rows = folds.iter().flat_map(held_out).count();
        [0.0].into_iter().chain(weights).chain([rows as f64]).collect()
    }

    /// The rows' weight times so many `means`, which are found from weights that add up to 1.
    fn weighted(&self, length: usize, means: impl FnOnce(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let weight = self.weight_of(self.response().counted());
        let means =
            self.response().fractions().map_or_else(|_| vec![0.0; length], |own| means(&own));
        [0.0].into_iter().chain(means.into_iter().map(|mean| weight * mean)).collect()
    }

    fn means(&self, scores: usize) -> Vec<f64> {
        self.weighted(1 + scores + 2 * self.matrix.columns(), |fractions| {
            let terms = self.likelihood.terms();
            let constant =
                |k| if self.has_intercept { terms.typical_score(fractions, k) } else { 0.0 };
            let columns = describe(&self.matrix, fractions).into_iter();
            let columns = columns.flat_map(|own| [own.mean(), own.density]);
            [1.0].into_iter().chain((0..scores).map(constant)).chain(columns).collect()
        })
    }

    fn spreads(&self, scores: usize, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        let parts = numbers.split_at_checked(scores);
        let (constants, means) =
            parts.filter(|(_, means)| means.len() == self.matrix.columns()).ok_or(Misfit)?;
        Ok(self.weighted(3 + means.len(), |fractions| {
            let LossScales { infimum, excess, square } =
                self.likelihood.scales(fractions, constants);
            let columns = describe(&self.matrix, fractions).into_iter().zip(means);
            let variances =
                columns.map(|(own, mean)| own.deviation.powi(2) + (own.mean() - mean).powi(2));
            [infimum, excess, square].into_iter().chain(variances).collect()
        }))
    }
}

fn held_out([_, rows]: &Fold) -> impl Iterator<Item = usize> {
    rows.iter().map(|&i| i as usize)
}

impl fmt::Debug for Worker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Worker").field("matrix", &self.matrix).finish_non_exhaustive()
    }
}
