//! The vector x, with the shrinkage of untouched coordinates postponed.

use std::ops::Range;

use prox_kernels::Float;
use prox_regularizers::{ElasticNet, Shrinkage};

use super::clock::{Clock, Stamped};
use super::sizes::Sizes;

#[derive(Clone, Debug)]
pub(crate) struct Weights<T> {
    /// The coordinates that never wait: those before `lazy`, and then those after it.
    eager: Vec<T>,
    lazy: Range<usize>,
    stamped: Vec<Stamped>,
    clock: Clock,
    pub(crate) sizes: Sizes,
    /// `[l1, l2]`, by which the lazy coordinates shrink.
    net: [f64; 2],
}

impl<T: Float> Weights<T> {
    /// The coordinates that `shrinkage` penalizes are lazy.
    pub(crate) fn new(mut x: Vec<T>, shrinkage: Option<Shrinkage<T>>) -> Self {
        let (lazy, net) = match shrinkage {
            Some(s) if s.l1() + s.l2() > T::ZERO => (s.range(x.len()), [s.l1(), s.l2()]),
            _ => (0..0, [T::ZERO; 2]),
        };
        let mut clock = Clock::START;
        let stamped = x.drain(lazy.clone()).map(|x| clock.stamp(x.widen())).collect();
        x.shrink_to_fit();
        Self { eager: x, lazy, stamped, clock, sizes: Sizes::default(), net: net.map(T::widen) }
    }

    /// Settles what each coordinate owes under the old shrinkage, and keeps its step size.
    pub(crate) fn set_shrinkage(&mut self, shrinkage: Option<Shrinkage<T>>) {
        let x = (0..self.len()).map(|j| self.get(j)).collect();
        let mut sizes = std::mem::take(&mut self.sizes);
        (0..self.len()).for_each(|j| sizes.mark_written(j));
        *self = Self { sizes, ..Self::new(x, shrinkage) };
    }

    /// The regularizer of the lazy coordinates, if there are any.
    pub(crate) fn net(&self) -> Option<ElasticNet<T>> {
        let [l1, l2] = self.net.map(T::of);
        ElasticNet::new(l1, l2).ok().filter(|_| !self.stamped.is_empty())
    }

    pub(crate) fn len(&self) -> usize {
        self.eager.len() + self.stamped.len()
    }

    #[inline]
    pub(crate) fn is_lazy(&self, j: usize) -> bool {
        j.wrapping_sub(self.lazy.start) < self.stamped.len()
    }

    pub(crate) fn eager_len(&self) -> usize {
        self.eager.len()
    }

    /// The whole of x, provided that no coordinate is lazy.
    pub(crate) fn eager_mut(&mut self) -> &mut [T] {
        &mut self.eager
    }

    #[inline]
    fn eager_place(&self, j: usize) -> usize {
        if j < self.lazy.start { j } else { j - self.stamped.len() }
    }

    #[inline(always)]
    pub(crate) fn get(&self, j: usize) -> T {
        match self.stamped.get(j.wrapping_sub(self.lazy.start)) {
            Some(stamped) => T::of(self.sizes.catch_up(j, self.clock.read(stamped), self.net)),
            None => self.eager[self.eager_place(j)],
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, j: usize, x: T) {
        match self.stamped.get_mut(j.wrapping_sub(self.lazy.start)) {
            Some(stamped) => {
                *stamped = self.clock.stamp(x.widen());
                self.sizes.mark_written(j);
            }
            None => {
                let place = self.eager_place(j);
                self.eager[place] = x;
            }
        }
    }

    /// Settles what each coordinate owes at its old step size, and gives it a new one.
    pub(crate) fn set_sizes(&mut self, etas: &[T]) {
        self.sizes.prepare(self.len());
        for (j, eta) in etas.iter().enumerate() {
            self.set(j, self.get(j));
            self.sizes.set_eta(j, eta.widen());
        }
    }

    /// Applies `x ← soft(x, η·l1)/(1 + η·l2)` to every lazy coordinate.
    #[inline]
    pub(crate) fn shrink(&mut self, eta: T) {
        if self.stamped.is_empty() {
            return;
        }
        let [threshold, rate] = self.net.map(|weight| eta.widen() * weight);
        if !self.clock.has_room_for(threshold) {
            // Only weights at the very end of the float range come here.
            let old = std::mem::replace(&mut self.clock, Clock::START);
            for stamped in &mut self.stamped {
                *stamped = self.clock.stamp(old.read(stamped));
            }
        }
        self.clock.tick(threshold, rate);
    }
}
