//! Rows in memory: a design matrix and a datafit, which know nothing of each other.

mod balance;
mod hessian;
mod measures;
mod scores;
mod state;
mod survey;

use std::sync::Arc;

use prox_datafits::{Asymptote, Rounded};
use prox_matrix::design::Design;
use prox_matrix::parallel;

pub(crate) use self::balance::{balance_from, balance_length, imbalance_length};
pub use self::scores::Loss;
pub use self::state::State;
use crate::error::{Error, Result};
use crate::line_search::Line;
use crate::rows::{
    Curved, DualPoint, Hessian, Linearization, Linearized, Request, Rows, Times, magnitudes,
};
use crate::summary::Summary;
use crate::tuning::{CLEAR_RATE, STILL_RATE};

/// What is known of one design at the present scores, and so need not be computed again.
#[derive(Default)]
pub struct Cache {
    /// The [`State::version`] that this belongs to.
    version: u64,
    linearization: Option<Arc<Linearization>>,
    magnitudes: Option<Vec<f64>>,
    /// It outlives its version if the datafit is quadratic.
    pub hessian: Option<Arc<Hessian>>,
}

pub struct Memory<'a> {
    pub design: Design<'a>,
    pub loss: Loss<'a>,
    pub summary: &'a Summary,
    pub state: &'a mut State,
    pub cache: &'a mut Cache,
}

impl Memory<'_> {
    /// The same rows at the same scores, through some of the columns.
    pub fn through<'b>(&'b mut self, design: Design<'b>, cache: &'b mut Cache) -> Memory<'b> {
        Memory { design, loss: self.loss, summary: self.summary, state: self.state, cache }
    }

    /// Takes a linearization that is known from more of the columns, at the present scores.
    pub fn assume(&mut self, linearization: Linearization) {
        self.refresh_cache();
        self.cache.linearization = Some(Arc::new(linearization));
    }

    fn count_pass(&mut self) {
        self.state.entries_read += self.design.matrix().entries();
    }

    /// `Ãy`.
    fn product(&mut self, y: &[f64], mut scores: Vec<f64>) -> Vec<f64> {
        parallel::resize(&mut scores, self.loss.length());
        self.design.times(y, &mut scores);
        let weights = self.summary.outputs * self.design.matrix().columns();
        if y[..weights].iter().any(|&y| y != 0.0) {
            self.count_pass();
        }
        scores
    }

    fn refresh_cache(&mut self) {
        if self.cache.version != self.state.version {
            let hessian = self.cache.hessian.take().filter(|_| self.summary.shape.is_quadratic);
            *self.cache = Cache { version: self.state.version, hessian, ..Cache::default() };
        }
    }

    /// Sets the direction of the next step.
    pub fn set_direction(&mut self, direction: &[f64]) {
        let buffer = std::mem::take(&mut self.state.rates);
        self.state.rates = self.product(direction, buffer);
    }

    /// A linearization whose gradient is [`Design::sums`], which add up over partitions.
    pub fn sums(&mut self, request: Request<'_>) -> Result<Linearization> {
        self.loss.evaluate(self.state, request.sigma)?;
        self.state.feasible = match request.offset.iter().all(|&offset| offset == 0.0) {
            true => Vec::new(),
            false => {
                let buffer = std::mem::take(&mut self.state.feasible);
                let mut scores = self.product(request.offset, buffer);
                prox_kernels::axpy(1.0, &self.state.scores, &mut scores);
                scores
            }
        };
        let [loss, complementarity] = self.loss.measure(self.state, self.summary)?;
        let mut own = Linearization { loss, complementarity, ..Linearization::default() };
        (own.sums, own.largest_change) = (self.state.sums, self.state.largest_change);
        if request.may_balance && self.summary.is_smooth() && self.design.columns().has_intercept()
        {
            let imbalance = self.imbalance();
            own.balance = self.balance()?;
            own.balance_decrement =
                -prox_kernels::dot(&own.balance, &imbalance[..own.balance.len()]);
        }
        own.gradient = self.dual_sums(&own.balance)?;
        Ok(own)
    }

    /// [`Design::sums`] of the dual point that has this `balance`.
    pub fn dual_sums(&mut self, balance: &[f64]) -> Result<Vec<f64>> {
        self.count_pass();
        Ok(self
            .design
            .sums(self.loss.dual(self.state, self.summary, balance)?, self.summary.outputs))
    }

    /// The sums behind the [magnitudes](Linearized::magnitudes), which add up over partitions.
    pub fn magnitude_sums(&mut self) -> Vec<f64> {
        (0..2).for_each(|_| self.count_pass());
        let sizes = self.loss.sizes(self.state);
        let own = |c| Vec::from_iter(sizes.iter().skip(c).step_by(self.summary.outputs).copied());
        [Design::magnitudes, Design::supports]
            .map(|sums| self.by_outputs(|c| sums(&self.design, &own(c))))
            .concat()
    }

    fn standardize(&self, sums: Vec<f64>) -> Vec<f64> {
        self.design.columns().standardize(sums, self.summary.error() * self.state.sums.size)
    }

    /// Linearizes with the duals that were last kept in place of the gradient.
    pub fn linearize_kept(&mut self) -> Result<(Arc<Linearization>, &mut dyn Linearized)> {
        self.loss.adopt_kept(self.state, self.summary)?;
        self.linearize(Request { may_balance: true, ..Request::default() })
    }

    fn balance_of(&mut self, dual: DualPoint) -> Result<Vec<f64>> {
        if dual.is_balanced { self.balance() } else { Ok(Vec::new()) }
    }
}

impl Rows for Memory<'_> {
    fn whole_times(&self) -> Times {
        self.times(self.summary.count)
    }

    fn loss(&mut self, x: &[f64], intercepts: &[f64]) -> Result<Rounded> {
        let (matrix, k) = (self.design.matrix(), self.summary.outputs);
        let mut scores = self.loss.constant_scores(intercepts, Vec::new());
        for (c, x) in x.chunks_exact(matrix.columns().max(1)).enumerate() {
            let products = matrix.times(x).map_err(Error::Matrix)?;
            scores.chunks_exact_mut(k).zip(products).for_each(|(z, own)| z[c] += own);
        }
        self.loss.value(&scores, self.summary.distance)
    }

    fn restart(&mut self, y: &[f64], is_warm: bool) -> Result<()> {
        let is_constant = y.iter().all(|&y| y == 0.0);
        if !(is_constant && self.state.is_constant) {
            let mut scores =
                self.loss.constant_scores(self.loss.bases, std::mem::take(&mut self.state.scores));
            self.set_direction(y);
            prox_kernels::axpy(1.0, &self.state.rates, &mut scores);
            self.state.set_scores(scores, f64::INFINITY);
            self.state.is_constant = is_constant;
        }
        self.loss.restart_multipliers(self.state, is_warm && !self.summary.is_smooth());
        Ok(())
    }

    fn step(&mut self, mut line: Line<'_>) -> Result<f64> {
        self.set_direction(line.direction);
        self.loss.evaluate(self.state, line.sigma)?;
        // A step that is nearly always full is tried by the evaluation that would follow it.
        if line.rest.is_none() || self.summary.shape.is_quadratic {
            let before = self.state.derivative();
            self.loss.advance(self.state, 1.0);
            self.loss.evaluate(self.state, line.sigma)?;
            if line.accepts(self.state.derivative() - before) {
                return Ok(1.0);
            }
            self.state.retreat();
            self.loss.evaluate(self.state, line.sigma)?;
        }
        let length = line.search(&mut |length| self.loss.increase(self.state, length))?;
        self.loss.advance(self.state, length);
        Ok(length)
    }

    fn update_multipliers(&mut self, sigma: f64) -> Result<()> {
        self.loss.update_multipliers(self.state, sigma)
    }

    fn linearize(
        &mut self,
        request: Request<'_>,
    ) -> Result<(Arc<Linearization>, &mut dyn Linearized)> {
        self.loss.evaluate(self.state, request.sigma)?;
        self.loss.set_barrier(self.state, self.summary, request.barrier);
        self.refresh_cache();
        // The last linearization of one point of a path is the first of the next.
        let is_plain = request.offset.is_empty();
        let serves = |known: &Arc<Linearization>| {
            is_plain && (request.may_balance || known.balance.is_empty())
        };
        let linearization = match self.cache.linearization.take().filter(serves) {
            Some(known) => known,
            None => {
                let mut own = self.sums(request)?;
                own.gradient = self.standardize(own.gradient);
                Arc::new(own)
            }
        };
        self.cache.linearization = is_plain.then(|| Arc::clone(&linearization));
        Ok((linearization, self))
    }
}

impl Linearized for Memory<'_> {
    fn balanced_gradient(&mut self) -> Result<Vec<f64>> {
        let balance = self.balance()?;
        let sums = self.dual_sums(&balance)?;
        Ok(self.standardize(sums))
    }

    fn magnitudes(&mut self) -> Result<Vec<f64>> {
        if self.cache.magnitudes.is_none() {
            self.cache.magnitudes = Some(magnitudes(&self.magnitude_sums(), self.state.sums.size));
        }
        Ok(self.cache.magnitudes.clone().unwrap_or_default())
    }

    fn gap(&mut self, dual: DualPoint) -> Result<Rounded> {
        let balance = self.balance_of(dual)?;
        self.loss.gap(self.state, self.summary, &balance, dual.factor)
    }

    fn keep(&mut self, dual: DualPoint) -> Result<()> {
        let (balance, mut kept) = (self.balance_of(dual)?, std::mem::take(&mut self.state.kept));
        let duals = self.loss.dual(self.state, self.summary, &balance)?;
        parallel::resize(&mut kept, duals.len());
        parallel::fill(&mut kept, 1, duals.len(), &|first, own| {
            own.iter_mut().zip(&duals[first..]).for_each(|(own, c)| *own = dual.factor * c);
        });
        self.state.kept = kept;
        Ok(())
    }

    fn asymptote(&mut self, ray: &[f64]) -> Result<Asymptote> {
        let Some(rows) = self.loss.datafit.by_rows() else {
            return Ok(Asymptote { derivative: f64::INFINITY, ..Asymptote::default() });
        };
        Ok(rows.get().asymptote(&self.product(ray, Vec::new()), STILL_RATE, CLEAR_RATE))
    }
}
