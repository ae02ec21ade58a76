//! Running a law on many inputs, and shrinking the one that breaks it.

use std::env;
use std::fmt::Debug;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use prox_conjugates::Float;

use crate::Violation;
use crate::violation::{Verdict, with_suspects};

/// Enough to shrink each number of a batch in turn.
const SHRINKING_STEPS: u32 = 20_000;

/// A step that fails to converge is slow, and its report should not keep anyone waiting.
const SHRINKING_MILLISECONDS: u32 = 3_000;

/// How many inputs each law gets, and from which seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Runner {
    pub(crate) cases: u32,
    pub(crate) seed: u64,
}

impl Runner {
    /// The runner for a law whose cases cost this many times as much.
    pub(crate) fn fewer(self, cost: u32) -> Self {
        Self { cases: (self.cases / cost).max(1), ..self }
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
        let outcome = TestRunner::new(config).run(inputs, |input| {
            judge(&input).map_err(|finding| TestCaseError::fail(with_suspects(law, finding)))
        });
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
        judge(&input).map_err(|finding| {
            Violation::new::<T>(law, format!("{input:?}"), with_suspects(law, finding))
        })
    })
}

/// Runs `check` on all these lengths of x. Shrinking seldom finds the shortest that fails, so after
/// a failure they are tried one by one.
pub(crate) fn shortest(
    dimensions: &[usize],
    check: impl Fn(&[usize]) -> Result<(), Violation>,
) -> Result<(), Violation> {
    check(dimensions).map_err(|violation| {
        let mut singly = dimensions.chunks(1).filter(|_| dimensions.len() > 1);
        singly.find_map(|one| check(one).err()).unwrap_or(violation)
    })
}
