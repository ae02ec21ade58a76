//! The softmax step on one row: `W⁺_c = prox(W_c − η·s_c·a)` for each class `c`.
//!
//! With a penalty, each class's margin is piecewise linear in its own dual. Putting lines in their
//! place leaves the unregularized dual, as in the search of a step with one margin.

use prox_conjugates::Exponential;
use prox_kernels::{
    abs_dot, axpy, diagonal_axpy, diagonal_sums, norm, norm_squared, row_dots, scale, shrink_line,
};
use prox_regularizers::{Regularizer, Scratch, Shrinkage};

use super::dual::{Dual, by_normalizer, normalizer_range};
use crate::row::{self, axpy_outside, diagonal, safe_move, sums_outside};
use crate::term::Term;
use crate::{Error, Float, Sample, SoftmaxStep, check};

/// Lines tried before the search turns to bracketing. A regular case needs under ten.
const MOST_LINES: usize = 12;

/// A line is exact if it misses the margin by no more than this many roundings of its terms.
const MARGIN_ROUNDINGS: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) enum Sizes<'a, T> {
    One(T),
    /// One for each column, or for each weight.
    Each(&'a [T]),
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a, T> {
    pub(super) sizes: Sizes<'a, T>,
    pub(super) a: &'a [T],
    pub(super) class: usize,
    pub(super) weight: T,
}

impl<'a, T: Float> Row<'a, T> {
    fn sizes_of(&self, c: usize) -> Sizes<'a, T> {
        match self.sizes {
            Sizes::Each(etas) if etas.len() > self.a.len() => Sizes::Each(&etas[self.columns(c)]),
            shared => shared,
        }
    }

    /// The place of class `c` among the weights.
    fn columns(&self, c: usize) -> std::ops::Range<usize> {
        c * self.a.len()..(c + 1) * self.a.len()
    }

    /// Checks all but the values of the row.
    pub(super) fn check(&self, classes: usize) -> Result<(), Error> {
        if self.class >= classes {
            return Err(Error::Class { class: self.class, classes });
        }
        Sample::new(T::ZERO).with_weight(self.weight).check(0)?;
        match self.sizes {
            Sizes::One(eta) => check::step_size(eta),
            Sizes::Each(etas) if etas.len() == self.a.len() => Ok(()),
            Sizes::Each(etas) => check::length("etas", etas.len(), classes * self.a.len()),
        }
    }

    /// Writes `y = prox(x − ηsa)` for class `c`, and returns `aᵀy` and its decrease for a unit of
    /// `s`.
    fn line(&self, shrinkage: Shrinkage<T>, c: usize, s: T, x: &[T], y: &mut [T]) -> [T; 2] {
        let eta = match self.sizes_of(c) {
            Sizes::One(eta) => eta,
            Sizes::Each(etas) => return diagonal::shrink_line(shrinkage, -s, etas, self.a, x, y),
        };
        let (a, range) = (self.a, shrinkage.range(x.len()));
        let (threshold, factor) = (eta * shrinkage.l1(), (T::ONE + eta * shrinkage.l2()).recip());
        y[..range.start].copy_from_slice(&x[..range.start]);
        y[range.end..].copy_from_slice(&x[range.end..]);
        axpy_outside(-eta * s, a, y, &range);
        let [free_ay, free_aa] = sums_outside(a, y, &range);
        let (a, x, y) = (&a[range.clone()], &x[range.clone()], &mut y[range]);
        let [ay, aa] = shrink_line(-eta * s, a, x, threshold, y);
        if factor != T::ONE {
            scale(factor, y);
        }
        [factor * ay + free_ay, eta * (factor * aa + free_aa)]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Workspace<T> {
    dual: Dual,
    /// Each class's dual in the last step, times the row's weight.
    pub(super) duals: Vec<T>,
    /// The new weights, until they are known to be right.
    next: Vec<T>,
    /// Two numbers for each class.
    spare: Vec<T>,
    scratch: Scratch<T>,
}

impl<T: Float> Workspace<T> {
    pub(super) fn new(classes: usize) -> Self {
        let (duals, spare) = (Vec::with_capacity(classes), vec![T::ZERO; 2 * classes]);
        Self { dual: Dual::new(classes), duals, next: Vec::new(), spare, scratch: Scratch::new() }
    }

    pub(super) fn classes(&self) -> usize {
        self.dual.classes.len()
    }

    /// Checks the arguments and takes the step.
    pub(super) fn step(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        w: &mut [T],
        row: Row<'_, T>,
    ) -> Result<SoftmaxStep<T>, Error> {
        self.try_step(regularizer, w, row).inspect_err(|_| self.duals.clear())
    }

    fn try_step(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        w: &mut [T],
        row: Row<'_, T>,
    ) -> Result<SoftmaxStep<T>, Error> {
        check::length("w", w.len(), self.classes().saturating_mul(row.a.len()))?;
        row.check(self.classes())?;
        regularizer.check_dimension(row.a.len())?;
        let shrinkage = regularizer.shrinkage().ok_or(Error::NotElasticNet)?;
        self.first_pass(w, &row)?;
        let loss = self.solve(&row)?;
        if shrinkage.l1() + shrinkage.l2() == T::ZERO {
            for (c, &s) in self.duals.iter().enumerate().filter(|&(_, &s)| s != T::ZERO) {
                match row.sizes_of(c) {
                    Sizes::One(eta) => axpy(-eta * s, row.a, &mut w[row.columns(c)]),
                    Sizes::Each(etas) => diagonal_axpy(-s, etas, row.a, &mut w[row.columns(c)]),
                }
            }
            return Ok(SoftmaxStep { loss, penalty: T::ZERO });
        }

        let mut penalty = T::ZERO;
        for c in 0..self.classes() {
            match row.sizes_of(c) {
                Sizes::One(eta) if (eta * shrinkage.l2()).recip() >= T::MIN_POSITIVE => {}
                Sizes::One(_) => return Err(Error::Overflow),
                Sizes::Each(etas) => check::ridge_in_range(shrinkage, etas)?,
            }
            penalty += regularizer.value(&w[row.columns(c)], &mut self.scratch);
        }
        self.next.resize(w.len(), T::ZERO);
        self.scratch.with_floats(row.a.len(), |_, _| ());
        if !self.follow_lines(shrinkage, w, &row)? {
            self.bracket(regularizer, shrinkage, w, &row)?;
        }
        check::commit(&self.next, w)?;
        Ok(SoftmaxStep { loss, penalty })
    }

    /// Sets each class's `α` and `β` as if there were no penalty.
    fn first_pass(&mut self, w: &[T], row: &Row<'_, T>) -> Result<(), Error> {
        let mut in_range = true;
        let mut set = |c: usize, margin: T, alpha: T, length: T| {
            let class = &mut self.dual.classes[c];
            (class.alpha, class.beta) = (row.weight.widen() * alpha.widen(), margin.widen());
            // Beyond this α, a dual that has underflowed would move a margin.
            in_range &= alpha * row.weight.max(T::ONE) <= T::EPSILON / T::MIN_POSITIVE
                && margin.abs() <= T::of(0.25) * T::MAX
                && length * row.weight <= safe_move();
        };
        let classes = self.spare.len() / 2;
        if let Sizes::One(eta) = row.sizes {
            let (margins, squared) = (&mut self.spare[..classes], norm_squared(row.a));
            row_dots(w, row.a, margins);
            let is_exact = squared >= T::MIN_POSITIVE / T::EPSILON;
            let alpha = if is_exact { eta * squared } else { eta * norm(row.a) * norm(row.a) };
            (0..classes).for_each(|c| set(c, margins[c], alpha, eta.max(alpha)));
        }
        for c in 0..classes {
            let Sizes::Each(etas) = row.sizes_of(c) else { break };
            let [margin, alpha, length, positive] = diagonal_sums(etas, row.a, &w[row.columns(c)]);
            if let Sizes::Each(all) = row.sizes
                && !diagonal::are_positive(etas.len(), positive, alpha)
            {
                check::step_sizes(all)?;
            }
            set(c, margin, alpha, length);
        }
        if in_range {
            return Ok(());
        }
        check::finite("w", w).and(check::finite("a", row.a)).and(Err(Error::Overflow))
    }

    /// Sets the duals from each class's line, and returns the loss at the lines' heights.
    fn solve(&mut self, row: &Row<'_, T>) -> Result<T, Error> {
        let (loss, weight) = (self.dual.solve(row.class)?, row.weight.widen());
        self.duals.clear();
        self.duals.extend(self.dual.classes.iter().map(|class| T::of(weight * class.s)));
        Ok(T::of(weight * loss))
    }

    /// Newton's method on the regularizer. It says whether it reached duals whose margins lie on
    /// the lines that gave them.
    fn follow_lines(
        &mut self,
        shrinkage: Shrinkage<T>,
        w: &[T],
        row: &Row<'_, T>,
    ) -> Result<bool, Error> {
        (0..self.classes()).for_each(|c| self.spare[c] = abs_dot(row.a, &w[row.columns(c)]));
        let (weight, rounding) = (row.weight.widen(), MARGIN_ROUNDINGS * T::EPSILON.widen());
        for _ in 0..MOST_LINES {
            let mut is_exact = true;
            for (c, class) in self.dual.classes.iter_mut().enumerate() {
                let (s, x, y) = (self.duals[c], &w[row.columns(c)], &mut self.next[row.columns(c)]);
                let [z, slope] = row.line(shrinkage, c, s, x, y).map(T::widen);
                let (expected, change) = (class.beta - class.alpha * class.s, slope * s.widen());
                let size = self.spare[c].widen() + z.abs() + change.abs();
                is_exact &= (z - expected).abs() <= rounding * size;
                (class.alpha, class.beta) = (weight * slope, z + change);
            }
            if is_exact || weight == 0.0 {
                return Ok(true);
            }
            self.solve(row)?;
        }
        Ok(false)
    }

    /// The safe way: a root in the normalizer, with an exact step of each class for each trial.
    #[cold]
    fn bracket(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        shrinkage: Shrinkage<T>,
        w: &[T],
        row: &Row<'_, T>,
    ) -> Result<(), Error> {
        let (classes, Self { next, spare, scratch, duals, .. }) = (self.classes(), self);
        let margin = |c: usize, s: T, next: &mut [T]| {
            row.line(shrinkage, c, s, &w[row.columns(c)], &mut next[row.columns(c)])[0]
        };
        let range = normalizer_range(classes, row.class, |c, s| margin(c, row.weight * s, next));
        let found = by_normalizer(range, row.class, spare, &mut |c, normalizer| {
            let count = if c == row.class { T::ONE } else { T::ZERO };
            let sample = Sample::new(-normalizer).with_weight(row.weight).with_count(count);
            let (term, x) = (Term::new(&Exponential, sample), &mut next[row.columns(c)]);
            x.copy_from_slice(&w[row.columns(c)]);
            let step = match row.sizes_of(c) {
                Sizes::One(eta) => row::step(&term, &regularizer, x, eta, row.a, scratch),
                Sizes::Each(etas) => diagonal::step(&term, &regularizer, x, etas, row.a, scratch),
            };
            step.map_or(T::nan(), |step| step.dual)
        })?;
        duals.copy_from_slice(found);
        duals.iter().enumerate().for_each(|(c, &s)| _ = margin(c, s, next));
        Ok(())
    }
}
