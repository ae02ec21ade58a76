//! The step-size experiment: proximal beside gradient steps, over a range of `η₀`.

mod step_size;

use prox_data::{Solution, Synthetic, Target};
use prox_footprint::Sizes;
use prox_matrix::parallel;
use prox_online::Comparison;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use self::step_size::natural_step;
use crate::error::check_option;
use crate::footprint::Footprint;
use crate::incremental::{RowLosses, settings};
use crate::objective::Objective;
use crate::options::{check_batch_size, check_penalties, check_step};
use crate::{Dataset, Error, Loss, Options, Rows};

/// The shape of the generated problem, as in Shtoff's stability experiments.
const GENERATED_ROWS: usize = 10_000;
const GENERATED_COLUMNS: usize = 100;
const GENERATED_NOISE: f64 = 0.2;
/// `‖x*‖²` in the published runs with no penalty. The results depend on `x*` only through it.
const PUBLISHED_SQUARED_NORM: f64 = 858.0;

/// What a sweep tries. Start from [`SweepOptions::new`] and set fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The loss of a row.
    pub loss: Loss,
    /// The weight of `‖w‖₁`. Default 0.
    pub l1: f64,
    /// The weight of `‖w‖²/2`. Default 0.
    pub l2: f64,
    /// Whether to fit an intercept. Default `false`, as in the paper.
    pub intercept: bool,
    /// The rows to a step, for both methods. Default 1.
    pub batch_size: usize,
    /// The values of `η₀`. If empty, as by default, they are 15 that span seven decades about the
    /// size that suits the rows.
    pub steps: Vec<f64>,
    /// The shuffles to run at each `η₀`. Default 5.
    pub repetitions: usize,
    /// Decides the shuffles, and a generated problem. Default 0.
    pub seed: u64,
}

impl SweepOptions {
    /// The defaults for this loss.
    pub fn new(loss: Loss) -> Self {
        Self {
            loss,
            l1: 0.0,
            l2: 0.0,
            intercept: false,
            batch_size: 1,
            steps: Vec::new(),
            repetitions: 5,
            seed: 0,
        }
    }

    /// Sets [`steps`](Self::steps) to `count` values from `first` to `last`, in equal ratios.
    #[must_use]
    pub fn with_steps(self, first: f64, last: f64, count: usize) -> Self {
        let place = |k: usize| k as f64 / (count.max(2) - 1) as f64;
        let steps = (0..count).map(|k| first.powf(1.0 - place(k)) * last.powf(place(k))).collect();
        Self { steps, ..self }
    }

    /// Checks the options, as every sweep does.
    ///
    /// # Errors
    /// [`Error::Option`] for the first that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        self.loss.validate()?;
        if self.loss.joins_classes() {
            return Err(Error::Unsupported("a sweep needs a loss of one score, not softmax"));
        }
        Options::new(self.loss).incremental().validate()?;
        check_penalties(self.l1, self.l2)?;
        check_batch_size(self.batch_size)?;
        check_option("repetitions", self.repetitions as f64, self.repetitions > 0, "at least 1")?;
        self.steps.iter().copied().try_for_each(check_step)
    }
}

/// Both methods at one `η₀`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepPoint {
    /// `η₀`.
    pub step: f64,
    /// Exact proximal steps.
    pub proximal: Runs,
    /// Gradient steps, each followed by the penalty's prox.
    pub gradient: Runs,
}

/// The repetitions of one method at one `η₀`.
#[derive(Clone, Debug, PartialEq)]
pub struct Runs {
    results: Vec<Option<f64>>,
}

impl Runs {
    /// For each shuffle, the mean over the rows of loss plus penalty before their step. `None` is a
    /// run that diverged: it overflowed, or that mean is over 1000 times the loss at the start.
    pub fn results(&self) -> &[Option<f64>] {
        &self.results
    }

    /// The number of runs that diverged.
    pub fn diverged(&self) -> usize {
        self.results.iter().filter(|result| result.is_none()).count()
    }

    /// The result with this fraction of the runs below it, or `None` if it falls among diverged ones.
    pub fn quantile(&self, fraction: f64) -> Option<f64> {
        let mut finite: Vec<f64> = self.results.iter().flatten().copied().collect();
        finite.sort_by(f64::total_cmp);
        let place = fraction.clamp(0.0, 1.0) * (self.results.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|place| finite.get(place as usize));
        Some(below? + place.fract() * (above? - below?))
    }

    /// The quantile at one half.
    pub fn median(&self) -> Option<f64> {
        self.quantile(0.5)
    }
}

/// Runs one shuffled pass from `w = 0`, with steps of size `η₀/√t` on the columns as given, for
/// each `η₀`, repetition and method. Of many classes, the last stands against the rest.
///
/// The runs share rayon's threads, and the result does not depend on their number.
///
/// # Errors
/// If an option is out of range, a target does not suit the loss, there is no row or one class,
/// or a proximal step fails.
pub fn sweep(data: &Dataset<'_>, options: &SweepOptions) -> Result<Vec<SweepPoint>, Error> {
    options.validate()?;
    let SweepOptions { loss, l1, l2, intercept, batch_size, seed, .. } = *options;
    let plain = Options { l1, l2, intercept, batch_size: Some(batch_size), ..Options::new(loss) };
    let (form, chunk) = (plain.formulation(), data.chunk());
    let count = form.check(data)?;
    Footprint::of_rows(&data.rows, &form, count).check_for("a sweep", Sizes::sweep)?;
    let objective = Objective::new(data, form, count)?;
    let (losses, last) = (RowLosses(objective.terms()), objective.outputs().all().len() - 1);
    let comparison = Comparison::new(&chunk, &losses, last, settings(&form, &plain.steps()))?;
    let mut steps = options.steps.clone();
    if steps.is_empty() {
        let decade =
            10_f64.powf(natural_step(data, options.loss, options.intercept)?.log10().round());
        steps = options.clone().with_steps(1e-2 * decade, 1e5 * decade, 15).steps;
    }
    let point = |step: f64| {
        let both = |repetition| {
            let mut order: Vec<usize> = data.response.counted().collect();
            let seed = seed.rotate_left(32).wrapping_add(repetition as u64);
            order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
            Ok((comparison.proximal(&order, step)?, comparison.gradient(&order, step)?))
        };
        let runs = parallel::map(0..options.repetitions, both);
        let (proximal, gradient) = runs.into_iter().collect::<Result<(Vec<_>, Vec<_>), Error>>()?;
        Ok(SweepPoint {
            step,
            proximal: Runs { results: proximal },
            gradient: Runs { results: gradient },
        })
    };
    parallel::try_map(steps, point)
}

/// [`sweep`] on the problem of Shtoff's stability experiments: 10,000 standard normal rows of
/// length 100, with targets `aᵀx* + 0.2·ε` or their signs.
///
/// With a penalty `x*` is standard normal, and otherwise it has the published `‖x*‖² = 858`.
///
/// # Errors
/// If an option is out of range, or the loss needs counts, fractions or positive targets.
pub fn sweep_generated(options: &SweepOptions) -> Result<Vec<SweepPoint>, Error> {
    match options.loss.target() {
        Target::Number | Target::Label => Ok(()),
        Target::Count => {
            Err("the generated problem has no counts for the Poisson loss or its like")
        }
        _ => Err("the targets of the generated problem do not suit this loss"),
    }
    .map_err(Error::Unsupported)?;
    let mut solution = Synthetic::new(0, Solution::Normal(GENERATED_COLUMNS), 0.0, !options.seed)
        .solution()
        .to_vec();
    if options.l1 == 0.0 && options.l2 == 0.0 {
        prox_kernels::scale(
            PUBLISHED_SQUARED_NORM.sqrt() / prox_kernels::norm(&solution),
            &mut solution,
        );
    }
    let problem =
        Synthetic::new(GENERATED_ROWS, Solution::Given(&solution), GENERATED_NOISE, options.seed);
    let rows = Rows::dense(problem.rows(), GENERATED_ROWS, GENERATED_COLUMNS)?;
    let targets =
        if options.loss.is_classification() { problem.labels() } else { problem.targets() };
    sweep(&Dataset::new(rows, targets)?, options)
}
