//! The driver's side: rows that are elsewhere, and whose every sum costs a round.
//!
//! To save rounds, the Hessian comes with the gradient. And a smooth loss nearly always takes the
//! full step, so the round that tests it also takes it, and linearizes there.

use std::rc::Rc;

use prox_kernels::axpy;

use super::line::Profile;
use super::link::Link;
use super::message::{Call, SCALARS, exactly};
use super::partition::imbalance_length;
use crate::data::{Columns, Gram, LARGEST_ORDER, Ordering};
use crate::error::{Error, Result};
use crate::newton::{self, line};
use crate::rows::{Asymptote, Costs, Linearization, Rows, Source, Summary};
use crate::solution::Status;
use crate::task::Task;
use crate::working_set::{self, Model, Restrict};

/// About the nanoseconds of a round, which is too many to polish a solution.
const ROUND: f64 = 1e8;

/// A full step that leaves the derivative negative may leave this fraction of it (Wolfe's curvature
/// condition). A search for a longer one costs two rounds, and another Newton step only one.
const WOLFE_FRACTION: f64 = 0.5;

/// The most grids for one line search. Together they narrow it a billion times.
const MOST_GRIDS: usize = 6;

pub(super) struct Remote<'a> {
    link: Link<'a>,
    columns: Columns,
    bases: Vec<f64>,
    summary: Summary,
    y: Vec<f64>,
    direction: Vec<f64>,
    profile: Profile,
    /// Whether the last linearization was of the loss itself, at the iterate.
    is_exact: bool,
    imbalance: Vec<f64>,
    gram: Option<Rc<[Gram]>>,
    /// Whether that Hessian has served more than one linearization.
    is_gram_kept: bool,
    /// The linearization at the end of the full step, if the partitions have gone there.
    ahead: Option<Linearization>,
    /// The same, once the method has followed them.
    arrived: Option<Linearization>,
}

impl<'a> Remote<'a> {
    pub(super) fn new(link: Link<'a>, columns: Columns, bases: Vec<f64>, summary: Summary) -> Self {
        let unknowns = bases.len() * (columns.means.len() + usize::from(columns.has_intercept));
        Self {
            link,
            columns,
            bases,
            summary,
            y: vec![0.0; unknowns],
            direction: Vec::new(),
            profile: Profile::new(),
            is_exact: false,
            imbalance: Vec::new(),
            gram: None,
            is_gram_kept: false,
            ahead: None,
            arrived: None,
        }
    }

    fn has_hessian(&self) -> bool {
        self.y.len() <= LARGEST_ORDER
    }

    fn linearization_length(&self) -> usize {
        SCALARS + imbalance_length(self.bases.len()) + self.y.len()
    }

    /// The link, with the partitions where the method takes them to be.
    fn link(&mut self) -> &mut Link<'a> {
        self.arrived = None;
        if self.ahead.take().is_some() {
            self.gram = self.gram.take().filter(|_| self.is_gram_kept);
            self.link.queue(Call::MoveTo, &self.y, 1);
            self.link.queue(Call::Linearize, &[0.0, 0.0], self.linearization_length());
            self.link.queue(Call::Aim, &self.direction, 0);
        }
        &mut self.link
    }

    fn ask_vector(&mut self, call: Call, arguments: &[f64]) -> Result<Vec<f64>> {
        let unknowns = self.y.len();
        self.link().ask(call, arguments, unknowns)
    }

    fn queue_hessian(&mut self) -> usize {
        let order = self.y.len();
        self.link().queue(Call::Hessian, &[], order * (order + 1) / 2)
    }

    fn keep_hessian(&mut self, triangle: &[f64]) {
        let order = self.y.len();
        let mut values = vec![0.0; order * order];
        let places = (0..order).flat_map(|j| j * order + j..(j + 1) * order);
        places.zip(triangle).for_each(|(place, &entry)| values[place] = entry);
        let gram = Gram { ordering: Ordering::dense(order), values, is_rough: false };
        self.gram = Some(Rc::from([gram]));
    }

    /// Makes a round that ends with a linearization. Returns that, and the sums of every call.
    fn fetch(&mut self, sigma: f64, offset: &[f64]) -> Result<(Linearization, Vec<Vec<f64>>)> {
        let (length, watches) =
            (self.linearization_length(), self.summary.is_quadratic && self.gram.is_some());
        let arguments = [&[sigma, f64::from(watches)], offset].concat();
        let place = self.link().queue(Call::Linearize, &arguments, length);
        let hessian = (self.has_hessian() && !watches).then(|| self.queue_hessian());
        let replies = self.link.flush()?;
        let (scalars, rest) = replies[place].split_at(SCALARS);
        let [loss, resolution, complementarity, movement, sizes, curved, changed] =
            exactly(scalars)?;
        let (imbalance, gradient) = rest.split_at(rest.len() - self.y.len());
        self.imbalance = imbalance.to_vec();
        self.is_gram_kept = watches;
        match hessian {
            Some(place) => self.keep_hessian(&replies[place]),
            None if changed > 0.0 => self.gram = None,
            None => {}
        }
        let (gradient, stride) = (gradient.to_vec(), self.link.stride);
        let sums = Linearization {
            gradient,
            loss,
            resolution,
            complementarity,
            movement,
            sizes,
            curved,
            stride,
        };
        Ok((sums, replies))
    }

    fn look_ahead(&mut self) -> Result<()> {
        let place = self.link().queue(Call::Rise, &[1.0], 1);
        self.link.queue(Call::Advance, &[1.0], 0);
        let (sums, replies) = self.fetch(0.0, &[])?;
        self.profile.extend(&[1.0], &replies[place]);
        self.ahead = Some(sums);
        Ok(())
    }

    fn fetch_rises(&mut self, lengths: &[f64]) -> Result<()> {
        let rises = self.link().ask(Call::Rise, lengths, lengths.len())?;
        self.profile.extend(lengths, &rises);
        Ok(())
    }
}

impl Source for Remote<'_> {
    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn bases(&self) -> &[f64] {
        &self.bases
    }

    fn reset(&mut self) -> Result<()> {
        self.link().queue(Call::Reset, &[], 0);
        self.y.fill(0.0);
        Ok(())
    }

    // Duals grow with the rows, so they never reach the driver, and a problem is solved only once.
    fn start_from_duals(&mut self, _: &[f64]) {}

    fn resume(&mut self) {}

    fn minimize(&mut self, task: &mut Task<'_>, mut y: Vec<f64>, warm: bool) -> Result<Status> {
        let accelerates = task.control.accelerates && self.has_hessian() && self.bases.len() == 1;
        if !(accelerates && working_set::suits(self, task.penalty)) {
            return newton::solve(self, task, y, warm);
        } else if let Some(status) = working_set::solve(self, task, &mut y)? {
            return Ok(status);
        }
        self.y.clone_from(&task.record.point);
        self.link().queue(Call::MoveTo, &task.record.point, 1);
        let best = self.y.clone();
        newton::solve(self, task, best, true)
    }
}

impl Restrict for Remote<'_> {
    fn least_working_set(&self) -> usize {
        self.columns.means.len()
    }

    fn model(&mut self, columns: &[usize]) -> Result<Model> {
        let gram = self.hessian(false)?.ok_or(Error::Message)?;
        let unknown = |k: usize| columns.get(k).copied().unwrap_or(self.columns.means.len());
        let entry = |j, k| gram[0].entry(unknown(j), unknown(k));
        Ok(Model::from_gram(columns.len(), self.columns.has_intercept, entry))
    }
}

impl Rows for Remote<'_> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn costs(&self, _: f64) -> Costs {
        let gram = if self.has_hessian() { ROUND } else { f64::INFINITY };
        Costs { product: ROUND, gram, factor: 0.0, is_formed: self.gram.is_some() }
    }

    fn move_to(&mut self, y: &[f64]) -> Result<f64> {
        let loss = self.link().ask(Call::MoveTo, y, 1)?[0];
        self.y.copy_from_slice(y);
        Ok(if loss.is_nan() { f64::INFINITY } else { loss })
    }

    fn linearize(&mut self, sigma: f64, offset: &[f64]) -> Result<Linearization> {
        let offset = if offset.iter().all(|&offset| offset == 0.0) { &[] } else { offset };
        self.is_exact = sigma == 0.0 && offset.is_empty();
        match self.arrived.take() {
            Some(sums) if self.is_exact => Ok(sums),
            _ => Ok(self.fetch(sigma, offset)?.0),
        }
    }

    fn hessian(&mut self, _: bool) -> Result<Option<Rc<[Gram]>>> {
        if self.gram.is_none() && self.has_hessian() {
            let place = self.queue_hessian();
            let replies = self.link.flush()?;
            self.keep_hessian(&replies[place]);
        }
        Ok(self.gram.clone())
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>> {
        self.ask_vector(Call::Diagonal, &[])
    }

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        let Some(gram) = &self.gram else { return self.ask_vector(Call::Product, y) };
        let product = |j| y.iter().enumerate().map(|(k, y)| gram[0].entry(j, k) * y).sum();
        Ok((0..y.len()).map(product).collect())
    }

    fn aim(&mut self, direction: &[f64]) {
        self.link().queue(Call::Aim, direction, 0);
        (self.direction, self.profile) = (direction.to_vec(), Profile::new());
    }

    fn rise(&mut self, length: f64) -> Result<f64> {
        if self.profile.len() == 0 && self.is_exact {
            self.look_ahead()?;
        } else if self.profile.len() == 0 {
            self.fetch_rises(&Profile::first_grid())?;
        }
        if self.profile.known(length).is_none() {
            self.fetch_rises(&[length])?;
        }
        Ok(self.profile.at(length))
    }

    fn search(&mut self, decrement: f64, rest: &mut line::Rise<'_>) -> Result<f64> {
        let rise = self.rise(1.0)?;
        if self.ahead.is_some() && rise.is_finite() {
            let left = 1.0 - (rise + rest(1.0)?) / decrement;
            if (0.0..=WOLFE_FRACTION).contains(&left) {
                return Ok(1.0);
            }
        }
        let mut grids = 1;
        loop {
            let mut rise = |length| Ok(self.profile.at(length) + rest(length)?);
            let length = line::search(decrement, &mut rise)?;
            match self.profile.refinement(length, decrement) {
                Some(lengths) if grids < MOST_GRIDS => self.fetch_rises(&lengths)?,
                _ => return Ok(length),
            }
            grids += 1;
        }
    }

    fn advance(&mut self, length: f64) {
        if length == 1.0 && self.ahead.is_some() {
            self.arrived = self.ahead.take();
        } else {
            self.link().queue(Call::Advance, &[length], 0);
        }
        axpy(length, &self.direction, &mut self.y);
    }

    fn update_multipliers(&mut self) {
        if !self.summary.is_smooth {
            self.link().queue(Call::UpdateMultipliers, &[], 0);
        }
    }

    fn balance(&mut self) -> Result<Vec<f64>> {
        let imbalance = self.imbalance.clone();
        self.ask_vector(Call::Balance, &imbalance)
    }

    fn gap(&mut self, factor: f64) -> Result<f64> {
        Ok(self.link().ask(Call::Gap, &[factor], 1)?[0])
    }

    fn keep_duals(&mut self, _: f64) {}

    fn asymptote(&mut self, ray: &[f64], still: f64, clear: f64) -> Result<Asymptote> {
        let sums = self.link().ask(Call::Asymptote, &[&[still, clear], ray].concat(), 4)?;
        let [derivative, size, falling, clearly_falling] = exactly(&sums)?;
        Ok(Asymptote { derivative, size, falling, clearly_falling })
    }
}
