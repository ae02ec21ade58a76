//! The vector x, with the shrinkage of untouched coordinates postponed.

use std::ops::Range;

use prox_kernels::Float;
use prox_regularizers::{ElasticNet, Shrinkage};

use crate::clock::{Clock, Stamped};
use crate::sizes::Sizes;

/// A vector x under the proximal steps of an elastic net, each of which takes constant time.
///
/// A read is exact to rounding, whatever the step sizes and however long the coordinate has waited.
#[derive(Clone, Debug)]
pub struct ShrinkingVector<T> {
    /// The coordinates that never wait: those before `lazy`, and then those after it.
    eager: Vec<T>,
    lazy: Range<usize>,
    stamped: Vec<Stamped>,
    clock: Clock,
    sizes: Sizes,
    /// `[l1, l2]`, by which the lazy coordinates shrink.
    net: [f64; 2],
}

impl<T: Float> ShrinkingVector<T> {
    /// The vector `x`. Only the coordinates that `shrinkage` penalizes ever wait.
    pub fn new(mut x: Vec<T>, shrinkage: Option<Shrinkage<T>>) -> Self {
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
    pub fn set_shrinkage(&mut self, shrinkage: Option<Shrinkage<T>>) {
        let x = (0..self.dimension()).map(|j| self.get(j)).collect();
        let mut sizes = std::mem::take(&mut self.sizes);
        (0..self.dimension()).for_each(|j| sizes.mark_written(j));
        *self = Self { sizes, ..Self::new(x, shrinkage) };
    }

    /// The regularizer of the penalized coordinates, if there are any.
    #[inline]
    pub fn net(&self) -> Option<ElasticNet<T>> {
        let [l1, l2] = self.net.map(T::of);
        ElasticNet::new(l1, l2).ok().filter(|_| !self.stamped.is_empty())
    }

    /// The length of x.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.eager.len() + self.stamped.len()
    }

    /// Whether coordinate `j` shrinks.
    #[inline]
    pub fn is_penalized(&self, j: usize) -> bool {
        j.wrapping_sub(self.lazy.start) < self.stamped.len()
    }

    /// Whether all coordinates shrink, or none does.
    #[inline]
    pub fn is_uniform(&self) -> bool {
        self.eager.is_empty() || self.stamped.is_empty()
    }

    /// The number of coordinates that do not shrink.
    #[inline]
    pub fn unpenalized_len(&self) -> usize {
        self.eager.len()
    }

    /// Those coordinates, in order.
    pub fn unpenalized_mut(&mut self) -> &mut [T] {
        &mut self.eager
    }

    #[inline]
    fn eager_place(&self, j: usize) -> usize {
        if j < self.lazy.start { j } else { j - self.stamped.len() }
    }

    /// The present `xⱼ`.
    #[inline(always)]
    pub fn get(&self, j: usize) -> T {
        match self.stamped.get(j.wrapping_sub(self.lazy.start)) {
            Some(stamped) => T::of(self.sizes.catch_up(j, self.clock.read(stamped), self.net)),
            None => self.eager[self.eager_place(j)],
        }
    }

    /// Replaces `xⱼ`.
    #[inline(always)]
    pub fn set(&mut self, j: usize, x: T) {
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
    pub fn set_step_sizes(&mut self, etas: &[T]) {
        self.sizes.prepare(self.dimension());
        for (j, eta) in etas.iter().enumerate() {
            self.set(j, self.get(j));
            self.sizes.set_eta(j, eta.widen());
        }
    }

    /// The step size of coordinate `j`, which is 0 until it gets one.
    #[inline]
    pub fn step_size(&self, j: usize) -> T {
        T::of(self.sizes.eta(j))
    }

    /// Shrinks each coordinate by its own step size, but gives those in `resized` new sizes. The
    /// caller must then [`set`](Self::set) those, as their values are lost.
    #[inline]
    pub fn shrink_by_own_sizes(&mut self, resized: impl IntoIterator<Item = (usize, T)>) {
        self.sizes.prepare(self.dimension());
        self.sizes.tick();
        resized.into_iter().for_each(|(j, eta)| self.sizes.set_eta(j, eta.widen()));
    }

    /// Applies `x ← soft(x, η·l1)/(1 + η·l2)` to every penalized coordinate.
    #[inline]
    pub fn shrink(&mut self, eta: T) {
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
