//! Turns a lack of memory into an error, where a failed allocation would abort the process.
//!
//! What grows with the input is reserved fallibly. The many small allocations between two such
//! reservations are covered by asking for more than they need, and giving it back at once.

use crate::Error;

/// An upper bound on the bytes of the blocks in flight and their new text values. It is also past
/// the size at which freeing would make glibc raise its `mmap` threshold, and so its footprint.
const HEADROOM: usize = 33 << 20;

/// Needs below this are not checked, so that a small file is read in little memory.
pub(crate) const TRIFLE: usize = 1 << 20;

/// Checks that `bytes` can be allocated, with room to spare.
pub(crate) fn check(bytes: usize) -> Result<(), Error> {
    if bytes >= TRIFLE {
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(bytes.saturating_add(HEADROOM)).map_err(Error::of_text)?;
        std::hint::black_box(&probe);
    }
    Ok(())
}

/// Makes room for `more` items.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    if items.capacity() - items.len() < more { grow(items, more) } else { Ok(()) }
}

#[cold]
fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    // Where doubling is too much, an eighth more may yet hold the rest.
    let modest = more.max(items.len() / 8);
    items.try_reserve(more).or_else(|_| items.try_reserve_exact(modest)).map_err(Error::of_text)?;
    check(TRIFLE.min(size_of_val(&items[..])))
}
