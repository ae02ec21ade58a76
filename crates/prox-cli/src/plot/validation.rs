//! The picture of a cross-validation: held-out loss against the penalty, with standard errors,
//! under the number of weights that each value leaves.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use prox_fit::{Candidate, CrossValidation};

use super::axis::{Axis, decade, decades};
use super::{BLUE, FONT, GREEN, SIZE, VERMILION, beside, title};
use crate::figures::{counted, significant};

/// The least distance between two counts of weights, in pixels. It leaves room for seven digits.
const COUNT_SPACING: i32 = 64;

/// The SVG of `search`, which chose the penalties that are `named`.
pub(crate) fn draw(
    search: &CrossValidation,
    named: &str,
    data: &str,
    loss: &str,
) -> Result<String> {
    let is_finite = |own: &&Candidate| (own.loss + own.standard_error).is_finite();
    let candidates: Vec<&Candidate> = search.candidates.iter().filter(is_finite).collect();
    let least = search.candidates[search.least].loss;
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
        let (top, legend) = area.split_vertically(SIZE.1 - 54);
        let top = top.margin(10, 0, 0, 0).titled(&title(data, loss), (FONT, 20))?;
        let mut chart = ChartBuilder::on(&top)
            .margin(12)
            .margin_top(36)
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

        let (x, top) = chart.backend_coord(&(left, axis.high));
        area.draw(&Text::new("weights", (x - 24, top - 16), beside(HPos::Right)))?;
        let mut room = i32::MAX;
        for own in &search.candidates {
            let (x, _) = chart.backend_coord(&(across(own), axis.high));
            if x <= room {
                area.draw(&PathElement::new([(x, top - 5), (x, top)], BLACK))?;
                area.draw(&Text::new(
                    own.nonzeros.to_string(),
                    (x, top - 16),
                    beside(HPos::Center),
                ))?;
                room = x - COUNT_SPACING;
            }
        }
        // The narrower line comes last, so that both show where they coincide.
        let marks = [
            ("minimum", search.least, VERMILION.stroke_width(4)),
            ("one standard error", search.one_standard_error, GREEN.stroke_width(2)),
        ];
        for (_, place, style) in marks {
            let ends = [axis.low, axis.high].map(|end| (across(&search.candidates[place]), end));
            chart.draw_series([PathElement::new(ends, style)])?;
        }
        let bar = |own: &&Candidate| {
            let ends = [lower(own), upper(own)].map(|loss| (across(own), axis.height(loss)));
            PathElement::new(ends, BLUE.mix(0.4).stroke_width(2))
        };
        let means = candidates.iter().map(|own| (across(own), axis.height(own.loss)));
        chart.draw_series(LineSeries::new(means.clone(), BLUE.stroke_width(2)))?;
        chart.draw_series(means.map(|place| Circle::new(place, 3, BLUE.filled())))?;
        chart.draw_series(candidates.iter().map(bar))?;

        let entry = |(x, y), style, text| -> Result<()> {
            legend.draw(&PathElement::new([(x, y), (x + 24, y)], style))?;
            Ok(legend.draw(&Text::new(text, (x + 32, y), beside(HPos::Left)))?)
        };
        let curve = format!("mean of {} folds, ± one standard error", search.folds);
        entry((60, 10), BLUE.stroke_width(2), curve)?;
        let chosen = format!("chosen: {}", significant(search.chosen().value, 3));
        legend.draw(&Text::new(chosen, (92, 34), beside(HPos::Left)))?;
        for (y, (name, place, style)) in [10, 34].into_iter().zip(marks) {
            let Candidate { value, nonzeros, .. } = search.candidates[place];
            let weights = counted(nonzeros, "weight");
            entry((400, y), style, format!("{name}: {}, {weights}", significant(value, 3)))?;
        }
        area.present()?;
    }
    Ok(svg)
}
