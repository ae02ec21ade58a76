//! The Hessian of rows in memory on a working set, as a Gram matrix or as sparse columns.

use super::{Margins, active};
use crate::data::{Compressed, LARGEST_ORDER};
use crate::error::Result;
use crate::rows::Rows;
use crate::working_set::{Model, Restrict};

/// The range of sizes of a first working set.
const SMALLEST_SET: usize = 32;
const LARGEST_FIRST_SET: usize = 512;

/// About what working sets cost, in products with the Hessian: for one step, and for a whole solve.
const PRODUCTS_OF_A_STEP: f64 = 8.0;
const PRODUCTS_OF_A_SOLVE: f64 = 30.0;

/// A working set's columns on the rows of positive weight, as [`Design::gather`](crate::data::Design::gather) gives them.
pub(super) struct Gathered {
    columns: Compressed,
    centres: Option<Vec<f64>>,
}

impl Margins<'_> {
    /// Whether the Hessian of all columns costs less than working sets would.
    fn is_gram_cheap(&self) -> bool {
        let costs = self.costs(self.summary.count);
        let products =
            if self.summary.is_quadratic { PRODUCTS_OF_A_SOLVE } else { PRODUCTS_OF_A_STEP };
        self.design.unknowns() <= LARGEST_ORDER
            && costs.gram + costs.factor <= products * costs.product
    }

    fn model_of(&self, gathered: &Gathered) -> Model {
        let roots: Vec<f64> = active(&self.terms).map(|(i, _)| self.curvatures[i].sqrt()).collect();
        Model::from_columns(gathered.columns.scaled(&roots), &roots, gathered.centres.clone())
    }
}

impl Restrict for Margins<'_> {
    fn least_working_set(&self) -> usize {
        let d = self.design.matrix.columns();
        if self.is_gram_cheap() {
            return d;
        }
        // The Gram matrix of so many columns costs about a pass. No more than the rows stay in it.
        SMALLEST_SET.max((3 * d.isqrt()).min(self.terms.len()).min(LARGEST_FIRST_SET))
    }

    fn model(&mut self, columns: &[usize]) -> Result<Model> {
        let (d, size) = (self.design.matrix.columns(), columns.len());
        self.gathered = None;
        let has_intercept = self.design.columns.has_intercept;
        if self.is_gram_cheap()
            && let Some(gram) = self.hessian(true)?
        {
            let unknown = |k: usize| columns.get(k).copied().unwrap_or(d);
            return Ok(Model::from_gram(size, has_intercept, |j, k| {
                gram[0].entry(unknown(j), unknown(k))
            }));
        }
        if !self.design.matrix.is_sparse() && size < LARGEST_ORDER {
            let gram = self.design.dense_gram(&self.curvatures, Some(columns), true);
            return Ok(Model::from_gram(size, has_intercept, |j, k| gram.entry(j, k)));
        }
        let ones: Vec<f64> = self.terms.iter().map(|term| f64::from(term.weight > 0.0)).collect();
        let (columns, _, centres) = self.design.gather(columns, &ones);
        let gathered = Gathered { columns, centres };
        let model = self.model_of(&gathered);
        self.gathered = Some(gathered);
        Ok(model)
    }

    fn aim_within(&mut self, columns: &[usize], direction: &[f64]) {
        let Some(Gathered { columns: lines, centres }) = &self.gathered else {
            return self.aim(direction);
        };
        let shift = |centres: &Vec<f64>| {
            columns.iter().zip(centres).map(|(&j, centre)| centre * direction[j]).sum::<f64>()
        };
        let intercept =
            centres.as_ref().map_or(0.0, |centres| direction[direction.len() - 1] - shift(centres));
        let mut scores = vec![intercept; self.summary.count as usize];
        for (k, &j) in columns.iter().enumerate().filter(|&(_, &j)| direction[j] != 0.0) {
            lines.line(k).add_to(direction[j], &mut scores);
        }
        active(&self.terms).zip(scores).for_each(|((i, _), score)| self.scores[i] = score);
    }

    fn remodel(&mut self) -> Result<Option<(Model, Vec<f64>)>> {
        let Some(gathered) = self.gathered.as_ref().filter(|_| !self.summary.is_quadratic) else {
            return Ok(None);
        };
        let mut subgradients = Vec::new();
        for (i, term) in active(&self.terms) {
            let (subgradient, curvature) = self.cost.derivatives(0.0, self.margins[i], term.count);
            (self.subgradients[i], self.curvatures[i]) = (subgradient, term.weight * curvature);
            subgradients.push(term.weight * term.sign * subgradient);
        }
        self.cost.check()?;
        self.gram = None;
        let mut gradient: Vec<f64> = (0..gathered.columns.len())
            .map(|k| gathered.columns.line(k).dot(&subgradients))
            .collect();
        if let Some(centres) = &gathered.centres {
            let total = subgradients.iter().sum::<f64>();
            prox_kernels::axpy(-total, centres, &mut gradient);
            gradient.push(total);
        }
        Ok(Some((self.model_of(gathered), gradient)))
    }
}
