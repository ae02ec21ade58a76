//! The softmax step on sparse rows.

use std::fmt;

use prox_lazy::ShrinkingVector;
use prox_regularizers::{Regularizer, Zero};

use super::row::{Row, Sizes, Workspace};
use crate::sparse::{Gathered, Layout, Pattern, blame};
use crate::{Error, Float, SparseIndex, check};

/// The steps of [`SoftmaxProxPoint`](crate::SoftmaxProxPoint), for rows given as indices and
/// values.
///
/// A step costs the number of classes times that of the row's values. Like
/// [`SparseProxPoint`](crate::SparseProxPoint) it owns the weights, since those that a row does not
/// name shrink only when they are next read.
///
/// ```
/// use prox_optim::SparseSoftmaxProxPoint;
/// use prox_regularizers::SquaredL2;
///
/// let w = vec![0.0; 3 * 1000];
/// let mut optimizer = SparseSoftmaxProxPoint::new(3, w)?.regularized(SquaredL2::new(0.01)?)?;
/// optimizer.step(1.0, &[7_u32, 500], &[1.0, 2.0], 2)?;
/// assert!(optimizer.weight(2, 7) > Some(0.0) && optimizer.weight(0, 7) < Some(0.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SparseSoftmaxProxPoint<T, R = Zero> {
    regularizer: R,
    /// One for each class.
    weights: Vec<ShrinkingVector<T>>,
    pattern: Pattern,
    gathered: Gathered<T>,
    /// The gathered weights and step sizes, class by class.
    w: Vec<T>,
    etas: Vec<T>,
    work: Workspace<T>,
}

/// What a softmax step on a sparse row reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseSoftmaxStep<T> {
    /// The loss before the step, times the row's weight.
    pub loss: T,
}

impl<T: Float> SparseSoftmaxProxPoint<T> {
    /// An optimizer with no regularizer, which starts from the weights `w`, class by class.
    ///
    /// # Errors
    /// If there are fewer than two classes or more than 2²⁴, or `w` is not finite or does not
    /// divide among them.
    pub fn new(classes: usize, w: Vec<T>) -> Result<Self, Error> {
        Self::from_parts(classes, Zero, w)
    }

    /// The same optimizer, with a regularizer for each class's weights.
    ///
    /// # Errors
    /// As for [`set_regularizer`](SparseSoftmaxProxPoint::set_regularizer).
    pub fn regularized<R: Regularizer<T>>(
        self,
        regularizer: R,
    ) -> Result<SparseSoftmaxProxPoint<T, R>, Error> {
        let w = self.weights().collect();
        SparseSoftmaxProxPoint::from_parts(self.classes(), regularizer, w)
    }
}

impl<T: Float, R: Regularizer<T>> SparseSoftmaxProxPoint<T, R> {
    fn from_parts(classes: usize, regularizer: R, w: Vec<T>) -> Result<Self, Error> {
        check::classes(classes)?;
        let dimension = w.len().div_ceil(classes);
        check::length("w", w.len(), classes * dimension)?;
        check::finite("w", &w)?;
        regularizer.check_dimension(dimension)?;
        let shrinkage = Some(regularizer.shrinkage().ok_or(Error::NotElasticNet)?);
        let of_class =
            |c: usize| ShrinkingVector::new(w[c * dimension..][..dimension].to_vec(), shrinkage);
        let weights: Vec<ShrinkingVector<T>> = (0..classes).map(of_class).collect();
        let (gathered, work) = (Gathered::new(&weights[0]), Workspace::new(classes));
        let (pattern, w, etas) = Default::default();
        Ok(Self { regularizer, weights, pattern, gathered, w, etas, work })
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.weights.len()
    }

    /// The number of weights of each class.
    pub fn dimension(&self) -> usize {
        self.weights[0].dimension()
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    /// Replaces the regularizer for later steps. It takes a pass over the weights, and allocates.
    ///
    /// # Errors
    /// If the regularizer has no [`shrinkage`](Regularizer::shrinkage) or does not fit a class's
    /// weights. The old one then stays.
    pub fn set_regularizer(&mut self, regularizer: R) -> Result<(), Error> {
        regularizer.check_dimension(self.dimension())?;
        let shrinkage = Some(regularizer.shrinkage().ok_or(Error::NotElasticNet)?);
        self.weights.iter_mut().for_each(|weights| weights.set_shrinkage(shrinkage));
        (self.regularizer, self.gathered) = (regularizer, Gathered::new(&self.weights[0]));
        Ok(())
    }

    /// The present weight of column `j` in `class`, or `None` if there is no such weight.
    pub fn weight(&self, class: usize, j: usize) -> Option<T> {
        self.weights
            .get(class)
            .filter(|weights| j < weights.dimension())
            .map(|weights| weights.get(j))
    }

    /// The present weights, class by class. Reading them has no effect on later steps.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = T> {
        let d = self.dimension();
        (0..self.classes() * d).map(move |place| self.weights[place / d].get(place % d))
    }

    /// Takes the step of size `eta` on the row that has `values` at `indices`, in any order.
    ///
    /// # Errors
    /// If an index is out of range or repeated, or as for
    /// [`SoftmaxProxPoint::step`](crate::SoftmaxProxPoint::step). The weights are then unchanged.
    pub fn step<I: SparseIndex>(
        &mut self,
        eta: T,
        indices: &[I],
        values: &[T],
        class: usize,
    ) -> Result<SparseSoftmaxStep<T>, Error> {
        self.step_with(eta, indices, values, class, T::ONE)
    }

    /// [`step`](Self::step) with the row's loss multiplied by `weight`.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the weight is negative or not finite.
    pub fn step_with<I: SparseIndex>(
        &mut self,
        eta: T,
        indices: &[I],
        values: &[T],
        class: usize,
        weight: T,
    ) -> Result<SparseSoftmaxStep<T>, Error> {
        self.step_on(indices, Row { sizes: Sizes::One(eta), a: values, class, weight })
    }

    /// [`step`](Self::step) with a size for each of the `indices`, or for each of them in each
    /// class, class by class.
    ///
    /// Every other weight keeps the size that it last had here, and shrinks at that size. One that
    /// has never had a size stays where it is.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    pub fn step_per_coordinate<I: SparseIndex>(
        &mut self,
        etas: &[T],
        indices: &[I],
        values: &[T],
        class: usize,
    ) -> Result<SparseSoftmaxStep<T>, Error> {
        self.step_per_coordinate_with(etas, indices, values, class, T::ONE)
    }

    /// [`step_per_coordinate`](Self::step_per_coordinate) with the row's loss multiplied by
    /// `weight`.
    ///
    /// # Errors
    /// As for [`step_with`](Self::step_with).
    pub fn step_per_coordinate_with<I: SparseIndex>(
        &mut self,
        etas: &[T],
        indices: &[I],
        values: &[T],
        class: usize,
        weight: T,
    ) -> Result<SparseSoftmaxStep<T>, Error> {
        self.step_on(indices, Row { sizes: Sizes::Each(etas), a: values, class, weight })
    }

    /// Each class's dual in the last step, as in
    /// [`SoftmaxProxPoint::duals`](crate::SoftmaxProxPoint::duals).
    pub fn duals(&self) -> &[T] {
        &self.work.duals
    }

    fn step_on<I: SparseIndex>(
        &mut self,
        indices: &[I],
        row: Row<'_, T>,
    ) -> Result<SparseSoftmaxStep<T>, Error> {
        self.work.duals.clear();
        check::length("values", row.a.len(), indices.len())?;
        row.check(self.classes())?;
        self.pattern.set_row(indices, self.dimension())?;
        let loss = self.step_on_pattern(row).map_err(|error| blame(row.a, 0, error))?;
        Ok(SparseSoftmaxStep { loss })
    }

    fn step_on_pattern(&mut self, row: Row<'_, T>) -> Result<T, Error> {
        let Self { weights, pattern, gathered, w, .. } = self;
        gathered.gather(pattern, row.a, &weights[0], Layout::Row);
        let parts = gathered.parts();
        let (count, width) = (row.a.len(), parts.rows.len());
        // Each index with its place among the caller's values, and among the gathered ones.
        let entries = || pattern.indices.iter().zip(parts.places).enumerate();
        w.clear();
        w.resize(weights.len() * width, T::ZERO);
        for (c, weights) in weights.iter().enumerate() {
            entries().for_each(|(_, (&j, &place))| w[c * width + place] = weights.get(j));
        }
        let size_of = |etas: &[T], c: usize, k: usize| {
            etas[if etas.len() > count { c * count + k } else { k }]
        };
        let mut sizes = row.sizes;
        if let Sizes::Each(etas) = row.sizes {
            check::step_sizes(etas)?;
            self.etas.clear();
            self.etas.resize(w.len(), T::ONE);
            for c in 0..weights.len() {
                entries().for_each(|(k, (_, &place))| {
                    self.etas[c * width + place] = size_of(etas, c, k)
                });
            }
            sizes = Sizes::Each(&self.etas);
        }

        let regularizer = parts.net.map_or(&Zero as &dyn Regularizer<T>, |net| net);
        let step = self.work.step(regularizer, w, Row { sizes, a: parts.rows, ..row })?;
        for (c, weights) in weights.iter_mut().enumerate() {
            match row.sizes {
                Sizes::One(eta) => weights.shrink(eta),
                Sizes::Each(etas) if parts.net.is_some() => {
                    weights.shrink_by_own_sizes(
                        entries().map(|(k, (&j, _))| (j, size_of(etas, c, k))),
                    );
                }
                Sizes::Each(_) => {}
            }
            entries().for_each(|(_, (&j, &place))| weights.set(j, w[c * width + place]));
        }
        Ok(step.loss)
    }
}

impl<T: Float, R: fmt::Debug> fmt::Debug for SparseSoftmaxProxPoint<T, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("SparseSoftmaxProxPoint");
        fields.field("classes", &self.weights.len()).field("regularizer", &self.regularizer);
        fields.field("dimension", &self.weights[0].dimension()).finish_non_exhaustive()
    }
}
