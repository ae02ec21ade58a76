//! The worker's side: one partition's answers.

use prox_families::Coupling;
use prox_solve::Error::Message as Misfit;
use prox_solve::cluster::{Partition, State};
use prox_solve::{Matrix, Sample};

use super::message::{self, Call, MOST_LANES, Request, Shape};
use crate::baseline::{LossScales, typical_score};
use crate::dataset::check_class_count;
use crate::error::check_length;
use crate::footprint::Sizes;
use crate::objective::Objective;
use crate::path::deck;
use crate::{Coefficients, Dataset, Error, Options, Splitter, columns};

/// One partition's new state and its reply to a message of the driver. It is a pure function.
///
/// Of the `options` it reads only the loss, which must be the driver's, and the seed, which deals its
/// rows to the folds. Let that count up from partition to partition, so that small ones fill all folds.
/// Under [`Splitter::Groups`], which then numbers the partition's own rows, a row's fold is its group
/// modulo the number of folds.
///
/// The partition may be empty, or of one class. Its weights count against those of all partitions.
///
/// # Errors
/// If the columns are not those of the [`Shape`], a target does not suit the loss, or the state or
/// the message is not this partition's.
pub fn answer(
    data: &Dataset<'_>,
    options: &Options,
    state: State,
    message: &[f64],
) -> Result<(State, Vec<f64>), Error> {
    let (Shape { columns, classes }, folds, requests) = message::decode(message)?;
    check_length("columns", columns, data.rows.columns())?;
    options.loss.validate()?;
    if data.target_count() > 1 {
        return Err(Error::Unsupported("a fit on partitions takes one target, not several"));
    }
    options.loss.check_targets(data)?;
    if state.is_empty() {
        options.loss.check_offsets(data, classes)?;
        if classes > 0 && data.class_count() > classes {
            check_length("classes at most", classes, data.class_count())?;
        }
    }
    let objective = Objective::new(data, options, check_class_count(classes)?);
    if state.is_empty() {
        Sizes::of_rows(&data.rows, &objective.outputs).check_partition(options)?;
    }
    // The first state holds each row's fold, and the others are those of the lanes.
    let mut states = message::split_states(state);
    let mut dealt = states.first_mut().and_then(Vec::pop).unwrap_or_default();
    if folds > 0 && dealt.len() != data.len() {
        dealt = deal(data, options, folds)?;
    }
    let rows = Rows { objective: &objective, folds, dealt: if folds > 0 { &dealt } else { &[] } };
    let mut replies = Vec::new();
    for request in &requests {
        if request.group >= objective.outputs.groups().len() {
            return Err(Misfit.into());
        }
        // With no folds there is one lane, and the states of a search are dropped.
        states.resize(1 + MOST_LANES.min(folds + 1), State::new());
        replies.push(match request.call {
            Call::Begin | Call::Solve => {
                rows.solve(request, &mut states[1 + request.lane % MOST_LANES])?
            }
            Call::Measure => rows.measure(request),
            Call::Folds => rows.folds(),
            Call::Means => rows.means(),
            Call::Spreads => rows.spreads(&request.numbers)?,
        });
    }
    if let Some(first) = states.first_mut() {
        first.push(dealt);
    }
    Ok((message::join_states(states), message::join_replies(replies)))
}

/// Each row's fold. A row of weight 0 is in none.
fn deal(data: &Dataset<'_>, options: &Options, folds: usize) -> Result<Vec<f64>, Error> {
    let (mut dealt, first) = (vec![-1.0; data.len()], (options.seed % folds as u64) as usize);
    if let Splitter::Groups(groups) = &options.splitter {
        check_length("fold groups", data.len(), groups.len())?;
        data.counted().for_each(|i| dealt[i] = (groups[i] % folds) as f64);
    } else {
        (first..).zip(deck(data, options)).for_each(|(turn, i)| dealt[i] = (turn % folds) as f64);
    }
    Ok(dealt)
}

struct Rows<'a> {
    objective: &'a Objective<'a>,
    folds: usize,
    dealt: &'a [f64],
}

impl Rows<'_> {
    fn is_held_out(&self, i: usize, lane: usize) -> bool {
        self.dealt.get(i) == Some(&(lane as f64))
    }

    fn solve(&self, request: &Request, state: &mut State) -> Result<Vec<f64>, Error> {
        let Objective { data, options, outputs, .. } = self.objective;
        let earlier = Some(std::mem::take(state)).filter(|_| request.call == Call::Solve);
        let (earlier, message) = (earlier.unwrap_or_default(), &request.numbers);
        let weight = |i| if self.is_held_out(i, request.lane) { 0.0 } else { data.weight(i) };
        let (rows, mut tail) = (0..data.len(), [0.0; 2]);
        let ask = |matrix: Matrix<'_>| match options.loss.definition().coupling {
            Coupling::Classes => {
                let (labels, weights): (Vec<_>, Vec<_>) =
                    rows.map(|i| (data.class(i), weight(i))).unzip();
                tail[1] = weights.iter().sum();
                Partition::softmax(matrix, &labels, outputs.all().len(), &weights)?
                    .answer(earlier, message)
            }
            _ => {
                let score = request.group..request.group + 1;
                let (samples, constant) = self.objective.samples(score.clone(), weight);
                tail = [constant, samples.iter().map(Sample::weight).sum()];
                match &self.objective.functions(score)[..] {
                    [loss] => Partition::new(matrix, &samples, loss)?.answer(earlier, message),
                    losses => Partition::by_row(matrix, &samples, losses)?.answer(earlier, message),
                }
            }
        };
        let mut reply;
        (*state, reply) = match data.len() {
            0 => ask(Matrix::dense::<f64>(&[], 0, data.rows.columns())?)?,
            _ => data.rows.with_matrix(|matrix| Ok(ask(matrix)?))?,
        };
        reply.extend(tail);
        Ok(reply)
    }

    fn measure(&self, request: &Request) -> Vec<f64> {
        let Objective { data, outputs, .. } = self.objective;
        let rows: Vec<usize> =
            (0..data.len()).filter(|&i| self.is_held_out(i, request.lane)).collect();
        let weight: f64 = rows.iter().map(|&i| data.weight(i)).sum();
        let (group, d) = (self.objective.of(outputs.group(request.group)), data.rows.columns());
        let loss = |numbers: &[f64]| {
            let score = |own: &[f64]| Coefficients::new(own[..d].to_vec(), own[d]);
            let model: Vec<_> = numbers.chunks_exact(d + 1).map(score).collect();
            weight * group.mean_loss(rows.iter().copied(), &model)
        };
        let models = request.numbers.chunks_exact(outputs.group_size() * (d + 1));
        [0.0].into_iter().chain(models.map(loss)).collect()
    }

    fn folds(&self) -> Vec<f64> {
        let mut sums = vec![0.0; 2 + self.folds];
        for (i, &fold) in self.dealt.iter().enumerate().filter(|&(_, &fold)| fold >= 0.0) {
            sums[1 + fold as usize % self.folds] += self.objective.data.weight(i);
            sums[1 + self.folds] += 1.0;
        }
        sums
    }

    /// The rows' weight times their `means`, which are found from weights that add up to 1.
    fn weighted(&self, length: usize, means: impl FnOnce(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let data = self.objective.data;
        let weight: f64 = data.counted().map(|i| data.weight(i)).sum();
        let means = data.fractions().map_or_else(|_| vec![0.0; length], |own| means(&own));
        [0.0].into_iter().chain(means.into_iter().map(|mean| weight * mean)).collect()
    }

    fn means(&self) -> Vec<f64> {
        let (rows, scores) = (&self.objective.data.rows, self.objective.outputs.all().len());
        self.weighted(1 + scores + 2 * rows.columns(), |fractions| {
            let constants = (0..scores).map(|k| typical_score(self.objective, fractions, k));
            let columns = columns::describe(rows, fractions).into_iter();
            [1.0]
                .into_iter()
                .chain(constants)
                .chain(columns.flat_map(|own| [own.mean(), own.density]))
                .collect()
        })
    }

    fn spreads(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        let (rows, scores) = (&self.objective.data.rows, self.objective.outputs.all().len());
        let parts = numbers.split_at_checked(scores);
        let (constants, means) =
            parts.filter(|(_, means)| means.len() == rows.columns()).ok_or(Misfit)?;
        Ok(self.weighted(3 + means.len(), |fractions| {
            let LossScales { infimum, excess, square } =
                LossScales::new(self.objective, fractions, constants);
            let columns = columns::describe(rows, fractions).into_iter().zip(means);
            let variances =
                columns.map(|(own, mean)| own.deviation.powi(2) + (own.mean() - mean).powi(2));
            [infimum, excess, square].into_iter().chain(variances).collect()
        }))
    }
}
