//! Reads the cells of one column as numbers, by its type.

use prox_text::{date, duration, unit};

use super::decimal::Evidence;
use super::{cell, date_order};
use crate::error::quote;
use crate::{CellType, DateOrder, Decimal, Error, Remedy, number};

/// How one column writes its numbers. The first cell that shows what is unknown settles it.
#[derive(Clone)]
pub(crate) struct Notation {
    pub(crate) cell_type: CellType,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) order: Option<DateOrder>,
    pub(crate) delimiter: u8,
}

impl Notation {
    /// The finite number in `text`.
    #[inline]
    pub(super) fn read(&mut self, text: &str) -> Result<f64, Error> {
        let bare = unit::unquoted(text);
        match self.cell_type {
            CellType::Date => self.date(bare),
            CellType::Unit(_) => self.amount(bare),
            CellType::Duration => duration::days(bare).map_or_else(|| self.signed(bare, text), Ok),
            _ => self.signed(bare, text),
        }
    }

    /// As [`number`](Self::number), which may also be negative as `(5)` or `5-`.
    #[inline]
    fn signed(&mut self, text: &str, written: &str) -> Result<f64, Error> {
        match unit::debit(text).filter(|inner| !inner.starts_with(['+', '-', '−'])) {
            Some(inner) => Ok(0.0 - self.number(inner, written)?),
            None => self.number(text, written),
        }
    }

    /// The number `text`, which is all or part of the cell `written`.
    #[inline]
    pub(super) fn number(&mut self, text: &str, written: &str) -> Result<f64, Error> {
        if self.decimal.is_none() && !text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-')
        {
            self.settle_mark(text)?;
        }
        let value = cell::number(text, self.decimal.unwrap_or(Decimal::Point));
        if value.is_none() && cell::is_number(text) {
            let mark = if self.decimal == Some(Decimal::Comma) { "comma" } else { "point" };
            let cause = format!("{} is not a number with a decimal {mark}", quote(written));
            return Err(Error::new(cause).cured_by(Remedy::Decimal));
        }
        number::finite(written, value)
    }

    fn settle_mark(&mut self, text: &str) -> Result<(), Error> {
        // The earlier cells were integers, and "0" stands for them in the evidence.
        let mut evidence = Evidence::default();
        evidence.add("0");
        evidence.add(text);
        self.decimal = evidence.inferred().or(evidence.presumed(self.delimiter));
        if self.decimal.is_none() && evidence.is_ambiguous() {
            let cause = format!(
                "{} is ambiguous: its mark may be decimal, or group thousands",
                quote(text)
            );
            return Err(Error::new(cause).cured_by(Remedy::Decimal));
        }
        Ok(())
    }

    fn amount(&mut self, text: &str) -> Result<f64, Error> {
        let CellType::Unit(shared) = &self.cell_type else { return self.number(text, text) };
        let unlike = |fault| {
            Error::new(format!("{} {fault}, but the column is in {}", quote(text), quote(shared)))
        };
        match unit::split(text).filter(|amount| cell::is_number(amount.number)) {
            Some(amount) if unit::are_same(&amount.unit, shared) => {
                let value = self.number(amount.number, text)?;
                Ok(if amount.is_negated { -value.abs() } else { value })
            }
            Some(_) => Err(unlike("has another unit")),
            // A spreadsheet saves 12% as 0.12 once the cell's format is lost.
            None if shared == "%" && cell::is_number(text) && number::parse(text) != Some(0.0) => {
                Err(unlike("may be a fraction or a percentage"))
            }
            None if shared == "%" => self.number(text, text),
            None => self.signed(text, text),
        }
    }

    fn date(&mut self, text: &str) -> Result<f64, Error> {
        let fault = |what: &str| Error::new(format!("{} is {what}", quote(text)));
        let readings = date::readings(text, self.order == Some(DateOrder::YearFirst))
            .ok_or_else(|| fault("not a date"))?;
        if self.order.is_none() {
            let mut evidence = date_order::Evidence::default();
            evidence.add(readings);
            self.order = evidence.inferred();
        }
        if let Some(at) = date_order::ORDERS.iter().position(|&order| Some(order) == self.order) {
            let first = ["day", "month", "year"][at];
            let error = || fault(&format!("not a date with the {first} first"));
            return readings[at].ok_or_else(|| error().cured_by(Remedy::Dates));
        }
        let mut days = readings.into_iter().flatten();
        days.next().filter(|&first| days.all(|day| day == first)).ok_or_else(|| {
            fault("ambiguous: the dates do not show which part is the day").cured_by(Remedy::Dates)
        })
    }
}
