//! A sequence of solves on the same rows, each from the solution before.

use std::fmt;
use std::marker::PhantomData;

use prox_kernels::Float;
use prox_regularizers::Regularizer;

use crate::engine::{Engine, Outcome};
use crate::error::Result;
use crate::margins::Margins;
use crate::options::Options;
use crate::penalty::Widened;
use crate::{Progress, Solution};

/// A regularization path: the rows of a [`Problem`](crate::Problem), prepared once.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_regularizers::L1;
/// use prox_solve::{Matrix, Problem, Sample};
///
/// let samples = [3.0, -1.0].map(|y: f64| Sample::new(-y));
/// let problem = Problem::new(Matrix::dense(&[1.0, 0.0, 0.0, 1.0], 2, 2)?, &samples, HalfSquared)?;
/// let mut path = problem.path()?;
/// let largest = path.threshold(&L1::new(1.0)?)?.unwrap();
/// assert!((largest - 1.5).abs() < 1e-9);
/// for (fraction, weights) in [(1.0, 0), (0.5, 1), (0.25, 2)] {
///     let solution = path.solve(&L1::new(fraction * largest)?)?;
///     assert_eq!(solution.x.iter().filter(|&&x| x != 0.0).count(), weights);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Path<'a, T> {
    engine: Engine<'a, Margins<'a>>,
    float: PhantomData<T>,
}

impl<'a, T: Float> Path<'a, T> {
    pub(crate) fn new(rows: Margins<'a>, options: &Options<'a>) -> Result<Self> {
        Ok(Self { engine: Engine::new(rows, options)?, float: PhantomData })
    }

    /// The least `t` for which `t·r` leaves every weight that it penalizes at 0.
    ///
    /// It is `None` unless `r` has a part like a norm, and offers its
    /// [`conjugate_gauge`](Regularizer::conjugate_gauge). Where the constant model lies on the kinks
    /// of several rows, a somewhat smaller `t` may do too.
    ///
    /// # Errors
    /// As for [`Problem::solve`](crate::Problem::solve).
    pub fn threshold(&mut self, regularizer: &impl Regularizer<T>) -> Result<Option<f64>> {
        self.engine.threshold(&Widened::new(regularizer, self.engine.dimension())?)
    }

    /// Solves with this regularizer.
    ///
    /// # Errors
    /// As for [`Problem::solve`](crate::Problem::solve).
    pub fn solve(&mut self, regularizer: &impl Regularizer<T>) -> Result<Solution<T>> {
        self.solve_with_progress(regularizer, |_| {})
    }

    /// [`solve`](Self::solve), with a call of `report` after each iteration.
    ///
    /// # Errors
    /// As for [`Problem::solve`](crate::Problem::solve).
    pub fn solve_with_progress(
        &mut self,
        regularizer: &impl Regularizer<T>,
        mut report: impl FnMut(&Progress),
    ) -> Result<Solution<T>> {
        let round = |value| T::of(value).widen();
        let Outcome { x, intercepts, objective, gap, status, iterations } = self.engine.solve(
            &Widened::new(regularizer, self.engine.dimension())?,
            round,
            &mut report,
        )?;
        Ok(Solution {
            x: x.into_iter().map(T::of).collect(),
            intercept: T::of(intercepts[0]),
            duals: self.engine.rows.weighted_duals().into_iter().map(T::of).collect(),
            objective,
            gap,
            status,
            iterations,
        })
    }
}

impl<T> fmt::Debug for Path<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Path")
            .field("matrix", &self.engine.rows.design.matrix)
            .finish_non_exhaustive()
    }
}
