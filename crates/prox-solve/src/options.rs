//! The options that every kind of problem has.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use prox_kernels::Float;

use crate::coordinates::Prepared;
use crate::error::{Result, require};

/// The caller's say in a solve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Control<'a> {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) accelerates: bool,
    pub(crate) cancellation: Option<&'a AtomicBool>,
}

impl Control<'_> {
    pub(crate) fn check(&self) -> Result<()> {
        let valid = self.tolerance >= 0.0 && self.tolerance.is_finite();
        require("the tolerance", self.tolerance, valid, "finite and not negative")
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancellation.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// A warm start, in the caller's units.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub(crate) x: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) duals: Vec<f64>,
}

impl Start {
    pub(crate) fn new(x: &[f64], intercepts: &[f64]) -> Option<Self> {
        Some(Self { x: x.to_vec(), intercepts: intercepts.to_vec(), duals: Vec::new() })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Options<'a> {
    pub(crate) has_intercept: bool,
    /// Whether the regularizer sees the weights of all outputs at once.
    pub(crate) is_joint: bool,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) start: Option<Start>,
    /// The standardized columns, if they are known for some weights of the rows and these options.
    pub(crate) prepared: Option<Arc<Prepared>>,
    pub(crate) control: Control<'a>,
}

impl Options<'_> {
    pub(crate) const DEFAULT: Self = Self {
        has_intercept: false,
        is_joint: false,
        scales: None,
        start: None,
        prepared: None,
        control: Control {
            tolerance: 1e-6,
            max_iterations: 2000,
            accelerates: true,
            cancellation: None,
        },
    };
}

pub(crate) fn widen<T: Float>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}

/// The builder methods of a problem that has a field `options`.
macro_rules! option_methods {
    ($float:ty) => {
        /// Makes the regularizer `r(s₁x₁, s₂x₂, …)`, for positive `scales`. With the columns' standard
        /// deviations, this penalizes the weights of standardized columns.
        pub fn with_regularizer_scales(mut self, scales: &[$float]) -> Self {
            self.options.scales = Some($crate::options::widen(scales));
            self.options.prepared = None;
            self
        }

        /// Whether there is an intercept `x₀`.
        pub fn with_intercept(mut self, has_intercept: bool) -> Self {
            self.options.has_intercept = has_intercept;
            self.options.prepared = None;
            self
        }

        /// Sets the duality gap to reach, as a fraction of the [scale](crate::Status::Converged) of
        /// the objective. Small problems are solved further, to rounding.
        pub fn with_tolerance(mut self, tolerance: f64) -> Self {
            self.options.control.tolerance = tolerance;
            self
        }

        /// Caps the iterations, at 2000 by default.
        pub fn with_max_iterations(mut self, iterations: usize) -> Self {
            self.options.control.max_iterations = iterations;
            self
        }

        /// Whether a large problem may go to a method that suits its structure, as it does by default.
        /// Without them the general method does all the work, which is slower and gives the same optimum.
        pub fn with_accelerators(mut self, accelerates: bool) -> Self {
            self.options.control.accelerates = accelerates;
            self
        }

        /// Ends a solve, with the best point so far, soon after any thread sets `flag`.
        pub fn with_cancellation(mut self, flag: &'a std::sync::atomic::AtomicBool) -> Self {
            self.options.control.cancellation = Some(flag);
            self
        }
    };
}

pub(crate) use option_methods;

/// The further builder methods of a problem that may have several outputs.
macro_rules! output_methods {
    () => {
        /// Whether the regularizer sees the whole `k × d` matrix of weights, output after output. By
        /// default each output has a copy of it.
        pub fn with_joint(mut self, is_joint: bool) -> Self {
            self.options.is_joint = is_joint;
            self
        }

        /// A warm start from the weights of each output in turn, unless they are worse than a constant model.
        pub fn with_initial(mut self, x: &[f64], intercepts: &[f64]) -> Self {
            self.options.start = $crate::options::Start::new(x, intercepts);
            self
        }
    };
}

pub(crate) use output_methods;
