//! The flags that describe a data file, and the opening of data and model files.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use encoding_rs::Encoding;
use prox_data::{DateOrder, Decimal, Format, ReadOptions, Reader, Target};
use prox_fit::Model;

#[derive(Args)]
#[command(next_help_heading = "Columns of a CSV file, by name or by position from 1")]
pub(crate) struct Columns {
    /// The column to predict
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// Leaves a column out; may be repeated
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    /// Reads a column as text even if it holds numbers, dates or NA; may be repeated
    #[arg(long, value_name = "COLUMN")]
    text: Vec<String>,
    /// The column of row weights
    #[arg(long, value_name = "COLUMN")]
    pub(crate) weights: Option<String>,
    /// A column that is added to the score, in prediction too
    #[arg(long, value_name = "COLUMN")]
    offset: Option<String>,
    /// A column whose logarithm is added to the score, such as the time behind a count
    #[arg(long, value_name = "COLUMN")]
    exposure: Option<String>,
}

impl Columns {
    pub(crate) fn added_to(&self, mut options: ReadOptions) -> ReadOptions {
        options.target = self.target.clone();
        options.drop = self.drop.clone();
        options.text = self.text.clone();
        options.weights = self.weights.clone();
        options.offset = self.offset.clone();
        options.exposure = self.exposure.clone();
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Libsvm,
    #[value(alias = "tsv")]
    Csv,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalName {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
enum OrderName {
    /// 31/12/2024
    Dmy,
    /// 12/31/2024
    Mdy,
    /// 24/12/31
    Ymd,
}

#[derive(Args)]
#[command(
    next_help_heading = "Form of the file, if it is not recognized from the content; a model remembers it"
)]
pub(crate) struct Form {
    /// The format
    #[arg(long)]
    format: Option<FormatName>,
    /// The text encoding, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<String>,
    /// The character between cells, or "tab", or "space" for any run of blanks
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalName>,
    /// The order of day, month and year
    #[arg(long, value_name = "ORDER")]
    dates: Option<OrderName>,
    /// Further markers of a missing value, such as -999
    #[arg(long, value_name = "TEXT", num_args = 1.., allow_negative_numbers = true)]
    missing: Vec<String>,
    /// Reads " as a character like any other
    #[arg(long)]
    no_quotes: bool,
    /// LIBSVM rows begin with label:weight
    #[arg(long)]
    label_weights: bool,
    /// The first row holds the names of the columns
    #[arg(long)]
    header: bool,
    /// The first row is data
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
    /// Passes over this many lines at the top
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,
}

impl Form {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format.map(|name| match name {
            FormatName::Libsvm => Format::Libsvm,
            FormatName::Csv => Format::Csv,
        });
        options.decimal = self.decimal.map(|name| match name {
            DecimalName::Point => Decimal::Point,
            DecimalName::Comma => Decimal::Comma,
        });
        options.dates = self.dates.map(|name| match name {
            OrderName::Dmy => DateOrder::DayFirst,
            OrderName::Mdy => DateOrder::MonthFirst,
            OrderName::Ymd => DateOrder::YearFirst,
        });
        options.missing = self.missing.clone();
        options.no_quotes = self.no_quotes;
        options.label_weights = self.label_weights;
        options.encoding = self.encoding.clone();
        options.delimiter = self.delimiter;
        options.header = (self.header || self.no_header).then_some(self.header);
        options.skip_lines = self.skip_lines.unwrap_or(0);
        options
    }
}

fn encoding(name: &str) -> Result<String, &'static str> {
    let known = Encoding::for_label_no_replacement(name.as_bytes());
    known
        .map(|_| name.to_owned())
        .ok_or("give a name such as utf-8, windows-1251, gbk, shift_jis or euc-kr")
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII character other than a quote, \"tab\" or \"space\""),
    }
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn open(
    path: &Path,
    target: Target,
    options: &ReadOptions,
) -> Result<Reader, prox_data::Error> {
    if is_standard_input(path) {
        Reader::new("standard input", io::stdin(), target, options)
    } else {
        Reader::open(path, target, options)
    }
}

pub(crate) fn load_model(path: &Path) -> Result<Model> {
    let load =
        || -> Result<Model> { Ok(Model::read(File::open(path).context("cannot read it")?)?) };
    load().with_context(|| path.display().to_string())
}
