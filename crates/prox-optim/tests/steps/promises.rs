//! What a step promises beyond exactness: clear errors, x kept, no allocation, the range's ends.

use std::cell::Cell;
use std::fmt::Debug;

use prox_conjugates::{AnyLoss, HalfSquared, Logistic};
use prox_kernels::norm;
use prox_optim::{Error, Float, MAX_BATCH_ROWS, ProxPoint, Sample};
use prox_regularizers::{AnyRegularizer, GroupL2, SortedL1};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::catalogue::{Hidden, number, numbers, optimizer};
use crate::problem::{Problem, convert, for_every_pair};

pub(crate) fn bits<T: Float>(x: &[T]) -> Vec<u64> {
    x.iter().map(|x| x.widen().to_bits()).collect()
}

fn refusal<T: Float>(problem: &Problem) -> String {
    let mut optimizer = optimizer::<T>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
    let (x, step) = problem.solve(&mut optimizer);
    assert_eq!(bits(&x), bits(&convert::<T>(&problem.x)));
    assert!(optimizer.batch_duals().is_empty());
    step.unwrap_err().to_string()
}

#[test]
fn bad_input_is_named_and_leaves_x_alone() {
    for_every_pair(3, &[(1, 9), (3, 9), (30, 2)], |problem| {
        let expect = |cause: &str, spoil: &dyn Fn(&mut Problem)| {
            let mut spoilt = problem.clone();
            spoil(&mut spoilt);
            for message in [refusal::<f64>(&spoilt), refusal::<f32>(&spoilt)] {
                assert!(message.contains(cause), "{message:?} does not name {cause:?}");
            }
        };
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            expect("x[1] is", &|p| p.x[1] = bad);
            expect("x[1] is", &|p| (p.x[1], p.rows) = (bad, vec![0.0; p.rows.len()]));
            expect("[1] is", &|p| (p.rows[1], p.x[1], p.weights[0]) = (bad, 0.0, 0.0));
            expect("offset b of row 0", &|p| p.bs[0] = bad);
            expect("weight of row 0", &|p| p.weights[0] = bad);
            expect("count of row 0", &|p| p.counts[0] = bad);
        }
        for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            expect("step size", &|p| p.eta = bad);
        }
        expect("class of row 0", &|p| p.classes[0] = 0.0);
        expect("length", &|p| p.rows.push(1.0));
        expect("empty", &|p| (p.rows, p.bs) = (vec![], vec![]));
        Ok(())
    });
}

#[test]
fn a_size_that_does_not_fit_the_regularizer_is_an_error() {
    let misfits: [AnyRegularizer<f64>; 2] =
        [GroupL2::new(1.0, &[1, 2]).unwrap().into(), SortedL1::new(&[1.0]).unwrap().into()];
    for regularizer in misfits {
        let loss = AnyLoss::from(Logistic);
        let (mut optimizer, mut x) =
            (ProxPoint::new(loss).with_regularizer(regularizer), [1.0, 2.0]);
        assert!(matches!(optimizer.step(&mut x, 1.0, &[1.0; 2], 0.0), Err(Error::Dimension(_))));
        let batch = optimizer.step_batch(&mut x, 1.0, &[1.0; 4], &[0.0; 2]);
        assert!(matches!(batch, Err(Error::Dimension(_))));
        assert_eq!(x, [1.0, 2.0]);
    }
}

#[test]
fn a_batch_over_the_limit_is_refused_before_any_allocation() {
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), [0.0]);
    let ones = vec![1.0_f64; MAX_BATCH_ROWS + 1];
    let used = allocation_counter::measure(|| {
        let step = optimizer.step_batch(&mut x, 1.0, &ones, &ones);
        assert!(matches!(step, Err(Error::BatchTooLarge { .. })));
    });
    assert_eq!(used.count_total, 0);
    optimizer.step_batch(&mut x, 1.0, &ones[1..], &ones[1..]).unwrap();
    assert!((x[0] + 0.5).abs() < 1e-13);
}

/// The first step is on zeros, where every method ends at once. The next must not allocate either.
#[test]
fn only_the_first_step_allocates() {
    for_every_pair(5, &[(1, 9), (3, 9), (12, 4), (30, 2), (1, 300)], |problem| {
        for hidden in [Hidden::ALL[0], Hidden::ALL[3]] {
            let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, hidden);
            let (mut x, samples) = (problem.x.clone(), problem.samples());
            let (mut zeros, idle) = (vec![0.0; x.len()], Sample::new(0.0).with_weight(0.0));
            let rows = vec![0.0; problem.rows.len()];
            optimizer.step_batch_with(&mut zeros, 1e-9, &rows, &vec![idle; samples.len()]).unwrap();
            let mut step = Ok(());
            let used = allocation_counter::measure(|| {
                step = optimizer
                    .step_batch_with(&mut x, problem.eta, &problem.rows, &samples)
                    .map(drop);
            });
            step.map_err(|error| format!("{hidden:?}: {error:?}"))?;
            if used.count_total > 0 {
                return Err(format!("{hidden:?}: {} allocations", used.count_total));
            }
        }
        Ok(())
    });
}

/// Without AVX2, faer allocates for each product.
#[test]
#[cfg(target_arch = "x86_64")]
fn a_large_factorization_does_not_allocate() {
    if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) {
        return;
    }
    let problem = Problem::new("half_squared", "zero", (300, 200), 1);
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), problem.x.clone());
    optimizer.step_batch(&mut x, 1e-20, &problem.rows, &problem.bs).unwrap();
    let used = allocation_counter::measure(|| {
        optimizer.step_batch(&mut x, 1e3, &problem.rows, &problem.bs).unwrap();
    });
    assert_eq!(used.count_total, 0);
}

#[test]
fn a_batch_of_96_rows_does_not_allocate_on_another_thread() {
    let problem = Problem::new("half_squared", "zero", (96, 200), 1);
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), problem.x.clone());
    optimizer.step_batch(&mut x, 1e-20, &problem.rows, &problem.bs).unwrap();
    let later = move || {
        allocation_counter::measure(|| {
            optimizer.step_batch(&mut x, 1e3, &problem.rows, &problem.bs).unwrap();
        })
    };
    assert_eq!(std::thread::spawn(later).join().unwrap().count_total, 0);
}

/// The same problem with x in units that are `factor` times as large.
fn rescaled(problem: &Problem, factor: f64) -> Problem {
    let mut scaled = problem.clone();
    scaled.rows.iter_mut().for_each(|a| *a *= factor);
    scaled.x.iter_mut().for_each(|x| *x /= factor);
    scaled.eta = problem.eta / factor / factor;
    let r = &mut scaled.regularizer;
    let degree = if r["name"] == "squared_l2" { 2 } else { 1 };
    let sets = ["lower", "upper", "radius", "total"].map(|name| (name, -1));
    for (name, degree) in [("mu", degree), ("l1", 1), ("l2", 2)].into_iter().chain(sets) {
        r[name] = (number::<f64>(&r[name]) * factor.powi(degree)).into();
    }
    r["weights"] = numbers::<f64>(&r["weights"]).iter().map(|weight| weight * factor).collect();
    scaled
}

/// A change of units by 2ᵏ changes the result by just that. It may be refused only where the
/// square of 2ᵏ nears the end of the range.
#[test]
fn at_the_ends_of_the_range_a_step_is_right_or_refused() {
    for_every_pair(6, &[(1, 1), (1, 3), (3, 2)], |problem| {
        let new = |p: &Problem| optimizer::<f64>(&p.loss, &p.regularizer, Hidden::ALL[0]);
        let mut optimizer = new(problem);
        let (expected, step) = problem.solve(&mut optimizer);
        step.map_err(|error| format!("refused: {error:?}"))?;
        let terms = problem.eta * norm(optimizer.batch_duals()) * norm(&problem.rows);
        let size = terms + norm(&problem.x) + norm(&expected);
        for power in [-505, -480, -300, -60, 60, 300, 480, 505_i32] {
            let factor = 2_f64.powi(power);
            let scaled = rescaled(problem, factor);
            let (x, step) = scaled.solve(&mut new(&scaled));
            let is_right = |(x, y): (&f64, &f64)| (x * factor - y).abs() <= 1e-9 * size;
            let kept = match &step {
                Err(_) => power.abs() > 300 && bits(&x) == bits(&scaled.x),
                Ok(step) => {
                    x.iter().zip(&expected).all(is_right) && !(step.loss + step.penalty).is_nan()
                }
            };
            if !kept {
                return Err(format!("at 2^{power}: {step:?}, {x:?} for {expected:?}"));
            }
        }
        Ok(())
    });
}

#[test]
fn optimizers_are_send_clone_and_debug() {
    fn describe(optimizer: impl Send + Clone + Debug) -> String {
        format!("{optimizer:?}")
    }
    let text = describe(ProxPoint::<f32, _>::new(Logistic));
    assert_eq!(text, "ProxPoint { loss: Logistic, regularizer: Zero, .. }");
}

/// Spreads x, the rows, the offsets and η over the whole range of `T`, each on its own.
pub(crate) fn spread<T: Float>(problem: &Problem) -> Problem {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(problem.eta.to_bits());
    let reach = T::MAX.widen().log2() - 12.0;
    let mut wild = problem.clone();
    let Problem { x, rows, bs, eta, .. } = &mut wild;
    for values in [&mut x[..], &mut rows[..], &mut bs[..], std::slice::from_mut(eta)] {
        let factor =
            if rng.random() { rng.random_range(-reach..reach).round().exp2() } else { 1.0 };
        values.iter_mut().for_each(|value| *value = T::of(*value * factor).widen());
    }
    wild
}

/// Counts the steps at wild magnitudes that are taken, and those that are refused.
#[derive(Default)]
pub(crate) struct Outcomes([Cell<usize>; 2]);

impl Outcomes {
    /// x must be finite after a step, and be the `start` after an error.
    pub(crate) fn check<T: Float, S: Debug>(
        &self,
        start: &[f64],
        outcome: (Vec<T>, Result<S, Error>),
    ) -> Result<(), String> {
        self.0[usize::from(outcome.1.is_err())].update(|count| count + 1);
        match outcome {
            (x, Err(_)) if bits(&x) == bits(start) => Ok(()),
            (x, Ok(_)) if x.iter().all(|x| x.is_finite()) => Ok(()),
            outcome => Err(format!("{outcome:?}")),
        }
    }

    /// Of the magnitudes that [`spread`] draws, most leave `η‖a‖²` and `aᵀx` in range, but not all.
    pub(crate) fn assert_most_were_taken(self) {
        let [taken, refused] = self.0.map(Cell::into_inner);
        assert!(taken > refused && refused > 0, "{taken} taken, {refused} refused");
    }
}

#[test]
fn x_is_finite_or_unchanged_at_any_magnitude() {
    fn survives<T: Float>(problem: &Problem, outcomes: &Outcomes) -> Result<(), String> {
        let mut optimizer = optimizer::<T>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let wild = spread::<T>(problem);
        outcomes.check(&wild.x, wild.solve(&mut optimizer))
    }
    let outcomes = Outcomes::default();
    for_every_pair(12, &[(1, 1), (1, 4), (2, 3), (1, 2), (4, 2), (1, 9)], |problem| {
        survives::<f32>(problem, &outcomes).and_then(|()| survives::<f64>(problem, &outcomes))
    });
    outcomes.assert_most_were_taken();
}

#[test]
fn x_may_have_no_coordinates() {
    let mut optimizer = ProxPoint::new(HalfSquared);
    assert_eq!(optimizer.step(&mut [], 1.0, &[], 3.0).unwrap().dual, 3.0);
    for count in [2, 40] {
        assert_eq!(optimizer.step_batch(&mut [], 1.0, &[], &vec![3.0; count]).unwrap().loss, 4.5);
        assert_eq!(optimizer.batch_duals(), vec![3.0; count]);
    }
}
