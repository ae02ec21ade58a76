//! The Hessian of rows in memory on a working set, as a Gram matrix or as sparse columns.

use super::Margins;
use crate::data::LARGEST_ORDER;
use crate::error::Result;
use crate::rows::Rows;
use crate::working_set::{Model, Restrict};

/// The range of sizes of a first working set.
const SMALLEST_SET: usize = 32;
const LARGEST_FIRST_SET: usize = 512;

/// A constant Hessian is formed whole if that costs no more than these products, which is about
/// what the working sets of one solve would take.
const PRODUCTS_OF_A_SOLVE: f64 = 30.0;

impl Restrict for Margins<'_> {
    fn least_working_set(&self) -> usize {
        let (d, costs) = (self.design.matrix.columns(), self.costs(self.summary.count));
        let is_small = self.design.unknowns() <= LARGEST_ORDER;
        if self.summary.is_quadratic
            && is_small
            && costs.gram + costs.factor <= PRODUCTS_OF_A_SOLVE * costs.product
        {
            return d;
        }
        // The Gram matrix of so many columns costs about a pass. No more than the rows stay in it.
        SMALLEST_SET.max((3 * d.isqrt()).min(self.terms.len()).min(LARGEST_FIRST_SET))
    }

    fn model(&mut self, columns: &[usize]) -> Result<Model> {
        let (d, size) = (self.design.matrix.columns(), columns.len());
        let has_intercept = self.design.columns.has_intercept;
        if self.least_working_set() == d
            && self.summary.is_quadratic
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
        let (gathered, roots, centres) = self.design.gather(columns, &self.curvatures);
        Ok(Model::from_columns(gathered, &roots, centres))
    }
}
