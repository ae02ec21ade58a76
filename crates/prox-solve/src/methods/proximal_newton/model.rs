//! The loss's Hessian on a working set, with the intercepts eliminated: the Schur complement
//! `H − M·N⁻¹·Mᵀ`, where `N` is the Hessian in the intercepts and `M` couples them to the weights.

use std::sync::Arc;

use prox_datafits::Curvature;
use prox_kernels::{axpy, dot, row_dots};
use prox_matrix::design::{Cholesky, Gram, Lines, Standardization, solve_symmetric};
use prox_rows::Summary;

use super::products::Products;
use crate::tuning::{LEAST_CURVATURE, SECANT_RATIO};

pub(super) struct Model {
    products: Products,
    pub(super) diagonal: Vec<f64>,
    /// The number of intercepts, `N` and `N⁻¹`.
    intercepts: usize,
    intercept_hessian: Vec<f64>,
    inverse: Vec<f64>,
    /// The rows of `M·N⁻¹` for the standardized columns. For one output, they are the weighted means.
    means: Vec<f64>,
    /// The rows of `M` and of `M·N⁻¹` for columns that are not centred, or empty for a Gram matrix.
    stored: [Vec<f64>; 2],
    /// The state of the products, and then for columns `N⁻¹Mᵀd`.
    pub(super) state: Vec<f64>,
}

/// The inverse of the intercepts' Hessian. A constant in every entry rules out a flat common shift.
fn invert(summary: &Summary, hessian: &[f64]) -> Vec<f64> {
    let k = hessian.len().isqrt();
    let trace: f64 = hessian.iter().step_by(k + 1).sum();
    let shift = if summary.shape.is_shift_invariant { trace / (k * k) as f64 } else { 0.0 };
    let is_diagonal = |place: usize| f64::from(place.is_multiple_of(k + 1));
    let entry = |(place, own): (usize, &f64)| {
        own + shift + is_diagonal(place) * LEAST_CURVATURE * summary.curvature
    };
    let mut inverse: Vec<f64> = (0..k * k).map(is_diagonal).collect();
    let is_solved = k > 0
        && solve_symmetric(
            &mut Vec::from_iter(hessian.iter().enumerate().map(entry)),
            &mut inverse,
        );
    if is_solved { inverse } else { vec![0.0; k * k] }
}

/// Each of the `rows` times a symmetric matrix of order `k`.
fn times(rows: &[f64], matrix: &[f64], k: usize) -> Vec<f64> {
    let of_row = |row| matrix.chunks_exact(k).map(move |column| short_dot(row, column));
    rows.chunks_exact(k.max(1)).flat_map(of_row).collect()
}

#[inline(always)]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Model {
    /// From the Gram matrix of so many `weights`, and then of any intercepts.
    pub(super) fn from_gram(summary: &Summary, gram: &Gram, weights: usize) -> Self {
        let k = gram.order() - weights;
        let with_intercepts = |j: usize| (weights..weights + k).map(move |e| gram.entry(j, e));
        let intercept_hessian: Vec<f64> =
            (weights..weights + k).flat_map(with_intercepts).collect();
        let couplings: Vec<f64> = (0..weights).flat_map(with_intercepts).collect();
        let inverse = invert(summary, &intercept_hessian);
        let (means, mut values) = (times(&couplings, &inverse, k), gram.leading(weights));
        for e in 0..k {
            let own: Vec<f64> = couplings.iter().skip(e).step_by(k).copied().collect();
            let rows = values.chunks_exact_mut(weights.max(1)).zip(means.iter().skip(e).step_by(k));
            rows.for_each(|(row, mean)| axpy(-mean, &own, row));
        }
        let diagonal = values.iter().step_by(weights + 1).copied().collect();
        let (products, stored, state) =
            (Products::Gram(values), Default::default(), vec![0.0; weights]);
        Self { products, diagonal, intercepts: k, intercept_hessian, inverse, means, stored, state }
    }

    /// From the `lines` of these `columns`, which are scaled but not centred.
    pub(super) fn from_columns(
        summary: &Summary,
        columns: &Standardization,
        lines: &Arc<Lines>,
        curvature: &Curvature,
    ) -> Self {
        let (outputs, d) = (summary.outputs, lines.count());
        let k = if columns.has_intercept() { outputs } else { 0 };
        let (mut diagonal, mut couplings, mut intercept_hessian) =
            (Vec::new(), vec![0.0; outputs * d * k], vec![0.0; k * k]);
        let is_coupled = matches!(curvature, Curvature::Covariance(_)) && k > 0;
        for (c, e) in
            (0..outputs).flat_map(|c| (if is_coupled { 0 } else { c }..=c).map(move |e| (c, e)))
        {
            let entries = curvature.entries(outputs, c, e);
            if c == e {
                diagonal.extend((0..d).map(|j| lines.line(j).sum(|i, a| a * a * entries[i])));
            }
            if k > 0 {
                let total = entries.iter().sum();
                (intercept_hessian[c * k + e], intercept_hessian[e * k + c]) = (total, total);
                for (j, sum) in lines.times(&entries).into_iter().enumerate() {
                    (couplings[(c * d + j) * k + e], couplings[(e * d + j) * k + c]) = (sum, sum);
                }
            }
        }
        let inverse = invert(summary, &intercept_hessian);
        let stored_means = times(&couplings, &inverse, k);
        let mut means = stored_means.clone();
        for (j, own) in means.chunks_exact_mut(k.max(1)).enumerate() {
            diagonal[j] -= short_dot(own, &couplings[j * k..]);
            own[j / d] -= columns.means()[j % d] * columns.inverses()[j % d];
        }
        let (products, length) = Products::of_columns(lines, curvature, outputs);
        let (stored, state) = ([couplings, stored_means], vec![0.0; length + k]);
        Self { products, diagonal, intercepts: k, intercept_hessian, inverse, means, stored, state }
    }

    pub(super) fn gram(&self) -> Option<&[f64]> {
        if let Products::Gram(gram) = &self.products { Some(gram) } else { None }
    }

    /// The gradient in the weights when the intercepts follow them, from that in all unknowns.
    pub(super) fn reduce(&self, gradient: &[f64]) -> Vec<f64> {
        let (weights, intercepts) = gradient.split_at(self.diagonal.len());
        (0..)
            .zip(weights)
            .map(|(j, own)| own - short_dot(intercepts, &self.means[j * self.intercepts..]))
            .collect()
    }

    /// The best step of the intercepts, given their `gradient` and the `step` of the weights.
    pub(super) fn intercept_step(&self, gradient: &[f64], step: &[f64]) -> Vec<f64> {
        let (k, mut own) = (self.intercepts, times(gradient, &self.inverse, self.intercepts));
        for (means, step) in self.means.chunks_exact(k.max(1)).zip(step) {
            own.iter_mut().zip(means).for_each(|(own, mean)| *own += mean * step);
        }
        own.into_iter().map(|own| -own).collect()
    }

    /// The BFGS update of a Gram matrix, from the weights and their gradient at two points. It is refused
    /// if the curvature between them is far from the model's.
    pub(super) fn update(&mut self, old: &[Vec<f64>; 2], new: [&[f64]; 2]) -> bool {
        let Products::Gram(gram) = &mut self.products else { return false };
        let [step, change] = [0, 1].map(|part| {
            Vec::from_iter(new[part].iter().zip(&old[part]).map(|(new, old)| new - old))
        });
        let mut image = vec![0.0; step.len()];
        row_dots(gram, &step, &mut image);
        let (modelled, observed) = (dot(&step, &image), dot(&step, &change));
        let is_near = (SECANT_RATIO.recip()..SECANT_RATIO).contains(&(observed / modelled));
        for (j, row) in gram.chunks_exact_mut(step.len().max(1)).enumerate().take_while(|_| is_near)
        {
            axpy(change[j] / observed, &change, row);
            axpy(-image[j] / modelled, &image, row);
            self.diagonal[j] = row[j];
        }
        is_near || modelled == 0.0
    }

    /// Where the products' own state ends.
    #[inline(always)]
    fn split(&self) -> usize {
        self.state.len() - if self.stored[0].is_empty() { 0 } else { self.intercepts }
    }

    /// About the nanoseconds of an update of coordinate `j`.
    pub(super) fn time(&self, j: usize) -> f64 {
        self.products.time(j, &self.state)
    }

    /// `(Hd)ⱼ`.
    #[inline(always)]
    pub(super) fn product(&self, j: usize) -> f64 {
        let (state, shift) = self.state.split_at(self.split());
        self.products.product(j, state) - short_dot(shift, &self.stored[0][j * shift.len()..])
    }

    /// `dⱼ ← dⱼ + change`.
    #[inline(always)]
    pub(super) fn add(&mut self, j: usize, change: f64) {
        let split = self.split();
        let (state, shift) = self.state.split_at_mut(split);
        self.products.add(j, change, state);
        let means = &self.stored[1][j * shift.len()..];
        shift.iter_mut().zip(means).for_each(|(shift, mean)| *shift += change * mean);
    }

    /// `dᵀHd`, for the `step` that the state belongs to.
    pub(super) fn curvature(&self, step: &[f64]) -> f64 {
        let (state, shift) = self.state.split_at(self.split());
        self.products.curvature(step, state)
            - short_dot(shift, &times(shift, &self.intercept_hessian, self.intercepts))
    }

    /// Solves with `H + diag(l2)` on the `support`, in place, and says whether that went well.
    pub(super) fn solve(&self, support: &[usize], l2: &[f64], right: &mut [f64]) -> bool {
        let Some(gram) = self.gram() else { return false };
        let mut matrix = Vec::with_capacity(support.len().pow(2));
        for &j in support {
            let row = &gram[j * self.state.len()..];
            matrix.extend(support.iter().map(|&k| if k == j { self.diagonal[j] } else { row[k] }));
        }
        let added = Vec::from_iter(support.iter().map(|&j| l2[j]));
        let factor = Cholesky::new(&Gram::dense(matrix), &added, &[]);
        factor.map(|factor| right.copy_from_slice(&factor.solve(right))).is_some()
    }
}
