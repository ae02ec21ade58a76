//! The worker's side: one partition's answers.

use prox_families::{Coupling, LossScales};
use prox_solve::Error::Message as Misfit;
use prox_solve::Matrix;
use prox_solve::cluster::{Partition, State};
use prox_validation::Folding;

use super::message::{self, Call, MOST_LANES, NEEDS_ALL_ROWS, Request, Shape};
use crate::dataset::check_class_count;
use crate::error::check_length;
use crate::footprint::Footprint;
use crate::objective::Objective;
use crate::path::population;
use crate::settings::Formulation;
use crate::{Coefficients, Dataset, Error};

pub(super) fn answer(
    data: &Dataset<'_>,
    form: Formulation<'_>,
    folding: Folding<'_>,
    state: State,
    message: &[f64],
) -> Result<(State, Vec<f64>), Error> {
    let (Shape { columns, classes: count }, folds, requests) = message::decode(message)?;
    check_length("columns", columns, data.rows.columns())?;
    form.loss.check_targets(data)?;
    if state.is_empty() {
        let found = form.loss.definition().count(&data.response, count)?;
        if form.loss.is_classification() {
            check_length("classes at most", count, found)?;
        } else if !data.rows.is_empty() {
            check_length("targets in a row", count, found)?;
        }
        Footprint::of_rows(&data.rows, &form, count).check_partition()?;
    }
    let objective = &Objective::new(data, form, check_class_count(count)?)?;
    // The first state has the rows that each fold leaves out and holds out. The others are the lanes'.
    // With no folds there is one lane, and the states of a search are dropped.
    let mut states = message::split_states(state);
    states.resize(1 + MOST_LANES.min(folds + 1), State::new());
    if folds == 0 {
        states[0].clear();
    } else if states[0].len() / 2 != folds {
        let own =
            Folding { count: folds, ..folding }.split_partition(&population(data, form.loss))?;
        check_length("folds", folds, own.len())?;
        let lists = own.into_iter().flat_map(|fold| [fold.left_out, fold.held_out]);
        states[0] = lists.map(|rows| rows.into_iter().map(|i| i as f64).collect()).collect();
    }
    let (lists, lanes) = states.split_at_mut(1);
    let is_row = |&i: &f64| (i as usize) < data.rows.len();
    let is_known = |own: &Request| {
        own.scores.start < own.scores.end && own.scores.end <= objective.outputs().all().len()
    };
    if !(lists[0].iter().flatten().all(is_row) && requests.iter().all(is_known)) {
        return Err(Misfit.into());
    }
    let rows = Rows { objective, folds: lists[0].as_chunks().0 };
    let reply = |request: &Request| match request.call {
        Call::Begin | Call::Solve => rows.solve(request, &mut lanes[request.lane % MOST_LANES]),
        Call::Measure => Ok(rows.measure(request)),
        Call::Folds => Ok(rows.folds()),
        Call::Means => rows.means(),
        Call::Spreads => rows.spreads(&request.numbers),
    };
    let replies = requests.iter().map(reply).collect::<Result<_, _>>()?;
    Ok((message::join_states(states), message::join_replies(replies)))
}

struct Rows<'a> {
    objective: &'a Objective<'a>,
    /// The rows that each fold leaves out, and those that it holds out.
    folds: &'a [[Vec<f64>; 2]],
}

impl Rows<'_> {
    fn held_out(&self, lane: usize) -> Vec<usize> {
        self.folds
            .get(lane)
            .iter()
            .flat_map(|[_, held_out]| held_out)
            .map(|&i| i as usize)
            .collect()
    }

    fn weight_of(&self, rows: impl IntoIterator<Item = usize>) -> f64 {
        rows.into_iter().map(|i| self.objective.data.response.weight(i)).sum()
    }

    fn solve(&self, request: &Request, state: &mut State) -> Result<Vec<f64>, Error> {
        let (Objective { data, form, .. }, terms) = (self.objective, self.objective.terms());
        let earlier = Some(std::mem::take(state)).filter(|_| request.call == Call::Solve);
        let (earlier, scores) = (earlier.unwrap_or_default(), request.scores.clone());
        let mut weights = Vec::from_iter((0..data.rows.len()).map(|i| data.response.weight(i)));
        let left_out = self.folds.get(request.lane).into_iter().flat_map(|[left_out, _]| left_out);
        left_out.for_each(|&i| weights[i as usize] = 0.0);
        let matrix = match data.rows.len() {
            0 => Matrix::dense::<f64>(&[], 0, data.rows.columns())?,
            _ => data.rows.matrix.into(),
        };
        let (samples, functions, constant);
        let partition = match form.loss.definition().coupling {
            Coupling::None => {
                (samples, constant) = terms.samples(scores.clone(), &weights);
                functions = terms.functions(scores.clone());
                Partition::of_outputs(matrix, &samples, scores.len(), &functions)?
            }
            Coupling::Classes => {
                let labels = Vec::from_iter((0..weights.len()).map(|i| data.response.class(i)));
                constant = 0.0;
                Partition::softmax(matrix, &labels, scores.len(), &weights)?
            }
            Coupling::Rows => return Err(Error::Unsupported(NEEDS_ALL_ROWS)),
        };
        let mut reply;
        (*state, reply) = partition.answer(earlier, &request.numbers)?;
        reply.extend([constant, weights.iter().sum()]);
        Ok(reply)
    }

    fn measure(&self, request: &Request) -> Vec<f64> {
        let (rows, d) = (self.held_out(request.lane), self.objective.data.rows.columns());
        let weight = self.weight_of(rows.iter().copied());
        let loss = |numbers: &[f64]| {
            let score = |own: &[f64]| Coefficients::new(own[..d].to_vec(), own[d]);
            let model: Vec<_> = numbers.chunks_exact(d + 1).map(score).collect();
            weight * self.objective.group_loss(request.scores.clone(), &rows, &model)
        };
        let models = request.numbers.chunks_exact(request.scores.len() * (d + 1));
        [0.0].into_iter().chain(models.map(loss)).collect()
    }

    fn folds(&self) -> Vec<f64> {
        let weights = (0..self.folds.len()).map(|lane| self.weight_of(self.held_out(lane)));
        let rows: usize = self.folds.iter().map(|[_, held_out]| held_out.len()).sum();
        [0.0].into_iter().chain(weights).chain([rows as f64]).collect()
    }

    /// The rows' weight times so many `means`, which are found from weights that add up to 1.
    fn weighted(
        &self,
        length: usize,
        means: impl FnOnce(&[f64]) -> Result<Vec<f64>, Error>,
    ) -> Result<Vec<f64>, Error> {
        let response = &self.objective.data.response;
        let weight = self.weight_of(response.counted());
        let means =
            response.fractions().map_or_else(|_| Ok(vec![0.0; length]), |own| means(&own))?;
        Ok([0.0].into_iter().chain(means.into_iter().map(|mean| weight * mean)).collect())
    }

    fn means(&self) -> Result<Vec<f64>, Error> {
        let (data, scores) = (&self.objective.data, self.objective.outputs().all().len());
        self.weighted(1 + scores + 2 * data.rows.columns(), |fractions| {
            let columns = data.describe()?.into_iter().flat_map(|own| [own.mean(), own.density]);
            Ok([1.0]
                .into_iter()
                .chain(self.objective.typical_scores(fractions))
                .chain(columns)
                .collect())
        })
    }

    fn spreads(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        let (data, scores) = (&self.objective.data, self.objective.outputs().all().len());
        let parts = numbers.split_at_checked(scores);
        let (constants, means) =
            parts.filter(|(_, means)| means.len() == data.rows.columns()).ok_or(Misfit)?;
        self.weighted(3 + means.len(), |fractions| {
            let LossScales { infimum, excess, square } =
                self.objective.likelihood.scales(fractions, constants);
            let columns = data.describe()?.into_iter().zip(means);
            let variances =
                columns.map(|(own, mean)| own.deviation.powi(2) + (own.mean() - mean).powi(2));
            Ok([infimum, excess, square].into_iter().chain(variances).collect())
        })
    }
}
