//! The partial likelihood of the proportional hazards model (Cox, 1972), with the ties of Breslow
//! (1974) and of Efron (1977).
//!
//! Take a time with `d` events, of the total weight `W`. Let `B = Σ wᵢ·exp(zᵢ)` over them, and `A` be that
//! sum over the other rows at risk. The time adds `(W/d)·Σₗ ln(A + fₗB) − Σ wᵢzᵢ` to the loss, where
//! `fₗ = 1 − l/d` for `l = 0, …, d − 1` under Efron's rule, and `fₗ = 1` under Breslow's.
//!
//! The risk sets are nested, so one running sum back in time gives every `A`, and one forward in time
//! gives each row's cumulative hazard. Each is kept in units of the largest `exp(zᵢ)` at risk.

mod concordance;
mod hessian;
mod survival;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use self::hessian::Hessian;
use self::survival::check_rows;
pub use self::survival::{Survival, SurvivalError};
use crate::curvature::Curvature;
use crate::datafit::Datafit;
use crate::shape::Shape;

/// How events at the same time count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// They leave the risk set gradually, as if in a random order.
    #[default]
    Efron,
    /// Each faces the whole risk set. That draws the weights towards 0 where ties are many.
    Breslow,
}

/// Cox's negative log partial likelihood, divided by the number of rows or by the sum of their weights.
///
/// After one sort, its value, its gradient and a product with its Hessian each take linear time.
/// Adding one number to all scores changes nothing.
///
/// ```
/// use prox_datafits::{Cox, Datafit, Survival, Ties};
///
/// // The events are one of three rows at risk, and then one of two.
/// let cox = Cox::new(Survival::new(&[1.0, 2.0, 3.0], &[true, true, false])?, Ties::Efron)?;
/// assert!((cox.value(&[0.0; 3]) - 6_f64.ln() / 3.0).abs() < 1e-15);
/// assert_eq!(cox.concordance(&[2.0, 0.0, 1.0]), Some(2.0 / 3.0));
/// # Ok::<(), prox_datafits::SurvivalError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cox<'a> {
    survival: Survival<'a>,
    order: Arc<[usize]>,
    offsets: Option<&'a [f64]>,
    /// They add up to 1.
    weights: Vec<f64>,
    sets: Arc<RiskSets>,
    /// What the scale of the weights adds to the loss.
    constant: f64,
}

#[derive(Debug)]
struct RiskSets {
    ties: Ties,
    /// The rows of positive weight that are ever at risk of an event, in order, with their weights.
    rows: Vec<(usize, f64)>,
    times: Vec<Time>,
}

/// A time with events. The ranges are adjacent places in `rows`.
#[derive(Debug)]
struct Time {
    /// The rows that are censored from this time on, and before the next with an event.
    censored: Range<usize>,
    events: Range<usize>,
    /// `W`.
    weight: f64,
    /// Whether it is the latest of its stratum.
    is_latest: bool,
}

/// The sums of one time, in units of `exp(largest)`.
struct Sums {
    /// The largest score at risk.
    largest: f64,
    /// The unit of the next later time, which is 0 if there is none.
    carry: f64,
    /// `A` and `B`.
    others: f64,
    events: f64,
}

impl<'a> Cox<'a> {
    /// # Errors
    /// If there is no event.
    pub fn new(survival: Survival<'a>, ties: Ties) -> Result<Self, SurvivalError> {
        let sets = Arc::new(RiskSets { ties, rows: Vec::new(), times: Vec::new() });
        let (order, weights) = (survival.order().into(), vec![1.0; survival.times.len()]);
        let sorted = Self { survival, order, offsets: None, weights, sets, constant: 0.0 };
        sorted.weighted(&sorted.weights)
    }

    /// The same rows with these weights, and with no new sort. A row of weight 0 is left out. Under
    /// Breslow's rule a row of weight 2 is two rows.
    ///
    /// # Errors
    /// If there is not one finite weight of at least 0 for each row, or no event has a weight.
    pub fn weighted(&self, weights: &[f64]) -> Result<Self, SurvivalError> {
        self.survival.check_length("weights", weights.len())?;
        check_rows("weight", weights, "finite and not negative", |w| w.is_finite() && w >= 0.0)?;
        let largest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let total: f64 = weights.iter().map(|weight| weight / largest).sum();
        let weights: Vec<f64> = weights.iter().map(|weight| weight / largest / total).collect();
        let sets = RiskSets::new(&self.survival, &self.order, &weights, self.sets.ties);
        if sets.times.is_empty() {
            return Err(SurvivalError::NoEvent);
        }
        let events: f64 = sets.times.iter().map(|time| time.weight).sum();
        let (constant, sets) = (events * (largest.ln() + total.ln()), Arc::new(sets));
        Ok(Self { order: Arc::clone(&self.order), weights, sets, constant, ..*self })
    }

    /// Sets the [`offsets`](Datafit::offsets): a known part of each row's log hazard.
    ///
    /// # Errors
    /// If there is not one finite offset for each row.
    pub fn with_offsets(self, offsets: &'a [f64]) -> Result<Self, SurvivalError> {
        self.survival.check_length("offsets", offsets.len())?;
        check_rows("offset", offsets, "finite", f64::is_finite)?;
        Ok(Self { offsets: Some(offsets), ..self })
    }

    /// Whether each event has a higher score than every other row at risk, and there is such a row.
    /// The multiples of the scores then send the loss to its infimum.
    pub fn is_separated_by(&self, scores: &[f64]) -> bool {
        let RiskSets { rows, times, .. } = &*self.sets;
        let of = |places: &Range<usize>| rows[places.clone()].iter().map(|row| scores[row.0]);
        let (mut largest, mut is_compared) = (f64::NEG_INFINITY, false);
        let is_ahead = |time: &Time| {
            let later = if time.is_latest { f64::NEG_INFINITY } else { largest };
            let others = of(&time.censored).fold(later, f64::max);
            largest = scores[rows[time.events.start].0];
            is_compared |= others > f64::NEG_INFINITY;
            largest > others && of(&time.events).all(|z| z == largest)
        };
        times.iter().all(is_ahead) && is_compared
    }
}

impl RiskSets {
    fn new(survival: &Survival<'_>, order: &[usize], weights: &[f64], ties: Ties) -> Self {
        let counted: Vec<usize> = order.iter().copied().filter(|&i| weights[i] > 0.0).collect();
        let (mut rows, mut times) = (Vec::with_capacity(counted.len()), Vec::new());
        let Survival { times: when, events: is_event, .. } = *survival;
        for stratum in counted.chunk_by(|&i, &k| survival.stratum(i) == survival.stratum(k)) {
            let (mut start, first) = (rows.len(), times.len());
            for tied in stratum.chunk_by(|&i, &k| when[i] == when[k] && is_event[i] == is_event[k])
            {
                let events = rows.len()..rows.len() + tied.len();
                rows.extend(tied.iter().map(|&i| (i, weights[i])));
                if is_event[tied[0]] {
                    let censored = std::mem::replace(&mut start, events.end)..events.start;
                    let weight = tied.iter().map(|&i| weights[i]).sum();
                    times.push(Time { censored, events, weight, is_latest: times.len() == first });
                }
            }
            rows.truncate(start);
        }
        Self { ties, rows, times }
    }

    /// Each distinct `fₗ` of a time, with the weight of its terms.
    #[inline]
    fn terms(&self, time: &Time) -> impl Iterator<Item = (f64, f64)> {
        let d = if self.ties == Ties::Efron { time.events.len() } else { 1 };
        let (share, weight) = ((d as f64).recip(), time.weight);
        (1..=d).map(move |l| (l as f64 * share, weight * share))
    }

    /// Each place's `wᵢ·exp(zᵢ)`, in the units of its own time, and the sums of each time.
    fn sums(&self, scores: &[f64]) -> (Vec<f64>, Vec<Sums>) {
        let (mut risks, mut later) = (Vec::with_capacity(self.rows.len()), (0.0, 0.0));
        let of_time = |time: &Time| {
            let (before, total) = if time.is_latest { (f64::NEG_INFINITY, 0.0) } else { later };
            let rows = &self.rows[time.censored.start..time.events.end];
            let largest = rows.iter().fold(before, |most, row| most.max(scores[row.0]));
            let carry = if largest == before { 1.0 } else { (before - largest).exp() };
            risks.extend(rows.iter().map(|&(i, w)| w * (scores[i] - largest).exp()));
            let others = carry * total + risks[time.censored.clone()].iter().sum::<f64>();
            let events: f64 = risks[time.events.clone()].iter().sum();
            later = (largest, others + events);
            Sums { largest, carry, others, events }
        };
        let sums = self.times.iter().map(of_time).collect();
        (risks, sums)
    }

    /// Writes each row's expected number of events: its risk times its cumulative hazard.
    fn expect(&self, (risks, sums): &(Vec<f64>, Vec<Sums>), expected: &mut [f64]) {
        expected.fill(0.0);
        let mut earlier = 0.0;
        for (time, sums) in self.times.iter().zip(sums).rev() {
            // The hazard of this time for a row that goes on, and for one of its events.
            let [of_others, of_events] =
                self.terms(time).fold([0.0; 2], |[others, events], (f, weight)| {
                    let hazard = weight / (sums.others + f * sums.events);
                    [others + hazard, events + f * hazard]
                });
            for (places, hazard) in [(&time.censored, of_others), (&time.events, of_events)] {
                for place in places.clone() {
                    expected[self.rows[place].0] = risks[place] * (earlier + hazard);
                }
            }
            earlier = if time.is_latest { 0.0 } else { sums.carry * (earlier + of_others) };
        }
    }
}

impl Datafit for Cox<'_> {
    fn value(&self, scores: &[f64]) -> f64 {
        let sets = &*self.sets;
        let of_time = |(time, sums): (&Time, Sums)| {
            let logs = sets.terms(time).map(|(f, w)| w * (sums.others + f * sums.events).ln());
            let events = sets.rows[time.events.clone()].iter();
            logs.sum::<f64>() + events.map(|&(i, w)| w * (sums.largest - scores[i])).sum::<f64>()
        };
        self.constant + sets.times.iter().zip(sets.sums(scores).1).map(of_time).sum::<f64>()
    }

    fn gradient(&self, scores: &[f64], gradient: &mut [f64]) {
        self.gradient_and_curvature(scores, gradient);
    }

    fn curvature(&self, scores: &[f64]) -> Curvature {
        self.gradient_and_curvature(scores, &mut vec![0.0; scores.len()])
    }

    /// The gradient is the expected events less the observed ones: the negative martingale residuals.
    fn gradient_and_curvature(&self, scores: &[f64], gradient: &mut [f64]) -> Curvature {
        let (sets, at) = (Arc::clone(&self.sets), self.sets.sums(scores));
        sets.expect(&at, gradient);
        let (bound, expected) = (gradient.to_vec(), gradient.to_vec());
        let events = sets.times.iter().flat_map(|time| &sets.rows[time.events.clone()]);
        events.for_each(|&(i, weight)| gradient[i] -= weight);
        // Most solves need only the bound.
        let hessian = LazyLock::new(move || Hessian::new(&sets, &at, expected));
        Curvature::Operator { bound, product: Box::new(move |vector| hessian.apply(vector)) }
    }

    /// There `A = 0` at every time, and tied events have one score.
    fn infimum(&self) -> f64 {
        let sets = &*self.sets;
        let of_time = |time: &Time| -> f64 {
            sets.terms(time).map(|(f, weight)| weight * (f * time.weight).ln()).sum()
        };
        self.constant + sets.times.iter().map(of_time).sum::<f64>()
    }

    fn weights(&self) -> Option<&[f64]> {
        Some(&self.weights)
    }

    fn offsets(&self) -> Option<&[f64]> {
        self.offsets
    }

    fn shape(&self) -> Shape {
        Shape { has_open_end: true, ..Shape::default() }
    }
}
