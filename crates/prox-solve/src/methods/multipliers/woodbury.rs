//! The inverse of `Λ + BᵀB` for a diagonal `Λ` and `B = √D·Ã` of few rows, by the Woodbury identity:
//! `Λ⁻¹ − Λ⁻¹Bᵀ(I + BΛ⁻¹Bᵀ)⁻¹BΛ⁻¹`. Only rows with curvature count, so a kinked loss has few.

use prox_matrix::design::{Cholesky, Design, Gram};

use crate::tuning::LEAST_WOODBURY_DIAGONAL;

pub(super) struct Woodbury {
    /// The rows that have curvature, and its root.
    rows: Vec<usize>,
    roots: Vec<f64>,
    /// `Λ⁻¹`.
    inverses: Vec<f64>,
    /// The factor of `I + BΛ⁻¹Bᵀ`.
    factor: Cholesky,
}

impl Woodbury {
    pub(super) fn new(design: Design<'_>, curvatures: &[f64], diagonal: &[f64]) -> Option<Self> {
        let rows: Vec<usize> = (0..curvatures.len()).filter(|&i| curvatures[i] > 0.0).collect();
        let roots: Vec<f64> = rows.iter().map(|&i| curvatures[i].sqrt()).collect();
        let pairs = diagonal.iter().zip(design.gram_diagonal(curvatures));
        let inverses: Vec<f64> =
            pairs.map(|(own, rows)| own.max(LEAST_WOODBURY_DIAGONAL * rows).recip()).collect();
        let intercept = inverses.get(design.matrix().columns()).unwrap_or(&0.0);
        let mut kernel = design.kernel(&rows, &inverses);
        for (column, root) in kernel.chunks_exact_mut(rows.len().max(1)).zip(&roots) {
            column
                .iter_mut()
                .zip(&roots)
                .for_each(|(entry, other)| *entry = (*entry + intercept) * root * other);
        }
        let factor = Cholesky::new(&Gram::dense(kernel), &vec![1.0; rows.len()], &[])?;
        Some(Self { rows, roots, inverses, factor })
    }

    /// About the nanoseconds of a solve, if a product with the Hessian takes so many.
    pub(super) fn solve_time(&self, product: f64) -> f64 {
        self.factor.solve_time() + product
    }

    pub(super) fn solve(&self, design: Design<'_>, right: &[f64]) -> Vec<f64> {
        let mut y: Vec<f64> =
            right.iter().zip(&self.inverses).map(|(b, inverse)| b * inverse).collect();
        let mut scores = design.times_on_rows(&y, &self.rows);
        scores.iter_mut().zip(&self.roots).for_each(|(score, root)| *score *= root);
        let mut duals = vec![0.0; design.matrix().rows()];
        for ((&i, root), own) in self.rows.iter().zip(&self.roots).zip(self.factor.solve(&scores)) {
            duals[i] = root * own;
        }
        let sums = design.columns().standardize(design.sums(&duals, 1), 0.0);
        y.iter_mut()
            .zip(sums)
            .zip(&self.inverses)
            .for_each(|((y, sum), inverse)| *y -= sum * inverse);
        y
    }
}
