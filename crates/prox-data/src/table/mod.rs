//! Tables. The first rows decide the dialect and the types; then all rows are encoded in one pass.

mod binding;
mod categories;
mod cell;
mod census;
mod date_order;
mod decimal;
mod delimiter;
mod encoder;
mod heading;
mod layout;
mod margins;
mod names;
mod notation;
mod reading;
mod record;
mod rows;
mod special;
mod survey;
mod totals;

pub(crate) use self::cell::{Markers, is_missing, trim};
pub(crate) use self::delimiter::DELIMITERS;
pub(crate) use self::encoder::{Encoder, Origin, with_features};
pub(crate) use self::reading::Table;
pub(crate) use self::survey::SAMPLE_ROWS;
pub(crate) use self::{census::Census, layout::has_preamble, notation::Notation};
