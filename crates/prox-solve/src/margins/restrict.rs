//! The Hessian of rows in memory on a working set, as a Gram matrix or as sparse columns.

use super::Margins;
use crate::data::{Compressed, LARGEST_ORDER};
use crate::error::Result;
use crate::rows::Rows;
use crate::working_set::{Model, Restrict};

/// The size of a first working set, however cheap a pass is.
const SMALLEST_SET: usize = 64;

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
        // The Gram matrix of this many columns costs about as much as a pass over them all.
        SMALLEST_SET.max(4 * d.isqrt().min(SMALLEST_SET))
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
        let roots: Vec<f64> = self.curvatures.iter().map(|curvature| curvature.sqrt()).collect();
        let gathered = Compressed::transposed(&self.design.gather(columns, &roots), size);
        let centre = |&j: &usize| self.design.columns.means[j] * self.design.columns.inverses[j];
        let centres = has_intercept.then(|| columns.iter().map(centre).collect());
        Ok(Model::from_columns(gathered, &roots, centres))
    }
}
