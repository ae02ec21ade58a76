//! The options' regularizers on some of the columns, and their sum with the rest.

use std::sync::Arc;

use prox_regularizers::{AnyRegularizer, Blocks, Permuted, Regularizer, Scaled, Shared};

use crate::column_term::ColumnTerm;
use crate::error::Error;
use crate::handle::Handle;
use crate::options::Options;

impl Options {
    /// Adds `regularizer` on the weights of these `columns`, in this order. It takes the place of
    /// the other penalties there, and sees the weights themselves, also under
    /// [`standardize`](Self::standardize). A column may be in one term only.
    ///
    /// ```
    /// use prox_fit::{Dataset, Loss, Options, Rows, fit};
    /// use prox_regularizers::Monotone;
    ///
    /// let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    /// let data = Dataset::new(Rows::dense(&identity, 3, 3)?, &[4.0, 5.0, 2.0])?;
    /// let mut options = Options::new(Loss::Squared).with_l1(1.0);
    /// (options.intercept, options.tol) = (false, 1e-12);
    /// let fit = fit(&data, &options.with_term([0, 2], Monotone::increasing()))?;
    /// assert!(fit.model.weights().iter().zip([3.0, 2.0, 3.0]).all(|(a, b)| (a - b).abs() < 1e-5));
    /// # Ok::<(), prox_fit::Error>(())
    /// ```
    #[must_use]
    pub fn with_term(
        mut self,
        columns: impl IntoIterator<Item = usize>,
        regularizer: impl Regularizer<f64> + Send + Sync + 'static,
    ) -> Self {
        let regularizer = Handle::new(Arc::new(Shared::new(regularizer)));
        let columns = Vec::from_iter(columns);
        let members = columns.iter().copied().collect();
        self.terms.push(ColumnTerm { columns, members, regularizer });
        self
    }

    /// The columns of all terms, one term after another.
    pub(crate) fn term_columns(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().flat_map(|term| term.columns.iter().copied())
    }

    pub(crate) fn is_in_term(&self, j: usize) -> bool {
        self.terms.iter().any(|term| term.members.contains(&j))
    }

    /// The terms, and the other penalties on the other columns.
    pub(crate) fn regularizer_with_terms(
        &self,
        columns: usize,
    ) -> Result<AnyRegularizer<f64>, Error> {
        let mut is_named = vec![false; columns];
        for j in self.term_columns() {
            if is_named.get_mut(j).is_none_or(|is_named| std::mem::replace(is_named, true)) {
                return Err(Error::Problem(format!(
                    "column {j} is in two terms, or not in the data"
                )));
            }
        }
        let rest = Vec::from_iter((0..columns).filter(|&j| !is_named[j]));
        let others = Self {
            terms: Vec::new(),
            groups: Vec::from_iter(rest.iter().filter_map(|&j| self.groups.get(j).copied())),
            penalty_factors: rest
                .iter()
                .filter_map(|&j| self.penalty_factors.get(j).copied())
                .collect(),
            ..self.clone()
        };
        let mut blocks = Ok(Blocks::new());
        if !rest.is_empty() {
            blocks = Blocks::new().with(..rest.len(), others.regularizer(rest.len(), 1)?);
        }
        let mut start = rest.len();
        // The multiple is 0 in the part of a penalty that varies without the terms.
        for term in self.terms.iter().filter(|_| self.regularizer_multiple > 0.0) {
            let (own, end) = (term.regularizer.get(), start + term.columns.len());
            own.check_dimension(end - start).map_err(|error| Error::Problem(error.to_string()))?;
            let scaled = Scaled::new(own.clone(), self.regularizer_multiple);
            blocks = blocks.and_then(|blocks| blocks.with(start..end, scaled?));
            start = end;
        }
        let order = Vec::from_iter(rest.into_iter().chain(self.term_columns()));
        let permuted = blocks.and_then(|blocks| Permuted::new(blocks, &order));
        Ok(Shared::new(permuted.map_err(|_| Error::Overflow)?).into())
    }
}
