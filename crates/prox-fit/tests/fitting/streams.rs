//! Streams on hard rows: weights of any scale, outliers, rounding, drift, and taking a chunk back.

use prox_fit::{Dataset, Error, LinearModel, Loss, Options, Rows, Stream, fit};
use rand::RngExt;
use rand_distr::{Distribution, Poisson};

use crate::table::{dot, normal, rng};

#[derive(Clone)]
struct Chunk {
    values: Vec<f64>,
    targets: Vec<f64>,
    weights: Vec<f64>,
}

impl Chunk {
    /// Rows of two columns with the targets `line[0] + line[1..]·a`, plus normal noise of this size.
    fn linear(rows: usize, line: [f64; 3], noise: f64, weight: f64, seed: u64) -> Self {
        let rng = &mut rng(seed);
        let values: Vec<f64> = (0..2 * rows).map(|_| normal(rng)).collect();
        let target = |row: &[f64]| line[0] + dot(row, &line[1..]) + noise * normal(rng);
        Self {
            targets: values.chunks(2).map(target).collect(),
            values,
            weights: vec![weight; rows],
        }
    }

    fn rows(&self) -> Rows<'_> {
        Rows::dense(&self.values, self.targets.len(), self.values.len() / self.targets.len())
            .unwrap()
    }

    fn data(&self) -> Dataset<'_> {
        Dataset::new(self.rows(), &self.targets).unwrap().weighted(&self.weights).unwrap()
    }

    fn split(&self, size: usize) -> Vec<Self> {
        let values = self.values.chunks(size * self.rows().columns());
        let parts = values.zip(self.targets.chunks(size)).zip(self.weights.chunks(size));
        parts
            .map(|((a, y), w)| Self {
                values: a.to_vec(),
                targets: y.to_vec(),
                weights: w.to_vec(),
            })
            .collect()
    }
}

fn streamed(options: &Options, chunks: &[Chunk]) -> LinearModel {
    let mut stream = Stream::new(options).unwrap();
    chunks.iter().for_each(|chunk| stream.feed(&chunk.data()).unwrap());
    stream.snapshot().unwrap().model
}

#[track_caller]
fn assert_line(model: &LinearModel, line: [f64; 3], tolerance: f64, case: impl std::fmt::Debug) {
    let found = [model.intercept(), model.weights()[0], model.weights()[1]];
    assert!((0..3).all(|j| (found[j] - line[j]).abs() <= tolerance), "{case:?}: {found:?}");
}

const LINE: [f64; 3] = [0.0, 2.0, -1.0];
const OTHER: [f64; 3] = [5.0, -2.0, 1.0];

#[test]
fn light_rows_hardly_count_wherever_they_come() {
    for (light, heavy) in [(1e-6, 1.0), (1.0, 1e9), (1e-250, 1e250)] {
        let heavy = Chunk::linear(1000, LINE, 0.3, heavy, 1);
        let light = Chunk::linear(3000, OTHER, 0.0, light, 2);
        for (loss, step, l1) in [
            (Loss::Squared, None, 0.0),
            (Loss::Huber(1.0), None, 0.01),
            (Loss::Squared, Some(3.0), 0.0),
        ] {
            let mut options = Options::new(loss).with_l1(l1);
            options.step = step;
            for (size, [first, second]) in [
                (3000, [&light, &heavy]),
                (3000, [&heavy, &light]),
                (10, [&light, &heavy]),
                (10, [&heavy, &light]),
            ] {
                let model = streamed(&options, &[first.split(size), second.split(size)].concat());
                assert_line(&model, LINE, 0.1, (loss, step, size, first.weights[0]));
            }
        }
    }
}

#[test]
fn the_scale_of_the_weights_does_not_matter() {
    let chunks = |scale: f64| {
        [1.0, 7.0, 0.2, 40.0]
            .map(|weight| Chunk::linear(50, LINE, 1.0, weight * scale, weight as u64))
    };
    let options = Options::new(Loss::Squared).with_l1(0.1).with_l2(0.1);
    let plain = streamed(&options, &chunks(1.0));
    let line = [plain.intercept(), plain.weights()[0], plain.weights()[1]];
    for scale in [1e-200, 1e200] {
        assert_line(&streamed(&options, &chunks(scale)), line, 1e-9, scale);
    }
}

#[test]
fn an_update_of_a_full_batch_fit_counts_its_rows_against_the_mean_weight() {
    let mut options = Options::new(Loss::Squared);
    let model = fit(&Chunk::linear(1000, LINE, 0.3, 5.0, 3).data(), &options).unwrap().model;
    (options.initial, options.initial_rows) = (Some(model), 1000);
    options.initial_mean_weight = Some(5.0);
    for (weight, line) in [(5e-6, LINE), (5e6, OTHER)] {
        assert_line(
            &streamed(&options, &[Chunk::linear(1000, OTHER, 0.3, weight, 4)]),
            line,
            0.1,
            weight,
        );
    }
}

#[test]
fn a_robust_stream_survives_outliers() {
    let losses =
        [Loss::Huber(1.0), Loss::Absolute, Loss::Quantile(0.5), Loss::EpsilonInsensitive(0.1)];
    for (seed, loss) in (0..).zip(losses) {
        for (places, outlier) in
            [(vec![700], 1e9), (vec![3], -1e200), (Vec::from_iter((20..5000).step_by(50)), 1e9)]
        {
            let mut all = Chunk::linear(5000, LINE, 1.0, 1.0, seed);
            places.iter().for_each(|&i| all.targets[i] = outlier);
            for size in [1, 10, 500] {
                let model = streamed(&Options::new(loss), &all.split(size));
                assert_line(&model, LINE, 0.15, (loss, places.len(), outlier, size));
            }
        }
    }
}

#[test]
fn a_robust_stream_follows_targets_that_grow() {
    // The clip on residuals must not hold the steps at the scale of the first rows.
    let line = [0.0, 2e6, -1e6];
    let chunks = [Chunk::linear(20, LINE, 1.0, 1.0, 5), Chunk::linear(5000, line, 1e6, 1.0, 6)];
    for loss in [Loss::Huber(1.0), Loss::Absolute] {
        assert_line(&streamed(&Options::new(loss), &chunks), line, 1e5, loss);
    }
}

#[test]
fn rounding_noise_in_a_constant_column_gets_no_weight() {
    for (constant, size) in [(0.39, 400), (0.39, 7), (-3.3e12, 1), (1e-90, 50)] {
        let (mut all, rng) = (Chunk::linear(400, [0.0, 1.0, 0.0], 1.0, 1.0, 7), &mut rng(8));
        for (row, weight) in all.values.chunks_mut(2).zip(&mut all.weights) {
            let amount = rng.random_range(1.0..9.0);
            (row[1], *weight) = (constant * amount / amount, amount);
        }
        let model = streamed(&Options::new(Loss::Squared), &all.split(size));
        let found = model.predict(&Rows::dense(&[1.0, 1.001 * constant], 1, 2).unwrap())[0];
        assert!((found - 1.0).abs() < 0.3, "{constant}, {size}: {model:?}");
    }
}

#[test]
fn rare_counts_with_a_time_column_beat_a_constant() {
    for size in [1, 10, 100] {
        let mut ratios = Vec::new();
        for seed in 0..20 {
            let rng = &mut rng(seed);
            let rows: Vec<_> =
                (0..3000).map(|i| [normal(rng), normal(rng), normal(rng), f64::from(i)]).collect();
            let count = |row: &[f64; 4]| Poisson::new((row[0] - 4.0).exp()).unwrap().sample(rng);
            let targets: Vec<f64> = rows.iter().map(count).collect();
            let mean = targets.iter().sum::<f64>() / 3000.0;
            let constant =
                targets.iter().map(|y| 2.0 * y * (y.max(1.0) / mean).ln()).sum::<f64>() / 3000.0;
            let all = Chunk { values: rows.concat(), targets, weights: vec![1.0; 3000] };
            let model = streamed(&Options::new(Loss::Poisson), &all.split(size));
            ratios.push(model.evaluate(&all.data()).unwrap().deviance.unwrap() / constant);
        }
        ratios.sort_by(f64::total_cmp);
        // Sixty events allow about 0.85 at best.
        assert!(ratios[10] < 0.95 && ratios[19] < 1.0, "{size}: {ratios:.3?}");
    }
}

/// The best model is the mean, and some twenty events fix its logarithm to about a quarter.
#[test]
fn long_runs_of_zeros_do_not_sink_the_intercept() {
    let cases = [(Loss::Poisson, 1.0), (Loss::Tweedie(1.5), 1.0), (Loss::Tweedie(1.5), 1e3)];
    for ((loss, unit), seed) in cases.into_iter().flat_map(|own| (0..5).map(move |s| (own, s))) {
        let rng = &mut rng(seed);
        let targets = Vec::from_iter((0..10_000).map(|_| unit * f64::from(rng.random_bool(0.002))));
        let mean = targets.iter().sum::<f64>() / 1e4;
        let all = Chunk { values: vec![0.0; 10_000], targets, weights: vec![1.0; 10_000] };
        for size in [100, 10_000] {
            let error = streamed(&Options::new(loss), &all.split(size)).intercept() - mean.ln();
            assert!(error.abs() < 1.0, "{loss:?}, {unit}, {seed}, {size}: {error}");
        }
    }
}

#[test]
fn a_stream_may_start_with_rows_that_a_constant_fits() {
    let cases =
        [(Loss::Gamma, 250.0), (Loss::Gamma, 1e-9), (Loss::Poisson, 12.0), (Loss::Poisson, 3e9)];
    for (loss, target) in cases.into_iter().chain([(Loss::Binomial, 0.3), (Loss::Binomial, 0.5)]) {
        for rows in [1, 5] {
            let chunk = Chunk {
                values: [1.5, 20.0].repeat(rows),
                targets: vec![target; rows],
                weights: vec![1.0; rows],
            };
            let model = streamed(&Options::new(loss), &[chunk.clone(), chunk.clone()]);
            assert!(
                (model.predict(&chunk.rows())[0] / target - 1.0).abs() < 1e-6,
                "{loss:?}: {model:?}"
            );
        }
    }
}

#[test]
fn a_chunk_can_be_taken_back() {
    let (offsets, values) = ([0, 2, 3], [1.0, -2.0, 0.5]);
    let indices: Vec<[u32; 3]> = (0..30).map(|k| [k % 7, 7 + k, 40 + k % 3]).collect();
    for (loss, step) in [(Loss::Logistic, None), (Loss::Softmax, None), (Loss::Hinge, Some(1.0))] {
        let mut options = Options::new(loss).with_l1(1e-3);
        options.step = step;
        let [mut plain, mut tried] = [(); 2].map(|()| Stream::new(&options).unwrap());
        for (k, pair) in indices.windows(2).enumerate() {
            let rows =
                |indices, columns| Rows::sparse(&offsets, indices, &values, columns).unwrap();
            // Some chunks bring a class, a column or a new unit of weight.
            let (classes, weights) =
                ([1, 2 * u32::from(k % 4 == 1)], [1.0, if k % 4 == 2 { 1e4 } else { 1.0 }]);
            let other =
                Dataset::from_classes(rows(&pair[1], 50 + usize::from(k % 8 == 3)), &classes)
                    .unwrap();
            let other = other.weighted(&weights).unwrap();
            let checkpoint = tried.checkpoint(&other);
            tried.feed(&other).unwrap();
            tried.restore(checkpoint);
            let chunk = Dataset::from_classes(rows(&pair[0], 50), &[0, 1]).unwrap();
            plain.feed(&chunk).and(tried.feed(&chunk)).unwrap();
            assert_eq!(plain.snapshot(), tried.snapshot(), "{loss:?}, {k}");
        }
    }
}

#[test]
fn a_cancellation_in_the_search_for_a_bound_ends_the_fit() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    let (chunk, flag) = (Chunk::linear(100, LINE, 1.0, 1.0, 9), Arc::new(AtomicBool::new(false)));
    let mut options = Options::new(Loss::Squared).with_l2(0.1).with_cancellation(Arc::clone(&flag));
    (options.batch_size, options.tol) = (Some(1), 1e-2);
    // The bound is sought just after the last pass.
    let passes = fit(&chunk.data(), &options).unwrap().report.passes;
    let cancel = |now: prox_fit::Progress| flag.store(now.passes == passes, Ordering::Relaxed);
    assert_eq!(
        prox_fit::fit_with_progress(&chunk.data(), &options, &cancel),
        Err(Error::Cancelled)
    );
}
