//! The trait that every datafit implements.

use crate::curvature::Curvature;
use crate::separable::ByRows;
use crate::shape::Shape;

/// A convex function `f` of all the scores of a linear model: `k` numbers for each row in turn.
///
/// Three methods are required. State the [`infimum`](Self::infimum) too, if you can: with it, every
/// iterate of a solver has a duality gap, and without it only the last.
pub trait Datafit {
    /// `f(z)`. Scale it as you want it beside the regularizer, which usually means a mean over the rows.
    fn value(&self, scores: &[f64]) -> f64;

    /// Writes `∇f(z)`.
    fn gradient(&self, scores: &[f64], gradient: &mut [f64]);

    /// `∇²f(z)`.
    fn curvature(&self, scores: &[f64]) -> Curvature;

    /// Both of those. Override it if they share their work.
    fn gradient_and_curvature(&self, scores: &[f64], gradient: &mut [f64]) -> Curvature {
        self.gradient(scores, gradient);
        self.curvature(scores)
    }

    /// The number `k` of scores in a row. Default 1.
    fn outputs(&self) -> usize {
        1
    }

    /// A lower bound on `f`, at best the greatest. Default −∞.
    fn infimum(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// How much each row counts in `f`, if they differ. A solver standardizes the columns with these
    /// weights. `f` must not depend on a row of weight 0, whose scores may be infinite or NaN.
    fn weights(&self) -> Option<&[f64]> {
        None
    }

    /// Known numbers that a solver adds to `Ax + x₀` before it calls any method here. With the negative
    /// targets as offsets, the scores are residuals, and keep their digits as they near 0.
    fn offsets(&self) -> Option<&[f64]> {
        None
    }

    /// A guess at the best constant score of each output, from which a solver starts. Default 0.
    fn intercepts(&self) -> Vec<f64> {
        vec![0.0; self.outputs()]
    }

    /// What a solver may assume. The default is a function that is twice differentiable everywhere.
    fn shape(&self) -> Shape {
        Shape::default()
    }

    /// Offers `f` as a sum over the rows, which needs the [`weights`](Self::weights) too.
    fn by_rows(&self) -> Option<ByRows<'_>> {
        None
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<D: Datafit + ?Sized> Datafit for $pointer {
            forward!(@methods
                value(scores: &[f64]) -> f64,
                gradient(scores: &[f64], gradient: &mut [f64]) -> (),
                curvature(scores: &[f64]) -> Curvature,
                gradient_and_curvature(scores: &[f64], gradient: &mut [f64]) -> Curvature,
                outputs() -> usize,
                infimum() -> f64,
                weights() -> Option<&[f64]>,
                offsets() -> Option<&[f64]>,
                intercepts() -> Vec<f64>,
                shape() -> Shape,
                by_rows() -> Option<ByRows<'_>>
            );
        }
    )*};
    (@methods $($method:ident($($argument:ident: $type:ty),*) -> $output:ty),*) => {$(
        fn $method(&self, $($argument: $type),*) -> $output {
            (**self).$method($($argument),*)
        }
    )*};
}

forward!(&D, Box<D>, std::sync::Arc<D>);
