//! The axis of losses, and the labels of powers of ten.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::beside;
use crate::figures::significant;

/// The margin about the curves, as a fraction of the range of the losses.
const MARGIN: f64 = 0.05;

/// A logarithmic axis that is shorter than this has ticks between the powers of ten.
const FEW_DECADES: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Logarithmic,
    /// Linear within this distance of zero and logarithmic beyond, for losses that can be negative.
    Signed(f64),
}

/// The vertical axis. It is linear unless the losses span more than a decade.
pub(super) struct Axis {
    scale: Scale,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Axis {
    pub(super) fn of(results: impl Iterator<Item = f64> + Clone) -> Self {
        let (low, high) =
            results.clone().reduce(f64::min).zip(results.reduce(f64::max)).unwrap_or_default();
        let high = if (low, high) == (0.0, 0.0) { 1.0 } else { high };
        let scale = match low {
            _ if high <= 10.0 * low.abs() || low == 0.0 => Scale::Linear,
            0.0.. => Scale::Logarithmic,
            _ => Scale::Signed(10f64.powf((-low).log10().floor())),
        };
        let mut axis = Self { scale, low, high };
        let (low, high) = (axis.height(low), axis.height(high));
        // Equal losses still need an axis of some length.
        let margin = MARGIN * (high - low).max(1e-3 * high.abs()).max(1e-12);
        (axis.low, axis.high) = (low - margin, high + margin);
        axis
    }

    pub(super) fn height(&self, loss: f64) -> f64 {
        match self.scale {
            Scale::Linear => loss,
            Scale::Logarithmic => loss.log10(),
            Scale::Signed(unit) if loss.abs() <= unit => loss / unit,
            Scale::Signed(unit) => (1.0 + loss.abs().log10() - unit.log10()).copysign(loss),
        }
    }

    /// Draws the ticks and their grid lines, whose two `ends` are given for each height.
    pub(super) fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
        ends: impl Fn(f64) -> [(i32, i32); 2],
    ) -> Result<()> {
        for (height, label) in self.ticks() {
            let [(x, y), end] = ends(height);
            area.draw(&PathElement::new([(x, y), end], BLACK.mix(0.08)))?;
            area.draw(&PathElement::new([(x - 6, y), (x - 1, y)], BLACK))?;
            area.draw(&Text::new(label, (x - 10, y), beside(HPos::Right)))?;
        }
        Ok(())
    }

    /// The heights of the ticks, with their labels.
    fn ticks(&self) -> Vec<(f64, String)> {
        let length = self.high - self.low;
        if self.scale == Scale::Logarithmic && length < FEW_DECADES {
            let units =
                (0..=length as i32 + 1).map(|k| 10f64.powf(self.low.floor() + f64::from(k)));
            let losses = units.flat_map(|unit| [unit, 2.0 * unit, 5.0 * unit]);
            let ticks = losses.map(|loss| (loss.log10(), significant(loss, 1)));
            return ticks.filter(|(height, _)| (self.low..self.high).contains(height)).collect();
        }
        let most = if self.scale == Scale::Linear { 8 } else { decades(length) };
        let heights = RangedCoordf64::from(self.low..self.high).key_points(most);
        // Ticks are found by repeated addition, which leaves rounding in place of a 0.
        let exact = |height: f64| if height.abs() < 1e-9 * length { 0.0 } else { height };
        let ticks = heights.into_iter().map(exact).map(|height| (height, self.label(height)));
        ticks.filter(|(_, label)| !label.is_empty()).collect()
    }

    fn label(&self, height: f64) -> String {
        match self.scale {
            Scale::Linear => significant(height, 5),
            Scale::Logarithmic => decade(height, 1.0),
            Scale::Signed(unit) if height.abs() <= 1.0 => significant(height * unit, 2),
            Scale::Signed(unit) => decade(height.abs() - 1.0, unit.copysign(height)),
        }
    }
}

/// The most ticks for an axis of this many decades: one for each, while there is room.
pub(super) fn decades(length: f64) -> usize {
    (length as usize + 1).clamp(2, 12)
}

/// The label of `unit` times a whole power of ten. Other ticks have none.
pub(super) fn decade(exponent: f64, unit: f64) -> String {
    let is_whole = (exponent - exponent.round()).abs() < 1e-6;
    if is_whole { significant(unit * 10f64.powf(exponent.round()), 1) } else { String::new() }
}
