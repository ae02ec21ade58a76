//! A few columns of the matrix, gathered into a sparse matrix of their own.

use rayon::prelude::*;

use super::design::Design;
use super::matrix::Matrix;
use super::parallel;
use super::row::Row;
use crate::error::Result;

/// Sparse lines, which may be rows or columns.
pub(crate) struct Compressed {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Compressed {
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    /// The same lines, with each entry times the factor of its index.
    pub(crate) fn scaled(&self, factors: &[f64]) -> Self {
        let values =
            self.indices.iter().zip(&self.values).map(|(&i, a)| a * factors[i as usize]).collect();
        Self { starts: self.starts.clone(), indices: self.indices.clone(), values }
    }

    /// Appends a dense line.
    pub(crate) fn push(&mut self, values: &[f64]) {
        self.indices.extend(0..values.len() as u32);
        self.values.extend(values);
        self.starts.push(self.values.len());
    }

    #[inline]
    pub(crate) fn indices(&self, k: usize) -> &[u32] {
        &self.indices[self.starts[k]..self.starts[k + 1]]
    }

    #[inline]
    pub(crate) fn values(&self, k: usize) -> &[f64] {
        &self.values[self.starts[k]..self.starts[k + 1]]
    }

    #[inline]
    pub(crate) fn line(&self, k: usize) -> Row<'_> {
        Row::Sparse(self.indices(k), self.values(k))
    }

    /// The transpose, if the indices are below `length`.
    pub(crate) fn turned(self, length: usize) -> Self {
        Self::transposed(&[self], length)
    }

    /// The matrix that has these lines as its rows.
    pub(crate) fn as_matrix(&self, columns: usize) -> Result<Matrix<'_>> {
        Matrix::sparse(&self.starts, &self.indices, &self.values, columns)
    }

    /// The `width` columns of the rows that the `pieces` hold in turn.
    fn transposed(pieces: &[Self], width: usize) -> Self {
        let mut starts = vec![0; width + 2];
        pieces.iter().flat_map(|piece| &piece.indices).for_each(|&j| starts[j as usize + 2] += 1);
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let entries = starts[width + 1];
        let (mut indices, mut values) = (vec![0; entries], vec![0.0; entries]);
        let rows = pieces.iter().flat_map(|piece| (0..piece.len()).map(|i| piece.line(i)));
        for (i, row) in (0..).zip(rows) {
            row.for_each(|j, a| {
                let next = &mut starts[j + 1];
                (indices[*next], values[*next]) = (i, a);
                *next += 1;
            });
        }
        starts.pop();
        Self { starts, indices, values }
    }
}

impl Design<'_> {
    /// These `columns` of `√D·A`, scaled but not centred, on the rows that have curvature. With them
    /// come `√D` of those rows and, if there is an intercept, what centring takes from each column.
    pub(crate) fn gather(
        &self,
        columns: &[usize],
        curvatures: &[f64],
    ) -> (Compressed, Vec<f64>, Option<Vec<f64>>) {
        // One bit for each column stays in cache, where their places would not.
        let mut members = vec![(0_u32, 0_u32); self.matrix.columns().div_ceil(32)];
        for (place, &j) in columns.iter().enumerate().rev() {
            members[j / 32] = (members[j / 32].0 | 1 << (j % 32), place as u32);
        }
        let inverses: Vec<f64> = columns.iter().map(|&j| self.columns.inverses[j]).collect();
        let piece = |rows: std::ops::Range<usize>| {
            let mut piece = Compressed { starts: vec![0], indices: Vec::new(), values: Vec::new() };
            let mut reader = self.reader();
            for i in rows.filter(|&i| curvatures[i] > 0.0) {
                let root = curvatures[i].sqrt();
                reader.row(i).for_each(|j, a| {
                    let (bits, first) = members[j / 32];
                    if bits >> (j % 32) & 1 == 1 && a != 0.0 {
                        let place = first + (bits & ((1 << (j % 32)) - 1)).count_ones();
                        piece.indices.push(place);
                        piece.values.push(a * inverses[place as usize] * root);
                    }
                });
                piece.starts.push(piece.values.len());
            }
            piece
        };
        let pieces: Vec<_> = parallel::ranges(self.matrix.rows(), self.matrix.entries())
            .into_par_iter()
            .map(piece)
            .collect();
        let roots = curvatures.iter().filter(|&&curvature| curvature > 0.0).map(|c| c.sqrt());
        let centres =
            columns.iter().zip(&inverses).map(|(&j, inverse)| self.columns.means[j] * inverse);
        let centres = self.columns.has_intercept.then(|| centres.collect());
        (Compressed::transposed(&pieces, columns.len()), roots.collect(), centres)
    }
}
