//! The inverse of `Λ + BᵀB` for a diagonal `Λ` and few rows, by the Woodbury identity:
//! `Λ⁻¹ − Λ⁻¹Bᵀ(I + BΛ⁻¹Bᵀ)⁻¹BΛ⁻¹`. Only rows with curvature count, so a kinked loss has few.

use faer::MatRef;
use prox_kernels::dot;

use super::cholesky::{factor_dense, substitute};
use crate::data::{Compressed, Design, LARGEST_ORDER, Ordering, add_gram};

/// The identity cancels, so `Λ` is kept above this fraction of the diagonal of `BᵀB`.
const LEAST_DIAGONAL: f64 = 1e-10;

/// Columns that are dense go into the product so many at a time.
const BLOCK_COLUMNS: usize = 128;

/// A column that fills this fraction of the rows is multiplied faster as a dense one.
const DENSE_FRACTION: f64 = 0.2;

pub(crate) struct Woodbury {
    /// The columns of `B = √D·A`, not centred, and then `√D` if there is an intercept.
    columns: Compressed,
    /// What centring takes from each column, if there is an intercept.
    centres: Vec<f64>,
    /// `Λ⁻¹`.
    inverses: Vec<f64>,
    /// The Cholesky factor of `I + BΛ⁻¹Bᵀ`.
    factor: Vec<f64>,
    rows: usize,
}

impl Woodbury {
    /// About the nanoseconds that it takes to make one for so many rows.
    pub(crate) fn cost(design: &Design<'_>, rows: f64) -> f64 {
        if rows > LARGEST_ORDER as f64 {
            return f64::INFINITY;
        }
        let pairs = |&density: &f32| f64::from(density.max(0.0)).min(DENSE_FRACTION).powi(2);
        let pairs = rows * rows * design.columns.densities.iter().map(pairs).sum::<f64>();
        let entries = rows * design.matrix.entries() as f64 / design.matrix.rows() as f64;
        pairs
            + 10.0 * (entries + design.unknowns() as f64)
            + Ordering::dense(rows as usize).factor_cost()
    }

    pub(crate) fn new(design: &Design<'_>, curvatures: &[f64], diagonal: &[f64]) -> Option<Self> {
        let all: Vec<usize> = (0..design.matrix.columns()).collect();
        let (mut columns, roots, centres) = design.gather(&all, curvatures);
        if centres.is_some() {
            columns.push(&roots);
        }
        let least = |j: usize| LEAST_DIAGONAL * dot(columns.values(j), columns.values(j));
        let inverses: Vec<f64> =
            (0..columns.len()).map(|j| diagonal[j].max(least(j)).recip()).collect();
        let rows = roots.len();
        let (mut factor, mut block) = (vec![0.0; rows * rows], Vec::new());
        factor.iter_mut().step_by(rows + 1).for_each(|one| *one = 1.0);
        for (j, inverse) in inverses.iter().enumerate() {
            let (indices, values) = (columns.indices(j), columns.values(j));
            if values.len() as f64 > DENSE_FRACTION * rows as f64 {
                let start = block.len();
                block.resize(start + rows, 0.0);
                columns.line(j).add_to(inverse.sqrt(), &mut block[start..]);
            } else {
                for (k, (&i, a)) in indices.iter().zip(values).enumerate() {
                    let (column, scale) = (&mut factor[i as usize * rows..], a * inverse);
                    indices[k..]
                        .iter()
                        .zip(&values[k..])
                        .for_each(|(&l, b)| column[l as usize] += scale * b);
                }
            }
            if !block.is_empty() && (block.len() == BLOCK_COLUMNS * rows || j + 1 == inverses.len())
            {
                add_gram(
                    &mut factor,
                    MatRef::from_row_major_slice(&block, block.len() / rows, rows),
                    1.0,
                );
                block.clear();
            }
        }
        let centres = centres.unwrap_or_default();
        factor_dense(&mut factor, rows).then_some(Self { columns, centres, inverses, factor, rows })
    }

    /// About the nanoseconds of a solve.
    pub(super) fn solve_cost(&self) -> f64 {
        (self.factor.len() / 2 + 2 * self.columns.entries() + 8 * self.inverses.len()) as f64
    }

    /// Centring only changes the intercept's variable, and is undone around the solve.
    pub(super) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (d, mut y) = (self.centres.len(), right.to_vec());
        y.iter_mut().zip(&self.centres).for_each(|(y, centre)| *y += centre * right[d]);
        let mut products = vec![0.0; self.rows];
        (0..y.len())
            .for_each(|j| self.columns.line(j).add_to(y[j] * self.inverses[j], &mut products));
        substitute(&self.factor, &mut products);
        for (j, y) in y.iter_mut().enumerate() {
            *y = (*y - self.columns.line(j).dot(&products)) * self.inverses[j];
        }
        if d > 0 {
            y[d] += dot(&self.centres, &y[..d]);
        }
        y
    }
}
