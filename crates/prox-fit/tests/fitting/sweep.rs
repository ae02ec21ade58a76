//! The step-size experiment.

use prox_fit::{Loss, SweepOptions, sweep, sweep_generated};

use crate::table::Table;

/// Medians of the runs that Alex Shtoff published with the paper (github.com/alexshtf/inc_prox_pt,
/// MIT licence), as loss, batch size, `η₀` and mean loss.
const PUBLISHED: [(Loss, usize, f64, f64); 6] = [
    (Loss::Squared, 1, 0.01, 58.646),
    (Loss::Squared, 1, 10.0, 4.3145),
    (Loss::Squared, 8, 1.1721, 4.4879),
    (Loss::Squared, 16, 1.1721, 4.683),
    (Loss::Logistic, 1, 1.1721, 0.14779),
    (Loss::Logistic, 32, 0.2395, 0.38282),
];

#[test]
fn the_published_medians_are_met_within_a_tenth() {
    for (loss, batch_size, step, published) in PUBLISHED {
        let mut options = SweepOptions::new(loss);
        (options.batch_size, options.steps, options.repetitions) = (batch_size, vec![step], 7);
        let median = sweep_generated(&options).unwrap()[0].proximal.median().unwrap();
        assert!(
            (median / published - 1.0).abs() < 0.1,
            "{options:?}: {median} against {published}"
        );
    }
}

#[test]
fn two_steps_on_equal_rows_give_the_losses_of_their_formulas() {
    // From 0 with η = 1/2, a = 2, y = 1 and l2 = 2, the proximal step is to ηay/(1 + ηa² + η·l2) and
    // the gradient step to ηay/(1 + η·l2).
    let table = Table::new(vec![vec![2.0]; 2], vec![1.0; 2]);
    let mut options = SweepOptions::new(Loss::Squared);
    (options.steps, options.l2) = (vec![0.5], 2.0);
    let point = table.with_dataset(false, |data| sweep(data, &options)).unwrap().remove(0);
    let mean = |x: f64| Some((0.5 + (2.0 * x - 1.0).powi(2) / 2.0 + x * x) / 2.0);
    assert_eq!((point.proximal.median(), point.gradient.median()), (mean(0.25), mean(0.5)));
}

#[test]
fn only_gradient_steps_diverge() {
    let table = Table::random(Loss::Squared, 200, 5, 1);
    let points =
        table.with_dataset(true, |data| sweep(data, &SweepOptions::new(Loss::Squared))).unwrap();
    assert!(points.iter().all(|point| point.proximal.diverged() == 0));
    assert_eq!(points[0].gradient.diverged(), 0);
    assert_eq!(points[14].gradient.results(), [None; 5]);
    assert_eq!(points[14].gradient.median(), None);
}
