//! Pictures in SVG.

mod axis;
pub(crate) mod sweep;
pub(crate) mod validation;

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{RGBColor, TextStyle};
use prox_data::printable;

const SIZE: (u32, u32) = (800, 500);
const FONT: &str = "sans-serif";

/// These stay apart under every common colour blindness.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const VERMILION: RGBColor = RGBColor(213, 94, 0);
const GREEN: RGBColor = RGBColor(0, 158, 115);

/// The endings that promise another format. No program would open an SVG under such a name.
const OTHER_FORMATS: [&str; 14] = [
    "avif", "bmp", "emf", "eps", "gif", "heic", "jpeg", "jpg", "pdf", "png", "ps", "tif", "tiff",
    "webp",
];

/// The characters of a file name that fit into the title.
const TITLE_CHARS: usize = 36;

/// The argument of `--plot`.
pub(crate) fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        let ending = path.extension().unwrap_or_default();
        if OTHER_FORMATS.iter().any(|other| ending.eq_ignore_ascii_case(other)) {
            return Err("a plot is written as SVG, so give a name that ends in .svg");
        }
        Ok(path)
    })
}

fn title(data: &str, objective: &str) -> String {
    let data: String = printable(data).chars().take(TITLE_CHARS).collect();
    format!("{data}: {objective}")
}

/// The style of a label that has this side at its anchor.
fn beside(side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, 15)).pos(Pos::new(side, VPos::Center))
}
