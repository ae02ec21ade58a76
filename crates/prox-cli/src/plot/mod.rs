//! Pictures in SVG.

mod axis;
pub(crate) mod sweep;
pub(crate) mod validation;

use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{RGBColor, TextStyle};
use prox_data::printable;

const SIZE: (u32, u32) = (800, 500);
const FONT: &str = "sans-serif";

/// These stay apart under every common colour blindness.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const VERMILION: RGBColor = RGBColor(213, 94, 0);

/// The characters of a file name that fit into the title.
const TITLE_CHARS: usize = 36;

fn title(data: &str, objective: &str) -> String {
    let data: String = printable(data).chars().take(TITLE_CHARS).collect();
    format!("{data}: {objective}")
}

/// The style of a label that has this side at its anchor.
fn beside(side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, 15)).pos(Pos::new(side, VPos::Center))
}
