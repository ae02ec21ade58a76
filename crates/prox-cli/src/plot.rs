//! The picture of a sweep: loss against step size, with a strip on top for runs that diverged.

use anyhow::Result;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use prox_data::printable;
use prox_fit::{Runs, SweepPoint};

use crate::figures::significant;

const SIZE: (u32, u32) = (800, 500);
const FONT: &str = "sans-serif";

/// The characters of a file name that fit into the title.
const TITLE_CHARS: usize = 36;

/// The margin about the curves, and the height of the strip, as shares of the range of the losses.
const MARGIN: f64 = 0.05;
const STRIP: f64 = 0.12;

struct Method {
    name: &'static str,
    /// Blue and vermilion stay apart under every common colour blindness.
    colour: RGBColor,
    runs: fn(&SweepPoint) -> &Runs,
    /// The height of its marks within the strip.
    lane: f64,
}

const METHODS: [Method; 2] = [
    Method {
        name: "proximal steps",
        colour: RGBColor(0, 114, 178),
        runs: |point| &point.proximal,
        lane: 0.3,
    },
    Method {
        name: "gradient steps",
        colour: RGBColor(213, 94, 0),
        runs: |point| &point.gradient,
        lane: 0.7,
    },
];

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Logarithmic,
    /// Linear within this distance of zero and logarithmic beyond, for losses that can be negative.
    Signed(f64),
}

/// The vertical axis. It is linear unless the losses span more than a decade.
struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
}

impl Axis {
    fn of(points: &[SweepPoint]) -> Self {
        let runs = points.iter().flat_map(|point| [&point.proximal, &point.gradient]);
        let results = runs.flat_map(Runs::results).flatten().copied();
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

    fn height(&self, loss: f64) -> f64 {
        match self.scale {
            Scale::Linear => loss,
            Scale::Logarithmic => loss.log10(),
            Scale::Signed(unit) if loss.abs() <= unit => loss / unit,
            Scale::Signed(unit) => (1.0 + loss.abs().log10() - unit.log10()).copysign(loss),
        }
    }

    /// The height at this share of the strip.
    fn in_strip(&self, share: f64) -> f64 {
        self.high + share * STRIP * (self.high - self.low)
    }

    /// The heights of the ticks, which all lie below the strip, with their labels.
    fn ticks(&self) -> Vec<(f64, String)> {
        let length = self.high - self.low;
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
fn decades(length: f64) -> usize {
    (length as usize + 1).clamp(2, 12)
}

/// The label of `unit` times a whole power of ten. Other ticks have none.
fn decade(exponent: f64, unit: f64) -> String {
    let is_whole = (exponent - exponent.round()).abs() < 1e-6;
    if is_whole { significant(unit * 10f64.powf(exponent.round()), 1) } else { String::new() }
}

/// The SVG of `points`, of which there are at least two.
pub(crate) fn draw(points: &[SweepPoint], data: &str, objective: &str) -> Result<String> {
    let axis = Axis::of(points);
    let across = |point: &SweepPoint| point.step.log10();
    let (left, right) = (across(&points[0]) - 0.1, across(&points[points.len() - 1]) + 0.1);
    let data: String = printable(data).chars().take(TITLE_CHARS).collect();

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)?;
        let (upper, lower) = area.split_vertically(SIZE.1 - 30);
        let mut chart = ChartBuilder::on(&upper)
            .caption(format!("{data}: {objective}"), (FONT, 20))
            .margin(12)
            .margin_right(24)
            .x_label_area_size(45)
            .y_label_area_size(80)
            .build_cartesian_2d(left..right, axis.low..axis.in_strip(1.0))?;
        chart
            .configure_mesh()
            .x_labels(decades(right - left))
            .y_labels(0)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 15))
            .x_desc("step size η₀")
            .y_desc("mean objective during one pass")
            .x_label_formatter(&|&exponent| decade(exponent, 1.0))
            .draw()?;

        let strip = [(left, axis.in_strip(0.0)), (right, axis.in_strip(1.0))];
        chart.draw_series([Rectangle::new(strip, RGBColor(238, 238, 238).filled())])?;
        let beside = |side| TextStyle::from((FONT, 15)).pos(Pos::new(side, VPos::Center));
        let (x, y) = chart.backend_coord(&(left, axis.in_strip(0.5)));
        area.draw(&Text::new("diverged", (x - 8, y), beside(HPos::Right)))?;
        for (height, label) in axis.ticks() {
            let [(x, y), end] = [left, right].map(|side| chart.backend_coord(&(side, height)));
            area.draw(&PathElement::new([(x, y), end], BLACK.mix(0.08)))?;
            area.draw(&PathElement::new([(x - 6, y), (x - 1, y)], BLACK))?;
            area.draw(&Text::new(label, (x - 10, y), beside(HPos::Right)))?;
        }

        for (x, Method { name, colour, runs, lane }) in (100..).step_by(160).zip(METHODS) {
            let at = |point: &SweepPoint, share| {
                Some((across(point), axis.height(runs(point).quantile(share)?)))
            };
            // Neither a line nor a band bridges a step size at which the runs diverged.
            for stretch in points.split(|point| at(point, 1.0).is_none()) {
                let least = stretch.iter().filter_map(|point| at(point, 0.0));
                let most = stretch.iter().rev().filter_map(|point| at(point, 1.0));
                let band: Vec<_> = least.chain(most).collect();
                chart.draw_series(
                    (!band.is_empty()).then(|| Polygon::new(band, colour.mix(0.15))),
                )?;
            }
            for stretch in
                points.split(|point| at(point, 0.5).is_none()).filter(|stretch| !stretch.is_empty())
            {
                let medians = stretch.iter().filter_map(|point| at(point, 0.5));
                chart.draw_series(LineSeries::new(medians.clone(), colour.stroke_width(2)))?;
                chart.draw_series(medians.map(|place| Circle::new(place, 3, colour.filled())))?;
            }
            let diverged = points.iter().filter(|point| runs(point).diverged() > 0);
            let mark =
                |point| Cross::new((across(point), axis.in_strip(lane)), 4, colour.stroke_width(2));
            chart.draw_series(diverged.map(mark))?;

            lower.draw(&PathElement::new([(x, 10), (x + 24, 10)], colour.stroke_width(2)))?;
            lower.draw(&Text::new(name, (x + 32, 10), beside(HPos::Left)))?;
        }
        lower.draw(&Text::new(
            "line: median; band: range of the shuffles",
            (430, 10),
            beside(HPos::Left),
        ))?;
        area.present()?;
    }
    Ok(svg)
}
