//! Cox's partial likelihood against its definition, term by term and pair by pair.

use prox_datafits::{Cox, Datafit, Survival, SurvivalError, Ties};

/// Rows with many ties, three strata, and weights of which some are 0.
struct Rows {
    times: Vec<f64>,
    events: Vec<bool>,
    strata: Vec<usize>,
    weights: Vec<f64>,
    scores: Vec<f64>,
}

impl Rows {
    fn new(n: usize) -> Self {
        let digit =
            |i: usize, seed: usize, base: usize| (i * i * seed + i * 31 + seed) % 101 % base;
        Self {
            times: (0..n).map(|i| digit(i, 7, 9) as f64 - 2.0).collect(),
            events: (0..n).map(|i| digit(i, 11, 3) > 0).collect(),
            strata: (0..n).map(|i| 100 * digit(i, 13, 3)).collect(),
            weights: (0..n).map(|i| digit(i, 17, 6) as f64 / 2.0).collect(),
            scores: (0..n).map(|i| digit(i, 19, 13) as f64 / 4.0 - 1.0).collect(),
        }
    }

    fn cox(&self, ties: Ties) -> Cox<'_> {
        let survival = Survival::new(&self.times, &self.events).unwrap();
        let cox = Cox::new(survival.with_strata(&self.strata).unwrap(), ties).unwrap();
        cox.weighted(&self.weights).unwrap()
    }

    /// The rows of positive weight in the stratum of row `i`.
    fn beside(&self, i: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.times.len())
            .filter(move |&k| self.weights[k] > 0.0 && self.strata[k] == self.strata[i])
    }

    /// Each event adds its own term, with the fraction that its place among the tied ones gives it.
    fn definition(&self, ties: Ties, z: &[f64]) -> f64 {
        let Self { times, events, weights: w, .. } = self;
        let term = |i: usize| {
            let tied = self.beside(i).filter(|&k| events[k] && times[k] == times[i]);
            let (d, place) = (tied.clone().count() as f64, tied.clone().filter(|&k| k < i).count());
            let gone = if ties == Ties::Efron { place as f64 / d } else { 0.0 };
            let at_risk = self.beside(i).filter(|&k| times[k] >= times[i]);
            let top = at_risk.clone().map(|k| z[k]).fold(f64::MIN, f64::max);
            let risk = |k: usize| w[k] * (z[k] - top).exp();
            let total = at_risk.map(risk).sum::<f64>() - gone * tied.clone().map(risk).sum::<f64>();
            tied.map(|k| w[k]).sum::<f64>() / d * (top + total.ln()) - w[i] * z[i]
        };
        let events = (0..z.len()).filter(|&i| events[i] && w[i] > 0.0);
        events.map(term).sum::<f64>() / w.iter().sum::<f64>()
    }
}

fn gradient(cox: &Cox<'_>, scores: &[f64]) -> Vec<f64> {
    let mut gradient = vec![f64::NAN; scores.len()];
    cox.gradient(scores, &mut gradient);
    gradient
}

#[test]
fn value_gradient_and_curvature_follow_the_definition() {
    let rows = Rows::new(60);
    // At the larger scale exp(z) overflows, and most risks vanish beside the largest.
    for (ties, scale) in
        [Ties::Efron, Ties::Breslow].into_iter().flat_map(|t| [(t, 1.0), (t, 900.0)])
    {
        let (cox, h) = (rows.cox(ties), 1e-4);
        let z: Vec<f64> = rows.scores.iter().map(|z| scale * z).collect();
        assert!((cox.value(&z) - rows.definition(ties, &z)).abs() < 1e-14 * scale);
        let (slopes, curvature) = (gradient(&cox, &z), cox.curvature(&z));
        for i in 0..z.len() {
            let moved =
                |by: f64| Vec::from_iter((0..z.len()).map(|k| z[k] + by * f64::from(k == i)));
            let [after, before] = [h, -h].map(|by| rows.definition(ties, &moved(by)));
            assert!((slopes[i] - (after - before) / (2.0 * h)).abs() < 1e-10 * scale, "row {i}");
            let mut column = Vec::from_iter((0..z.len()).map(|k| f64::from(k == i)));
            curvature.apply(1, &mut column);
            let [after, before] = [h, -h].map(|by| gradient(&cox, &moved(by)));
            for k in 0..z.len() {
                assert!(
                    (column[k] - (after[k] - before[k]) / (2.0 * h)).abs() < 1e-9,
                    "({k}, {i})"
                );
            }
            assert!(column[i] <= curvature.bound()[i]);
        }
    }
}

#[test]
fn the_infimum_is_the_limit_of_scores_that_order_the_events() {
    let rows = Rows::new(60);
    let ahead = |i: usize| 50.0 * (f64::from(rows.events[i]) - 2.0 * rows.times[i]);
    let z = Vec::from_iter((0..60).map(ahead));
    for ties in [Ties::Efron, Ties::Breslow] {
        let cox = rows.cox(ties);
        assert!((cox.infimum() - rows.definition(ties, &z)).abs() < 1e-12);
        assert!(cox.is_separated_by(&z) && !cox.is_separated_by(&rows.scores));
        assert!(!cox.is_separated_by(&[0.0; 60]));
    }
}

#[test]
fn a_row_of_weight_zero_may_have_any_score() {
    let rows = Rows::new(60);
    let wild = |(&z, &w): (&f64, &f64)| if w == 0.0 { f64::NAN } else { z };
    let (cox, z) =
        (rows.cox(Ties::Efron), Vec::from_iter(rows.scores.iter().zip(&rows.weights).map(wild)));
    assert_eq!(cox.value(&z), cox.value(&rows.scores));
    assert_eq!(gradient(&cox, &z), gradient(&cox, &rows.scores));
    let mut product = z.clone();
    cox.curvature(&z).apply(1, &mut product);
    assert!(product.iter().all(|entry| entry.is_finite()));
}

#[test]
fn concordance_counts_every_comparable_pair() {
    let rows = Rows::new(200);
    let Rows { times, events, weights, scores, .. } = &rows;
    let (mut concordant, mut comparable) = (0.0, 0.0);
    for i in (0..200).filter(|&i| events[i]) {
        for k in
            rows.beside(i).filter(|&k| times[k] > times[i] || times[k] == times[i] && !events[k])
        {
            let credit = f64::from(scores[i] > scores[k]) + 0.5 * f64::from(scores[i] == scores[k]);
            concordant += weights[i] * weights[k] * credit;
            comparable += weights[i] * weights[k];
        }
    }
    assert!(
        (rows.cox(Ties::Efron).concordance(scores).unwrap() - concordant / comparable).abs()
            < 1e-14
    );
    let tied = Cox::new(Survival::new(&[0.0, -0.0], &[true, true]).unwrap(), Ties::Efron).unwrap();
    assert_eq!(tied.concordance(&[1.0, 2.0]), None);
}

#[test]
fn bad_input_is_named() {
    let message = |error: SurvivalError| error.to_string();
    let infinite = Survival::new(&[1.0, f64::INFINITY], &[true, false]).unwrap_err();
    assert_eq!(message(infinite), "row 1: the time must be finite, but is inf");
    let survival = Survival::new(&[1.0, 2.0], &[true, false]).unwrap();
    assert_eq!(message(survival.with_strata(&[0]).unwrap_err()), "there are 1 strata, but 2 times");
    let cox = Cox::new(survival, Ties::Breslow).unwrap();
    assert_eq!(cox.weighted(&[0.0, 1.0]).unwrap_err(), SurvivalError::NoEvent);
    assert_eq!(cox.weighted(&[0.0, 0.0]).unwrap_err(), SurvivalError::NoEvent);
    assert!(message(cox.weighted(&[1.0, -1.0]).unwrap_err()).starts_with("row 1: the weight"));
    assert!(
        message(cox.with_offsets(&[f64::NAN, 0.0]).unwrap_err()).starts_with("row 0: the offset")
    );
}
