//! Weighted means over the rows, of which metrics are made.

use crate::error::Error;
use crate::response::Response;

/// The rows that have a weight.
#[derive(Debug)]
pub struct Means<'a> {
    response: &'a Response<'a>,
    fractions: Vec<f64>,
}

impl<'a> Means<'a> {
    /// # Errors
    /// If no row has a weight.
    pub fn new(response: &'a Response<'a>) -> Result<Self, Error> {
        Ok(Self { response, fractions: response.fractions()? })
    }

    /// The mean over the rows that have a value, if any has.
    pub fn of_some(&self, mut value: impl FnMut(usize) -> Option<f64>) -> Option<f64> {
        let (mut sum, mut total) = (0.0, 0.0);
        for (i, value) in self.response.counted().filter_map(|i| Some((i, value(i)?))) {
            sum += self.fractions[i] * value;
            total += self.fractions[i];
        }
        (total > 0.0).then(|| sum / total)
    }

    /// The mean.
    pub fn of(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.of_some(|i| Some(value(i))).unwrap_or(0.0)
    }

    /// The root mean square. It is scaled by the largest value, so that no square overflows or underflows.
    pub fn root_mean_square(&self, value: impl Fn(usize) -> f64) -> f64 {
        let largest = self.response.counted().map(|i| value(i).abs()).fold(0.0, f64::max);
        if largest == 0.0 || largest.is_infinite() {
            return largest;
        }
        largest * self.of(|i| (value(i) / largest).powi(2)).sqrt()
    }

    /// The standard deviation. It is measured from one of the values, so that of a constant is exactly 0.
    pub fn deviation(&self, value: impl Fn(usize) -> f64) -> f64 {
        let origin = self.response.counted().next().map_or(0.0, &value);
        let centre = self.of(|i| value(i) - origin);
        self.root_mean_square(|i| (value(i) - origin) - centre)
    }

    /// The chance that a row of class 1 scores above one of class 0, if both occur. A tie counts half.
    pub fn auc(&self, scores: &[f64]) -> Option<f64> {
        let mut order: Vec<usize> = self.response.counted().collect();
        order.sort_unstable_by(|&i, &k| scores[i].total_cmp(&scores[k]));
        let (mut negatives, mut positives, mut area) = (0.0, 0.0, 0.0);
        for tied in order.chunk_by(|&i, &k| scores[i] == scores[k]) {
            let of_class = |class| tied.iter().filter(move |&&i| self.response.class(i) == class);
            let weight_of = |class| of_class(class).map(|&i| self.fractions[i]).sum::<f64>();
            area += weight_of(1) * (negatives + weight_of(0) / 2.0);
            negatives += weight_of(0);
            positives += weight_of(1);
        }
        (negatives * positives > 0.0).then(|| (area / (negatives * positives)).min(1.0))
    }
}
