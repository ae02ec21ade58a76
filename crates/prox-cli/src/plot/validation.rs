//! The picture of a cross-validation: held-out loss against the penalty, with standard errors.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use prox_fit::{Candidate, CrossValidation};

use super::axis::{Axis, decade, decades};
use super::{BLUE, FONT, SIZE, VERMILION, beside, title};
use crate::figures::significant;

/// The SVG of `search`, which chose the penalties that are `named`.
pub(crate) fn draw(
    search: &CrossValidation,
    named: &str,
    data: &str,
    loss: &str,
) -> Result<String> {
    let is_finite = |own: &&Candidate| (own.loss + own.standard_error).is_finite();
    let candidates: Vec<&Candidate> = search.candidates.iter().filter(is_finite).collect();
    let least = search.chosen().loss;
    // A wide error about a large loss would otherwise pull the axis to 0 and below.
    let lower = |own: &Candidate| (own.loss - own.standard_error).max(least - 0.5 * least.abs());
    let upper = |own: &Candidate| own.loss + own.standard_error;
    let axis = Axis::of(candidates.iter().flat_map(|own| [lower(own), upper(own)]));
    let across = |own: &Candidate| own.value.log10();
    let left = search.candidates.iter().map(across).fold(f64::INFINITY, f64::min) - 0.1;
    let right = across(&search.candidates[0]) + 0.1;

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)?;
        let (top, legend) = area.split_vertically(SIZE.1 - 30);
        let mut chart = ChartBuilder::on(&top)
            .caption(title(data, loss), (FONT, 20))
            .margin(12)
            .margin_right(24)
            .x_label_area_size(45)
            .y_label_area_size(80)
            .build_cartesian_2d(left..right, axis.low..axis.high)?;
        chart
            .configure_mesh()
            .x_labels(decades(right - left))
            .y_labels(0)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 15))
            .x_desc(named)
            .y_desc("mean held-out loss")
            .x_label_formatter(&|&exponent| decade(exponent, 1.0))
            .draw()?;
        axis.draw(&area, |height| [left, right].map(|side| chart.backend_coord(&(side, height))))?;

        let chosen = search.chosen();
        let ends = [(across(&chosen), axis.low), (across(&chosen), axis.high)];
        chart.draw_series([PathElement::new(ends, VERMILION.stroke_width(2))])?;
        let bar = |own: &&Candidate| {
            let ends = [lower(own), upper(own)].map(|loss| (across(own), axis.height(loss)));
            PathElement::new(ends, BLUE.mix(0.4).stroke_width(2))
        };
        let means = candidates.iter().map(|own| (across(own), axis.height(own.loss)));
        chart.draw_series(LineSeries::new(means.clone(), BLUE.stroke_width(2)))?;
        chart.draw_series(means.map(|place| Circle::new(place, 3, BLUE.filled())))?;
        chart.draw_series(candidates.iter().map(bar))?;

        let entries = [
            (100, BLUE, format!("mean of {} folds, ± one standard error", search.folds)),
            (480, VERMILION, format!("chosen: {}", significant(chosen.value, 3))),
        ];
        for (x, colour, text) in entries {
            legend.draw(&PathElement::new([(x, 10), (x + 24, 10)], colour.stroke_width(2)))?;
            legend.draw(&Text::new(text, (x + 32, 10), beside(HPos::Left)))?;
        }
        area.present()?;
    }
    Ok(svg)
}
