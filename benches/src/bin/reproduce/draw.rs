//! A figure as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figure::{Curve, Figure, Panel, Point, Scale};

const FONT: &str = "sans-serif";
const WIDTH: u32 = 960;
const PANEL_HEIGHT: u32 = 320;
/// The height of the title, and of the legend.
const LINE_HEIGHT: u32 = 36;

/// Blue, vermilion and green that stay apart under every common colour blindness.
const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115)];

/// The room about the curves, and the strip for diverged runs above them, as fractions of an axis.
const MARGIN: f64 = 0.04;
const STRIP: f64 = 0.1;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// An axis, in coordinates that are linear on the page.
struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
}

impl Axis {
    fn spanning(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let mut axis = Self { scale, low: f64::INFINITY, high: f64::NEG_INFINITY };
        for value in values {
            let place = axis.place(value);
            (axis.low, axis.high) = (axis.low.min(place), axis.high.max(place));
        }
        let margin = MARGIN * (axis.high - axis.low);
        Self { scale, low: axis.low - margin, high: axis.high + margin }
    }

    fn place(&self, value: f64) -> f64 {
        if self.scale == Scale::Logarithmic { value.log10() } else { value }
    }

    /// The place at this fraction of the strip.
    fn beyond(&self, fraction: f64) -> f64 {
        self.high + fraction * STRIP * (self.high - self.low)
    }

    /// The round values within the axis: the densest set that has room for its labels.
    fn ticks(&self) -> Vec<f64> {
        const MOST: usize = 8;
        let multiples = |factors: &[f64]| -> Vec<f64> {
            let decade =
                |exponent| factors.iter().map(move |factor| factor * 10_f64.powi(exponent));
            (-3..9).flat_map(decade).collect()
        };
        let is_logarithmic = self.scale == Scale::Logarithmic;
        let sets: Vec<Vec<f64>> = if is_logarithmic && self.high - self.low > 1.0 {
            [&[1.0, 2.0, 5.0][..], &[1.0, 3.0], &[1.0]].map(multiples).into()
        } else {
            let least = if is_logarithmic { 10_f64.powf(self.low) } else { self.low };
            let tick = |gap: f64, k: usize| ((least / gap).floor() + k as f64) * gap;
            let spaced = |gap| (0..2 * MOST).map(|k| tick(gap, k)).collect();
            multiples(&[1.0, 2.0, 5.0]).into_iter().map(spaced).collect()
        };
        let mut ticks = Vec::new();
        for set in sets {
            ticks = set;
            ticks.retain(|&value| (self.low..=self.high).contains(&self.place(value)));
            if ticks.len() <= MOST {
                break;
            }
        }
        ticks
    }
}

/// A round value, without the noise of its binary form.
fn label(value: f64) -> String {
    format!("{value:.3}").trim_end_matches('0').trim_end_matches('.').into()
}

fn text(size: u32, side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size)).pos(Pos::new(side, VPos::Center))
}

pub(crate) fn svg(figure: &Figure) -> Result<String> {
    let rows = figure.panels.len().div_ceil(2);
    let height = rows as u32 * PANEL_HEIGHT;
    let mut svg = String::new();
    {
        let size = (WIDTH, height + 2 * LINE_HEIGHT);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        let (top, rest) = page.split_vertically(LINE_HEIGHT);
        let (middle, bottom) = rest.split_vertically(height);
        top.draw(&Text::new(figure.title, (WIDTH as i32 / 2, 20), text(22, HPos::Center)))?;
        for (area, panel) in middle.split_evenly((rows, 2)).iter().zip(&figure.panels) {
            draw_panel(area, figure, panel)?;
        }
        draw_legend(&bottom, figure)?;
        page.present()?;
    }
    Ok(svg)
}

fn draw_legend(area: &Area<'_>, figure: &Figure) -> Result<()> {
    const CHARACTER_WIDTH: i32 = 7;
    let mut x = 80;
    for (curve, colour) in figure.panels[0].curves.iter().zip(COLOURS) {
        area.draw(&PathElement::new([(x, 16), (x + 24, 16)], colour.stroke_width(2)))?;
        area.draw(&Text::new(curve.name.as_str(), (x + 32, 16), text(16, HPos::Left)))?;
        x += 56 + CHARACTER_WIDTH * curve.name.len() as i32;
    }
    let note = Text::new(figure.note.as_str(), (WIDTH as i32 - 16, 16), text(16, HPos::Right));
    Ok(area.draw(&note)?)
}

fn draw_panel(area: &Area<'_>, figure: &Figure, panel: &Panel) -> Result<()> {
    let points = || panel.curves.iter().flat_map(|curve| &curve.points);
    let across = Axis::spanning(figure.across.1, points().map(|point| point.x));
    let values = points().flat_map(|point| [point.least, point.median, point.most]).flatten();
    // A linear axis starts at 0, so that heights compare as ratios.
    let origin = (figure.up.1 == Scale::Linear).then_some(0.0);
    let up = Axis::spanning(figure.up.1, values.chain(origin));
    let has_strip = points().any(|point| point.most.is_none());
    let (bottom, top) =
        (origin.unwrap_or(up.low), if has_strip { up.beyond(1.0) } else { up.high });

    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, (FONT, 18))
        .margin(10)
        .margin_right(16)
        .x_label_area_size(42)
        .y_label_area_size(72)
        .build_cartesian_2d(across.low..across.high, bottom..top)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(0).y_labels(0).disable_mesh().label_style((FONT, 16));
    mesh.x_desc(figure.across.0).y_desc(figure.up.0).draw()?;

    let canvas = chart.plotting_area();
    let beside = |words: String, place, shift, side| {
        canvas.draw(&(EmptyElement::at(place) + Text::new(words, shift, text(15, side))))
    };
    let rule = |ends: [(f64, f64); 2]| canvas.draw(&PathElement::new(ends, BLACK.mix(0.1)));
    for value in across.ticks() {
        let x = across.place(value);
        rule([(x, bottom), (x, top)])?;
        beside(label(value), (x, bottom), (0, 13), HPos::Center)?;
    }
    for value in up.ticks() {
        let y = up.place(value);
        rule([(across.low, y), (across.high, y)])?;
        beside(label(value), (across.low, y), (-6, 0), HPos::Right)?;
    }
    if has_strip {
        let strip = [(across.low, up.high), (across.high, top)];
        canvas.draw(&Rectangle::new(strip, BLACK.mix(0.07).filled()))?;
        beside("diverged".into(), (across.low, up.beyond(0.5)), (8, 0), HPos::Left)?;
    }

    for (Curve { points, .. }, colour) in panel.curves.iter().zip(COLOURS) {
        let at = |point: &Point, y: Option<f64>| Some((across.place(point.x), up.place(y?)));
        // A band that has no upper end runs into the strip.
        let ceiling = |point: &Point| (across.place(point.x), up.high);
        for stretch in points.split(|point| point.least.is_none()).filter(|s| !s.is_empty()) {
            let lower = stretch.iter().filter_map(|point| at(point, point.least));
            let upper = stretch.iter().map(|point| at(point, point.most).unwrap_or(ceiling(point)));
            let band: Vec<_> = lower.chain(upper.rev()).collect();
            canvas.draw(&Polygon::new(band, colour.mix(0.2)))?;
        }
        for stretch in points.split(|point| point.median.is_none()).filter(|s| !s.is_empty()) {
            let line: Vec<_> = stretch.iter().filter_map(|point| at(point, point.median)).collect();
            line.iter().try_for_each(|&dot| canvas.draw(&Circle::new(dot, 2, colour.filled())))?;
            canvas.draw(&PathElement::new(line, colour.stroke_width(2)))?;
        }
        for point in points.iter().filter(|point| point.most.is_none()) {
            let place = (across.place(point.x), up.beyond(0.5));
            canvas.draw(&Cross::new(place, 3, colour.stroke_width(2)))?;
        }
    }
    Ok(())
}
