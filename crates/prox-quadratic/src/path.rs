//! The path of candidates `y(t) = (I + tQ)⁻¹(x − tc)`, where `I + tQ` is positive definite.
//!
//! `y(t)` minimizes `t·g(y) + ‖y − x‖²/2`, so `g(y(t))` falls as `t` grows. Where `t/η` is a
//! subgradient of the loss at that value, `y(t)` is the global minimizer of the step, as in the
//! trust-region subproblem (Moré and Sorensen, 1983).

use prox_kernels::{axpy, dot, norm, scale};

use crate::{Float, QuadraticModel};

/// Vectors on the model's support.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path<T> {
    pub(crate) x: Vec<T>,
    pub(crate) y: Vec<T>,
    /// `c`, the gradient at 0.
    linear: Vec<T>,
    gradient: Vec<T>,
    /// A unit vector, and the direction that a solve turns it into.
    source: Vec<T>,
    direction: Vec<T>,
}

/// A move of y by `length` along the direction, which leaves `(I + tQ)y` off by `residual`.
#[derive(Clone, Copy)]
pub(crate) struct Correction<T> {
    length: T,
    pub(crate) residual: T,
}

impl<T: Float> Path<T> {
    /// Starts from `self.x`, with `y = x`.
    pub(crate) fn start(&mut self, model: &dyn QuadraticModel<T>) {
        let Self { x, y, linear, gradient, source, direction } = self;
        for vector in [&mut *y, linear, gradient, source, direction] {
            vector.clear();
            vector.resize(x.len(), T::ZERO);
        }
        model.gradient(y, linear);
        y.copy_from_slice(x);
    }

    /// Moves y to `y(t)`, and returns `g` there, if `t` is on the path.
    pub(crate) fn go_to(&mut self, model: &dyn QuadraticModel<T>, t: T) -> Option<T> {
        self.y.copy_from_slice(&self.x);
        axpy(-t, &self.linear, &mut self.y);
        (t == T::ZERO || model.solve(t, &mut self.y)).then(|| model.value(&self.y))
    }

    /// Takes the gradient at y, and returns its length.
    pub(crate) fn take_gradient(&mut self, model: &dyn QuadraticModel<T>) -> T {
        model.gradient(&self.y, &mut self.gradient);
        norm(&self.gradient)
    }

    /// The move along the path's own tangent that changes `g` by so much.
    ///
    /// Near an end of the path, y moves far between one float `t` and the next.
    pub(crate) fn along_tangent(
        &mut self,
        model: &dyn QuadraticModel<T>,
        t: T,
        change: T,
    ) -> Option<Correction<T>> {
        self.direction.copy_from_slice(&self.gradient);
        self.correction(model, t, change)
    }

    /// The same along the eigenvector that makes `I + tQ` singular, found by inverse iteration.
    ///
    /// This is the hard case: x has no part along that eigenvector, so the path ends short of the
    /// value that the loss asks for.
    pub(crate) fn along_eigenvector(
        &mut self,
        model: &dyn QuadraticModel<T>,
        t: T,
        change: T,
    ) -> Option<Correction<T>> {
        // Numbers with no simple relation to each other are orthogonal to no likely eigenvector.
        let scattered = |j: usize| T::of((j as f64 + 1.0).powi(2).sin());
        self.direction.iter_mut().enumerate().for_each(|(j, entry)| *entry = scattered(j));
        model.solve(t, &mut self.direction);
        self.correction(model, t, change)
    }

    /// The shortest move along `(I + tQ)⁻¹·direction` that changes `g` by so much.
    fn correction(
        &mut self,
        model: &dyn QuadraticModel<T>,
        t: T,
        change: T,
    ) -> Option<Correction<T>> {
        let Self { source, direction, gradient, .. } = self;
        scale(norm(direction).recip(), direction);
        source.copy_from_slice(direction);
        model.solve(t, direction);
        let shrinking = norm(direction).recip();
        scale(shrinking, direction);
        // (I + tQ)w = shrinking·source gives wᵀQw.
        let curvature = (shrinking * dot(direction, source) - T::ONE) / t;
        let slope = dot(gradient, direction);
        let root = (slope * slope + T::of(2.0) * curvature * change).sqrt();
        let length = T::of(2.0) * change / (slope + root.copysign(slope));
        let residual = length.abs() * shrinking;
        residual.is_finite().then_some(Correction { length, residual })
    }

    /// Makes the move that was found last.
    pub(crate) fn correct(&mut self, correction: Correction<T>) {
        axpy(correction.length, &self.direction, &mut self.y);
    }
}
