//! The order of day, month and year in a column.

use crate::DateOrder;

/// In the order of [`prox_text::date::readings`].
pub(super) const ORDERS: [DateOrder; 3] =
    [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];

/// What some dates show of their order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
    /// For each of [`ORDERS`], the dates that are impossible in it.
    against: [u32; 3],
}

impl Evidence {
    pub(super) fn add(&mut self, readings: [Option<f64>; 3]) {
        for (against, reading) in self.against.iter_mut().zip(readings) {
            *against = against.saturating_add(reading.is_none().into());
        }
    }

    /// The one order that fails least. The dates that it fails on will be errors.
    pub(crate) fn inferred(self) -> Option<DateOrder> {
        let least = self.against.into_iter().min()?;
        let mut best = ORDERS.into_iter().zip(self.against).filter(|entry| entry.1 == least);
        best.next().filter(|_| best.next().is_none()).map(|entry| entry.0)
    }
}
