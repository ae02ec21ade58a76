//! Work space that outlives a call, so that a prox need not allocate.

use prox_kernels::Float;

/// Reusable buffers, lent to a regularizer by its caller.
///
/// A buffer allocates when it is first borrowed at a length, and never again. So borrow before any
/// early return: a caller's first call then pays for all later ones.
#[derive(Clone, Debug, Default)]
pub struct Scratch<T> {
    floats: Vec<Vec<T>>,
    indices: Vec<Vec<usize>>,
}

impl<T: Float> Scratch<T> {
    /// Empty work space, which grows on demand.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lends `length` floats, with unspecified values, and the rest of the work space.
    #[inline(always)]
    pub fn with_floats<R>(
        &mut self,
        length: usize,
        work: impl FnOnce(&mut [T], &mut Self) -> R,
    ) -> R {
        let mut buffer = take(&mut self.floats, length);
        let result = work(&mut buffer[..length], self);
        self.floats.push(buffer);
        result
    }

    /// Lends `length` indices, with unspecified values, and the rest of the work space.
    pub fn with_indices<R>(
        &mut self,
        length: usize,
        work: impl FnOnce(&mut [usize], &mut Self) -> R,
    ) -> R {
        let mut buffer = take(&mut self.indices, length);
        let result = work(&mut buffer[..length], self);
        self.indices.push(buffer);
        result
    }
}

/// Buffers return in the reverse order of lending, so each depth of nesting keeps its own.
fn take<E: Clone + Default>(stack: &mut Vec<Vec<E>>, length: usize) -> Vec<E> {
    let mut buffer = stack.pop().unwrap_or_default();
    if buffer.len() < length {
        buffer.resize(length, E::default());
    }
    buffer
}
