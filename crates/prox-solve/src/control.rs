//! The caller's say in a solve: tolerance, cap, cancellation and progress.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Result, require};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Control<'a> {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) accelerates: bool,
    /// Whether cheap Newton steps go on beyond the tolerance.
    pub(crate) polishes: bool,
    pub(crate) cancellation: Option<&'a AtomicBool>,
}

impl Control<'_> {
    pub(crate) const DEFAULT: Self = Self {
        tolerance: 1e-6,
        max_iterations: 2000,
        accelerates: true,
        polishes: true,
        cancellation: None,
    };

    pub(crate) fn check(&self) -> Result<()> {
        let valid = self.tolerance >= 0.0 && self.tolerance.is_finite();
        require("the tolerance", self.tolerance, valid, "finite and not negative")
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancellation.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}
