//! The support of a vector.

/// The entries that are tested together: two cache lines.
const RUN: usize = 16;

/// The places of the entries that are not 0. Runs of zeros, which make up most of a long vector, pass quickly.
///
/// ```
/// assert!(prox_kernels::support(&[0.0, 2.0, -0.0, -1.0]).eq([1, 3]));
/// ```
#[inline]
pub fn support(values: &[f64]) -> impl Iterator<Item = usize> {
    let has_any =
        |(_, run): &(usize, &[f64])| run.iter().fold(0, |bits, value| bits | value.to_bits()) != 0;
    let runs = values.chunks(RUN).enumerate().filter(has_any);
    runs.flat_map(|(k, run)| {
        (k * RUN..).zip(run).filter(|(_, value)| **value != 0.0).map(|pair| pair.0)
    })
}
