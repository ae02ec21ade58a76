//! Running a law on many inputs, and shrinking the one that breaks it.

use std::env;
use std::fmt::Debug;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use prox_conjugates::{Float, Loss};
use prox_regularizers::Regularizer;

use crate::violation::Verdict;
use crate::{Violation, inputs, loss, pair, regularizer};

/// Enough to shrink each number of a batch in turn.
const SHRINKING_STEPS: u32 = 20_000;

/// A step that fails to converge is slow, and its report should not keep anyone waiting.
const SHRINKING_MILLISECONDS: u32 = 3_000;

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
    cases: u32,
    seed: u64,
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// 256 inputs for each law, from a fixed seed.
    pub fn new() -> Self {
        Self { cases: 256, seed: 0 }
    }

    /// Tries this many inputs for each law, and at least one. The environment variable
    /// `PROPTEST_CASES` takes precedence.
    #[must_use]
    pub fn with_cases(self, cases: u32) -> Self {
        Self { cases: cases.max(1), ..self }
    }

    /// Draws the inputs from this seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Checks the laws of a loss.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn loss<T: Float>(&self, loss: &dyn Loss<T>) -> Result<(), Violation> {
        loss::check(self, loss)
    }

    /// Checks the laws of a regularizer, at lengths that its `check_dimension` accepts.
    ///
    /// # Errors
    /// The first law that fails.
    pub fn regularizer<T: Float>(&self, regularizer: &dyn Regularizer<T>) -> Result<(), Violation> {
        regularizer::check(self, regularizer, &inputs::dimensions(regularizer)?)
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
        pair::check(self, loss, regularizer, &inputs::dimensions(regularizer)?)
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

    /// The checker for a law whose cases cost this many times as much.
    pub(crate) fn fewer(self, cost: u32) -> Self {
        self.with_cases(self.cases / cost)
    }

    pub(crate) fn run<T: Float, I: Debug>(
        &self,
        law: &'static str,
        inputs: &impl Strategy<Value = I>,
        judge: &dyn Fn(&I) -> Verdict,
    ) -> Result<(), Violation> {
        let cases = env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok());
        let config = Config {
            cases: cases.unwrap_or(self.cases),
            rng_seed: RngSeed::Fixed(self.seed),
            max_shrink_iters: SHRINKING_STEPS,
            max_shrink_time: SHRINKING_MILLISECONDS,
            failure_persistence: None,
            ..Config::default()
        };
        let outcome =
            TestRunner::new(config).run(inputs, |input| judge(&input).map_err(TestCaseError::fail));
        let (input, finding) = match outcome {
            Ok(()) => return Ok(()),
            Err(TestError::Fail(finding, input)) => (format!("{input:?}"), finding),
            Err(TestError::Abort(finding)) => ("none".to_owned(), finding),
        };
        Err(Violation::new::<T>(law, input, finding.to_string()))
    }
}

/// Runs a law on each of these inputs, which should begin with the simplest.
pub(crate) fn each<T: Float, I: Debug>(
    law: &'static str,
    mut inputs: impl Iterator<Item = I>,
    judge: impl Fn(&I) -> Verdict,
) -> Result<(), Violation> {
    inputs.try_for_each(|input| {
        judge(&input).map_err(|finding| Violation::new::<T>(law, format!("{input:?}"), finding))
    })
}
