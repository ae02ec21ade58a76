//! Something of the caller's that options share.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// A shared pointer that compares by identity. A fit only reads through it, so a panic in a fit
/// leaves what it points to as it was.
pub(crate) struct Handle<T: ?Sized>(AssertUnwindSafe<Arc<T>>);

impl<T: ?Sized> Handle<T> {
    pub(crate) fn new(shared: Arc<T>) -> Self {
        Self(AssertUnwindSafe(shared))
    }

    pub(crate) fn get(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> fmt::Debug for Handle<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("..")
    }
}
