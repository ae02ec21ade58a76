//! What a step promises beyond exactness: clear errors, x kept, no allocation, the range's ends.

use prox_conjugates::{AnyLoss, HalfSquared, Logistic};
use prox_optim::{Error, Float, MAX_BATCH_ROWS, ProxPoint, Sample};
use prox_regularizers::{AnyRegularizer, GroupL2, SortedL1};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::catalogue::{Hidden, optimizer};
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

#[test]
fn a_large_factorization_does_not_allocate() {
    let problem = Problem::new("half_squared", "zero", (300, 200), 1);
    let (mut optimizer, mut x) = (ProxPoint::new(HalfSquared), problem.x.clone());
    optimizer.step_batch(&mut x, 1e-20, &problem.rows, &problem.bs).unwrap();
    let used = allocation_counter::measure(|| {
        optimizer.step_batch(&mut x, 1e3, &problem.rows, &problem.bs).unwrap();
    });
    assert_eq!(used.count_total, 0);
}

/// Scaling a by 2ᵏ, x by 2⁻ᵏ and η by 2⁻²ᵏ scales an unregularized step's result by 2⁻ᵏ.
#[test]
fn at_the_ends_of_the_range_a_step_is_right_or_refused() {
    for_every_pair(6, &[(1, 1), (1, 3), (3, 2)], |problem| {
        let mut optimizer = optimizer::<f64>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
        let (expected, _) = problem.solve(&mut optimizer);
        let pull = problem.eta
            * prox_kernels::norm(optimizer.batch_duals())
            * prox_kernels::norm(&problem.rows);
        let size = pull + prox_kernels::norm(&problem.x) + prox_kernels::norm(&expected);
        for power in [-505, -480, -300, -60, 60, 300, 480, 505] {
            let (mut scaled, factor) = (problem.clone(), 2_f64.powi(power));
            scaled.rows.iter_mut().for_each(|a| *a *= factor);
            scaled.x.iter_mut().for_each(|x| *x /= factor);
            scaled.eta = problem.eta / factor / factor;
            let (x, step) = scaled.solve(&mut optimizer);
            let is_right = |(x, y): (&f64, &f64)| (x * factor - y).abs() <= 1e-9 * size;
            let kept = match step {
                Err(_) => bits(&x) == bits(&scaled.x),
                Ok(_) if problem.regularizer["name"] == "zero" => {
                    x.iter().zip(&expected).all(is_right)
                }
                Ok(step) => x.iter().all(|x| x.is_finite()) && !(step.loss + step.penalty).is_nan(),
            };
            if !kept {
                return Err(format!("at 2^{power}: {x:?} for {expected:?}"));
            }
        }
        Ok(())
    });
}

#[test]
fn optimizers_are_send_clone_and_debug() {
    fn describe(optimizer: impl Send + Clone + std::fmt::Debug) -> String {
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

fn survives_any_magnitude<T: Float>(problem: &Problem) -> Result<(), String> {
    let mut optimizer = optimizer::<T>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
    let wild = spread::<T>(problem);
    match wild.solve(&mut optimizer) {
        (x, Err(_)) if bits(&x) == bits(&wild.x) => Ok(()),
        (x, Ok(_)) if x.iter().all(|x| x.is_finite()) => Ok(()),
        outcome => Err(format!("{outcome:?}")),
    }
}

#[test]
fn x_is_finite_or_unchanged_at_any_magnitude() {
    for_every_pair(12, &[(1, 1), (1, 4), (2, 3), (1, 2), (4, 2), (1, 9)], |problem| {
        survives_any_magnitude::<f32>(problem).and_then(|()| survives_any_magnitude::<f64>(problem))
    });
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
