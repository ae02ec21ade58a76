//! Asking for memory before it is read, on processors where safe code can, and placing vectors on
//! cache lines.

use std::cell::Cell;

use crate::Float;

/// The size of a cache line.
const LINE_BYTES: usize = 64;

/// Hints that `values` will soon be read, as the next row of a shuffled pass will.
///
/// It changes no result, and does nothing except on x86-64.
#[inline]
pub fn prefetch<E>(values: &[E]) {
    let (prefetcher, start) = (Prefetcher::new(), values.as_ptr().cast::<u8>());
    let before = start.addr() % LINE_BYTES;
    for offset in (0..before + size_of_val(values)).step_by(LINE_BYTES) {
        prefetcher.fetch(start.wrapping_sub(before).wrapping_add(offset));
    }
}

/// `N` vectors of this length in `buffer`, which grows if it must, each from the start of a cache
/// line. A register that straddles two lines takes two loads, which counts once a pass is too long
/// for the first-level cache.
///
/// ```
/// let mut buffer = Vec::new();
/// let [x, y] = prox_kernels::aligned::<f32, 2>(&mut buffer, 5);
/// assert_eq!([x.len(), x.as_ptr().addr() % 64, y.len(), y.as_ptr().addr() % 64], [5, 0, 5, 0]);
/// ```
pub fn aligned<T: Float, const N: usize>(buffer: &mut Vec<T>, length: usize) -> [&mut [T]; N] {
    let line = LINE_BYTES / size_of::<T>();
    let stride = length.next_multiple_of(line);
    buffer.resize(buffer.len().max(N * stride + line), T::ZERO);
    let skipped = buffer.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<T>();
    let mut rest = &mut buffer[skipped..];
    std::array::from_fn(|_| &mut rest.split_off_mut(..stride).unwrap_or_default()[..length])
}

/// Asks for a slice at an even pace, over the turns of a loop that reads something else.
pub(crate) struct Paced {
    prefetcher: Prefetcher,
    next: Cell<*const u8>,
    stride: usize,
}

impl Paced {
    #[inline(always)]
    pub(crate) fn new<E>(values: &[E], turns: usize) -> Self {
        let (next, stride) = (values.as_ptr().cast(), size_of_val(values).div_ceil(turns.max(1)));
        Self { prefetcher: Prefetcher::new(), next: Cell::new(next), stride }
    }

    #[inline(always)]
    pub(crate) fn turn(&self) {
        self.prefetcher.fetch(self.next.replace(self.next.get().wrapping_add(self.stride)));
    }
}

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct Prefetcher(Option<pulp::core_arch::x86::Sse>);

#[cfg(not(target_arch = "x86_64"))]
#[derive(Clone, Copy)]
pub(crate) struct Prefetcher(Option<()>);

impl Prefetcher {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        #[cfg(target_arch = "x86_64")]
        return Self(pulp::core_arch::x86::Sse::try_new());
        #[cfg(not(target_arch = "x86_64"))]
        Self(None)
    }

    /// Brings the line at `place` into the second-level cache. Any address is harmless.
    #[inline(always)]
    pub(crate) fn fetch<T>(self, place: *const T) {
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = self.0 {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(place.cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (self.0, place);
    }
}
