//! The Hessian of the partial likelihood: the diagonal of the expected events, less a term of rank one for
//! each logarithm. A product takes two running sums, in loops that do not branch on the sizes of the ties.

use super::{RiskSets, Sums};

/// A row that is ever at risk.
struct Place {
    row: usize,
    risk: f64,
    /// Twice the number of its time, plus 1 if it is one of the events.
    slot: usize,
}

/// The [`Sums::carry`] of a time, and its terms of rank one in the sums over its other rows and its events.
struct Step {
    carry: f64,
    /// `Σₗ (W/d)·fₗʲ/(A + fₗB)²` for j = 0, 1 and 2, times `A + B` against overflow.
    moments: [f64; 3],
    total: f64,
}

pub(super) struct Hessian {
    expected: Vec<f64>,
    places: Vec<Place>,
    steps: Vec<Step>,
}

impl Hessian {
    pub(super) fn new(
        sets: &RiskSets,
        (risks, sums): &(Vec<f64>, Vec<Sums>),
        expected: Vec<f64>,
    ) -> Self {
        let (mut places, mut steps) =
            (Vec::with_capacity(risks.len()), Vec::with_capacity(sums.len()));
        for (t, (time, sums)) in sets.times.iter().zip(sums).enumerate() {
            places.extend((time.censored.start..time.events.end).map(|place| Place {
                row: sets.rows[place].0,
                risk: risks[place],
                slot: 2 * t + usize::from(place >= time.events.start),
            }));
            let total = sums.others + sums.events;
            let moments =
                sets.terms(time).fold([0.0; 3], |[zeroth, first, second], (f, weight)| {
                    let own = sums.others + f * sums.events;
                    let term = weight / own * (total / own);
                    [zeroth + term, first + f * term, second + f * f * term]
                });
            steps.push(Step {
                carry: if time.is_latest { 0.0 } else { sums.carry },
                moments,
                total,
            });
        }
        Self { expected, places, steps }
    }

    pub(super) fn apply(&self, vector: &mut [f64]) {
        let mut slots = vec![0.0; 2 * self.steps.len()];
        self.places.iter().for_each(|own| slots[own.slot] += own.risk * vector[own.row]);
        let (mut later, mut earlier) = (0.0, 0.0);
        for (pair, step) in slots.as_chunks_mut().0.iter_mut().zip(&self.steps) {
            let ([censored, events], q) = (*pair, step.moments);
            let others = step.carry * later + censored;
            later = others + events;
            let [a, b] = [others / step.total, events / step.total];
            *pair = [a * q[0] + b * q[1], a * q[1] + b * q[2]];
        }
        for (pair, step) in slots.as_chunks_mut::<2>().0.iter_mut().zip(&self.steps).rev() {
            *pair = pair.map(|term| earlier + term);
            earlier = step.carry * pair[0];
        }
        for (entry, &own) in vector.iter_mut().zip(&self.expected) {
            *entry = if own == 0.0 { 0.0 } else { own * *entry };
        }
        self.places.iter().for_each(|own| vector[own.row] -= own.risk * slots[own.slot]);
    }
}
