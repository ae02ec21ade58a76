//! The picture of a sweep: loss against step size, with a strip on top for runs that diverged.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use prox_fit::{Runs, SweepPoint};

use super::axis::{Axis, decade, decades};
use super::{BLUE, FONT, SIZE, VERMILION, beside, title};

/// The height of the strip, as a fraction of the range of the losses.
const STRIP: f64 = 0.12;

struct Method {
    name: &'static str,
    colour: RGBColor,
    runs: fn(&SweepPoint) -> &Runs,
    /// The height of its marks within the strip.
    lane: f64,
}

const METHODS: [Method; 2] = [
    Method { name: "proximal steps", colour: BLUE, runs: |point| &point.proximal, lane: 0.3 },
    Method { name: "gradient steps", colour: VERMILION, runs: |point| &point.gradient, lane: 0.7 },
];

/// The SVG of `points`, of which there are at least two.
pub(crate) fn draw(points: &[SweepPoint], data: &str, objective: &str) -> Result<String> {
    let runs = points.iter().flat_map(|point| [&point.proximal, &point.gradient]);
    let axis = Axis::of(runs.flat_map(Runs::results).flatten().copied());
    let in_strip = |fraction: f64| axis.high + fraction * STRIP * (axis.high - axis.low);
    let across = |point: &SweepPoint| point.step.log10();
    let (left, right) = (across(&points[0]) - 0.1, across(&points[points.len() - 1]) + 0.1);

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)?;
        let (upper, lower) = area.split_vertically(SIZE.1 - 30);
        let mut chart = ChartBuilder::on(&upper)
            .caption(title(data, objective), (FONT, 20))
            .margin(12)
            .margin_right(24)
            .x_label_area_size(45)
            .y_label_area_size(80)
            .build_cartesian_2d(left..right, axis.low..in_strip(1.0))?;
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

        let strip = [(left, in_strip(0.0)), (right, in_strip(1.0))];
        chart.draw_series([Rectangle::new(strip, RGBColor(238, 238, 238).filled())])?;
        let (x, y) = chart.backend_coord(&(left, in_strip(0.5)));
        area.draw(&Text::new("diverged", (x - 8, y), beside(HPos::Right)))?;
        axis.draw(&area, |height| [left, right].map(|side| chart.backend_coord(&(side, height))))?;

        for (x, Method { name, colour, runs, lane }) in (100..).step_by(160).zip(METHODS) {
            let at = |point: &SweepPoint, fraction| {
                Some((across(point), axis.height(runs(point).quantile(fraction)?)))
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
                |point| Cross::new((across(point), in_strip(lane)), 4, colour.stroke_width(2));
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
