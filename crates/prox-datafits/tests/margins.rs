//! One loss takes its rows in vectorized runs, and a loss for each row takes them in turn.

use prox_conjugates::{AnyLoss, Exponential, HalfSquared, Logistic};
use prox_datafits::{Datafit, Margins, Measure, Sample};

#[test]
fn runs_agree_with_single_rows() {
    let losses: [AnyLoss<f64>; 3] = [HalfSquared.into(), Logistic.into(), Exponential.into()];
    for (loss, rows) in
        losses.into_iter().flat_map(|loss| [32, 255, 257, 600].map(|rows| (loss, rows)))
    {
        let wave = |i: usize, pace: f64| (pace * i as f64).sin();
        let sample = |i: usize| {
            Sample::new(wave(i, 1.0)).with_weight((i % 4) as f64).with_count((i % 3) as f64 / 2.0)
        };
        let (samples, each) = (Vec::from_iter((0..rows).map(sample)), vec![loss; rows]);
        // A row of weight 0 may have any score.
        let scores = Vec::from_iter(
            (0..rows).map(|i| if i % 8 == 0 { f64::NAN } else { 9.0 * wave(i, 2.0) }),
        );
        let nearby = Vec::from_iter(scores.iter().map(|z| 0.9 * z));
        let [runs, single] =
            [Margins::new(&samples, &loss), Margins::by_row(&samples, &each)].map(|datafit| {
                let (datafit, mut duals) = (datafit.unwrap(), vec![0.0; rows]);
                datafit.gradient(&nearby, &mut duals);
                let at = Measure { scores: &scores, duals: &duals, wants_gap: true, unit: 1.0 };
                let [value, gap] = datafit.by_rows().unwrap().get().measure(0, at).unwrap();
                [&[value.value, gap.value], &duals[..], datafit.curvature(&scores).bound()].concat()
            });
        for (run, single) in runs.into_iter().zip(single) {
            assert!(
                (run - single).abs() <= 1e-12 * single.abs() + 1e-17,
                "{loss:?}, {rows}: {run} is not {single}"
            );
        }
    }
}
