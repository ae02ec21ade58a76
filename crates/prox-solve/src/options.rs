//! The options that every kind of problem has.

use prox_kernels::Float;

use crate::control::Control;
use crate::engine::Start;

#[derive(Clone, Debug)]
pub(crate) struct Options<'a> {
    pub(crate) has_intercept: bool,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) start: Option<Start>,
    pub(crate) control: Control<'a>,
}

impl Options<'_> {
    pub(crate) const DEFAULT: Self =
        Self { has_intercept: false, scales: None, start: None, control: Control::DEFAULT };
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
            self
        }

        /// Whether there is an intercept `x₀`.
        pub fn with_intercept(mut self, has_intercept: bool) -> Self {
            self.options.has_intercept = has_intercept;
            self
        }

        /// Sets the duality gap to reach, as a fraction of the objective, or of the objective's excess
        /// over the loss's infimum if that is smaller. Small problems are solved further, to rounding.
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
