//! The rows of a step.

use prox_kernels::CompensatedSum;

use crate::Float;

/// The rows of a step, and its size.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a, T> {
    /// The step size, positive and finite.
    pub eta: T,
    /// The values, row after row.
    pub rows: &'a [T],
    /// The length of x.
    pub width: usize,
    /// The pattern, if the rows are sparse. The regularizer must then have a shrinkage.
    pub places: Option<Places<'a>>,
    /// One for each row.
    pub margins: &'a [Margin<T>],
}

/// The pattern of sparse rows.
#[derive(Clone, Copy, Debug)]
pub struct Places<'a> {
    /// Where each row's values end.
    pub ends: &'a [usize],
    /// The column of each value. None occurs twice in a row.
    pub columns: &'a [usize],
}

/// The margin `sign·aᵀx + offset` of a row `a`.
#[derive(Clone, Copy, Debug)]
pub struct Margin<T> {
    /// +1 or −1.
    pub sign: T,
    /// A finite number.
    pub offset: T,
}

impl<'a, T: Float> Batch<'a, T> {
    pub(crate) fn len(&self) -> usize {
        self.margins.len()
    }

    /// Row `i` of a dense batch.
    pub(crate) fn row(&self, i: usize) -> &'a [T] {
        &self.rows[i * self.width..][..self.width]
    }

    /// `products ← Ax`.
    pub(crate) fn multiply(&self, x: &[T], products: &mut [T]) {
        let Some(Places { ends, columns }) = self.places else {
            return prox_kernels::row_dots(self.rows, x, products);
        };
        let mut start = 0;
        for (product, &end) in products.iter_mut().zip(ends) {
            let terms = (start..end).map(|k| self.rows[k].widen() * x[columns[k]].widen());
            *product = T::of(sum(terms));
            start = end;
        }
    }

    /// `η/m`, the factor of `Aᵀu` in the step.
    pub(crate) fn scale(&self) -> f64 {
        self.eta.widen() / self.len() as f64
    }

    /// Whether the Newton systems are cheaper in d unknowns than in m.
    pub(crate) fn is_tall(&self) -> bool {
        // The factorization in d unknowns costs 3md² unblocked, against m²d/2 + m³/6 blocked.
        self.len() > 6 * self.width.max(4) && self.places.is_none()
    }
}

pub(crate) fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms.collect::<CompensatedSum>().rounded()
}
