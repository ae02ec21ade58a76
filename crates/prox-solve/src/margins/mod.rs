//! The rows of a [`Loss`](prox_conjugates::Loss), in memory.

mod part;
mod restrict;
mod source;
mod subproblems;
mod summary;
mod sweeps;

use std::rc::Rc;

use prox_optim::Sample;

use self::summary::open_ends;
pub(crate) use self::summary::{TOTALS, summarize, totals};
use crate::cluster::Part;
use crate::cost::Cost;
use crate::data::{Design, Gram, Matrix};
use crate::error::{Error, Result};
use crate::newton::{self, Woodbury};
use crate::rows::{Asymptote, Costs, Linearization, Rows, Summary, VALUE_ROUNDINGS};

/// The roundings by which a margin may miss the domain of the loss, and still count as inside it.
const DOMAIN_ROUNDINGS: f64 = 1024.0;

/// A row's [`Sample`]. The weight is divided by the number of rows, and the offset holds the base.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) offset: f64,
    pub(crate) weight: f64,
    pub(crate) sign: f64,
    pub(crate) count: f64,
}

impl Term {
    pub(crate) fn new<T: crate::Float>(sample: &Sample<T>, rows: usize) -> Self {
        Self {
            offset: sample.offset().widen(),
            weight: sample.weight().widen() / rows as f64,
            sign: sample.sign().widen(),
            count: sample.count().widen(),
        }
    }

    /// `h(m)`, where a margin within rounding of the domain is first moved into it.
    #[inline]
    fn value(&self, cost: &dyn Cost, m: f64, distance: f64) -> f64 {
        let value = cost.value(m);
        if value < f64::INFINITY {
            return value;
        }
        let inside = if m.is_finite() { cost.prox(0.0, m) } else { f64::NAN };
        let error = (DOMAIN_ROUNDINGS * f64::EPSILON).max(VALUE_ROUNDINGS * cost.epsilon());
        let width = error * (self.offset.abs() + m.abs() + distance);
        // The edge of an open domain is no place to move to: there a rounding changes the value.
        let is_closed = || width * cost.subgradient(inside).abs() <= 1.0 + cost.value(inside).abs();
        if (inside - m).abs() <= width && is_closed() { cost.value(inside) } else { f64::INFINITY }
    }
}

pub(crate) struct Margins<'a> {
    pub(crate) design: Design<'a>,
    pub(crate) cost: Rc<dyn Cost + 'a>,
    pub(crate) terms: Vec<Term>,
    /// The intercept that centres the offsets. The solver's intercept is what is added to it.
    pub(crate) base: f64,
    summary: Summary,
    /// Whether `h`, tilted by its least or its greatest subgradient, has no minimizer.
    open_ends: [bool; 2],
    sigma: f64,
    /// These follow the steps, so that they keep their digits as they near a kink.
    pub(crate) margins: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    /// `u⁺`, and the factors that balance it where the subgradient in the score is negative and positive.
    subgradients: Vec<f64>,
    balance: [f64; 2],
    /// `w·D`.
    curvatures: Vec<f64>,
    /// The Hessian, while those stay the same.
    gram: Option<Rc<[Gram]>>,
    /// The last working set, if it was gathered.
    gathered: Option<restrict::Gathered>,
    /// The margins at the feasible point.
    feasible: Vec<f64>,
    /// The scores of the direction, or work space.
    scores: Vec<f64>,
    stride: f64,
    /// The duals of the best certificate, without the weights.
    pub(crate) duals: Vec<f64>,
}

impl<'a> Margins<'a> {
    pub(crate) fn new(
        matrix: Matrix<'a>,
        mut terms: Vec<Term>,
        cost: Rc<dyn Cost + 'a>,
        has_intercept: bool,
    ) -> Result<Self> {
        let mass: f64 = terms.iter().map(|term| term.weight).sum();
        if mass == 0.0 {
            return Err(Error::NoRows);
        }
        let fractions: Vec<f64> = terms.iter().map(|term| term.weight / mass).collect();
        let design = Design::new(matrix, &fractions, has_intercept)?;
        let mut base = 0.0;
        if has_intercept {
            base = -terms.iter().zip(&fractions).map(|(t, w)| w * t.sign * t.offset).sum::<f64>();
            terms.iter_mut().for_each(|term| term.offset += term.sign * base);
        }
        let totals = totals(&*cost, &terms);
        Self::assemble(design, terms, cost, base, totals)
    }

    /// The `terms` hold the `base`. That, the columns and the [`totals`] may be of more rows than these.
    pub(crate) fn assemble(
        design: Design<'a>,
        terms: Vec<Term>,
        cost: Rc<dyn Cost + 'a>,
        base: f64,
        totals: [f64; TOTALS],
    ) -> Result<Self> {
        let (open_ends, summary) = (open_ends(&*cost), summarize(&*cost, totals)?);
        let zeros = || vec![0.0; terms.len()];
        Ok(Self {
            margins: terms.iter().map(|term| term.offset).collect(),
            multipliers: zeros(),
            subgradients: zeros(),
            balance: [1.0; 2],
            curvatures: zeros(),
            gram: None,
            gathered: None,
            feasible: zeros(),
            scores: zeros(),
            duals: zeros(),
            stride: f64::INFINITY,
            sigma: 0.0,
            design,
            cost,
            terms,
            base,
            summary,
            open_ends,
        })
    }

    /// The duals of the best certificate, each times its sample's weight.
    pub(crate) fn weighted_duals(&self) -> Vec<f64> {
        let rows = self.terms.len() as f64;
        self.terms.iter().zip(&self.duals).map(|(term, u)| term.weight * rows * u).collect()
    }

    /// Takes `u⁺` and its derivative from `subgradients(cost, m + σu, u, count)`. They have no
    /// complementarity if they `are_exact`.
    fn evaluate(
        &mut self,
        offset: &[f64],
        are_exact: bool,
        subgradients: impl Fn(&dyn Cost, f64, f64, f64) -> (f64, f64),
    ) -> Result<Linearization> {
        let (cost, sigma) = (&*self.cost, self.sigma);
        self.design.times(offset, &mut self.feasible);
        let mut sums = Linearization { stride: self.stride, ..Linearization::default() };
        let mut has_new_curvature = false;
        for (i, term) in active(&self.terms) {
            let (w, u) = (term.weight, self.multipliers[i]);
            let beta = self.margins[i] + sigma * u;
            let (subgradient, curvature) = subgradients(cost, beta, u, term.count);
            has_new_curvature |= self.curvatures[i] != w * curvature;
            (self.subgradients[i], self.curvatures[i]) = (subgradient, w * curvature);

            sums.curved += f64::from(curvature > 0.0);
            sums.movement += w * sigma * (subgradient - u) * (subgradient - u);
            sums.sizes += w * (subgradient.abs() + term.count + curvature * beta.abs()).powi(2);

            let m = self.margins[i] + term.sign * self.feasible[i];
            self.feasible[i] = m;
            let (value, s) = (term.value(cost, m, self.summary.distance), subgradient + term.count);
            sums.loss += w * (value - term.count * m);
            if !are_exact {
                sums.complementarity += w * (value + cost.conjugate(s) - s * m);
            }
            // At a kink, a rounding of the margin meets a subgradient that may be far from u⁺.
            let steepest =
                if sigma > 0.0 && curvature > 0.0 { cost.subgradient(m) - term.count } else { 0.0 };
            let rate =
                subgradient.abs().max(if steepest.is_finite() { steepest.abs() } else { 0.0 });
            let size = value.abs() + (s * m).abs() + rate * (term.offset.abs() + m.abs());
            sums.resolution += w * size;
        }
        cost.check()?;
        sums.resolution *= VALUE_ROUNDINGS * (cost.epsilon() + f64::EPSILON);
        self.gram = self.gram.take().filter(|_| !has_new_curvature);
        self.balance = [1.0; 2];
        sums.gradient = self.gradient();
        Ok(sums)
    }

    /// Moves to `y`, and takes the multipliers themselves as `u⁺`.
    fn adopt(&mut self, y: &[f64]) -> Result<Linearization> {
        self.set_margins(y);
        self.evaluate(&[], false, |_, _, u, _| (u, 0.0))
    }

    fn set_margins(&mut self, y: &[f64]) {
        self.design.times(y, &mut self.margins);
        self.margins
            .iter_mut()
            .zip(&self.terms)
            .for_each(|(m, term)| *m = term.offset + term.sign * *m);
        self.stride = f64::INFINITY;
    }

    fn dual(&self, i: usize) -> f64 {
        let u = self.subgradients[i];
        u * self.balance[usize::from(self.terms[i].sign * u > 0.0)]
    }

    fn gradient(&mut self) -> Vec<f64> {
        for i in 0..self.terms.len() {
            self.scores[i] = self.terms[i].weight * self.terms[i].sign * self.dual(i);
        }
        self.design.transposed_times(&self.scores)
    }
}

/// The rows of positive weight. No other row's margin need be finite.
pub(crate) fn active(terms: &[Term]) -> impl Iterator<Item = (usize, &Term)> {
    terms.iter().enumerate().filter(|(_, term)| term.weight > 0.0)
}

impl Rows for Margins<'_> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn costs(&self, curved: f64) -> Costs {
        let rows = self.terms.len() as f64;
        let product = 1.5 * self.design.pass_cost() * curved / rows + rows;
        let (mut gram, factor) = self.design.gram_costs(curved);
        if self.summary.is_smooth {
            gram *= self.design.rough_saving(&self.curvatures);
        }
        Costs { product, gram, factor, is_formed: self.gram.is_some() }
    }

    fn move_to(&mut self, y: &[f64]) -> Result<f64> {
        self.set_margins(y);
        let mut loss = 0.0;
        for (i, term) in active(&self.terms) {
            let m = self.margins[i];
            let value = term.value(&*self.cost, m, self.summary.distance);
            loss += term.weight * (value - term.count * m);
        }
        self.cost.check()?;
        Ok(if loss.is_nan() { f64::INFINITY } else { loss })
    }

    fn linearize(&mut self, sigma: f64, offset: &[f64]) -> Result<Linearization> {
        self.sigma = sigma;
        let is_exact = sigma == 0.0 && offset.iter().all(|&offset| offset == 0.0);
        self.evaluate(offset, is_exact, |cost, beta, _, count| cost.derivatives(sigma, beta, count))
    }

    fn add_barrier(&mut self, fraction: f64) -> bool {
        let costs = self.costs(self.summary.count);
        if costs.gram > newton::FEW_PRODUCTS * costs.product {
            return false;
        }
        let sigma = if self.sigma > 0.0 { self.sigma } else { self.summary.sigma };
        // Smoothing spreads a kink over about this range of margins.
        let width = sigma / self.summary.sigma * self.summary.distance;
        for (i, term) in active(&self.terms) {
            if self.curvatures[i] == 0.0 {
                let distance = (self.margins[i] + self.sigma * self.multipliers[i]).abs() / width;
                self.curvatures[i] = fraction * term.weight / sigma / (1.0 + distance).powi(2);
            }
        }
        self.gram = None;
        true
    }

    fn hessian(&mut self, rough: bool) -> Result<Option<Rc<[Gram]>>> {
        if self.gram.as_ref().is_none_or(|gram| gram[0].is_rough && !rough) {
            self.gram = None;
            self.gram = self.design.gram(&self.curvatures, rough).map(|gram| Rc::from([gram]));
        }
        Ok(self.gram.clone())
    }

    fn woodbury_cost(&self, curved: f64) -> f64 {
        Woodbury::cost(&self.design, curved)
    }

    fn woodbury(&mut self, diagonal: &[f64]) -> Option<Woodbury> {
        Woodbury::new(&self.design, &self.curvatures, diagonal)
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>> {
        Ok(self.design.gram_diagonal(&self.curvatures))
    }

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        Ok(self.design.gram_times(&self.curvatures, y))
    }

    fn aim(&mut self, direction: &[f64]) {
        self.design.times(direction, &mut self.scores);
    }

    fn rise(&mut self, length: f64) -> Result<f64> {
        let mut rise = 0.0;
        for (i, term) in active(&self.terms) {
            let rate = term.sign * self.scores[i];
            let beta = (self.margins[i] + length * rate) + self.sigma * self.multipliers[i];
            let subgradient = self.cost.dual(self.sigma, beta, term.count);
            rise += term.weight * rate * (subgradient - self.subgradients[i]);
        }
        self.cost.check()?;
        Ok(rise)
    }

    fn advance(&mut self, length: f64) {
        self.stride = 0.0;
        for (i, term) in active(&self.terms) {
            let change = length * (term.sign * self.scores[i]);
            self.margins[i] += change;
            self.stride = self.stride.max(change.abs());
        }
    }

    fn update_multipliers(&mut self) {
        if self.sigma > 0.0 {
            for (i, term) in active(&self.terms) {
                let beta = self.margins[i] + self.sigma * self.multipliers[i];
                self.multipliers[i] = self.cost.dual(self.sigma, beta, term.count);
            }
        }
    }

    fn balance(&mut self) -> Result<Vec<f64>> {
        Ok(self.rebalance(&self.imbalance()))
    }

    fn gap(&mut self, factor: f64) -> Result<f64> {
        let ((lower, upper), mut gap) = (self.cost.conjugate_domain(), 0.0);
        let error = VALUE_ROUNDINGS * self.summary.epsilon;
        for (i, term) in active(&self.terms) {
            let (m, s) = (self.feasible[i], factor * self.dual(i) + term.count);
            // Scaling takes a dual out of its domain if the row's cost has no lower bound.
            if (lower - s).max(s - upper) > error * (s.abs() + term.count) {
                return Ok(f64::INFINITY);
            }
            let value = term.value(&*self.cost, m, self.summary.distance);
            gap += term.weight * (value + self.cost.conjugate(s) - s * m);
        }
        self.cost.check()?;
        Ok(gap)
    }

    fn keep_duals(&mut self, factor: f64) {
        for i in 0..self.terms.len() {
            self.duals[i] = factor * self.dual(i);
        }
    }

    fn asymptote(&mut self, ray: &[f64], still: f64, clear: f64) -> Result<Asymptote> {
        self.design.times(ray, &mut self.scores);
        let ends = <[f64; 2]>::from(self.cost.conjugate_domain());
        let mut sums = Asymptote::default();
        for (i, term) in active(&self.terms).filter(|&(i, _)| self.scores[i].abs() > still) {
            let rate = term.sign * self.scores[i];
            let side = usize::from(rate > 0.0);
            let subgradient = term.weight * rate * (ends[side] - term.count);
            sums.derivative += subgradient;
            sums.size += subgradient.abs();
            let is_falling = self.open_ends[side] && ends[side] == term.count;
            sums.falling += f64::from(is_falling);
            sums.clearly_falling += f64::from(is_falling && rate.abs() > clear);
        }
        Ok(sums)
    }
}
