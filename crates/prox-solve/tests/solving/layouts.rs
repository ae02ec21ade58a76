//! The same problem, however it is stored, scaled, weighted or shared among threads.

use prox_conjugates::{HalfSquared, Logistic};
use prox_regularizers::{ElasticNet, SquaredL2};
use prox_solve::{Matrix, Problem, Sample, Solution, Status};

use crate::catalogue::{LOSSES, loss};
use crate::generated::Data;

fn solve(matrix: Matrix<'_>, samples: &[Sample<f64>], name: &str) -> Solution<f64> {
    let problem = Problem::new(matrix, samples, loss(name)).unwrap().with_intercept(true);
    let solution = problem.with_regularizer(ElasticNet::new(0.01, 0.02).unwrap()).solve().unwrap();
    assert_eq!(solution.status, Status::Converged);
    solution
}

fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn every_layout_and_type_gives_the_same_solution() {
    let (n, d) = (40, 7);
    let mut data = Data::new(n, d, d, 1);
    let single: Vec<f32> = data.values.iter().map(|&a| a as f32).collect();
    data.values = single.iter().map(|&a| a.into()).collect();
    let transposed: Vec<f32> = (0..n * d).map(|k| single[k % n * d + k / n]).collect();
    let reversed: Vec<f64> =
        data.values.chunks(d).flat_map(|row| row.iter().rev().copied()).collect();
    let falling: Vec<i64> = (0..n * d).map(|k| (d - 1 - k % d) as i64).collect();
    let starts: Vec<i32> = data.starts.iter().map(|&start| start as i32).collect();
    for name in LOSSES {
        let samples = data.samples(name);
        let expected = solve(data.matrix(), &samples, name);
        for matrix in [
            Matrix::dense(&single, n, d),
            Matrix::by_columns(&transposed, n, d),
            Matrix::sparse(&data.starts, &data.indices, &single, d),
            Matrix::sparse(&starts, &falling, &reversed, d),
        ] {
            assert_near(&solve(matrix.unwrap(), &samples, name).x, &expected.x, 1e-9);
        }
    }
}

#[test]
fn a_weight_is_a_repeated_row_and_weight_zero_hides_any_value() {
    let (n, d) = (15, 30);
    let mut data = Data::new(n, d, d, 2);
    data.values[0] = 1e300;
    for name in LOSSES {
        let (samples, times) = (data.samples(name), |i: usize| i % 3);
        let weighted: Vec<_> = (0..n).map(|i| samples[i].with_weight(times(i) as f64)).collect();
        let rows: Vec<usize> = (0..n).flat_map(|i| vec![i; times(i)]).collect();
        let values: Vec<f64> =
            rows.iter().flat_map(|&i| data.row(i).map(|entry| entry.1)).collect();
        let repeated: Vec<_> = rows.iter().map(|&i| samples[i]).collect();
        let expected = solve(Matrix::dense(&values, n, d).unwrap(), &repeated, name);
        assert_near(&solve(data.matrix(), &weighted, name).x, &expected.x, 1e-8);
    }
}

#[test]
fn columns_of_any_size_and_offset_give_the_same_scores() {
    let data = Data::new(50, 4, 4, 3);
    let changes = [(1e-200, 0.0), (1e200, 0.0), (1.0, 1e7), (1e-3, -5.0)];
    let mut moved = data.clone();
    let pairs = moved.values.iter_mut().zip(changes.iter().cycle());
    pairs.for_each(|(a, (scale, offset))| *a = *a * scale + offset);
    let sparse = Matrix::sparse(&moved.starts, &moved.indices, &moved.values, 4).unwrap();
    for name in ["squared", "quantile", "poisson"] {
        let samples = data.samples(name);
        let [expected, dense, sparse] = [data.matrix(), moved.matrix(), sparse].map(|matrix| {
            Problem::new(matrix, &samples, loss(name))
                .unwrap()
                .with_intercept(true)
                .solve()
                .unwrap()
        });
        for found in [dense, sparse] {
            assert_eq!(found.status, Status::Converged);
            let x: Vec<f64> =
                found.x.iter().zip(changes).map(|(x, (scale, _))| x * scale).collect();
            assert_near(&x, &expected.x, 1e-6);
        }
    }
}

#[test]
fn regularizer_scales_are_a_change_of_units() {
    let (data, scales) = (Data::new(50, 3, 3, 4), [3.0, 0.01, 700.0]);
    let mut scaled = data.clone();
    scaled.values.iter_mut().zip(scales.iter().cycle()).for_each(|(a, scale)| *a *= scale);
    let samples = data.samples("logistic");
    let problem = Problem::new(scaled.matrix(), &samples, Logistic).unwrap().with_intercept(true);
    let problem = problem.with_regularizer(ElasticNet::new(0.01, 0.02).unwrap());
    let found = problem.with_regularizer_scales(&scales).solve().unwrap();
    let x: Vec<f64> = found.x.iter().zip(scales).map(|(x, scale)| x * scale).collect();
    assert_near(&x, &solve(data.matrix(), &samples, "logistic").x, 1e-9);
}

#[test]
fn a_text_of_many_values_has_each_ones_mean() {
    // Two texts cross evenly, so the least squares effects are differences of means.
    let (many, few) = (3000, 3);
    let target = |i: usize| (i as f64).sin() + (i / few % 7) as f64;
    let samples: Vec<_> = (0..many * few).map(|i| Sample::new(-target(i))).collect();
    let indices: Vec<usize> = (0..many * few).flat_map(|i| [i % few, few + i / few]).collect();
    let (starts, ones): (Vec<usize>, _) =
        ((0..=many * few).map(|i| 2 * i).collect(), vec![1.0; indices.len()]);
    let matrix = Matrix::sparse(&starts, &indices, &ones, many + few).unwrap();
    let solution =
        Problem::new(matrix, &samples, HalfSquared).unwrap().with_intercept(true).solve().unwrap();
    assert_eq!(solution.status, Status::Converged);
    let mean = |value: usize| (0..few).map(|k| target(value * few + k)).sum::<f64>() / few as f64;
    let found: Vec<f64> = solution.x[few..].iter().map(|x| x - solution.x[few]).collect();
    assert_near(&found, &Vec::from_iter((0..many).map(|value| mean(value) - mean(0))), 1e-8);
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    for (data, name) in
        [(Data::new(9000, 40, 40, 5), "hinge"), (Data::new(9000, 5000, 40, 6), "logistic")]
    {
        let samples = data.samples(name);
        let [alone, together] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(data.matrix(), &samples, name))
        });
        assert!(alone == together);
    }
}

#[test]
fn the_duals_are_the_slopes_that_balance_the_penalty() {
    let data = Data::new(60, 5, 5, 7);
    for name in LOSSES {
        let samples: Vec<_> =
            data.samples(name).iter().map(|sample| sample.with_weight(2.0)).collect();
        let problem =
            Problem::new(data.matrix(), &samples, loss(name)).unwrap().with_intercept(true);
        let solution = problem.with_regularizer(SquaredL2::new(0.1).unwrap()).solve().unwrap();
        let mut gradient: Vec<f64> = solution.x.iter().map(|x| 0.1 * x).chain([0.0]).collect();
        for (i, (u, sample)) in solution.duals.iter().zip(&samples).enumerate() {
            data.row(i)
                .chain([(5, 1.0)])
                .for_each(|(j, a)| gradient[j] += u * sample.sign() * a / 60.0);
        }
        assert_near(&gradient, &[0.0; 6], 1e-9);
    }
}
