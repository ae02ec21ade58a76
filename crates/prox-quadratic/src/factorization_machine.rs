use std::ops::Range;

use prox_kernels::dot;

use crate::error::{finite, length, require};
use crate::{Error, Float, QuadraticModel};

/// The factorization machine (Rendle, 2010): `g = b + x₀ + wᵀa + Σ_{i<j} aᵢaⱼ⟨vᵢ, vⱼ⟩`.
///
/// For `d` features, x is `x₀`, then the `d` weights `w`, then the `d` rows `vⱼ` of `rank` factors
/// each. On each factor `Q` is `aaᵀ − diag(a²)`, so a solve costs one pass.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_quadratic::{FactorizationMachine, QuadraticProxPoint};
///
/// // User 3 gave item 907 the rating 4.
/// let rating = FactorizationMachine::sparse(1000, &[3, 907], &[1.0, 1.0], 8, -4.0)?;
/// let (mut optimizer, mut x) = (QuadraticProxPoint::new(HalfSquared), vec![0.0; 1 + 1000 * 9]);
/// assert_eq!(optimizer.step(&mut x, 10.0, &rating)?.loss, 8.0);
/// assert!(optimizer.step(&mut x, 10.0, &rating)?.loss < 0.01);
/// # Ok::<(), prox_quadratic::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FactorizationMachine<'a, T> {
    features: usize,
    indices: Option<&'a [usize]>,
    a: &'a [T],
    rank: usize,
    b: T,
    /// The place of the largest `|aⱼ|`.
    pivot: usize,
}

impl<'a, T: Float> FactorizationMachine<'a, T> {
    /// The model of a dense row.
    ///
    /// # Errors
    /// If `a` or `b` is not finite, or `rank` is 0 or makes x longer than memory can be.
    pub fn new(a: &'a [T], rank: usize, b: T) -> Result<Self, Error> {
        Self::checked(a.len(), None, a, rank, b)
    }

    /// The model of a row of so many `features` that has `values` at `indices`. A step on it reads
    /// and moves only the weights of those.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or unless the indices ascend and are below `features`.
    pub fn sparse(
        features: usize,
        indices: &'a [usize],
        values: &'a [T],
        rank: usize,
        b: T,
    ) -> Result<Self, Error> {
        length("values", values.len(), indices.len())?;
        let is_wrong =
            |&k: &usize| indices[k] >= features || (k > 0 && indices[k] <= indices[k - 1]);
        if let Some(position) = (0..indices.len()).find(is_wrong) {
            return Err(Error::Index { position, index: indices[position], bound: features });
        }
        Self::checked(features, Some(indices), values, rank, b)
    }

    fn checked(
        features: usize,
        indices: Option<&'a [usize]>,
        a: &'a [T],
        rank: usize,
        b: T,
    ) -> Result<Self, Error> {
        finite("a", 0, a)?;
        require("b", b.widen(), b.is_finite(), "finite")?;
        let fits =
            rank.saturating_add(1).saturating_mul(features.max(1)) < isize::MAX.cast_unsigned();
        require(
            "rank",
            rank as f64,
            rank > 0 && fits,
            "at least 1, and leave room for x in memory",
        )?;
        let pivot =
            (0..a.len()).fold(0, |best, j| if a[j].abs() > a[best].abs() { j } else { best });
        Ok(Self { features, indices, a, rank, b, pivot })
    }

    /// Each entry of the row, with the place of its factor `f` in a vector of the support.
    fn entries(&self, f: usize) -> impl DoubleEndedIterator<Item = (T, usize)> {
        let first = 1 + self.a.len() + f;
        self.a.iter().enumerate().map(move |(j, &a)| (a, first + j * self.rank))
    }
}

impl<T: Float> QuadraticModel<T> for FactorizationMachine<'_, T> {
    fn dimension(&self) -> usize {
        1 + self.features * (1 + self.rank)
    }

    fn value(&self, x: &[T]) -> T {
        let mut pairs = T::ZERO;
        for f in 0..self.rank {
            // The usual (Σaⱼvⱼ)² − Σ(aⱼvⱼ)² cancels where one term dominates.
            let mut before = T::ZERO;
            for (a, k) in self.entries(f) {
                pairs += a * x[k] * before;
                before += a * x[k];
            }
        }
        self.b + x[0] + dot(self.a, &x[1..=self.a.len()]) + pairs
    }

    fn gradient(&self, x: &[T], gradient: &mut [T]) {
        gradient[0] = T::ONE;
        gradient[1..=self.a.len()].copy_from_slice(self.a);
        for f in 0..self.rank {
            let (mut before, mut after) = (T::ZERO, T::ZERO);
            for (a, k) in self.entries(f) {
                (gradient[k], before) = (before, before + a * x[k]);
            }
            for (a, k) in self.entries(f).rev() {
                (gradient[k], after) = (a * (gradient[k] + after), after + a * x[k]);
            }
        }
    }

    /// The diagonal `dⱼ = 1 − t·aⱼ²` passes 0 at the largest entry `aₚ` while `I + tQ` is still
    /// definite. So that unknown is eliminated first. It leaves `diag(dⱼ) + t·dₚ·aaᵀ` with every
    /// `dⱼ > 0`, where the Sherman–Morrison formula is stable.
    fn solve(&self, t: T, v: &mut [T]) -> bool {
        if self.a.iter().filter(|&&a| a != T::ZERO).count() < 2 {
            return true;
        }
        let (largest, diagonal) = (self.a[self.pivot], |a: T| T::ONE - t * a * a);
        let own = |f: usize| 1 + self.a.len() + self.pivot * self.rank + f;
        let others = |f: usize| self.entries(f).filter(move |&(_, k)| k != own(f));
        let coupling = t * diagonal(largest);
        let determinant = T::ONE + coupling * others(0).map(|(a, _)| a * a / diagonal(a)).sum();
        if !(determinant > T::ZERO && others(0).all(|(a, _)| diagonal(a) > T::ZERO)) {
            return false;
        }
        for f in 0..self.rank {
            let (eliminated, mut sum) = (t * largest * v[own(f)], T::ZERO);
            for (a, k) in others(f) {
                v[k] -= a * eliminated;
                sum += a * v[k] / diagonal(a);
            }
            let sum = sum / determinant;
            others(f).for_each(|(a, k)| v[k] = (v[k] - coupling * a * sum) / diagonal(a));
            v[own(f)] -= t * largest * sum;
        }
        true
    }

    fn support(&self, visit: &mut dyn FnMut(Range<usize>)) {
        let Some(indices) = self.indices else { return visit(0..self.dimension()) };
        visit(0..1);
        indices.iter().for_each(|&j| visit(1 + j..2 + j));
        let factors = |j: usize| 1 + self.features + j * self.rank;
        indices.iter().for_each(|&j| visit(factors(j)..factors(j + 1)));
    }
}
