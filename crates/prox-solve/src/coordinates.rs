//! From the caller's weights `x` and intercepts to the solver's unknowns `y`, and back.

use std::sync::Arc;

use prox_envelope::median;
use prox_kernels::support;
use prox_matrix::design::Standardization;

use crate::error::{Result, check_length, require};

pub(crate) fn check_scales(scales: &[f64], columns: usize) -> Result<()> {
    check_length("regularizer scales", columns, scales.len())?;
    let check = |&scale: &f64| {
        require(
            "a regularizer scale",
            scale,
            scale > 0.0 && scale.is_finite(),
            "positive and finite",
        )
    };
    scales.iter().try_for_each(check)
}

/// The unknowns are the weights of each output in turn, and then the intercepts, if any.
#[derive(Clone, Debug)]
pub(crate) struct Coordinates {
    pub(crate) columns: Arc<Standardization>,
    /// The regularizer sees `y/unit = scale·x`. Each unit is a power of two, so that is exact.
    pub(crate) units: Arc<[f64]>,
    scales: Option<Arc<[f64]>>,
    /// For each output, the intercept of the constant model, to which the solver's is added.
    pub(crate) bases: Vec<f64>,
    /// The rounding error of each unknown's column in units of its spread, or empty if none is far from 0.
    pub(crate) errors: Arc<[f64]>,
}

/// Coordinates, with the weights of the rows that they were made for.
#[derive(Debug)]
pub(crate) struct Prepared {
    pub(crate) weights: Vec<f64>,
    pub(crate) coordinates: Coordinates,
}

impl Coordinates {
    /// The `columns` were standardized for these `scales`.
    pub(crate) fn new(columns: Standardization, scales: Option<&[f64]>, bases: Vec<f64>) -> Self {
        let (d, outputs) = (columns.columns(), bases.len());
        let unit = |j: usize| match scales {
            Some(scales) => (columns.scale(j) / scales[j]).log2().round().exp2(),
            None => columns.scale(j),
        };
        let mut units: Vec<f64> = (0..d).map(unit).collect();
        if units.iter().any(|unit| unit.is_infinite()) {
            let typical =
                median(&mut Vec::from_iter(units.iter().copied().filter(|unit| unit.is_finite())));
            units.iter_mut().filter(|unit| unit.is_infinite()).for_each(|unit| *unit = typical);
        }
        let far = if columns.transform().is_empty() { 0 } else { d };
        let errors = Vec::from_iter(
            (0..far).map(|j| f64::EPSILON * columns.centre(j).abs() / columns.scale(j)),
        );
        let (units, errors) = (units.repeat(outputs).into(), errors.repeat(outputs).into());
        Self { columns: Arc::new(columns), units, scales: scales.map(Arc::from), bases, errors }
    }

    /// The same columns, with another constant model of as many outputs.
    pub(crate) fn with_bases(&self, bases: Vec<f64>) -> Self {
        Self { bases, ..self.clone() }
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.bases.len() * self.columns.unknowns()
    }

    fn scale(&self, unknown: usize) -> f64 {
        self.scales.as_ref().map_or(1.0, |scales| scales[unknown % scales.len()])
    }

    /// `Σ centreⱼ·xⱼ` for one output, by which the intercept of the centred columns exceeds the caller's.
    fn shift(&self, x: &[f64], output: usize) -> f64 {
        let own = &x[output * self.columns.columns()..][..self.columns.columns()];
        support(own).map(|j| self.columns.centre(j) * own[j]).sum()
    }

    pub(crate) fn standardize(&self, x: &[f64], intercepts: &[f64]) -> Vec<f64> {
        let mut y: Vec<f64> =
            x.iter().enumerate().map(|(j, x)| x * self.scale(j) * self.units[j]).collect();
        if self.columns.has_intercept() {
            let outputs = intercepts.iter().zip(&self.bases).enumerate();
            y.extend(outputs.map(|(c, (intercept, base))| (intercept - base) + self.shift(x, c)));
        }
        y
    }

    /// The weights and intercepts of `y`, each rounded to the caller's float type.
    pub(crate) fn restore(&self, y: &[f64], round: fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        let (weights, intercepts) = y.split_at(self.units.len());
        // Fresh zeros take no memory until they are written, and most weights of a long x are 0.
        let mut x = vec![0.0; weights.len()];
        for j in support(weights) {
            x[j] = round(weights[j] / self.units[j] / self.scale(j)) + 0.0;
        }
        let intercept = |(c, base): (usize, &f64)| {
            intercepts.get(c).map_or(0.0, |y| round(base + (y - self.shift(&x, c))))
        };
        let intercepts = self.bases.iter().enumerate().map(intercept).collect();
        (x, intercepts)
    }
}
