//! What goes with a row: its offset, weight and label.

use crate::{Error, Float};

/// The offset of a row, with an optional weight and label.
///
/// The row `a` costs `weight·(h(z) − count·z)`, at the margin `z = aᵀx + b`, or `z = b − y·aᵀx`
/// for a class `y`. A step reports that whole cost as its loss, and its subgradient in `z` as its
/// dual.
///
/// | Model | Loss | Sample |
/// |---|---|---|
/// | least squares | `HalfSquared` | `Sample::new(-y)` |
/// | logistic regression | `Logistic` | `Sample::new(0.0).with_class(y)` |
/// | support vector machine | `Hinge` | `Sample::new(1.0).with_class(y)` |
/// | Poisson regression | `Exponential` | `Sample::new(0.0).with_count(y)` |
///
/// ```
/// use prox_conjugates::Hinge;
/// use prox_optim::{ProxPoint, Sample};
///
/// let mut x = [0.0];
/// ProxPoint::new(Hinge).step_with(&mut x, 1.0, &[2.0], Sample::new(1.0).with_class(-1.0))?;
/// assert_eq!(x, [-0.5]);
/// # Ok::<(), prox_optim::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample<T> {
    pub(crate) offset: T,
    pub(crate) weight: T,
    /// The factor of `aᵀx` in the margin: minus the class.
    pub(crate) sign: T,
    pub(crate) count: T,
}

impl<T: Float> Sample<T> {
    /// The offset `b`, with weight 1 and no label.
    #[inline]
    pub fn new(b: T) -> Self {
        Self { offset: b, weight: T::ONE, sign: T::ONE, count: T::ZERO }
    }

    /// Multiplies the row's cost by a finite `weight ≥ 0`. A weight of 0 drops the row.
    ///
    /// A batch divides by its number of rows, and not by the sum of their weights.
    #[inline]
    #[must_use]
    pub fn with_weight(self, weight: T) -> Self {
        Self { weight, ..self }
    }

    /// Makes the margin `b − y·aᵀx`, for a class `y` of +1 or −1.
    #[inline]
    #[must_use]
    pub fn with_class(self, y: T) -> Self {
        Self { sign: -y, ..self }
    }

    /// Makes the loss `h(z) − y·z`, for a finite count `y ≥ 0`.
    #[inline]
    #[must_use]
    pub fn with_count(self, y: T) -> Self {
        Self { count: y, ..self }
    }

    /// The offset `b`.
    #[inline]
    pub fn offset(&self) -> T {
        self.offset
    }

    /// The factor of the row's cost.
    #[inline]
    pub fn weight(&self) -> T {
        self.weight
    }

    /// The factor of `aᵀx` in the margin: minus the class, or 1 without a class.
    #[inline]
    pub fn sign(&self) -> T {
        self.sign
    }

    /// The `y` of the term `−y·z`.
    #[inline]
    pub fn count(&self) -> T {
        self.count
    }

    /// The margin of a row for which `aᵀx = product`.
    #[inline]
    pub(crate) fn margin(&self, product: T) -> T {
        self.sign * product + self.offset
    }

    /// Checks the sample, as every step does.
    ///
    /// # Errors
    /// [`Error::Sample`], laid to this `row`, if a number is outside its range.
    #[inline]
    pub fn check(&self, row: usize) -> Result<(), Error> {
        let refuse = |name, requirement, value: T| {
            Err(Error::Sample { row, name, requirement, value: value.widen() })
        };
        let is_amount = |value: T| value >= T::ZERO && value <= T::MAX;
        if !is_amount(self.offset.abs()) {
            refuse("offset b", "finite", self.offset)
        } else if !is_amount(self.weight) {
            refuse("weight", "finite and not negative", self.weight)
        } else if self.sign.abs() != T::ONE {
            refuse("class", "+1 or −1", -self.sign)
        } else if !is_amount(self.count) {
            refuse("count", "finite and not negative", self.count)
        } else {
            Ok(())
        }
    }
}
