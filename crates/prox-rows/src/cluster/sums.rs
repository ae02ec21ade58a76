//! The solver's records of sums over the rows, as lists of numbers that add up over partitions.

use prox_datafits::{Rounded, Shape, Smoothness};

use super::message::exactly;
use crate::error::Result;
use crate::rows::{Linearization, Sums};
use crate::summary::{Summary, Totals};

/// The [`Totals`], and for each property of a [`Shape`] the number of partitions that have it.
#[derive(Clone, Copy)]
pub(super) struct Census(pub(super) [f64; Self::LENGTH]);

impl Census {
    pub(super) const LENGTH: usize = 17;

    pub(super) fn new(totals: Totals, shape: Shape) -> Self {
        let Totals {
            count,
            mass,
            floor,
            loss,
            gradient,
            curvature,
            scores,
            typical_loss,
            typical_distance,
        } = totals;
        let totals = [
            count,
            mass,
            floor,
            loss.value,
            loss.error,
            gradient,
            curvature,
            scores,
            typical_loss,
            typical_distance,
        ];
        let Shape { smoothness, is_quadratic, has_open_end, has_domain, score_unit, .. } = shape;
        let has = [
            smoothness < Smoothness::Twice,
            smoothness < Smoothness::Once,
            !is_quadratic,
            has_open_end,
            has_domain,
            score_unit > 0.0,
            shape.is_shift_invariant,
        ];
        Self(std::array::from_fn(|k| {
            totals.get(k).copied().unwrap_or_else(|| f64::from(has[k - totals.len()]))
        }))
    }

    pub(super) fn summary(self, outputs: usize) -> Summary {
        let [
            count,
            mass,
            floor,
            value,
            error,
            gradient,
            curvature,
            scores,
            typical_loss,
            typical_distance,
            has @ ..,
        ] = self.0;
        let loss = Rounded { value, error };
        let totals = Totals {
            count,
            mass,
            floor,
            loss,
            gradient,
            curvature,
            scores,
            typical_loss,
            typical_distance,
        };
        let (
            [jumps, is_kinked, varies, has_open_end, has_domain, has_unit, is_invariant],
            mut shape,
        ) = (has.map(|count| count > 0.0), Shape::default());
        shape.smoothness = [Smoothness::Twice, Smoothness::Once, Smoothness::Kinked]
            [usize::from(jumps) + usize::from(is_kinked)];
        (shape.is_quadratic, shape.is_shift_invariant) = (!varies, is_invariant);
        (shape.has_open_end, shape.has_domain, shape.score_unit) =
            (has_open_end, has_domain, f64::from(has_unit));
        Summary::new(totals, shape, outputs, true)
    }
}

/// The number of scalars in a linearization.
pub(super) const LINEARIZATION: usize = 9;

pub(super) fn encode(
    Linearization { loss, complementarity, sums, .. }: &Linearization,
) -> [f64; LINEARIZATION] {
    let Sums { gradient, size, curvature, curved, movement } = *sums;
    [
        loss.value,
        loss.error,
        complementarity.value,
        complementarity.error,
        gradient,
        size,
        curvature,
        curved,
        movement,
    ]
}

pub(super) fn decode(numbers: &[f64]) -> Result<Linearization> {
    let [loss, loss_error, gap, gap_error, gradient, size, curvature, curved, movement] =
        exactly(numbers)?;
    Ok(Linearization {
        loss: Rounded { value: loss, error: loss_error },
        complementarity: Rounded { value: gap, error: gap_error },
        sums: Sums { gradient, size, curvature, curved, movement },
        ..Linearization::default()
    })
}
