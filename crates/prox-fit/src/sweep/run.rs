//! One pass of each method.

use prox_conjugates::{AnyLoss, Loss as _};
use prox_regularizers::{AnyRegularizer, Regularizer, Scratch};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::SweepOptions;
use crate::dataset::Output;
use crate::family::{Family, Term};
use crate::incremental::batch::{Batch, Optimizer, elastic_net};
use crate::state::columns::MeanWeight;
use crate::{Dataset, Error};

/// A run whose mean loss is this many times that of doing nothing has diverged, even if it comes
/// back as the steps shrink.
const DIVERGENCE: f64 = 1e3;

/// In both methods, coordinate 0 is the intercept.
pub(super) struct Experiment<'a> {
    data: &'a Dataset<'a>,
    options: &'a SweepOptions,
    output: Output,
    family: Box<dyn Family>,
    h: AnyLoss<f64>,
    regularizer: AnyRegularizer<f64>,
    mean_weight: MeanWeight,
    /// The sum of the losses at which a run has diverged.
    limit: f64,
}

impl<'a> Experiment<'a> {
    pub(super) fn new(data: &'a Dataset<'a>, options: &'a SweepOptions, output: Output) -> Self {
        let mut mean_weight = MeanWeight::default();
        mean_weight.add(data);
        let (family, regularizer) = (options.loss.family(), elastic_net(options.l1, options.l2));
        let h = family.function();
        let mut this =
            Self { data, options, output, family, h, regularizer, mean_weight, limit: 0.0 };
        let at_start = |(term, weight): (Term, f64)| {
            weight * (h.value(term.offset) + term.count + term.constant.abs())
        };
        this.limit = DIVERGENCE * data.counted().map(|i| at_start(this.term(i))).sum::<f64>();
        this
    }

    /// The results of proximal and of gradient steps, on the same shuffle.
    pub(super) fn run(
        &self,
        first_step: f64,
        repetition: u64,
    ) -> Result<(Option<f64>, Option<f64>), Error> {
        let mut order: Vec<usize> = self.data.counted().collect();
        let seed = self.options.seed.rotate_left(32).wrapping_add(repetition);
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        Ok((self.proximal(&order, first_step)?, self.gradient(&order, first_step)))
    }

    /// The term of row `i`, and its weight against a mean of 1.
    fn term(&self, i: usize) -> (Term, f64) {
        let weight = self.data.weight(i) / self.mean_weight.get();
        (
            self.family
                .term(self.data.target(i, self.output))
                .shifted(self.data.rows.score_offset(i)),
            weight,
        )
    }

    /// The mean of what `step` returns for each batch and step size.
    fn pass(
        &self,
        order: &[usize],
        first_step: f64,
        mut step: impl FnMut(&[usize], f64) -> Option<f64>,
    ) -> Option<f64> {
        let mut total = 0.0;
        for (t, rows) in order.chunks(self.options.batch_size).enumerate() {
            total += rows.len() as f64 * step(rows, first_step / ((t + 1) as f64).sqrt())?;
            if !(total <= self.limit && total.is_finite()) {
                return None;
            }
        }
        Some(total / order.len() as f64)
    }

    fn proximal(&self, order: &[usize], first_step: f64) -> Result<Option<f64>, Error> {
        let x = vec![0.0; self.data.rows.columns() + 1];
        let mut optimizer = Optimizer::with_regularizer(self.h, self.regularizer.clone(), x)
            .map_err(|_| Error::Overflow)?;
        let (mut batch, mut failure) = (Batch::new(), None);
        let result = self.pass(order, first_step, |rows, eta| {
            batch.clear();
            let mut constant = 0.0;
            for &i in rows {
                let (term, weight) = self.term(i);
                batch.push(self.data.rows.row(i), self.options.intercept);
                batch.samples.push(term.sample(weight));
                constant += weight * term.constant / rows.len() as f64;
            }
            let penalty = optimizer.penalty();
            let loss =
                batch.step(&mut optimizer, eta, rows[0]).map_err(|error| failure = Some(error));
            Some(penalty + loss.ok()? + constant)
        });
        failure.map_or(Ok(result), Err)
    }

    fn gradient(&self, order: &[usize], first_step: f64) -> Option<f64> {
        let mut x = vec![0.0; self.data.rows.columns() + 1];
        let (mut subgradients, mut scratch) = (Vec::new(), Scratch::new());
        self.pass(order, first_step, |rows, eta| {
            let mut objective = self.regularizer.value(&x, &mut scratch);
            subgradients.clear();
            for &i in rows {
                let (term, weight) = self.term(i);
                let (z, fraction) =
                    (x[0] + self.data.rows.row(i).dot(&x[1..]), weight / rows.len() as f64);
                objective += fraction * term.value(&self.h, z);
                subgradients
                    .push(fraction * term.score_subgradient(self.h.subgradient(term.argument(z))));
            }
            for (&i, subgradient) in rows.iter().zip(&subgradients) {
                x[0] -= if self.options.intercept { eta * subgradient } else { 0.0 };
                self.data.rows.row(i).for_each(|j, value| x[j + 1] -= eta * subgradient * value);
            }
            self.regularizer.prox(eta, &mut x, &mut scratch);
            Some(objective)
        })
    }
}
