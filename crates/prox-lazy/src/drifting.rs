//! A vector that drifts along a linear term while it shrinks.

use std::marker::PhantomData;
use std::ops::Range;
use std::slice::from_ref;

use prox_kernels::{Float, prefetch};
use prox_regularizers::Shrinkage;

use crate::timeline::{Entry, FIRST_GROWTH, Timeline};

/// Every coordinate catches up after as many steps as there are coordinates, which bounds the
/// history at a constant cost for each step. A short vector waits for this many.
const LEAST_HISTORY: usize = 1024;

/// So many coordinates fit in a second-level cache, and are not worth asking for.
const CACHED: usize = 1 << 14;

/// A vector x under the proximal steps of `cᵀx` plus an elastic net, with the mean of its iterates.
///
/// A step and a read take constant time, or a binary search for a coordinate that has passed 0.
/// All coordinates catch up at once after as many steps as there are coordinates, and whenever
/// `Π(1 + η·l2)` has grown by 2¹²⁸, or by 2⁴⁰ under averaging. It computes in `f64`, and a value
/// below 1e-270 loses digits.
#[derive(Clone, Debug)]
pub struct DriftingVector<T> {
    entries: Vec<Entry>,
    /// For the coordinates outside `penalized`, and for those in it.
    timelines: [Timeline; 2],
    penalized: Range<usize>,
    average: Option<Average>,
    /// Bounds on every `|xⱼ|` and every `|cⱼ|`.
    largest: f64,
    steepest: f64,
    float: PhantomData<T>,
}

#[derive(Clone, Debug)]
struct Average {
    /// Each coordinate's weighted sum over the times before that of its entry.
    sums: Vec<f64>,
    power: i32,
    steps: f64,
    /// The weight of the present iterate, and that of all.
    weight: f64,
    total: f64,
}

impl<T: Float> DriftingVector<T> {
    /// The vector `x` with `c = 0`. Without a `shrinkage` it only drifts.
    pub fn new(x: impl IntoIterator<Item = T>, shrinkage: Option<Shrinkage<T>>) -> Self {
        let (timeline, mut largest) = (Timeline::new(0.0, 0.0), 0.0_f64);
        let stamp = |x: T| {
            largest = largest.max(x.widen().abs());
            timeline.stamp(x.widen(), 0.0)
        };
        let entries = x.into_iter().map(stamp).collect();
        let (timelines, float) = ([timeline.clone(), timeline], PhantomData);
        let mut vector = Self {
            entries,
            timelines,
            penalized: 0..0,
            average: None,
            largest,
            steepest: 0.0,
            float,
        };
        vector.restart_with(shrinkage);
        vector
    }

    /// Changes the shrinkage of later steps, in a pass over x.
    pub fn set_shrinkage(&mut self, shrinkage: Option<Shrinkage<T>>) {
        self.settle();
        self.restart_with(shrinkage);
    }

    /// Every entry must be at time 0.
    fn restart_with(&mut self, shrinkage: Option<Shrinkage<T>>) {
        self.penalized = shrinkage.map_or(0..0, |shrinkage| shrinkage.range(self.entries.len()));
        if let Some(shrinkage) = shrinkage {
            self.timelines[1] = Timeline::new(shrinkage.l1().widen(), shrinkage.l2().widen());
        }
        self.restart();
    }

    fn restart(&mut self) {
        let (steps, weight) = (self.history(), self.average.as_ref().map(|average| average.weight));
        self.timelines.iter_mut().for_each(|timeline| timeline.restart(steps, weight));
    }

    fn history(&self) -> usize {
        self.entries.len().max(LEAST_HISTORY)
    }

    #[inline(always)]
    fn timeline(&self, j: usize) -> &Timeline {
        &self.timelines[usize::from(self.penalized.contains(&j))]
    }

    /// The length of x.
    pub fn dimension(&self) -> usize {
        self.entries.len()
    }

    /// Hints that these coordinates will soon be read, so that their waits for memory overlap.
    #[inline]
    pub fn prefetch(&self, indices: &[usize]) {
        if self.entries.len() > CACHED {
            // An entry may lie on two cache lines, and a branch on that would be mispredicted.
            for entry in indices.iter().map(|&j| &self.entries[j]) {
                prefetch(from_ref(&entry.u));
                prefetch(from_ref(&entry.time));
            }
        }
    }

    /// The present `xⱼ`.
    #[inline(always)]
    pub fn get(&self, j: usize) -> T {
        T::of(self.read(j))
    }

    #[inline(always)]
    fn read(&self, j: usize) -> f64 {
        self.timeline(j).read(&self.entries[j])
    }

    /// Sets `x` to the present values at these indices, and `drifted` to `x − ηc` there.
    #[inline(never)]
    pub fn gather(&self, indices: &[usize], eta: T, x: &mut [T], drifted: &mut [T]) {
        for (&j, (x, drifted)) in indices.iter().zip(x.iter_mut().zip(drifted)) {
            *x = self.get(j);
            *drifted = *x - eta * self.linear_term(j);
        }
    }

    /// `cⱼ`.
    #[inline(always)]
    pub fn linear_term(&self, j: usize) -> T {
        T::of(self.entries[j].c)
    }

    /// Replaces `xⱼ`. The average keeps the value that the last step gave it.
    pub fn set(&mut self, j: usize, x: T) {
        let change = x.widen() - self.read(j);
        self.write([(j, x.widen(), 0.0)]);
        if let Some(average) = &mut self.average {
            average.sums[j] -= average.weight * change;
        }
    }

    /// Replaces `c` for later steps, in a pass over x.
    pub fn set_linear_term(&mut self, c: &[T]) {
        self.settle();
        self.entries.iter_mut().zip(c).for_each(|(entry, c)| entry.c = c.widen());
        self.steepest = c.iter().fold(self.steepest, |most, c| most.max(c.widen().abs()));
    }

    /// Adds to `cⱼ`, for later steps.
    #[inline]
    pub fn add_to_linear_term(&mut self, j: usize, change: T) {
        self.write([(j, self.read(j), change.widen())]);
    }

    /// Each of `moved` is an index, its new value and an addition to its `c`.
    #[inline(never)]
    fn write(&mut self, moved: impl IntoIterator<Item = (usize, f64, f64)>) {
        let (mut largest, mut steepest) = (self.largest, self.steepest);
        let Self { entries, timelines, penalized, average, .. } = self;
        let units = [timelines[0].stamp(1.0, 0.0), timelines[1].stamp(1.0, 0.0)];
        let (entries, penalized) = (entries.as_mut_slice(), penalized.clone());
        for (j, x, change) in moved {
            let (entry, kind) = (&mut entries[j], usize::from(penalized.contains(&j)));
            if let Some(average) = average {
                average.sums[j] += timelines[kind].weighted_sum(entry, timelines[kind].now());
            }
            *entry = Entry { u: x * units[kind].u, c: entry.c + change, time: units[kind].time };
            largest = if x.abs() > largest { x.abs() } else { largest };
            steepest = if entry.c.abs() > steepest { entry.c.abs() } else { steepest };
        }
        (self.largest, self.steepest) = (largest, steepest);
    }

    /// Makes room for a step of size `eta`, and says whether x is sure to stay finite in it.
    #[inline]
    #[must_use]
    pub fn prepare(&mut self, eta: T) -> bool {
        let eta = eta.widen();
        // Counting c as at least 1 also bounds the sum of the step sizes.
        let has_room = |this: &Self| {
            this.largest + eta * (1.0 + this.steepest) <= 0.5 * T::MAX.widen()
                && this.timelines[0].now() < this.history()
                && this.timelines[1].has_room_for(eta)
        };
        has_room(self) || {
            self.settle();
            has_room(self)
        }
    }

    /// Takes the step that was [prepared](Self::prepare). Each of `moved` is an index `j`, the value
    /// that `xⱼ` gets in place of the usual one, and an addition to `cⱼ`.
    #[inline(always)]
    pub fn step(&mut self, eta: T, moved: impl IntoIterator<Item = (usize, T, T)>) {
        let weight = self.average.as_mut().map(|average| {
            average.steps += 1.0;
            average.weight = average.steps.powi(average.power);
            average.total += average.weight;
            average.weight
        });
        self.timelines.iter_mut().for_each(|timeline| timeline.tick(eta.widen(), weight));
        self.largest += eta.widen() * (1.0 + self.steepest);
        self.write(moved.into_iter().map(|(j, x, change)| (j, x.widen(), change.widen())));
    }

    /// Brings every coordinate up to date, and forgets the steps so far.
    #[cold]
    fn settle(&mut self) {
        let (mut largest, mut steepest) = (0.0_f64, 0.0_f64);
        for (j, entry) in self.entries.iter_mut().enumerate() {
            let timeline = &self.timelines[usize::from(self.penalized.contains(&j))];
            if let Some(average) = &mut self.average {
                average.sums[j] += timeline.weighted_sum(entry, timeline.now());
            }
            let x = timeline.read(entry);
            *entry = Entry { u: x * FIRST_GROWTH, time: 0, ..*entry };
            (largest, steepest) = (largest.max(x.abs()), steepest.max(entry.c.abs()));
        }
        (self.largest, self.steepest) = (largest, steepest);
        self.restart();
    }

    /// Starts a new average, in which the result of the `t`-th step from now has the weight
    /// `t^power`. For a power up to 16 no sum of the weights overflows.
    pub fn start_averaging(&mut self, power: u8) {
        self.settle();
        let sums = vec![0.0; self.entries.len()];
        self.average =
            Some(Average { sums, power: power.into(), steps: 0.0, weight: 0.0, total: 0.0 });
        self.restart();
    }

    /// The average of `xⱼ`, or its present value if no step has been averaged.
    pub fn average(&self, j: usize) -> T {
        let Some(average) = self.average.as_ref().filter(|average| average.steps > 0.0) else {
            return self.get(j);
        };
        let timeline = self.timeline(j);
        let recent = timeline.weighted_sum(&self.entries[j], timeline.now() + 1);
        T::of((average.sums[j] + recent) / average.total)
    }
}
