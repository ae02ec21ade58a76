//! A loss that is written in Python.
//!
//! Solvers try margins up to 1e154 and count on infinities, but Python raises `OverflowError` for
//! `z**3` or `math.exp(z)`. Where that happens, the loss is continued along its asymptote: its slope
//! is the end `s` of the conjugate's domain on that side, and its value is `sz − h*(s)`.

use std::ops::Deref;
use std::sync::OnceLock;

use prox_conjugates::{Float, Loss};
use pyo3::exceptions::{PyArithmeticError, PyOverflowError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::callback::{Callback, Caller, returned_number};
use crate::parameter::overrides;

type Object<'py> = Bound<'py, PyAny>;

/// The value, the subgradient and the conjugate, continued where they overflow.
pub(crate) struct Continued {
    callback: Callback,
    has_conjugate: bool,
    has_domain: bool,
    /// A batch asks for the domain at every turn.
    domain: OnceLock<(f64, f64)>,
}

impl Continued {
    pub(crate) fn new(loss: &Object<'_>, caller: &Caller) -> PyResult<Self> {
        Ok(Self {
            callback: caller.callback(loss),
            has_conjugate: overrides(loss, "Loss", "conjugate")?,
            has_domain: overrides(loss, "Loss", "conjugate_domain")?,
            domain: OnceLock::new(),
        })
    }

    /// Calls `method`, and lets `read` take its outcome and whether the arguments were finite.
    fn call<T: Float, V>(
        &self,
        method: &str,
        arguments: &[T],
        read: impl FnOnce(Python<'_>, PyResult<Object<'_>>, bool) -> PyResult<V>,
    ) -> V {
        let place = || {
            let arguments: Vec<_> = arguments.iter().map(|value| format!("{value:?}")).collect();
            format!("{method}({})", arguments.join(", "))
        };
        self.callback.call(&place, |loss| {
            let tuple = PyTuple::new(loss.py(), arguments.iter().map(|value| value.widen()))?;
            let are_finite = arguments.iter().all(|value| value.is_finite());
            read(loss.py(), loss.call_method1(method, tuple), are_finite)
        })
    }

    fn number<T: Float>(&self, method: &str, arguments: &[T]) -> T {
        T::of(self.call(method, arguments, |_, result, finite| returned_number(&result?, finite)))
    }

    /// What `read` makes of `method` at `z`, or `None` if it overflows there but not at 0.
    fn unless_overflow<T: Float, V>(
        &self,
        method: &str,
        z: T,
        read: impl FnOnce(&Object<'_>, bool) -> PyResult<V>,
    ) -> Option<V> {
        // With NumPy's `exp` an overflow shows as the NaN of ∞/∞.
        let is_lost = |result: &Object<'_>| {
            result.extract().is_ok_and(f64::is_nan) && z.widen().abs().exp().is_infinite()
        };
        let value = self.call(method, &[z], |py, result, is_finite| match result {
            Err(error) if error.is_instance_of::<PyOverflowError>(py) => Ok(None),
            Ok(result) if is_lost(&result) => Ok(None),
            result => read(&result?, is_finite).map(Some),
        });
        if value.is_none() {
            self.call(method, &[T::ZERO], |_, result, _| result.map(drop));
        }
        value
    }

    fn asymptotic_slope<T: Float>(&self, z: T) -> T {
        let (left, right) = self.conjugate_domain();
        if z < T::ZERO { left } else { right }
    }
}

fn returned_pair<T: Float>(result: &Object<'_>, were_finite: bool) -> PyResult<(T, T)> {
    let [first, second]: [Object<'_>; 2] = result.extract()?;
    let number = |item| returned_number(item, were_finite).map(T::of);
    Ok((number(&first)?, number(&second)?))
}

impl<T: Float> Loss<T> for Continued {
    fn value(&self, z: T) -> T {
        self.unless_overflow("value", z, returned_number).map(T::of).unwrap_or_else(|| {
            let s = self.asymptotic_slope(z);
            if s.is_finite() { s * z - self.conjugate(s) } else { T::INFINITY }
        })
    }

    fn subgradient(&self, z: T) -> T {
        let s = self.unless_overflow("subgradient", z, returned_number);
        s.map_or_else(|| self.asymptotic_slope(z), T::of)
    }

    fn conjugate(&self, s: T) -> T {
        if !self.has_conjugate {
            return Formulas(self).conjugate(s);
        }
        self.unless_overflow("conjugate", s, returned_number).map_or(T::INFINITY, T::of)
    }

    fn conjugate_domain(&self) -> (T, T) {
        // No lock is held while Python runs, as another thread may wait for it with the GIL.
        let (left, right) = self.domain.get().copied().unwrap_or_else(|| {
            let found = if self.has_domain {
                self.call::<T, _>("conjugate_domain", &[], |_, ends, _| returned_pair(&ends?, true))
            } else {
                Formulas(self).conjugate_domain()
            };
            *self.domain.get_or_init(|| found)
        });
        (T::of(left), T::of(right))
    }
}

/// The two required methods, not continued. The provided conjugate and its domain are found from
/// these, and stop where a formula breaks down.
pub(crate) struct Formulas<C>(pub(crate) C);

impl<C: Deref<Target = Continued>> Formulas<C> {
    /// `method` at `z`, or NaN if it fails by arithmetic there but not at 0.
    fn unless_lost<T: Float>(&self, method: &str, z: T) -> T {
        let value = self.0.call(method, &[z], |py, result, _| match result {
            Err(error) if error.is_instance_of::<PyArithmeticError>(py) => Ok(f64::NAN),
            result => result?.extract(),
        });
        if value.is_nan() {
            self.0.number(method, &[T::ZERO]);
        }
        T::of(value)
    }
}

impl<T: Float, C: Deref<Target = Continued>> Loss<T> for Formulas<C> {
    fn value(&self, z: T) -> T {
        Some(self.unless_lost("value", z)).filter(|value| !value.is_nan()).unwrap_or(T::INFINITY)
    }

    fn subgradient(&self, z: T) -> T {
        self.unless_lost("subgradient", z)
    }
}

/// The same, with the other provided methods that the class overrides.
pub(crate) struct Own {
    required: Continued,
    has_solve_dual: bool,
    has_prox: bool,
    has_derivatives: bool,
}

impl Own {
    pub(crate) fn new(loss: &Object<'_>, caller: &Caller) -> PyResult<Self> {
        Ok(Self {
            required: Continued::new(loss, caller)?,
            has_solve_dual: overrides(loss, "Loss", "solve_dual")?,
            has_prox: overrides(loss, "Loss", "prox")?,
            has_derivatives: overrides(loss, "Loss", "derivatives")?,
        })
    }
}

impl<T: Float> Loss<T> for Own {
    fn value(&self, z: T) -> T {
        self.required.value(z)
    }

    fn subgradient(&self, z: T) -> T {
        self.required.subgradient(z)
    }

    fn conjugate(&self, s: T) -> T {
        self.required.conjugate(s)
    }

    fn conjugate_domain(&self) -> (T, T) {
        self.required.conjugate_domain()
    }

    fn solve_dual(&self, alpha: T, beta: T) -> T {
        if self.has_solve_dual {
            self.required.number("solve_dual", &[alpha, beta])
        } else {
            self.required.solve_dual(alpha, beta)
        }
    }

    fn prox(&self, alpha: T, beta: T) -> T {
        if self.has_prox {
            self.required.number("prox", &[alpha, beta])
        } else {
            self.required.prox(alpha, beta)
        }
    }

    fn derivatives(&self, z: T) -> Option<(T, T)> {
        if !self.has_derivatives {
            return None;
        }
        let given = self.required.unless_overflow("derivatives", z, |result, is_finite| {
            (!result.is_none()).then(|| returned_pair(result, is_finite)).transpose()
        });
        given.unwrap_or_else(|| {
            let s = self.required.asymptotic_slope(z);
            Some((s, if s.is_finite() { T::ZERO } else { T::INFINITY }))
        })
    }
}
