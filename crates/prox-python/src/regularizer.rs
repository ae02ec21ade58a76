//! A Python regularizer as a Rust one.

use std::fmt::Display;
use std::ops::Bound::{Excluded, Included, Unbounded};

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use prox_regularizers::{
    AnyRegularizer, Blocks, Bounded, Bounds, DimensionError, ElasticNet, FusedLasso, GroupL2,
    GroupLasso, HalfSpace, L1, L1Ball, L2Ball, L2Norm, LinfNorm, Monotone, Regularizer, Scaled,
    Scratch, SecondOrderCone, Shared, Shifted, Simplex, SortedL1, SparseGroupLasso, SquaredL2,
    Tilted, TotalVariation, Weighted, Zero,
};
use prox_spectral::NuclearNorm;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::array::{Real, by_dtype};
use crate::callback::{Callback, Caller, returned_number};
use crate::error::{invalid, of_fit};
use crate::parameter::{kind, number, numbers, overrides, read};

/// Converts a `proxpoint.Regularizer`, or `None`.
///
/// Call it inside `caller.run`, as a combinator may try the regularizer that it is given.
pub(crate) fn convert<T: Real>(
    r: &Bound<'_, PyAny>,
    caller: &Caller,
) -> PyResult<AnyRegularizer<T>> {
    fn any<T>(
        made: Result<impl Into<AnyRegularizer<T>>, impl Display>,
    ) -> PyResult<AnyRegularizer<T>> {
        made.map(Into::into).map_err(invalid)
    }
    if r.is_none() {
        return Ok(Zero.into());
    }
    let Some(kind) = kind(r, "Regularizer")? else {
        return Ok(Shared::new(Own::new(r, caller)?).into());
    };
    let (number, numbers) = (|name| number::<T>(r, name), |name| numbers::<T>(r, name));
    let inner = || convert::<T>(&r.getattr("inner")?, caller);
    match kind.as_str() {
        "Zero" => Ok(Zero.into()),
        "L1" => any(L1::new(number("mu")?)),
        "SquaredL2" => any(SquaredL2::new(number("mu")?)),
        "ElasticNet" => any(ElasticNet::new(number("l1")?, number("l2")?)),
        "L2Norm" => any(L2Norm::new(number("mu")?)),
        "LinfNorm" => any(LinfNorm::new(number("mu")?)),
        "TotalVariation" => any(TotalVariation::new(number("mu")?)),
        "FusedLasso" => any(FusedLasso::new(number("l1")?, number("mu")?)),
        "SortedL1" => any(SortedL1::new(&numbers("weights")?)),
        "GroupL2" => any(GroupL2::new(number("mu")?, &read::<Vec<usize>>(r, "sizes")?)),
        "GroupLasso" => {
            let groups: Vec<(f64, Vec<usize>)> = read(r, "groups")?;
            let groups = groups.into_iter().map(|(mu, members)| (T::of(mu), members));
            any(GroupLasso::new(read(r, "dimension")?, groups))
        }
        "SparseGroupLasso" => {
            let lasso = match convert(&r.getattr("groups")?, caller)? {
                AnyRegularizer::GroupL2(groups) => SparseGroupLasso::new(number("l1")?, groups),
                AnyRegularizer::GroupLasso(groups) => SparseGroupLasso::new(number("l1")?, groups),
                _ => return Err(PyTypeError::new_err("groups must be a GroupL2 or a GroupLasso")),
            };
            let mut lasso = lasso.map_err(invalid)?.with_nonnegative(read(r, "nonnegative")?);
            if !r.getattr("factors")?.is_none() {
                lasso = lasso.with_factors(&numbers("factors")?).map_err(invalid)?;
            }
            any(lasso.with_l2(number("l2")?))
        }
        "Bounds" => any(Bounds::new(number("lower")?, number("upper")?)),
        "L2Ball" => any(L2Ball::new(number("radius")?)),
        "L1Ball" => any(L1Ball::new(number("radius")?)),
        "Simplex" => any(Simplex::new(number("total")?)),
        "Monotone" if read(r, "is_increasing")? => Ok(Monotone::increasing().into()),
        "Monotone" => Ok(Monotone::decreasing().into()),
        "HalfSpace" => any(HalfSpace::new(&numbers("a")?, number("b")?)),
        "SecondOrderCone" => Ok(SecondOrderCone.into()),
        "Affine" | "Quadratic" => crate::spectral::convert(r, &kind),
        "NuclearNorm" => {
            let (mu, (rows, columns)) = (number("mu")?, read::<(usize, usize)>(r, "shape")?);
            let norm = any(NuclearNorm::new(mu, (rows, columns)))?;
            prox_fit::check_decomposition(rows, columns).map_err(of_fit)?;
            Ok(norm)
        }
        "Tilted" => any(Tilted::new(inner()?, &numbers("c")?)),
        "Shifted" => any(Shifted::new(inner()?, &numbers("centre")?)),
        "Scaled" => any(Scaled::new(inner()?, number("factor")?)),
        "Weighted" => any(Weighted::new(inner()?, &numbers("weights")?)),
        "Bounded" => any(Bounded::new(inner()?, &numbers("lower")?, &numbers("upper")?)),
        "Blocks" => {
            let mut blocks = Blocks::new();
            for ((start, end), inner) in
                read::<Vec<((usize, Option<usize>), Bound<_>)>>(r, "blocks")?
            {
                let range = (Included(start), end.map_or(Unbounded, Excluded));
                blocks = blocks.with(range, convert::<T>(&inner, caller)?).map_err(invalid)?;
            }
            Ok(blocks.into())
        }
        _ => Err(invalid(format!("there is no built-in regularizer {kind}"))),
    }
}

/// A regularizer in Python. Each method gets a copy of its vector.
struct Own {
    callback: Callback,
    dimension: Option<usize>,
    is_separable: bool,
    is_absolutely_symmetric: bool,
    has_conjugate: bool,
    has_gauge: bool,
}

impl Own {
    fn new(r: &Bound<'_, PyAny>, caller: &Caller) -> PyResult<Self> {
        Ok(Self {
            callback: caller.callback(r),
            dimension: read(r, "dimension")?,
            is_separable: read(r, "is_separable")?,
            is_absolutely_symmetric: read(r, "is_absolutely_symmetric")?,
            has_conjugate: overrides(r, "Regularizer", "conjugate")?,
            has_gauge: overrides(r, "Regularizer", "conjugate_gauge")?,
        })
    }

    /// The result of `method`, which may be `None` if it `is_optional`.
    fn number<T: Real>(&self, method: &str, x: &[T], is_optional: bool) -> Option<T> {
        self.callback.call(&|| method.to_owned(), |r| {
            let result = r.call_method1(method, (PyArray1::from_slice(r.py(), x),))?;
            if is_optional && result.is_none() {
                return Ok(None);
            }
            Ok(Some(T::of(returned_number(&result, is_finite(x))?)))
        })
    }
}

fn is_finite<T: Real>(x: &[T]) -> bool {
    x.iter().all(|value| value.is_finite())
}

impl<T: Real> Regularizer<T> for Own {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        self.number("value", x, false).unwrap_or_else(T::nan)
    }

    fn prox(&self, eta: T, x: &mut [T], _: &mut Scratch<T>) {
        self.callback.call(&|| "prox".to_owned(), |r| {
            let py = r.py();
            let result = r.call_method1("prox", (eta.widen(), PyArray1::from_slice(py, x)))?;
            let arguments = ("the result", result, T::get_dtype(py), (x.len(),));
            let result = py.import("proxpoint._arrays")?.call_method1("shaped", arguments)?;
            let result: PyReadonlyArray1<'_, T> = result.extract()?;
            let result = result.as_slice()?;
            if is_finite(x) && !is_finite(result) {
                return Err(invalid("the result holds NaN or an infinity"));
            }
            x.copy_from_slice(result);
            Ok(())
        });
    }

    fn check_dimension(&self, found: usize) -> Result<(), DimensionError> {
        match self.dimension {
            Some(expected) if expected != found => {
                Err(DimensionError::Mismatch { expected, found })
            }
            _ => Ok(()),
        }
    }

    fn is_separable(&self) -> bool {
        self.is_separable
    }

    fn is_absolutely_symmetric(&self) -> bool {
        self.is_absolutely_symmetric
    }

    fn conjugate(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        self.has_conjugate.then(|| self.number("conjugate", v, true))?
    }

    fn conjugate_gauge(&self, v: &[T], _: &mut Scratch<T>) -> Option<T> {
        self.has_gauge.then(|| self.number("conjugate_gauge", v, true))?
    }
}

/// Checks the parameters of a regularizer.
#[pyfunction]
pub(crate) fn check_regularizer(regularizer: &Bound<'_, PyAny>) -> PyResult<()> {
    let caller = Caller::default();
    caller.run(|| convert::<f64>(regularizer, &caller).map(drop))
}

/// A method at a finite `x`. The prox replaces `x`, and returns `None`.
#[pyfunction]
pub(crate) fn evaluate_regularizer(
    regularizer: &Bound<'_, PyAny>,
    method: &str,
    eta: f64,
    x: &Bound<'_, PyAny>,
) -> PyResult<Option<f64>> {
    by_dtype!(x, evaluate(regularizer, method, eta, x.extract()?))
}

fn evaluate<T: Real>(
    regularizer: &Bound<'_, PyAny>,
    method: &str,
    eta: f64,
    mut x: PyReadwriteArray1<'_, T>,
) -> PyResult<Option<f64>> {
    let (caller, eta, x) = (Caller::default(), T::of(eta), x.as_slice_mut()?);
    caller.run(|| {
        let (r, scratch) = (convert::<T>(regularizer, &caller)?, &mut Scratch::new());
        r.check_dimension(x.len()).map_err(invalid)?;
        let value = caller.detach(regularizer.py(), || match method {
            "value" => Ok(Some(r.value(x, scratch))),
            "envelope" => Ok(Some(r.envelope(eta, x, scratch))),
            "conjugate" => Ok(r.conjugate(x, scratch)),
            "conjugate_gauge" => Ok(r.conjugate_gauge(x, scratch)),
            "prox" => {
                r.prox(eta, x, scratch);
                Ok(None)
            }
            _ => Err(invalid(format!("a regularizer has no method {method}"))),
        })?;
        Ok(value.map(T::widen))
    })
}
