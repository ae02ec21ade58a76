//! The driver's side: rows that are elsewhere, and whose every sum costs a round.
//!
//! To save rounds, the Hessian comes with the gradient. And a smooth loss nearly always takes the
//! full step, so the round that tests it also takes it, and linearizes there.

use std::sync::Arc;

use prox_datafits::{Asymptote, Curvature, Rounded};
use prox_kernels::axpy;
use prox_matrix::design::{Design, Gram, LARGEST_ORDER, Standardization};

use super::line::Profile;
use super::link::Link;
use super::message::{Call, exactly};
use super::sums::{self, LINEARIZATION};
use crate::error::Result;
use crate::line_search::Line;
use crate::memory::{balance_from, imbalance_length};
use crate::rows::{
    Curved, DualPoint, Hessian, Linearization, Linearized, Request, Rows, Times, magnitudes,
};
use crate::summary::Summary;
use crate::tuning::{MOST_GRIDS, ROUND_TIME, WOLFE_FRACTION};

pub struct Remote<'a> {
    link: Link<'a>,
    columns: Arc<Standardization>,
    summary: Summary,
    y: Vec<f64>,
    /// The arguments of [`Call::Evaluate`] for the last linearization, and what belongs to that.
    evaluation: Vec<f64>,
    balance: Vec<f64>,
    size: f64,
    magnitudes: Option<Vec<f64>>,
    hessian: Option<Arc<Hessian>>,
    /// That linearization, while it is the one of the loss itself at the iterate.
    exact: Option<Arc<Linearization>>,
}

impl<'a> Remote<'a> {
    pub(super) fn new(link: Link<'a>, columns: Arc<Standardization>, summary: Summary) -> Self {
        let (y, (evaluation, balance, size, magnitudes, hessian, exact)) =
            (vec![0.0; summary.outputs * columns.unknowns()], Default::default());
        Self { link, columns, summary, y, evaluation, balance, size, magnitudes, hessian, exact }
    }

    fn has_hessian(&self) -> bool {
        self.y.len() <= LARGEST_ORDER
    }

    /// The number of a gradient's sums.
    fn sums_length(&self) -> usize {
        self.summary.outputs * (self.columns.columns() + 1)
    }

    fn standardize(&self, sums: Vec<f64>) -> Vec<f64> {
        self.columns.standardize(sums, self.summary.error() * self.size)
    }

    /// Makes a round for a call at the last linearization.
    fn ask(&mut self, call: Call, arguments: &[f64], length: usize) -> Result<Vec<f64>> {
        self.link.queue(Call::Evaluate, &self.evaluation, 0);
        self.link.ask(call, arguments, length)
    }

    /// Makes a round that ends with a linearization. Returns that, and the sums of every call.
    fn fetch(&mut self, request: Request<'_>) -> Result<(Arc<Linearization>, Vec<Vec<f64>>)> {
        let barrier = request.barrier.into_iter().flat_map(|own| [own.curvature, own.width]);
        self.evaluation = [request.sigma].into_iter().chain(barrier).collect();
        self.link.queue(Call::Evaluate, &self.evaluation, 0);
        let (imbalance, order) = (imbalance_length(&self.summary), self.y.len());
        let place = self.link.queue(
            Call::Linearize,
            request.offset,
            LINEARIZATION + imbalance + self.sums_length(),
        );
        let is_known = self.summary.shape.is_quadratic && self.hessian.is_some();
        let hessian = (self.has_hessian() && !is_known)
            .then(|| self.link.queue(Call::Hessian, &[], order * (order + 1) / 2));
        let replies = self.link.flush()?;
        if let Some(place) = hessian {
            let (mut values, places) =
                (vec![0.0; order * order], (0..order).flat_map(|j| j * order + j..(j + 1) * order));
            places.zip(&replies[place]).for_each(|(place, &entry)| values[place] = entry);
            self.hessian =
                Some(Arc::new(Hessian { parts: vec![Gram::dense(values)], is_complete: true }));
        }
        let (scalars, rest) = replies[place].split_at(LINEARIZATION);
        let mut at =
            Linearization { largest_change: self.link.largest_change, ..sums::decode(scalars)? };
        (self.size, self.magnitudes) = (at.sums.size, None);
        self.balance = if self.columns.has_intercept() {
            balance_from(&self.summary, &rest[..imbalance])
        } else {
            Vec::new()
        };
        at.gradient = self.standardize(rest[imbalance..].to_vec());
        let at = Arc::new(at);
        self.exact = is_exact(request).then(|| Arc::clone(&at));
        Ok((at, replies))
    }

    /// Takes the full step if it will do, and otherwise returns the increase there.
    fn try_full_step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        self.link.queue(Call::Evaluate, &[0.0], 0);
        let place = self.link.queue(Call::Increase, &[1.0], 1);
        self.link.queue(Call::Advance, &[1.0], 0);
        let increase = self.fetch(Request::default())?.1[place][0];
        let is_short = match &mut line.rest {
            Some(rest) if increase.is_finite() => {
                (0.0..=WOLFE_FRACTION).contains(&(1.0 - (increase + rest(1.0)) / line.decrement))
            }
            _ => false,
        };
        if is_short || line.accepts(increase) {
            return Ok(None);
        }
        self.restart(&self.y.clone(), true)?;
        self.link.queue(Call::Direction, line.direction, 0);
        Ok(Some(increase))
    }

    fn search(&mut self, line: &mut Line<'_>, mut profile: Profile) -> Result<f64> {
        let (mut lengths, mut length) = (Some(Profile::first_grid()), 1.0);
        self.evaluation = vec![line.sigma];
        for _ in 0..MOST_GRIDS {
            let Some(grid) = lengths else { break };
            profile.extend(&grid, &self.ask(Call::Increase, &grid, grid.len())?);
            length = line.search(&mut |length| Ok(profile.at(length)))?;
            lengths = profile.refinement(length, line.decrement);
        }
        Ok(length)
    }
}

fn is_exact(request: Request<'_>) -> bool {
    request.sigma == 0.0 && request.offset.is_empty()
}

fn rounded(numbers: &[f64]) -> Result<Rounded> {
    exactly(numbers).map(|[value, error]| Rounded { value, error })
}

impl Rows for Remote<'_> {
    fn whole_times(&self) -> Times {
        let gram = if self.has_hessian() { ROUND_TIME } else { f64::INFINITY };
        Times { product: ROUND_TIME, gram, factor: 0.0 }
    }

    fn loss(&mut self, x: &[f64], intercepts: &[f64]) -> Result<Rounded> {
        rounded(&self.link.ask(Call::Loss, &[x, intercepts].concat(), 2)?)
    }

    fn restart(&mut self, y: &[f64], is_warm: bool) -> Result<()> {
        self.link.queue(Call::Restart, &[&[f64::from(is_warm)], y].concat(), 0);
        self.y.copy_from_slice(y);
        self.exact = None;
        Ok(())
    }

    fn step(&mut self, mut line: Line<'_>) -> Result<f64> {
        self.link.queue(Call::Direction, line.direction, 0);
        let mut profile = Profile::new();
        if self.summary.is_smooth() && self.exact.is_some() {
            let Some(increase) = self.try_full_step(&mut line)? else {
                axpy(1.0, line.direction, &mut self.y);
                return Ok(1.0);
            };
            profile.extend(&[1.0], &[increase]);
        }
        let length = self.search(&mut line, profile)?;
        self.link.queue(Call::Advance, &[length], 0);
        axpy(length, line.direction, &mut self.y);
        self.exact = None;
        Ok(length)
    }

    fn update_multipliers(&mut self, sigma: f64) -> Result<()> {
        if sigma > 0.0 {
            self.link.queue(Call::Evaluate, &[sigma], 0);
            self.link.queue(Call::UpdateMultipliers, &[], 0);
        }
        Ok(())
    }

    fn linearize(
        &mut self,
        request: Request<'_>,
    ) -> Result<(Arc<Linearization>, &mut dyn Linearized)> {
        let known = self.exact.clone().filter(|_| is_exact(request));
        Ok((known.map_or_else(|| self.fetch(request).map(|pair| pair.0), Ok)?, self))
    }
}

impl Curved for Remote<'_> {
    fn times(&self, _: f64) -> Times {
        self.whole_times()
    }

    fn hessian(&mut self, _: bool) -> Result<Option<Arc<Hessian>>> {
        Ok(self.hessian.clone())
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>> {
        self.ask(Call::Diagonal, &[], self.y.len())
    }

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        let Some(hessian) = &self.hessian else { return self.ask(Call::Product, y, y.len()) };
        let product = |j| y.iter().enumerate().map(|(k, y)| hessian.parts[0].entry(j, k) * y).sum();
        Ok((0..y.len()).map(product).collect())
    }

    fn factors(&self) -> Option<(Design<'_>, &Curvature)> {
        None
    }
}

impl Linearized for Remote<'_> {
    fn balanced_gradient(&mut self) -> Result<Vec<f64>> {
        let sums = self.ask(Call::Balance, &self.balance.clone(), self.sums_length())?;
        Ok(self.standardize(sums))
    }

    fn magnitudes(&mut self) -> Result<Vec<f64>> {
        let sums = self
            .magnitudes
            .take()
            .map_or_else(|| self.ask(Call::Magnitudes, &[], 2 * self.y.len()), Ok)?;
        Ok(magnitudes(self.magnitudes.insert(sums), self.size))
    }

    fn gap(&mut self, dual: DualPoint) -> Result<Rounded> {
        let balance = if dual.is_balanced { &self.balance[..] } else { &[] };
        rounded(&self.ask(Call::Gap, &[&[dual.factor], balance].concat(), 2)?)
    }

    /// Duals grow with the rows, so they never reach the driver.
    fn keep(&mut self, _: DualPoint) -> Result<()> {
        Ok(())
    }

    fn asymptote(&mut self, ray: &[f64]) -> Result<Asymptote> {
        let [derivative, size, falling, clearly_falling] =
            exactly(&self.link.ask(Call::Asymptote, ray, 4)?)?;
        Ok(Asymptote { derivative, size, falling, clearly_falling })
    }
}
