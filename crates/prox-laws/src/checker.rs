//! The laws as one call each.

use prox_conjugates::{Float, Loss};
use prox_datafits::Datafit;
use prox_regularizers::Regularizer;

use crate::runner::Runner;
use crate::{Violation, datafit, inputs, loss, pair, regularizer};

/// Checks the laws in one float type, and returns what it finds.
///
/// The macros, such as [`test_loss!`](crate::test_loss), run the default checker in both types. Use
/// it directly for a type that has only one, or for another seed or number of cases.
///
/// ```
/// use prox_conjugates::Huber;
/// use prox_laws::Checker;
///
/// Checker::new().with_cases(1000).loss::<f64>(&Huber::new(2.0)?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checker {
    runner: Runner,
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// 256 inputs for each law, from a fixed seed.
    pub fn new() -> Self {
        Self { runner: Runner { cases: 256, seed: 0 } }
    }

    /// Tries this many inputs for each law, and at least one. The environment variable
    /// `PROPTEST_CASES` takes precedence.
    #[must_use]
    pub fn with_cases(self, cases: u32) -> Self {
        Self { runner: Runner { cases: cases.max(1), ..self.runner } }
    }

    /// Draws the inputs from this seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { runner: Runner { seed, ..self.runner } }
    }

    /// Checks the laws of a loss.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn loss<T: Float>(&self, loss: &dyn Loss<T>) -> Result<(), Violation> {
        loss::check(&self.runner, loss)
    }

    /// Checks the laws of a regularizer, at lengths that its `check_dimension` accepts.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn regularizer<T: Float>(&self, regularizer: &dyn Regularizer<T>) -> Result<(), Violation> {
        regularizer::check(&self.runner, regularizer, &inputs::dimensions(regularizer)?)
    }

    /// Checks the laws of a datafit that is made for so many `rows`. A few are enough.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn datafit(&self, datafit: &dyn Datafit, rows: usize) -> Result<(), Violation> {
        datafit::check(&self.runner, datafit, rows)
    }

    /// Checks that a loss with a regularizer has optimal steps (on one row, on a batch, and with a
    /// size per coordinate) and is solved to its optimum. On some inputs either side shows only its
    /// required methods.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn pair<T: Float>(
        &self,
        loss: &dyn Loss<T>,
        regularizer: &dyn Regularizer<T>,
    ) -> Result<(), Violation> {
        pair::check(&self.runner, loss, regularizer, &inputs::dimensions(regularizer)?)
    }

    // Not generic, so that the optimizer is compiled once, here, and not again in each test binary.
    #[doc(hidden)]
    pub fn pair_in_both_floats(
        &self,
        wide: (&dyn Loss<f64>, &dyn Regularizer<f64>),
        narrow: (&dyn Loss<f32>, &dyn Regularizer<f32>),
    ) -> Result<(), Violation> {
        self.pair(wide.0, wide.1)?;
        self.pair(narrow.0, narrow.1)
    }
}
