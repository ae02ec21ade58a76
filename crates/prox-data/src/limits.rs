//! Sizes past which input is refused.
//!
//! Each lies well above real use, and stops a wrong or damaged file before it fills the memory.

/// The most bytes in a line, or in a CSV row that spans lines, after decompression.
pub const LINE_BYTES: usize = prox_text::LINE_BYTES;

/// The most columns in a CSV file.
pub const COLUMNS: usize = 1_000_000;

/// The most distinct values in one text column.
pub const TEXT_VALUES: usize = 100_000;

/// The most classes.
pub const CLASSES: usize = 1000;

/// The most distinct features, so that each has a `u32` number with room to spare.
pub const FEATURES: usize = 1 << 30;
