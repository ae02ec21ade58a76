//! Rows in memory, prepared once for any number of solves.

use std::sync::Arc;

use prox_datafits::{Curvature, Datafit, Smoothness};
use prox_envelope::Penalty;
use prox_kernels::Float;
use prox_matrix::Matrix;
use prox_matrix::design::{Design, Moments, Standardization};
use prox_matrix::parallel;
use prox_regularizers::Regularizer;
use prox_rows::memory::{Cache, Loss, Memory, State};
use prox_rows::{Hessian, Rows, Summary};

use crate::coordinates::{Coordinates, Prepared, check_scales};
use crate::engine::Engine;
use crate::error::{Error, Result, check_length, require};
use crate::methods::Place;
use crate::options::Options;
use crate::solution::{DatafitSolution, Progress};
use crate::tuning::{SHARED_GRAM_LENGTH, SHARED_GRAM_PRODUCTS};

pub(crate) struct Session<'a, D> {
    pub(crate) matrix: Matrix<'a>,
    datafit: D,
    /// Equal weights, if the datafit has none.
    equal_weights: Vec<f64>,
    pub(crate) state: State,
    cache: Cache,
    engine: Engine<'a>,
}

/// Checks a datafit against so many rows, and returns equal weights if it has none.
fn equal_weights(datafit: &dyn Datafit, rows: usize) -> Result<Vec<f64>> {
    let (outputs, is_kinked) = (datafit.outputs(), datafit.shape().smoothness != Smoothness::Twice);
    require("the number of outputs", outputs as f64, outputs > 0, "at least 1")?;
    let is_complete =
        if datafit.by_rows().is_some() { datafit.weights().is_some() } else { !is_kinked };
    let requirement =
        "given with `by_rows`, which a datafit needs unless it is twice differentiable";
    require("the weights of a datafit", f64::NAN, is_complete, requirement)?;
    datafit
        .offsets()
        .map_or(Ok(()), |offsets| check_length("offsets", rows * outputs, offsets.len()))?;
    let Some(weights) = datafit.weights() else {
        return if rows == 0 { Err(Error::NoRows) } else { Ok(vec![(rows as f64).recip(); rows]) };
    };
    check_length("rows in the datafit", rows, weights.len())?;
    let is_valid = |&w: &f64| {
        require("a row's weight", w, w >= 0.0 && w.is_finite(), "finite and not negative")
    };
    weights.iter().try_for_each(is_valid)?;
    if weights.iter().all(|&weight| weight == 0.0) { Err(Error::NoRows) } else { Ok(Vec::new()) }
}

fn bases(datafit: &dyn Datafit, has_intercept: bool) -> Result<Vec<f64>> {
    let bases = if has_intercept { datafit.intercepts() } else { vec![0.0; datafit.outputs()] };
    check_length("intercepts of the datafit", datafit.outputs(), bases.len()).map(|()| bases)
}

fn coordinates(
    matrix: &Matrix<'_>,
    datafit: &dyn Datafit,
    equal: &[f64],
    options: &Options<'_>,
) -> Result<Coordinates> {
    let (scales, weights) = (options.scales.as_deref(), datafit.weights().unwrap_or(equal));
    let bases = bases(datafit, options.has_intercept)?;
    if let Some(known) = options.prepared.as_deref()
        && known.weights == weights
        && known.coordinates.bases.len() == bases.len()
    {
        return Ok(known.coordinates.with_bases(bases));
    }
    scales.map_or(Ok(()), |scales| check_scales(scales, matrix.columns()))?;
    let moments = Moments::of(matrix, weights, options.has_intercept);
    Ok(Coordinates::new(Standardization::new(moments, scales), scales, bases))
}

pub(crate) fn prepare(
    matrix: &Matrix<'_>,
    datafit: &dyn Datafit,
    options: &Options<'_>,
) -> Result<Prepared> {
    let equal = equal_weights(datafit, matrix.rows())?;
    let coordinates = coordinates(matrix, datafit, &equal, options)?;
    Ok(Prepared { weights: datafit.weights().map_or(equal, <[f64]>::to_vec), coordinates })
}

impl<'a, D: Datafit> Session<'a, D> {
    pub(crate) fn new(matrix: Matrix<'a>, datafit: D, options: &Options<'a>) -> Result<Self> {
        options.control.check()?;
        let equal = equal_weights(&datafit, matrix.rows())?;
        let coordinates = coordinates(&matrix, &datafit, &equal, options)?;
        Self::with_coordinates(matrix, datafit, equal, coordinates, options)
    }

    fn with_coordinates(
        matrix: Matrix<'a>,
        datafit: D,
        equal_weights: Vec<f64>,
        coordinates: Coordinates,
        options: &Options<'a>,
    ) -> Result<Self> {
        let weights = datafit.weights().unwrap_or(&equal_weights);
        let loss = Loss { datafit: &datafit, weights, bases: &coordinates.bases };
        let (mut state, is_separable) = (loss.start(), datafit.by_rows().is_some());
        let summary =
            Summary::new(loss.survey(&mut state)?, datafit.shape(), loss.outputs(), is_separable);
        if !(is_separable || summary.is_smooth()) {
            return Err(Error::Overflow);
        }
        let engine = Engine::new(coordinates, summary, options);
        let mut own =
            Self { matrix, datafit, equal_weights, state, cache: Cache::default(), engine };
        if let Some(start) = &options.start {
            own.with_rows(|engine, memory| engine.start_from(&mut Place::Memory(memory), start))?;
            own.state.kept = if start.duals.len() == own.state.scores.len() {
                start.duals.clone()
            } else {
                Vec::new()
            };
        }
        Ok(own)
    }

    fn with_rows<R>(&mut self, work: impl FnOnce(&mut Engine<'a>, &mut Memory<'_>) -> R) -> R {
        let Self { matrix, datafit, equal_weights, state, cache, engine } = self;
        let (Coordinates { columns, bases, .. }, summary) =
            (engine.coordinates.clone(), engine.summary);
        let loss =
            Loss { datafit, weights: datafit.weights().unwrap_or(equal_weights), bases: &bases };
        work(
            engine,
            &mut Memory {
                design: Design::new(*matrix, &columns),
                loss,
                summary: &summary,
                state,
                cache,
            },
        )
    }

    pub(crate) fn penalty<'r, T: Float>(
        &self,
        regularizer: &'r dyn Regularizer<T>,
    ) -> Result<Penalty<'r>> {
        self.engine.penalty(regularizer)
    }

    pub(crate) fn solve<T: Float>(
        &mut self,
        regularizer: &dyn Regularizer<T>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        self.solve_under(&self.penalty(regularizer)?, report)
    }

    pub(crate) fn solve_under(
        &mut self,
        penalty: &Penalty<'_>,
        report: &mut dyn FnMut(&Progress),
    ) -> Result<DatafitSolution> {
        (self.state.entries_read, self.state.hessians) = (0, 0);
        let mut solution = self.with_rows(|engine, memory| {
            engine.solve(&mut Place::Memory(memory), penalty, report)
        })?;
        solution.work.passes = self.state.entries_read.div_ceil(self.matrix.entries().max(1));
        solution.work.hessians = self.state.hessians;
        Ok(solution)
    }

    pub(crate) fn threshold<T: Float>(
        &mut self,
        regularizer: &dyn Regularizer<T>,
    ) -> Result<Option<f64>> {
        self.with_rows(|engine, memory| engine.threshold(&mut Place::Memory(memory), regularizer))
    }

    /// `Ax + x₀` at the last solution, for every row.
    pub(crate) fn scores(&mut self) -> Result<Vec<f64>> {
        self.with_rows(|engine, memory| match engine.last_point() {
            Some((y, false)) => memory.restart(y, true),
            _ => Ok(()),
        })?;
        let mut scores = self.state.scores.clone();
        scores
            .iter_mut()
            .zip(self.datafit.offsets().unwrap_or_default())
            .for_each(|(z, offset)| *z -= offset);
        Ok(scores)
    }

    /// A session for each of the `datafits`, which are this one with other weights. They share its
    /// standardization, and solve only to the tolerance.
    pub(crate) fn folds<F: Datafit + Send>(
        &mut self,
        datafits: Vec<F>,
        options: &Options<'a>,
    ) -> Result<Vec<Session<'a, F>>> {
        let whole = self.shared_gram(datafits.len());
        let (matrix, shared, all) = (self.matrix, &self.engine.coordinates, &self.state.curvature);
        let fold = |datafit: F| {
            let (equal, bases) =
                (equal_weights(&datafit, matrix.rows())?, bases(&datafit, options.has_intercept)?);
            check_length("outputs of a fold", shared.bases.len(), bases.len())?;
            let coordinates = shared.with_bases(bases);
            let mut fold = Session::with_coordinates(matrix, datafit, equal, coordinates, options)?;
            fold.engine.polishing_time = 0.0;
            if let Some(whole) = whole.as_ref().filter(|_| fold.engine.summary.shape.is_quadratic) {
                fold.cache.hessian = downdate(
                    Design::new(matrix, &shared.columns),
                    whole,
                    all,
                    &fold.state.curvature,
                );
            }
            Ok(fold)
        };
        parallel::try_map(datafits, fold)
    }

    /// The Gram matrix of a constant curvature, if so many `folds`' paths would gain from one.
    fn shared_gram(&mut self, folds: usize) -> Option<Hessian> {
        self.with_rows(|_, memory| {
            let times = memory.whole_times();
            let is_constant = memory.summary.shape.is_quadratic
                && matches!(memory.state.curvature, Curvature::Diagonal(_));
            let is_tall = memory.summary.count > memory.design.columns().unknowns() as f64;
            let room = SHARED_GRAM_LENGTH.max(memory.design.matrix().entries());
            let fits = memory.design.gram_length().is_some_and(|length| 2 * folds * length <= room);
            let pays = folds > 1
                && fits
                && is_constant
                && is_tall
                && memory.summary.outputs == 1
                && times.gram <= SHARED_GRAM_PRODUCTS * times.product;
            Some(Hessian {
                parts: vec![pays.then(|| memory.whole_hessian(false))??],
                is_complete: true,
            })
        })
    }
}

/// A fold's Gram matrix is the whole one less that of its held-out rows, if the curvature of the others
/// is only scaled.
fn downdate(
    design: Design<'_>,
    whole: &Hessian,
    all: &Curvature,
    own: &Curvature,
) -> Option<Arc<Hessian>> {
    let pairs = || all.bound().iter().zip(own.bound());
    let factor = pairs().find(|(_, own)| **own > 0.0).map(|(all, own)| own / all)?;
    let is_scaled = pairs()
        .all(|(all, &own)| own == 0.0 || (own - factor * all).abs() <= f64::EPSILON.sqrt() * own);
    let held_out: Vec<f64> =
        pairs().map(|(&all, &own)| if own == 0.0 { all } else { 0.0 }).collect();
    // Beyond a half it would be dearer than the fold's own, and would cancel.
    let part = (is_scaled && factor <= 2.0).then(|| design.gram(&held_out, false))??;
    Some(Arc::new(Hessian { parts: vec![whole.parts[0].without(part, factor)], is_complete: true }))
}
