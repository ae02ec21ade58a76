//! The regularizer in `f64`, block by block, behind a pointer.

use std::cell::RefCell;
use std::rc::Rc;

use prox_kernels::Float;
use prox_regularizers::{Regularizer, Scratch};

use crate::error::{Error, Result};

/// A sum of terms on disjoint blocks. A block is named by any of its coordinates, and the methods
/// are those of [`Regularizer`], on that block's coordinates alone.
pub trait Terms {
    /// A positive multiple of this sum. Its weights are not asked for again.
    fn times(&self, factor: f64) -> Rc<dyn Terms + '_>;
    fn block_of(&self, j: usize) -> usize;
    /// `(l1, l2)`, if one elastic net covers all coordinates.
    fn uniform(&self) -> Option<(f64, f64)>;
    /// `(l1, l2)`, if a block of this size is an elastic net.
    fn elastic(&self, block: usize, size: usize) -> Option<(f64, f64)>;
    /// Whether a block may be cut down to any of its coordinates, with the others at 0.
    fn is_symmetric(&self, block: usize) -> bool;
    /// `μ`, if a block is `μ‖x‖₂`.
    fn euclidean_weight(&self, block: usize) -> Option<f64>;
    fn value(&self, block: usize, x: &[f64]) -> Result<f64>;
    fn prox(&self, block: usize, eta: f64, x: &mut [f64]) -> Result<()>;
    fn factor(&self, block: usize, eta: f64, at: [&[f64]; 2], rows: &mut [f64]) -> bool;
    fn conjugate(&self, block: usize, v: &[f64]) -> Option<f64>;
    fn gauge(&self, block: usize, v: &[f64]) -> Option<f64>;
    /// The nearest number of the regularizer's float type.
    fn round(&self, x: f64) -> f64;
    /// The precision of that type.
    fn epsilon(&self) -> f64;
    /// A number so large that only its square is near overflow.
    fn huge(&self) -> f64;
}

/// A multiple of the regularizer, on each run of `dimension` weights in turn.
pub struct Widened<'a, T> {
    dimension: usize,
    strength: f64,
    regularizer: &'a dyn Regularizer<T>,
    work: RefCell<(Vec<T>, Scratch<T>)>,
}

impl<'a, T: Float> Widened<'a, T> {
    /// The regularizer has accepted this `dimension`.
    pub fn new(regularizer: &'a dyn Regularizer<T>, dimension: usize) -> Self {
        Self { dimension, strength: 1.0, regularizer, work: RefCell::default() }
    }

    /// Lends `work` a block's term, and the `vectors` one after another in its float type.
    fn with<R: Default>(
        &self,
        block: usize,
        vectors: &[&[f64]],
        mut work: impl FnMut(&dyn Regularizer<T>, &mut [T], &mut Scratch<T>) -> R,
    ) -> R {
        let (values, scratch) = &mut *self.work.borrow_mut();
        values.clear();
        vectors.iter().for_each(|vector| values.extend(vector.iter().map(|&x| T::of(x))));
        let mut result = R::default();
        self.regularizer
            .with_block(block % self.dimension, &mut |term| result = work(term, values, scratch));
        result
    }

    /// Copies out the last of the vectors that were lent.
    fn read(&self, output: &mut [f64]) {
        let values = &self.work.borrow().0;
        let last = &values[values.len() - output.len()..];
        output.iter_mut().zip(last).for_each(|(output, value)| *output = value.widen());
    }
}

fn step<T: Float>(eta: f64) -> T {
    T::of(eta).max(T::MIN_POSITIVE).min(T::MAX)
}

fn elastic<T: Float>(r: &dyn Regularizer<T>, size: usize) -> Option<(f64, f64)> {
    let shrinkage = r.shrinkage()?;
    match shrinkage.range(size).len() {
        0 => Some((0.0, 0.0)),
        covered => (covered == size).then(|| (shrinkage.l1().widen(), shrinkage.l2().widen())),
    }
}

impl<T: Float> Terms for Widened<'_, T> {
    fn times(&self, factor: f64) -> Rc<dyn Terms + '_> {
        Rc::new(Self { strength: factor * self.strength, work: RefCell::default(), ..*self })
    }

    fn block_of(&self, j: usize) -> usize {
        j - j % self.dimension + self.regularizer.block_of(j % self.dimension)
    }

    fn uniform(&self) -> Option<(f64, f64)> {
        elastic(self.regularizer, self.dimension)
    }

    fn elastic(&self, block: usize, size: usize) -> Option<(f64, f64)> {
        self.with(block, &[], |term, _, _| elastic(term, size))
    }

    fn is_symmetric(&self, block: usize) -> bool {
        self.with(block, &[], |term, _, _| term.is_absolutely_symmetric())
    }

    fn euclidean_weight(&self, block: usize) -> Option<f64> {
        self.with(block, &[], |term, _, _| term.euclidean_weight()).map(T::widen)
    }

    fn value(&self, block: usize, x: &[f64]) -> Result<f64> {
        let value = self.with(block, &[x], |term, x, scratch| term.value(x, scratch)).widen();
        if value.is_nan() {
            Err(Error::Regularizer { method: "value" })
        } else {
            Ok(self.strength * value)
        }
    }

    fn prox(&self, block: usize, eta: f64, x: &mut [f64]) -> Result<()> {
        if !x.iter().all(|&x| T::of(x).is_finite()) {
            return Err(Error::Overflow);
        }
        self.with(block, &[x], |term, x, scratch| term.prox(step(self.strength * eta), x, scratch));
        self.read(x);
        let is_finite = x.iter().all(|x| x.is_finite());
        if is_finite { Ok(()) } else { Err(Error::Regularizer { method: "prox" }) }
    }

    fn factor(&self, block: usize, eta: f64, at: [&[f64]; 2], rows: &mut [f64]) -> bool {
        let is_offered = self.with(block, &[at[0], at[1], rows], |term, values, scratch| {
            let (points, rows) = values.split_at_mut(2 * at[0].len());
            let (input, output) = points.split_at(at[0].len());
            term.jacobian_factor(step(self.strength * eta), input, output, rows, scratch)
        });
        self.read(rows);
        is_offered
    }

    fn conjugate(&self, block: usize, v: &[f64]) -> Option<f64> {
        let own = |term: &dyn Regularizer<T>, v: &mut [T], scratch: &mut Scratch<T>| {
            v.iter_mut().for_each(|v| *v /= T::of(self.strength));
            term.conjugate(v, scratch)
        };
        self.with(block, &[v], own).map(|conjugate| self.strength * conjugate.widen())
    }

    fn gauge(&self, block: usize, v: &[f64]) -> Option<f64> {
        self.with(block, &[v], |term, v, scratch| term.conjugate_gauge(v, scratch))
            .map(|gauge| gauge.widen() / self.strength)
    }

    fn round(&self, x: f64) -> f64 {
        T::of(x).widen()
    }

    fn epsilon(&self) -> f64 {
        T::EPSILON.widen()
    }

    fn huge(&self) -> f64 {
        T::MAX.widen().powf(0.25)
    }
}
