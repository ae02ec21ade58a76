//! The dual of a softmax step: the `s = softmax(z) − e_y` for which `z_c = β_c − α_c·s_c`.
//!
//! [`Dual::solve`] takes Newton steps on the margins `z`, with Chebyshev's second-order correction.
//! The Jacobian is diagonal plus rank one, so each costs O(k). [`by_normalizer`] is the bracketing
//! method behind it.

use prox_conjugates::{Exponential, Logistic, Loss};
use prox_scalar::crossing;

use crate::{Error, Float};

/// Newton steps tried before bracketing. Margins that move by a few units need three.
const MOST_ITERATIONS: usize = 16;

/// The correction is trusted for a Newton step shorter than this.
const NEAR: f64 = 0.5;

/// After a corrected step this short, the error is below its cube, and so below rounding.
const LAST_STEP: f64 = 4e-6;

/// One class's part in the dual.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Class {
    pub(super) alpha: f64,
    pub(super) beta: f64,
    /// The result.
    pub(super) s: f64,
    z: f64,
    p: f64,
    /// `1/(1 + αp)`, the inverse of the Jacobian's diagonal.
    inverse: f64,
    /// A residual, and then the step that removes it.
    step: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Dual {
    pub(super) classes: Vec<Class>,
    ends: Vec<f64>,
}

impl Dual {
    pub(super) fn new(classes: usize) -> Self {
        Self { classes: vec![Class::default(); classes], ends: vec![0.0; 2 * classes] }
    }

    /// Finds each class's `s`, and returns the loss at the margins `β`.
    pub(super) fn solve(&mut self, y: usize) -> Result<f64, Error> {
        let loss = start(&mut self.classes, y);
        if !newton(&mut self.classes, y) {
            let classes = &self.classes;
            let margin = |c: usize, s: f64| classes[c].beta - classes[c].alpha * s;
            let range = normalizer_range(classes.len(), y, margin);
            let s = by_normalizer(range, y, &mut self.ends, &mut |c, normalizer| {
                let Class { alpha, beta, .. } = classes[c];
                Exponential.solve_tilted_dual(alpha, beta - normalizer, f64::from(c == y))
            })?;
            self.classes.iter_mut().zip(s).for_each(|(class, &s)| class.s = s);
        }
        Ok(loss)
    }
}

/// Starts from the logistic step of class `y` against the rest, held in their proportions. For two
/// classes that is exact. It returns the loss.
fn start(classes: &mut [Class], y: usize) -> f64 {
    let Class { alpha, beta, .. } = classes[y];
    let others = classes.iter().enumerate().filter(|&(c, _)| c != y);
    let largest = others.fold(f64::MIN, |largest, (_, class)| largest.max(class.beta));
    let (mut total, mut curvature) = (0.0, 0.0);
    for (c, class) in classes.iter_mut().enumerate() {
        class.p = if c == y { 0.0 } else { (class.beta - largest).exp() };
        total += class.p;
        curvature += class.alpha * class.p * class.p;
    }
    let margin = (largest - beta) + total.ln();
    let rest = Logistic.solve_dual(alpha + curvature / (total * total), margin);
    let scale = rest / total;
    classes.iter_mut().for_each(|class| class.z = class.beta - class.alpha * (scale * class.p));
    classes[y].z = beta + alpha * rest;
    Logistic.value(margin)
}

/// Solves `z − β + α∘s(z) = 0`, and says whether it converged.
fn newton(classes: &mut [Class], y: usize) -> bool {
    for _ in 0..MOST_ITERATIONS {
        let largest = classes.iter().fold(f64::MIN, |largest, class| largest.max(class.z));
        classes.iter_mut().for_each(|class| class.p = (class.z - largest).exp());
        let scale = classes.iter().map(|class| class.p).sum::<f64>().recip();
        for class in &mut *classes {
            class.p *= scale;
            class.s = class.p;
            class.inverse = (1.0 + class.alpha * class.p).recip();
        }
        balance(classes, y);
        classes
            .iter_mut()
            .for_each(|class| class.step = class.z - class.beta + class.alpha * class.s);
        let shift = solve_linear(classes);
        classes.iter_mut().for_each(|class| class.z -= shift);
        if !classes.iter().all(|class| class.step.abs() < NEAR) {
            // Halley's step for each class alone, where its probability would overshoot.
            for class in &mut *classes {
                class.z += class.step / (1.0 + 0.5 * (1.0 - class.inverse) * class.step.max(0.0));
            }
            continue;
        }

        let is_last = classes.iter().all(|class| class.step.abs() <= LAST_STEP);
        let variance: f64 = classes.iter().map(|class| class.p * class.step * class.step).sum();
        for class in &mut *classes {
            let second_order = 0.5 * class.p * (class.step * class.step - variance);
            class.z += class.step;
            class.s = class.p + (class.p * class.step + second_order);
            class.step = class.alpha * second_order;
        }
        solve_linear(classes);
        for class in &mut *classes {
            class.z += class.step;
            class.s += class.p * class.step;
        }
        if is_last {
            balance(classes, y);
            return true;
        }
    }
    false
}

/// Sets `s_y = p_y − 1` from the other classes, which does not cancel.
fn balance(classes: &mut [Class], y: usize) {
    classes[y].s = 0.0;
    classes[y].s = -classes.iter().map(|class| class.s).sum::<f64>();
}

/// Replaces each residual by its Newton step, by the Sherman–Morrison formula. The step's mean
/// under `p` changes no probability, so it is taken out, and its negative returned.
fn solve_linear(classes: &mut [Class]) -> f64 {
    let (mut total, mut sum) = (0.0, 0.0);
    for class in &*classes {
        total += class.p * class.inverse;
        sum += class.p * class.inverse * class.step;
    }
    let mean = sum / total;
    classes.iter_mut().for_each(|class| class.step = (mean - class.step) * class.inverse);
    mean
}

/// An interval that holds `logsumexp(z)` after the step, given each class's `margin` at a dual.
pub(super) fn normalizer_range<T: Float>(
    classes: usize,
    y: usize,
    mut margin: impl FnMut(usize, T) -> T,
) -> (T, T) {
    let mut largest_at = |p: T| {
        let margins = (0..classes).map(|c| margin(c, if c == y { p - T::ONE } else { p }));
        margins.fold(-T::MAX, T::max)
    };
    let (lower, upper) = (largest_at(T::ONE), largest_at(T::ZERO) + T::of((classes as f64).ln()));
    let room = |end: T| T::ONE + T::of(4.0) * T::EPSILON * end.abs();
    (lower - room(lower), upper + room(upper))
}

/// Finds the normalizer `L = logsumexp(z)` at which the duals sum to 0, and returns them.
///
/// At a fixed `L` the classes part: `dual(c, L)` is that of the loss `exp(z − L) − [c = y]·z`, and
/// never rises with `L`. `ends` is work space for two duals of each class.
#[cold]
pub(super) fn by_normalizer<'a, T: Float>(
    (lower, upper): (T, T),
    y: usize,
    ends: &'a mut [T],
    dual: &mut dyn FnMut(usize, T) -> T,
) -> Result<&'a [T], Error> {
    let (s, other) = ends.split_at_mut(ends.len() / 2);
    let mut total = |normalizer: T, s: &mut [T]| {
        s.iter_mut().enumerate().for_each(|(c, s)| *s = dual(c, normalizer));
        s.iter().copied().sum::<T>()
    };
    let (lower, upper) = crossing(|at| -total(at, s), lower, upper).map_err(|_| Error::Overflow)?;
    // The root lies between two adjacent floats.
    let (excess, deficit) = (total(lower, s), total(upper, other));
    if excess != deficit {
        let (near, far) = (deficit / (deficit - excess), excess / (excess - deficit));
        s.iter_mut().zip(&*other).for_each(|(s, &other)| *s = near * *s + far * other);
    }
    s[y] = T::ZERO;
    s[y] = -s.iter().copied().sum::<T>();
    if s[y].is_finite() { Ok(s) } else { Err(Error::Overflow) }
}
