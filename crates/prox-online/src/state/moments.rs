//! Running moments of a column, by Welford's method (1962) with sample weights.

use super::packed::Record;

/// A column is centred if more than this fraction of its values are not 0. Centring fills in the
/// zeros, so it makes a step at most four times as long.
const DENSE: f64 = 0.25;

/// Squares of magnitudes from `1/ORDINARY` to `ORDINARY` leave ample room in the float range.
const ORDINARY: f64 = 1e50;

/// A spread below this fraction of a column's centre is the rounding of its values and their mean.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The values of a column that are not 0, divided by its `unit`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    /// 1, unless the column's first values were of an extreme magnitude.
    pub(crate) unit: f64,
    /// The sum of their sample weights.
    pub(crate) count: f64,
    pub(crate) mean: f64,
    /// The weighted sum of their squared distances from `mean`.
    pub(crate) squares: f64,
    /// The largest scale that the column has had while it was centred.
    pub(crate) peak: f64,
}

impl Record<5> for Moments {
    fn numbers(&self) -> [f64; 5] {
        [self.unit, self.count, self.mean, self.squares, self.peak]
    }

    fn from_numbers([unit, count, mean, squares, peak]: [f64; 5]) -> Self {
        Self { unit, count, mean, squares, peak }
    }
}

impl Moments {
    pub(crate) const EMPTY: Self =
        Self { unit: 1.0, count: 0.0, mean: 0.0, squares: 0.0, peak: 0.0 };

    /// No values yet, in a unit that suits this magnitude.
    pub(crate) fn for_magnitude(magnitude: f64) -> Self {
        // The unit moves an extreme column only to the nearer end of the ordinary range, and not to
        // 1. The penalty acts on the weight times the unit, and so stays negligible for a huge
        // column and overwhelming for a tiny one, as it is in the data's units.
        let ordinary = magnitude.clamp(ORDINARY.recip(), ORDINARY);
        let unit = if magnitude > 0.0 { magnitude / ordinary } else { 1.0 };
        Self { unit, ..Self::EMPTY }
    }

    /// Whether the values are of a magnitude that needs no unit.
    pub(crate) fn is_ordinary(&self) -> bool {
        (ORDINARY.recip()..=ORDINARY).contains(&self.scale(0.0, self.count))
    }

    /// `count` times the same value.
    pub(crate) fn constant(value: f64, count: f64) -> Self {
        let mut moments = Self::for_magnitude(value.abs());
        moments.add(value, count);
        moments
    }

    #[inline]
    pub(crate) fn add(&mut self, value: f64, weight: f64) {
        if value != 0.0 && weight > 0.0 {
            let value = if self.unit == 1.0 { value } else { value / self.unit };
            let distance = value - self.mean;
            self.count += weight;
            self.mean += distance * (weight / self.count);
            self.squares += weight * distance * (value - self.mean);
        }
    }

    /// The moments of `factor` times as many rows of the same kind.
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { count: self.count * factor, squares: self.squares * factor, ..self }
    }

    /// The mean over all rows, whose weights sum to `total`.
    pub(crate) fn overall_mean(&self, total: f64) -> f64 {
        if self.count > 0.0 { self.mean * (self.count / total).min(1.0) } else { 0.0 }
    }

    /// The mean of a dense column, and 0 for a sparse one.
    pub(crate) fn centre(&self, total: f64) -> f64 {
        if self.count > DENSE * total { self.overall_mean(total) } else { 0.0 }
    }

    /// `Σ weight·(value − centre)²` over all rows, or 0 if that is only rounding.
    pub(crate) fn squares_about(&self, centre: f64, total: f64) -> f64 {
        let zeros = (total - self.count).max(0.0);
        let sum =
            self.squares + self.count * (self.mean - centre).powi(2) + zeros * centre * centre;
        if sum <= total * (ROUNDING * centre).powi(2) { 0.0 } else { sum }
    }

    /// The root mean square of `value − centre`, over the rows in which a step meets the column.
    pub(crate) fn scale(&self, centre: f64, total: f64) -> f64 {
        let rows = if centre == 0.0 { self.count } else { total };
        if rows > 0.0 { (self.squares_about(centre, total) / rows).sqrt() } else { 0.0 }
    }

    /// The standard deviation over all rows.
    pub(crate) fn deviation(&self, total: f64) -> f64 {
        (self.squares_about(self.overall_mean(total), total) / total).sqrt()
    }

    pub(crate) fn is_valid(&self) -> bool {
        let is_finite = (self.unit + self.count + self.mean + self.squares + self.peak).is_finite();
        is_finite && self.unit > 0.0 && self.count >= 0.0 && self.squares >= 0.0 && self.peak >= 0.0
    }
}
