//! The incremental method: one proximal step after another, on shuffled rows.

pub(crate) mod batch;
mod earlier;
pub(crate) mod frame;
mod learner;
pub(crate) mod net;
pub(crate) mod step_size;
mod stream;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use self::frame::Frame;
use self::learner::{Learner, Pass};
use self::step_size::{Sizes, target_centre};
pub use self::stream::Stream;
use crate::task::Task;
use crate::{Coefficients, Error, LinearModel, Report, Status};

/// With no limit of the user's, passes go on until this many rows are seen, within `DEFAULT_EPOCHS`.
const DEFAULT_ROWS: usize = 1 << 19;
const DEFAULT_EPOCHS: [usize; 2] = [8, 1024];

/// An error that falls like `1/√t` is `1/(√2 − 1)` times its fall since `t/2`.
const ERROR_PER_FALL: f64 = 2.5;

pub(crate) fn fit(task: &Task<'_>) -> Result<(Coefficients, Report), Error> {
    let Task { data, options, .. } = *task;
    let frame = Frame::new(options, data, task.shares, task.columns);
    let family = options.loss.family();
    let typical_score = task.typical_score();
    let mut sizes = Sizes::default();
    sizes.add(data, &frame, options.loss, target_centre(options.loss, typical_score));
    let intercept = if options.step.is_some() { 0.0 } else { typical_score };
    let start = earlier::start(options, data, task.positive)
        .unwrap_or(Coefficients::new(Vec::new(), intercept));
    let earlier_steps = options.earlier_steps();
    // An update keeps the weights of columns that the new rows lack.
    let known =
        options.initial.iter().filter(|_| options.is_update()).flat_map(LinearModel::outputs);
    let columns = known.map(|output| output.weights.len()).fold(data.rows.columns(), usize::max);
    let mut learner = Learner::new(options, &frame, &start, columns)?;

    let mut order: Vec<usize> = data.counted().collect();
    let [fewest, most] = DEFAULT_EPOCHS;
    let epochs = options.epochs.unwrap_or(match options.initial {
        Some(_) => 1,
        None => (DEFAULT_ROWS / order.len()).clamp(fewest, most),
    });
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(options.seed);
    let mut history = Vec::new();
    let mut passes = 0;
    loop {
        order.shuffle(&mut rng);
        let (first_step, mean_weight) = (sizes.first_step(options), sizes.mean_weight());
        let pass = Pass { data, order: &order, frame: &frame, first_step, mean_weight };
        let loss = learner.learn(&pass, |i| task.term(family, i))?;
        passes += 1;
        (task.progress)(passes, loss / order.len() as f64);
        if passes.is_power_of_two() || passes == epochs {
            // After few steps, or with no noise to average out, the last iterate is the better.
            let (mut model, last) = (learner.averaged(&frame), learner.last(&frame));
            let (mut objective, last_objective) =
                rayon::join(|| task.objective(&model), || task.objective(&last));
            if passes.is_power_of_two() {
                history.push(objective);
            }
            let mut status = if has_settled(&history, options.tol) {
                Status::Converged
            } else {
                Status::NotConverged
            };
            if status == Status::Converged || passes == epochs {
                if last_objective < objective - options.tol * objective.abs() {
                    status = Status::NotConverged;
                }
                // It is not after earlier rows, which the objective of these leaves out.
                if last_objective < objective && earlier_steps == 0.0 || objective.is_nan() {
                    (model, objective) = (last, last_objective);
                }
                if earlier_steps == 0.0 && task.is_separated_by(&model) {
                    status = Status::NoOptimum;
                }
                if status != Status::NotConverged || passes == epochs {
                    return Ok((model, Report { objective, passes, status, gap: None }));
                }
            }
        }
    }
}

/// Whether the objectives after 1, 2, 4, … passes fall ever more slowly, and promise less than
/// `tol` more. Steps that are too short make them fall ever faster, however little.
fn has_settled(history: &[f64], tol: f64) -> bool {
    let [.., first, second, third, last] = *history else { return false };
    let falls = [first - second, second - third, third - last];
    let is_slowing = falls[0] > falls[1].abs() && falls[0] > falls[2].abs();
    last == 0.0
        || is_slowing && ERROR_PER_FALL * falls[1].abs().max(falls[2].abs()) <= tol * last.abs()
}
