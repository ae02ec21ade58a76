//! An epoch equals its single steps, and stops cleanly at a bad row.

use prox_conjugates::{HalfSquared, Hinge, Logistic};
use prox_optim::{EpochError, Error, Float, ProxPoint, Sample, SparseProxPoint};
use prox_regularizers::{AnyRegularizer, Blocks, L1, SquaredL2, Zero};

use crate::catalogue::{Hidden, optimizer};
use crate::problem::{Problem, convert, for_pairs};
use crate::promises::bits;

/// The offsets, indices and values of dense rows, without their zeros.
pub(crate) fn compress<T: Float>(rows: &[T], width: usize) -> (Vec<usize>, Vec<usize>, Vec<T>) {
    let (mut offsets, mut entries) = (vec![0], Vec::new());
    for row in rows.chunks(width) {
        entries.extend(row.iter().copied().enumerate().filter(|&(_, a)| a != T::ZERO));
        offsets.push(entries.len());
    }
    let (indices, values) = entries.into_iter().unzip();
    (offsets, indices, values)
}

fn equals_single_steps<T: Float>(problem: &Problem, batch_size: usize) -> Result<(), String> {
    let mut dense = optimizer::<T>(&problem.loss, &problem.regularizer, Hidden::ALL[0]);
    let ([start, rows], samples) =
        ([&problem.x, &problem.rows].map(|v| convert::<T>(v)), problem.samples());
    let etas: Vec<T> =
        (1..=samples.len().div_ceil(batch_size)).map(|t| T::of(problem.eta / t as f64)).collect();

    // A step does not expand distances, so the errors of the steps add up at most.
    let (mut expected, mut size, mut losses) = (start.clone(), 0.0, 0.0);
    for (t, samples) in samples.chunks(batch_size).enumerate() {
        let batch = &rows[t * batch_size * start.len()..][..samples.len() * start.len()];
        size += prox_kernels::norm(&expected).widen();
        let Ok(step) = dense.step_batch_with(&mut expected, etas[t], batch, samples) else {
            return Ok(());
        };
        losses += step.loss.widen() * samples.len() as f64;
        let [u, a, x] =
            [dense.batch_duals(), batch, &expected].map(|v| prox_kernels::norm(v).widen());
        size += etas[t].widen() * u * a + x;
    }

    let mut x = start.clone();
    let epoch =
        dense.epoch_with(&mut x, &etas, &rows, &samples, batch_size).map_err(|e| e.to_string())?;
    let (offsets, indices, values) = compress(&rows, x.len());
    let mut sparse =
        SparseProxPoint::with_regularizer(dense.loss(), dense.regularizer(), start).unwrap();
    sparse
        .epoch_with(&etas, &offsets, &indices, &values, &samples, batch_size)
        .map_err(|e| e.to_string())?;
    let rounding = T::EPSILON.widen() * size * if batch_size == 1 { 64.0 } else { 1024.0 };
    for (found, expected) in x.iter().copied().chain(sparse.weights()).zip(expected.repeat(2)) {
        if !((found - expected).abs().widen() <= rounding + T::MIN_POSITIVE.widen()) {
            return Err(format!("{found:e} for {expected:e}, at size {size:e}"));
        }
    }
    let is_lost = epoch.loss.is_nan() || (losses.abs() < 1e30 && epoch.loss.abs() == T::INFINITY);
    if is_lost && problem.loss["name"] != "interval" { Err(format!("{epoch:?}")) } else { Ok(()) }
}

#[test]
fn an_epoch_equals_its_steps() {
    let names = ["zero", "squared_l2", "l1", "simplex"];
    for_pairs(&names, 24, &[(1, 3), (2, 9), (11, 4), (14, 37)], (1, 1), |problem| {
        [1, 4].into_iter().try_for_each(|batch_size| {
            equals_single_steps::<f64>(problem, batch_size)?;
            equals_single_steps::<f32>(problem, batch_size)
        })
    });
}

fn regularizers() -> [AnyRegularizer<f64>; 4] {
    let ridge = SquaredL2::new(0.1).unwrap();
    let with_intercept = Blocks::new().with(1.., ridge).unwrap();
    [Zero.into(), ridge.into(), with_intercept.into(), L1::new(0.1).unwrap().into()]
}

/// Nine rows of three, of which the fourth is zero.
fn rows() -> Vec<f64> {
    (0..27).map(|k| if k / 3 == 3 { 0.0 } else { f64::from(k * k + 1).sin() }).collect()
}

#[test]
fn the_loss_is_the_mean_over_the_rows() {
    for (r, size) in regularizers().iter().flat_map(|r| [1, 4, 9, 5000].map(|size| (r, size))) {
        let (rows, bs, mut x) = (rows(), [0.5; 9], [1.0; 3]);
        let mut dense = ProxPoint::new(Logistic).with_regularizer(r);
        let mut total = 0.0;
        for (rows, bs) in rows.chunks(3 * size).zip(bs.chunks(size)) {
            total += dense.step_batch(&mut x, 2.0, rows, bs).unwrap().loss * bs.len() as f64;
        }
        let (offsets, indices, values) = compress(&rows, 3);
        let mut sparse = SparseProxPoint::with_regularizer(Logistic, r, vec![1.0; 3]).unwrap();
        let first = dense.epoch(&mut [1.0; 3], &[2.0], &rows, &bs, size).unwrap();
        let second = sparse.epoch(&[2.0], &offsets, &indices, &values, &bs, size).unwrap();
        assert!([first, second].iter().all(|epoch| (epoch.loss - total / 9.0).abs() < 1e-14));
    }
}

#[test]
fn an_error_names_its_row_and_keeps_the_steps_before_it() {
    type Spoil = fn(usize, &mut [f64], &mut [Sample<f64>]) -> String;
    let faults: [Spoil; 3] = [
        |row, rows, _| {
            rows[3 * row + 1] = f64::NAN;
            "] is NaN".into()
        },
        |row, _, samples| {
            samples[row] = samples[row].with_weight(-1.0);
            format!("weight of row {row}")
        },
        |row, _, samples| {
            samples[row] = Sample::new(f64::INFINITY);
            format!("offset b of row {row}")
        },
    ];
    for (r, size) in regularizers().iter().flat_map(|r| [1, 4].map(|size| (r, size))) {
        for (row, spoil) in (0..9).flat_map(|row| faults.map(|spoil| (row, spoil))) {
            let (mut rows, mut samples, start) = (rows(), [Sample::new(0.5); 9], [1.0, -0.0, 2.0]);
            let (cause, completed) = (spoil(row, &mut rows, &mut samples), row / size * size);
            let (offsets, indices, values) = compress(&rows, 3);
            let mut dense = ProxPoint::new(HalfSquared).with_regularizer(r);
            let mut sparse =
                SparseProxPoint::with_regularizer(HalfSquared, r, start.to_vec()).unwrap();
            let [mut x, mut expected] = [start; 2];
            let errors = [
                (dense.epoch_with(&mut x, &[2.0], &rows, &samples, size), &rows),
                (sparse.epoch_with(&[2.0], &offsets, &indices, &values, &samples, size), &values),
            ];
            for (error, values) in errors.map(|(epoch, values)| (epoch.unwrap_err(), values)) {
                assert_eq!((error.row, error.completed), (row, completed));
                assert!(error.to_string().contains(&cause), "{error} does not name {cause}");
                if let Error::NotFinite { index, .. } = error.cause {
                    assert!(values[index].is_nan());
                }
            }
            if completed > 0 {
                let before = (&rows[..3 * completed], &samples[..completed]);
                dense.epoch_with(&mut expected, &[2.0], before.0, before.1, size).unwrap();
            }
            assert_eq!(bits(&x), bits(&expected));
            assert!(sparse.weights().zip(x).all(|(sparse, dense)| (sparse - dense).abs() < 1e-13));
        }
    }
}

#[test]
fn arguments_that_do_not_fit_are_refused() {
    let (mut dense, mut x) = (ProxPoint::new(Hinge), [1.0]);
    let mut refusal = |etas: &[f64], rows: &[f64], bs: &[f64], size| {
        dense.epoch(&mut x, etas, rows, bs, size).unwrap_err().to_string()
    };
    assert!(refusal(&[1.0; 2], &[1.0; 3], &[0.0; 3], 1).contains("etas has length 2"));
    assert!(refusal(&[], &[1.0; 3], &[0.0; 3], 1).contains("etas has length 0"));
    assert!(refusal(&[1.0], &[1.0; 2], &[0.0; 3], 1).contains("rows has length 2"));
    assert!(refusal(&[1.0], &[1.0], &[0.0], 0).contains("empty"));
    assert!(refusal(&[1.0], &[], &[], 1).contains("empty"));
    assert!(refusal(&[1.0], &[1.0; 5000], &[0.0; 5000], 5000).contains("over the limit"));
    assert!(refusal(&[1.0, 0.0], &[1.0; 2], &[-9.0; 2], 1).contains("row 1: the step size"));
    assert_eq!(x, [1.0]);

    for size in [1, 2] {
        let mut sparse = SparseProxPoint::new(Hinge, vec![0.0; 2]).unwrap();
        let mut refusal = |offsets: &[i32], indices: &[i32]| -> EpochError {
            sparse.epoch(&[1.0], offsets, indices, &[1.0; 4], &[1.0; 4], size).unwrap_err()
        };
        assert!(matches!(refusal(&[0, 1, 2, 3, 9], &[0; 4]).cause, Error::Offsets { row: 3, .. }));
        assert!(matches!(refusal(&[0, 1, 2, -1, 4], &[0; 4]).cause, Error::Offsets { row: 2, .. }));
        assert_eq!(refusal(&[0, 1, 2, 3, 4], &[0, 0, 0, 2]).row, 3);
        assert_eq!(refusal(&[0, 1, 2, 4, 4], &[0; 4]).row, 2);
    }
}

#[test]
fn rows_at_the_ends_of_the_range_take_their_single_steps() {
    let (rows, bs) = ([1e-170, 1e154, 1e155, 1.0], [1e-50, 1.0, -1.0, 3.0]);
    let (etas, mut x, mut expected) = ([1e300, 1e-300, 1e-305, 1.0], [0.0_f64], [0.0]);
    let mut optimizer = ProxPoint::new(Hinge);
    optimizer.epoch(&mut x, &etas, &rows, &bs, 1).unwrap();
    (0..4).for_each(|t| _ = optimizer.step(&mut expected, etas[t], &[rows[t]], bs[t]).unwrap());
    assert_eq!(x, expected);
}

#[test]
fn only_the_first_epoch_allocates() {
    for (r, size) in regularizers().iter().flat_map(|r| [1, 4].map(|size| (r, size))) {
        let (mut dense, rows) = (ProxPoint::new(Logistic).with_regularizer(r), rows());
        let mut epoch = || _ = dense.epoch(&mut [1.0; 3], &[2.0], &rows, &[0.5; 9], size).unwrap();
        epoch();
        assert_eq!(allocation_counter::measure(epoch).count_total, 0);
    }
}
