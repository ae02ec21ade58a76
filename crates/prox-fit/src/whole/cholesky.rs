//! The Cholesky factor of a dense matrix that may be singular.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::{MatMut, MatRef, Par};

/// Shifts to try on the unit diagonal. The first is just above the rounding in forming the matrix.
const SHIFTS: [f64; 4] = [1e-14, 1e-12, 1e-9, 1e-5];

/// Solves with `M + shift·diag(M)`, for the least shift that makes it positive definite.
pub(super) struct Cholesky {
    /// Column after column, the factor of `M` scaled to a unit diagonal.
    factor: Vec<f64>,
    scales: Vec<f64>,
}

impl Cholesky {
    /// `fill` adds the lower triangle of `M` to zeros, column after column. An unknown whose
    /// diagonal entry is 0 is solved as 0.
    pub(super) fn new(size: usize, fill: impl Fn(&mut [f64])) -> Option<Self> {
        let params = Default::default();
        let scratch = llt::factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, params);
        let mut memory = MemBuffer::new(scratch);
        SHIFTS.into_iter().find_map(|shift| {
            let mut factor = vec![0.0; size * size];
            fill(&mut factor);
            let scale = |entry: f64| if entry > 1e-290 { entry.sqrt().recip() } else { 0.0 };
            let scales: Vec<f64> = (0..size).map(|j| scale(factor[j * size + j])).collect();
            for (j, column) in factor.chunks_exact_mut(size.max(1)).enumerate() {
                for (entry, scale) in column[j..].iter_mut().zip(&scales[j..]) {
                    *entry = *entry * scale * scales[j];
                }
                column[j] = 1.0 + shift * (size as f64).sqrt();
            }
            let matrix = MatMut::from_column_major_slice_mut(&mut factor, size, size);
            let stack = MemStack::new(&mut memory);
            llt::factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, params)
                .ok()?;
            Some(Self { factor, scales })
        })
    }

    pub(super) fn solve(&self, b: &mut [f64]) {
        let size = self.scales.len();
        b.iter_mut().zip(&self.scales).for_each(|(b, scale)| *b *= scale);
        llt::solve::solve_in_place(
            MatRef::from_column_major_slice(&self.factor, size, size),
            MatMut::from_column_major_slice_mut(b, size, 1),
            Par::Seq,
            MemStack::new(&mut []),
        );
        b.iter_mut().zip(&self.scales).for_each(|(b, scale)| *b *= scale);
    }
}
