//! The learner with a step size for each coordinate: its invariances, its state and softmax.

use prox_fit::{Dataset, Error, LinearModel, Loss, Options, Rows, Status, Stream, fit};
use rand::RngExt;

use crate::ellipsoid::least_objective;
use crate::table::{LOSSES, Table, dot, normal, rng};

fn passes(loss: Loss, epochs: usize) -> Options {
    let mut options = Options::new(loss);
    (options.batch_size, options.epochs) = (Some(1), Some(epochs));
    options
}

fn chunks(table: &Table, size: usize) -> Vec<Table> {
    let parts = table.rows.chunks(size).zip(table.targets.chunks(size));
    parts.map(|(rows, targets)| Table::new(rows.to_vec(), targets.to_vec())).collect()
}

/// Options that update `model`, after it has been through JSON.
fn resumed(options: &Options, model: &LinearModel) -> Options {
    let model: LinearModel = serde_json::from_str(&serde_json::to_string(model).unwrap()).unwrap();
    let mut options = options.clone();
    (options.initial_rows, options.initial) = (model.rows().unwrap(), Some(model));
    options
}

fn streamed(options: &Options, chunks: &[Table]) -> LinearModel {
    let mut stream = Stream::new(options).unwrap();
    chunks.iter().for_each(|chunk| chunk.with_dataset(true, |data| stream.feed(data).unwrap()));
    stream.snapshot().unwrap().model
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn the_units_and_the_layout_of_the_columns_do_not_matter() {
    let units = [1e-250, 1e3, 1e250];
    for loss in LOSSES {
        let (plain, options) = (Table::random(loss, 200, 3, 1), passes(loss, 1));
        let mut scaled = plain.clone();
        scaled.rows.iter_mut().for_each(|row| (0..3).for_each(|j| row[j] *= units[j]));
        let found = scaled.fit(false, &options).model;
        let found: Vec<f64> = (0..3).map(|j| found.weights()[j] * units[j]).collect();
        assert_near(&found, plain.fit(true, &options).model.weights(), 1e-9);
    }
}

#[test]
fn one_pass_learns_rare_columns_beside_common_ones() {
    // Each of 200 words is in 20 rows and decides their class, and 20 columns of noise are in all.
    let rng = &mut rng(2);
    let row = |i: usize| {
        let mut row: Vec<f64> = (0..20).map(|_| normal(rng)).collect();
        row.extend((0..200).map(|word| 0.01 * f64::from(word == i % 200)));
        row
    };
    let targets = (0..4000).map(|i| [-1.0, 1.0][i % 2]).collect();
    let table = Table::new((0..4000).map(row).collect(), targets);
    let model = table.fit(true, &passes(Loss::Logistic, 1)).model;
    let is_right = |row: &[f64], y| y * (dot(row, model.weights()) + model.intercept()) > 0.0;
    assert!(table.mean(|row, y| f64::from(is_right(row, y))) > 0.999);
}

#[test]
fn an_update_goes_on_as_the_stream_would_have() {
    for loss in LOSSES {
        let chunks = chunks(&Table::random(loss, 300, 3, 3), 100);
        for (batch_size, l1, l2) in [(1, 0.0, 0.0), (1, 0.001, 0.01), (8, 0.0, 0.0)] {
            let mut options = Options::new(loss).with_l1(l1).with_l2(l2);
            options.batch_size = Some(batch_size);
            let whole = streamed(&options, &chunks);
            let first = streamed(&options, &chunks[..1]);
            let second = chunks[1].fit(true, &resumed(&options, &first)).model;
            let third = streamed(&resumed(&options, &second), &chunks[2..]);
            assert_eq!(third.rows(), Some(300));
            assert_near(third.weights(), whole.weights(), 1e-9);
            assert_near(&[third.intercept()], &[whole.intercept()], 1e-9);
        }
    }
}

#[test]
fn chunks_of_one_row_recover_from_first_values_that_barely_vary() {
    let mut table = Table::random(Loss::Logistic, 3000, 3, 4);
    table.rows[..10].iter_mut().flatten().for_each(|value| *value *= 1e-6);
    let options = Options::new(Loss::Logistic);
    let model = streamed(&options, &chunks(&table, 1));
    let reached = table.objective(&options, model.weights(), model.intercept());
    assert!(reached < 1.02 * least_objective(&table, &options, &[1.0; 3]), "{model:?}");
}

#[test]
fn an_l1_penalty_leaves_the_zeros_of_the_optimum() {
    // The slope of the mean loss in a column of noise is about 0.01, far within the penalty.
    let table = Table::random(Loss::Squared, 5000, 20, 5);
    for batch_size in [1, 16] {
        let mut options = passes(Loss::Squared, 1).with_l1(0.1);
        options.batch_size = Some(batch_size);
        let model = table.fit(true, &options).model;
        // The columns have the variance 3/4, so the penalty takes 0.1/0.75 from each weight.
        assert_near(&model.weights()[..2], &[1.0 - 0.4 / 3.0, 0.4 / 3.0 - 0.5], 0.05);
        assert_eq!(model.weights()[2..], [0.0; 18]);
    }
}

#[test]
fn one_far_row_does_not_stop_a_poisson_stream() {
    let rows = |row: [f64; 2], count: f64| {
        let rows = (0..200).map(|i| if i % 2 == 0 { row.to_vec() } else { vec![0.0; 2] });
        Table::new(rows.collect(), [count, 2.0].repeat(100))
    };
    // The far row has a score of over 100 before its step.
    let mut chunks = vec![rows([1.0, 0.0], 20.0), Table::new(vec![vec![60.0, 0.0]], vec![20.0])];
    chunks.extend(vec![rows([0.0, 1.0], 5.0); 50]);
    let model = streamed(&Options::new(Loss::Poisson), &chunks);
    assert_near(
        &model.predict(&Rows::dense(&[0.0, 0.0, 0.0, 1.0], 2, 2).unwrap()),
        &[2.0, 5.0],
        0.1,
    );
}

#[test]
fn converged_is_said_only_within_the_tolerance() {
    // The targets are a + (b − a)/offset exactly, and the steps stall where b − a is unused.
    let rows = |offset: f64| {
        let pair = |a: f64| [vec![a, a - offset], vec![a, a + offset]];
        let targets = [-2.0, -1.0, 1.0, 2.0].into_iter().flat_map(|a| [a - 1.0, a + 1.0]);
        Table::new([-2.0, -1.0, 1.0, 2.0].into_iter().flat_map(pair).collect(), targets.collect())
    };
    for (offset, step) in [(1e-4, None), (1e-6, None), (1e-4, Some(1.0))] {
        let mut options = passes(Loss::Squared, 1024);
        options.step = step;
        let report = rows(offset).fit(false, &options).report;
        assert!(report.status == Status::NotConverged || report.objective < 1e-9, "{report:?}");
    }
    let table = Table::random(Loss::Squared, 200, 3, 7);
    let options = passes(Loss::Squared, 1024);
    let report = table.fit(false, &options).report;
    assert_eq!(report.status, Status::Converged);
    assert!(report.objective <= (1.0 + options.tol) * least_objective(&table, &options, &[1.0; 3]));
}

/// Rows of one of three indicators, in which the classes have these probabilities.
const PROBABILITIES: [[f64; 3]; 3] = [[0.7, 0.2, 0.1], [0.1, 0.6, 0.3], [0.25, 0.25, 0.5]];
const IDENTITY: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

/// So many such rows, with each class in exactly its proportion.
fn three_classes(count: usize) -> (Vec<f64>, Vec<u32>) {
    let class = |i: usize| {
        let (place, [first, second, _]) =
            ((i / 3 % 20) as f64 / 20.0 + 0.025, PROBABILITIES[i % 3]);
        u32::from(place > first) + u32::from(place > first + second)
    };
    (IDENTITY.iter().copied().cycle().take(3 * count).collect(), (0..count).map(class).collect())
}

fn probabilities(model: &LinearModel) -> Vec<f64> {
    model.probabilities(&Rows::dense(&IDENTITY, 3, 3).unwrap()).unwrap()
}

#[test]
fn softmax_steps_find_the_proportions_of_the_classes() {
    let (values, classes) = three_classes(600);
    let data = Dataset::from_classes(Rows::dense(&values, 600, 3).unwrap(), &classes).unwrap();
    let entropy = PROBABILITIES.as_flattened().iter().map(|p| -p * p.ln() / 3.0).sum::<f64>();
    for (batch_size, step) in [(1, None), (16, None), (1, Some(1.0)), (16, Some(3.0))] {
        let mut options = passes(Loss::Softmax, 20);
        (options.batch_size, options.step) = (Some(batch_size), step);
        let mut stream = Stream::new(&options).unwrap();
        (0..20).for_each(|_| stream.feed(&data).unwrap());
        let fit = fit(&data, &options).unwrap();
        assert_near(&[fit.report.objective], &[entropy], 1e-3);
        for model in [fit.model, stream.snapshot().unwrap().model] {
            assert_near(&probabilities(&model), PROBABILITIES.as_flattened(), 0.015);
        }
    }
}

#[test]
fn softmax_steps_meet_the_optimality_conditions_of_the_elastic_net() {
    let (values, classes) = three_classes(600);
    let data = Dataset::from_classes(Rows::dense(&values, 600, 3).unwrap(), &classes).unwrap();
    let (l1, l2) = (0.03, 0.05);
    let model = fit(&data, &passes(Loss::Softmax, 64).with_l1(l1).with_l2(l2)).unwrap().model;
    let found = probabilities(&model);
    for (class, output) in model.outputs().iter().enumerate() {
        for (j, &weight) in output.weights().iter().enumerate() {
            let slope = (found[3 * j + class] - PROBABILITIES[j][class]) / 3.0 + l2 * weight;
            let excess =
                if weight == 0.0 { slope.abs() - l1 } else { (slope + l1.copysign(weight)).abs() };
            assert!(excess < 2e-3, "{model:?}");
        }
    }
}

#[test]
fn declared_classes_are_learnt_and_resumed_from_a_first_chunk_of_one_row() {
    let (values, classes) = three_classes(60);
    let row = |i: usize| {
        let row = Rows::dense(&values[3 * i..][..3], 1, 3).unwrap();
        Dataset::from_classes(row, &classes[i..=i]).unwrap()
    };
    for loss in [Loss::Softmax, Loss::Logistic] {
        let options = Options::new(loss);
        let mut whole = Stream::new(&options).unwrap().with_classes(3).unwrap();
        whole.feed(&row(0)).unwrap();
        let mut model = whole.snapshot().unwrap().model;
        assert_eq!(model.class_count(), Some(3));
        let rng = &mut rng(8);
        for i in (0..1500).map(|_| rng.random_range(0..60)) {
            let mut stream = Stream::new(&resumed(&options, &model)).unwrap();
            stream.feed(&row(i)).and(whole.feed(&row(i))).unwrap();
            model = stream.snapshot().unwrap().model;
        }
        assert_near(&probabilities(&model), &probabilities(&whole.snapshot().unwrap().model), 1e-9);
        assert_near(&probabilities(&model), PROBABILITIES.as_flattened(), 0.07);
    }
    let declared = |loss, classes| Stream::new(&Options::new(loss)).unwrap().with_classes(classes);
    assert_eq!(declared(Loss::Softmax, 1).unwrap_err(), Error::OneClass);
    assert!(declared(Loss::Squared, 2).unwrap_err().is_usage());
}

#[test]
fn a_damaged_state_is_refused() {
    let model = Table::random(Loss::Squared, 20, 2, 9).fit(true, &passes(Loss::Squared, 1)).model;
    let sound = serde_json::to_value(&model).unwrap();
    for (path, value) in [
        ("/learner/scores/0/coordinates", "\"\""),
        ("/learner/scores/0/coordinates", &format!("\"{}\"", "/".repeat(64))),
        ("/learner/scores/0/start", "21"),
        ("/learner/summary/columns", "\"\""),
        ("/learner/summary/total", "0"),
        ("/outputs/0/weights", "[1, 2, 3]"),
    ] {
        let mut json = sound.clone();
        *json.pointer_mut(path).unwrap() = serde_json::from_str(value).unwrap();
        let error = serde_json::from_value::<LinearModel>(json).unwrap_err();
        assert!(error.to_string().contains("does not suit"), "{path}: {error}");
    }
}
