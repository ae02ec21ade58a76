//! The loss's Hessian `H` on a working set of columns, with the intercept eliminated.
//!
//! A model follows a step `d` through a state that is linear in it, and reads `Hd` from that.

use prox_kernels::{axpy, dot};

use crate::data::Compressed;
use crate::newton::cholesky::solve_dense;

enum Form {
    /// `H` itself. The state is `Hd`.
    Gram(Vec<f64>),
    /// The columns of `B = √D·A`, not centred. The state is `Bd`, and then `total·meansᵀd`.
    Columns(Compressed),
}

pub(crate) struct Model {
    form: Form,
    pub(super) diagonal: Vec<f64>,
    /// The mean of each standardized column, weighted by curvature, or 0 with no intercept.
    pub(super) means: Vec<f64>,
    /// The same of each column as it is stored.
    stored_means: Vec<f64>,
    /// The sum of the curvatures.
    pub(super) total: f64,
    pub(super) state: Vec<f64>,
}

impl Model {
    /// `entry(j, k)` is the Gram matrix of `size` columns, for `j ≤ k`, with the intercept after them.
    pub(crate) fn from_gram(
        size: usize,
        has_intercept: bool,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let total = if has_intercept { entry(size, size) } else { 0.0 };
        let mean = |j| if total > 0.0 { entry(j, size) / total } else { 0.0 };
        let means: Vec<f64> = (0..size).map(mean).collect();
        let mut gram = vec![0.0; size * size];
        for j in 0..size {
            for k in j..size {
                gram[j * size + k] = entry(j, k) - total * means[j] * means[k];
                gram[k * size + j] = gram[j * size + k];
            }
        }
        let diagonal = (0..size).map(|j| gram[j * size + j]).collect();
        let (form, state) = (Form::Gram(gram), vec![0.0; size]);
        Self { form, diagonal, means, stored_means: Vec::new(), total, state }
    }

    /// `roots` is `√D`. Subtracting `centres` standardizes the columns, if there is an intercept.
    pub(crate) fn from_columns(
        columns: Compressed,
        roots: &[f64],
        centres: Option<Vec<f64>>,
    ) -> Self {
        let size = columns.len();
        let total = if centres.is_some() { dot(roots, roots) } else { 0.0 };
        let mean = |j| if total > 0.0 { columns.line(j).dot(roots) / total } else { 0.0 };
        let stored_means: Vec<f64> = (0..size).map(mean).collect();
        let variance =
            |j: usize| dot(columns.values(j), columns.values(j)) - total * stored_means[j].powi(2);
        let diagonal = (0..size).map(variance).collect();
        let mut means = stored_means.clone();
        centres.into_iter().for_each(|centres| axpy(-1.0, &centres, &mut means));
        let (form, state) = (Form::Columns(columns), vec![0.0; roots.len() + 1]);
        Self { form, diagonal, means, stored_means, total, state }
    }

    pub(super) fn gram(&self) -> Option<&[f64]> {
        match &self.form {
            Form::Gram(gram) => Some(gram),
            Form::Columns(_) => None,
        }
    }

    /// About the nanoseconds of an update of coordinate `j`.
    pub(super) fn cost(&self, j: usize) -> f64 {
        15.0 + match &self.form {
            Form::Gram(_) => 0.15 * self.state.len() as f64,
            Form::Columns(columns) => 1.5 * columns.values(j).len() as f64,
        }
    }

    /// `(Hd)ⱼ`.
    #[inline]
    pub(super) fn product(&self, j: usize) -> f64 {
        match &self.form {
            Form::Gram(_) => self.state[j],
            Form::Columns(columns) => {
                let centring = self.stored_means[j] * self.state[self.state.len() - 1];
                columns.line(j).dot(&self.state) - centring
            }
        }
    }

    /// `dⱼ ← dⱼ + change`.
    #[inline]
    pub(super) fn add(&mut self, j: usize, change: f64) {
        let length = self.state.len();
        match &self.form {
            Form::Gram(gram) => axpy(change, &gram[j * length..][..length], &mut self.state),
            Form::Columns(columns) => {
                columns.line(j).add_to(change, &mut self.state);
                self.state[length - 1] += change * self.total * self.stored_means[j];
            }
        }
    }

    /// Solves with `H + diag(l2)` on the `support`, in place, and says whether that went well.
    pub(super) fn solve(&self, support: &[usize], l2: &[f64], right: &mut [f64]) -> bool {
        let Some(gram) = self.gram() else { return false };
        let row = |j: usize| &gram[j * self.state.len()..];
        let mut matrix: Vec<f64> =
            support.iter().flat_map(|&j| support.iter().map(move |&k| row(j)[k])).collect();
        let diagonal = matrix.iter_mut().step_by(support.len() + 1).zip(support);
        diagonal.for_each(|(entry, &j)| *entry = self.diagonal[j] + l2[j]);
        solve_dense(&mut matrix, right)
    }

    /// `dᵀHd`, for the step `d` that the state belongs to.
    pub(super) fn curvature(&self, step: &[f64]) -> f64 {
        match (&self.form, self.state.split_last()) {
            (Form::Columns(_), Some((sum, products))) => {
                dot(products, products)
                    - if self.total > 0.0 { sum * (sum / self.total) } else { 0.0 }
            }
            _ => dot(&self.state, step),
        }
    }
}
