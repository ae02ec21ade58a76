//! Sums of any terms along some vectors.

// Plain indices unroll reliably, where iterator adaptors may be left as calls without SIMD.
#![allow(clippy::needless_range_loop)]

use crate::dispatch::vectorized;

/// The independent sums, which fill the widest register twice.
const LANES: usize = 16;

/// The sum of each of the `terms` that the entries of the `vectors` give, place by place.
///
/// It is [`vectorized`] if `terms` is `#[inline(always)]` and has no branch that a selection cannot replace.
///
/// ```
/// let [sum, products] = prox_kernels::totals([&[1.0, 2.0], &[3.0, 4.0]], |[a, b]| [a, a * b]);
/// assert_eq!([sum, products], [3.0, 11.0]);
/// ```
///
/// # Panics
/// If the vectors differ in length.
#[inline(always)]
pub fn totals<const N: usize, const M: usize>(
    vectors: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    let length = vectors.first().map_or(0, |first| first.len());
    assert!(vectors.iter().all(|vector| vector.len() == length), "the vectors differ in length");
    vectorized(
        #[inline(always)]
        || {
            let (mut lanes, mut chunks) = ([[0.0; LANES]; M], [[0.0; LANES]; N]);
            let (mut entries, mut totals) = ([0.0; N], [0.0; M]);
            for first in (0..length / LANES).map(|chunk| chunk * LANES) {
                for n in 0..N {
                    chunks[n].copy_from_slice(&vectors[n][first..first + LANES]);
                }
                for l in 0..LANES {
                    for n in 0..N {
                        entries[n] = chunks[n][l];
                    }
                    let own = terms(entries);
                    for m in 0..M {
                        lanes[m][l] += own[m];
                    }
                }
            }
            for place in length / LANES * LANES..length {
                for n in 0..N {
                    entries[n] = vectors[n][place];
                }
                let own = terms(entries);
                for m in 0..M {
                    totals[m] += own[m];
                }
            }
            for m in 0..if length < LANES { 0 } else { M } {
                totals[m] += lanes[m].iter().sum::<f64>();
            }
            totals
        },
    )
}
