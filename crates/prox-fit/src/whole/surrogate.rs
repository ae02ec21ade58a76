//! The objective with its kinks rounded off, and its quadratic model at a point.

use super::problem::{Point, Problem};
use super::smoothing::{Estimates, Kink, Smoothed};

/// The slope of `|x|`.
const SIGN: Kink = Kink::Clip(0.0);

/// A smooth function whose minimizer is within about `mu` of the optimum for the rows' kinks, and
/// as much again for those of the L1 penalty.
pub(super) struct Surrogate<'a> {
    problem: &'a Problem<'a>,
    mu: f64,
    loss: Smoothed,
    /// Empty if the loss is smooth.
    row_estimates: Vec<Estimates>,
    /// The width of the kink of each unknown.
    widths: Vec<f64>,
    sign_estimates: Vec<f64>,
}

/// Slopes and curvatures, of `h` for each row and of the penalty for each unknown.
pub(super) struct Expansion {
    pub(super) slopes: Vec<f64>,
    /// Times the row's share.
    pub(super) curvatures: Vec<f64>,
    pub(super) penalty_slopes: Vec<f64>,
    pub(super) penalty_curvatures: Vec<f64>,
}

/// A change of the unknowns, and that of the scores.
pub(super) struct Direction {
    pub(super) x: Vec<f64>,
    pub(super) z: Vec<f64>,
}

impl<'a> Surrogate<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, point: &Point, mu: f64) -> Self {
        let mut this = Self {
            problem,
            mu,
            loss: Smoothed::new(problem.loss, mu),
            row_estimates: Vec::new(),
            widths: Vec::new(),
            sign_estimates: Vec::new(),
        };
        this.set_mu(point, mu);
        if Smoothed::is_needed(problem.loss) {
            let first = |i| this.loss.first_estimates(problem.term(i).argument(point.z[i]));
            this.row_estimates = (0..problem.len()).map(first).collect();
        }
        let sign = |(&x, &width): (&f64, &f64)| SIGN.value(x, width);
        this.sign_estimates = point.x.iter().zip(&this.widths).map(sign).collect();
        this
    }

    /// The cost of the rounding, which is 0 if there is nothing to round.
    pub(super) fn mu(&self) -> f64 {
        let has_kinks =
            !self.row_estimates.is_empty() || self.problem.l1.iter().any(|&l1| l1 > 0.0);
        if has_kinks { self.mu } else { 0.0 }
    }

    pub(super) fn set_mu(&mut self, point: &Point, mu: f64) {
        let problem = self.problem;
        self.mu = mu;
        self.loss = Smoothed::new(problem.loss, mu);
        let share = mu / problem.l1.iter().filter(|&&l1| l1 > 0.0).count().max(1) as f64;
        // Under a slight penalty a width must still be small against the weights, to tell zeros.
        let widest = (mu / (point.objective - problem.floor)).abs().min(1.0);
        self.widths = problem.l1.iter().map(|l1| (share / l1).min(widest).max(1e-140)).collect();
    }

    pub(super) fn expand(&self, point: &Point) -> Expansion {
        let problem = self.problem;
        let (mut slopes, mut curvatures) = (vec![0.0; problem.len()], vec![0.0; problem.len()]);
        for (i, share) in problem.shares() {
            let estimates = self.row_estimates.get(i).copied().unwrap_or_default();
            let (slope, curvature) = self.loss.at(problem.term(i).argument(point.z[i]), estimates);
            (slopes[i], curvatures[i]) = (slope, share * curvature);
        }
        let (penalty_slopes, penalty_curvatures) =
            point.x.iter().enumerate().map(|(j, &x)| self.penalty_at(j, x)).unzip();
        Expansion { slopes, curvatures, penalty_slopes, penalty_curvatures }
    }

    #[inline(always)]
    fn penalty_at(&self, j: usize, x: f64) -> (f64, f64) {
        let (l1, l2) = (self.problem.l1[j], self.problem.l2[j]);
        if l1 == 0.0 {
            return (l2 * x, l2);
        }
        let (sign, rate) = SIGN.at(x, self.widths[j], self.sign_estimates[j]);
        (l1 * sign + l2 * x, l1 * rate + l2)
    }

    /// The slope along `direction`, at `length` times that direction from `point`.
    pub(super) fn slope_along(&self, point: &Point, direction: &Direction, length: f64) -> f64 {
        let row = |(i, share): (usize, f64)| {
            let term = self.problem.term(i);
            let slope = self.loss.slope(term.argument(point.z[i] + length * direction.z[i]));
            share * term.score_slope(slope) * direction.z[i]
        };
        let unknown = |(j, change): (usize, &f64)| {
            self.penalty_at(j, point.x[j] + length * change).0 * change
        };
        self.problem.shares().map(row).sum::<f64>()
            + direction.x.iter().enumerate().map(unknown).sum::<f64>()
    }

    /// Updates the estimates for a step from `point`.
    pub(super) fn advance(&mut self, point: &Point, direction: &Direction, length: f64) {
        for (i, estimates) in self.row_estimates.iter_mut().enumerate() {
            let term = self.problem.term(i);
            let change = term.sign * direction.z[i];
            self.loss.advance(term.argument(point.z[i]), change, length, estimates);
        }
        for (j, estimate) in self.sign_estimates.iter_mut().enumerate() {
            if self.problem.l1[j] > 0.0 {
                SIGN.advance(point.x[j], direction.x[j], length, self.widths[j], estimate);
            }
        }
    }

    /// `x` with 0 for each weight that lies within its rounded kink, or `None` if none does.
    ///
    /// As `mu` falls, such a weight stays at a fixed number of widths, and any other recedes to ever
    /// more. The line between them is drawn halfway, on a logarithmic scale.
    pub(super) fn with_zeros(&self, point: &Point, caution: f64) -> Option<Vec<f64>> {
        let widths = ((point.objective - self.problem.floor) / self.mu).abs().sqrt() / caution;
        let is_zero =
            |j: usize| self.problem.l1[j] > 0.0 && point.x[j].abs() < widths * self.widths[j];
        let unknowns = 0..point.x.len();
        let zeroed = |j| if is_zero(j) { 0.0 } else { point.x[j] };
        unknowns.clone().any(is_zero).then(|| unknowns.map(zeroed).collect())
    }
}
