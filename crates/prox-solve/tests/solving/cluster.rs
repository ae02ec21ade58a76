//! The solve on partitions, with an engine in memory.

use std::ops::Range;

use prox_conjugates::{Exponential, HalfSquared, Logistic};
use prox_regularizers::{
    AnyRegularizer, Bounds, ElasticNet, FusedLasso, GroupLasso, L1, Regularizer, SquaredL2, Zero,
};
use prox_solve::cluster::{Partition, PartitionedProblem, PartitionedSolution, State, combine};
use prox_solve::{Error, Matrix, Problem, Sample, SoftmaxProblem, Status};

use crate::catalogue::{LOSSES, formula, loss};
use crate::generated::Data;

/// Rows in the order of their signal, so that a partition has one class, cut unevenly.
struct Split {
    data: Data,
    ranges: Vec<Range<usize>>,
    /// The row starts of each partition.
    starts: Vec<Vec<usize>>,
}

impl Split {
    fn new(unsorted: &Data) -> Self {
        let (n, mut data) = (unsorted.rows(), unsorted.clone());
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&i, &k| unsorted.signal[i].total_cmp(&unsorted.signal[k]));
        (data.starts, data.indices, data.values, data.signal) = (vec![0], vec![], vec![], vec![]);
        for i in order {
            data.indices.extend(unsorted.row(i).map(|(j, _)| j as u32));
            data.values.extend(unsorted.row(i).map(|(_, a)| a));
            data.starts.push(data.values.len());
            data.signal.push(unsorted.signal[i]);
        }
        let ranges: Vec<_> =
            [0, 0, 1, n / 4, n / 4, 2 * n / 3, n].windows(2).map(|c| c[0]..c[1]).collect();
        let starts = |rows: &Range<usize>| {
            data.starts[rows.start..=rows.end].iter().map(|k| k - data.starts[rows.start]).collect()
        };
        let starts = ranges.iter().map(starts).collect();
        Self { data, ranges, starts }
    }

    /// Every other partition is sparse, even if the data are dense.
    fn matrix(&self, k: usize) -> Matrix<'_> {
        let (Data { starts, indices, values, columns, .. }, rows) = (&self.data, &self.ranges[k]);
        let entries = starts[rows.start]..starts[rows.end];
        if k.is_multiple_of(2) && entries.len() == rows.len() * columns {
            return Matrix::dense(&values[entries], rows.len(), *columns).unwrap();
        }
        Matrix::sparse(&self.starts[k], &indices[entries.clone()], &values[entries], *columns)
            .unwrap()
    }

    fn partitions<'a>(
        &'a self,
        samples: &'a [Sample<f64>],
        h: &'a dyn prox_conjugates::Loss<f64>,
    ) -> Vec<Partition<'a>> {
        let new = |(k, rows): (usize, &Range<usize>)| {
            Partition::new(self.matrix(k), &samples[rows.clone()], h).unwrap()
        };
        self.ranges.iter().enumerate().map(new).collect()
    }

    fn solve(&self, name: &str, r: &impl Regularizer<f64>, tolerance: f64) -> PartitionedSolution {
        let (h, samples) = (loss::<f64>(name), self.data.samples(name));
        let problem = PartitionedProblem::new(&*h).with_intercept(true).with_tolerance(tolerance);
        problem.solve(r, engine(&self.partitions(&samples, &*h))).unwrap()
    }
}

fn engine<'a>(partitions: &'a [Partition<'a>]) -> impl FnMut(&[f64]) -> Result<Vec<f64>, Error> {
    let mut states = vec![State::new(); partitions.len()];
    move |message| {
        let mut total = Vec::new();
        for (partition, state) in partitions.iter().zip(&mut states) {
            let reply;
            (*state, reply) = partition.answer(std::mem::take(state), message)?;
            combine(&mut total, &reply)?;
        }
        Ok(total)
    }
}

/// Each solve's objective lies within the other's certificate.
fn assert_same_optimum(split: &PartitionedSolution, objective: f64, gap: Option<f64>, what: &str) {
    assert_eq!(split.status, Status::Converged, "{what}");
    let (excess, rounding) = (split.objective - objective, 1e-12 * objective.abs());
    assert!(excess <= split.gap.unwrap() + rounding, "{what}: {excess} above, {split:?}");
    assert!(-excess <= gap.unwrap() + rounding, "{what}: {excess} below");
}

#[test]
fn every_loss_reaches_the_optimum_of_one_machine() {
    let split = Split::new(&Data::new(300, 6, 6, 1));
    let regularizers: [AnyRegularizer<f64>; 4] = [
        Zero.into(),
        ElasticNet::new(0.03, 0.01).unwrap().into(),
        GroupLasso::new(6, [(0.05, vec![0, 1, 2]), (0.05, vec![3, 4, 5])]).unwrap().into(),
        FusedLasso::new(0.01, 0.02).unwrap().into(),
    ];
    for (name, r) in LOSSES.iter().flat_map(|name| regularizers.iter().map(move |r| (name, r))) {
        let (data, solution) = (&split.data, split.solve(name, r, 1e-7));
        let samples = data.samples(name);
        let problem = Problem::new(data.matrix(), &samples, loss::<f64>(name)).unwrap();
        let whole = problem.with_intercept(true).with_regularizer(r).solve().unwrap();
        assert_same_optimum(&solution, whole.objective, whole.gap, &format!("{name}, {r:?}"));
        if *name != "gamma" {
            let cost =
                |(i, y)| formula(name, data.score(i, &solution.x, solution.intercepts[0]), y);
            let mean = data.targets(name).into_iter().enumerate().map(cost).sum::<f64>() / 300.0;
            assert!(
                (mean + r.value(&solution.x, &mut Default::default()) - solution.objective).abs()
                    < 1e-12,
                "{name}"
            );
        }
    }
}

#[test]
fn rounds_are_few() {
    let split = Split::new(&Data::new(5000, 8, 8, 2));
    for (name, l1, l2, most) in [
        ("squared", 0.02, 0.0, 8),
        ("logistic", 0.0, 1e-4, 15),
        ("logistic", 0.01, 0.0, 15),
        ("quantile", 0.0, 0.0, 100),
        ("quantile", 0.01, 0.0, 100),
        ("hinge", 0.0, 1e-3, 100),
    ] {
        let solution = split.solve(name, &ElasticNet::new(l1, l2).unwrap(), 1e-4);
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert!(solution.rounds <= most, "{name}: {} rounds", solution.rounds);
    }
}

#[test]
fn a_constant_hessian_is_sent_once_and_nothing_grows_with_the_rows() {
    let split = Split::new(&Data::new(2000, 40, 40, 3));
    let samples = split.data.samples("squared");
    let partitions = split.partitions(&samples, &HalfSquared);
    let (mut round, mut lengths) = (engine(&partitions), Vec::new());
    let problem = PartitionedProblem::new(&HalfSquared).with_intercept(true);
    let solution = problem.solve(&FusedLasso::new(0.01, 0.02).unwrap(), |message| {
        round(message).inspect(|reply| lengths.push(reply.len().max(message.len())))
    });
    assert!(solution.unwrap().iterations > 2);
    lengths.sort_unstable();
    let [.., second, longest] = lengths[..] else { panic!("{lengths:?}") };
    assert!(second < 5 * 41 && (41 * 42 / 2..41 * 42 / 2 + 60).contains(&longest), "{lengths:?}");
}

#[test]
fn many_columns_are_solved_by_products() {
    let split = Split::new(&Data::new(400, 2600, 10, 4));
    let r = SquaredL2::new(0.01).unwrap();
    let (solution, samples) = (split.solve("logistic", &r, 1e-8), split.data.samples("logistic"));
    let problem = Problem::new(split.data.matrix(), &samples, Logistic).unwrap();
    let whole = problem.with_intercept(true).with_regularizer(r).solve().unwrap();
    assert_same_optimum(&solution, whole.objective, whole.gap, "wide");
}

#[test]
fn softmax_reaches_the_optimum_of_one_machine() {
    let split = Split::new(&Data::new(300, 5, 5, 5));
    let labels: Vec<u32> =
        split.data.signal.iter().map(|&z| (z + 2.0).clamp(0.0, 3.0) as u32).collect();
    let weights: Vec<f64> = (0..300).map(|i| f64::from(i % 4)).collect();
    let new = |(k, rows): (usize, &Range<usize>)| {
        Partition::softmax(split.matrix(k), &labels[rows.clone()], 4, &weights[rows.clone()])
            .unwrap()
    };
    let partitions: Vec<_> = split.ranges.iter().enumerate().map(new).collect();
    for (l1, l2) in [(0.0, 0.01), (0.02, 0.0)] {
        let r = ElasticNet::new(l1, l2).unwrap();
        let problem = PartitionedProblem::softmax(4).with_intercept(true);
        let solution = problem.solve(&r, engine(&partitions)).unwrap();
        let problem = SoftmaxProblem::new(split.data.matrix(), &labels, 4).unwrap();
        let whole = problem
            .with_weights(&weights)
            .with_intercept(true)
            .with_regularizer(r)
            .solve()
            .unwrap();
        assert_same_optimum(&solution, whole.objective, whole.gap, "softmax");
    }
}

#[test]
fn relative_weights_and_standardization_are_of_all_rows() {
    let mut data = Data::new(200, 4, 4, 6);
    for row in data.values.chunks_exact_mut(4) {
        (row[0], row[1], row[3]) = (row[0] + 1e3, row[1] * 1e-3, 7.0);
    }
    let split = Split::new(&data);
    let (data, r) = (&split.data, L1::new(0.05).unwrap());
    let weight = |i: usize| (i % 3 * i) as f64;
    let weighted = |unit: f64| -> Vec<_> {
        let samples = data.samples("huber").into_iter().enumerate();
        samples.map(|(i, sample)| sample.with_weight(weight(i) / unit)).collect()
    };
    let total: f64 = (0..200).map(weight).sum();
    let mean = |f: &dyn Fn(usize) -> f64| (0..200).map(|i| weight(i) * f(i)).sum::<f64>() / total;
    let deviation = |j: usize| {
        let centre = mean(&|i| data.values[4 * i + j]);
        mean(&|i| (data.values[4 * i + j] - centre).powi(2)).sqrt()
    };
    let (h, raw, scaled) = (loss::<f64>("huber"), weighted(1.0), weighted(total / 200.0));
    for has_intercept in [true, false] {
        let problem = PartitionedProblem::new(&*h).with_intercept(has_intercept);
        let problem = problem.with_relative_weights(true).with_standardization(true);
        let solution = problem.solve(&r, engine(&split.partitions(&raw, &*h))).unwrap();
        let whole = Problem::new(data.matrix(), &scaled, &h).unwrap().with_intercept(has_intercept);
        let scales = [deviation(0), deviation(1), deviation(2), 1.0];
        let whole = whole.with_regularizer(r).with_regularizer_scales(&scales).solve().unwrap();
        assert_same_optimum(&solution, whole.objective, whole.gap, "standardized");
    }
}

#[test]
fn separable_classes_have_no_minimizer() {
    let mut data = Data::new(200, 3, 3, 7);
    data.signal = data.values.chunks_exact(3).map(|row| row[0] - row[1]).collect();
    assert_eq!(Split::new(&data).solve("logistic", &Zero, 1e-6).status, Status::NoMinimizer);
}

#[test]
fn a_faulty_engine_gets_an_error() {
    let split = Split::new(&Data::new(50, 3, 3, 8));
    let samples = split.data.samples("squared");
    let (partitions, problem) =
        (split.partitions(&samples, &HalfSquared), PartitionedProblem::new(&HalfSquared));
    assert_eq!(problem.solve(&Zero, engine(&[])), Err(Error::NoRows));
    assert_eq!(problem.solve(&Zero, engine(&partitions[..1])), Err(Error::NoRows));

    let forgetful = |message: &[f64]| Ok(partitions[2].answer(State::new(), message)?.1);
    assert_eq!(problem.solve(&Zero, forgetful), Err(Error::Message));
    let mut state = State::new();
    let mut turns = [2, 4].into_iter().cycle();
    let confused = |message: &[f64]| {
        let reply;
        (state, reply) = partitions[turns.next().unwrap()].answer(state.clone(), message)?;
        Ok(reply)
    };
    assert_eq!(problem.solve(&Zero, confused), Err(Error::Message));
    let narrow = Partition::new(Matrix::dense(&[1.0], 1, 1).unwrap(), &samples[..1], &HalfSquared);
    let mixed = [split.partitions(&samples, &HalfSquared).remove(2), narrow.unwrap()];
    assert_eq!(problem.solve(&Zero, engine(&mixed)), Err(Error::Message));

    let failing =
        |_: &[f64]| Err::<Vec<f64>, Box<dyn std::error::Error>>("the network is down".into());
    assert_eq!(problem.solve(&Zero, failing).unwrap_err().to_string(), "the network is down");
}

#[test]
fn a_huge_loss_at_the_start_leaves_no_false_bound() {
    let values = [1707.0, 0.0, 0.0, -1340.0, -7.0, 3.0, 683.0, 3.0, -3.0];
    let samples = [4.0, 2.0, 4.0].map(|y| Sample::new(0.0).with_count(y));
    let matrix = Matrix::dense(&values, 3, 3).unwrap();
    let partitions = [Partition::new(matrix, &samples, &Exponential).unwrap()];
    let problem = PartitionedProblem::new(&Exponential).with_intercept(true);
    let solution = problem.solve(&Bounds::new(0.1, 0.5).unwrap(), engine(&partitions)).unwrap();
    // At the best intercept, the predicted counts add up to the observed ones.
    let scores = matrix.times(&solution.x).unwrap();
    let total: f64 = scores.iter().map(|z| (z + solution.intercepts[0]).exp()).sum();
    assert_eq!(solution.status, Status::Converged);
    assert!((total / 10.0 - 1.0).abs() < 0.02, "{total}: {solution:?}");
}
