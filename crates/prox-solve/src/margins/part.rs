//! Rows in memory as one partition of a larger problem.

use std::rc::Rc;

use super::{Margins, active};
use crate::cluster::{Part, State, exchange};
use crate::data::Gram;
use crate::error::Result;
use crate::rows::Rows;

impl Part for Margins<'_> {
    fn exchange(&mut self, state: &mut State) -> bool {
        let Self { margins, multipliers, subgradients, curvatures, feasible, scores, .. } = self;
        let [negative, positive] = &mut self.balance;
        let scalars = [&mut self.sigma, &mut self.stride, negative, positive];
        exchange(state, [margins, multipliers, subgradients, curvatures, feasible, scores], scalars)
    }

    fn curvature(&self) -> &[f64] {
        &self.curvatures
    }

    fn dense_hessian(&mut self) -> Result<Option<Rc<[Gram]>>> {
        self.hessian(false)
    }

    fn imbalance(&self) -> Vec<f64> {
        let mut sums = [0.0; 2];
        for (i, term) in active(&self.terms) {
            let subgradient = term.weight * term.sign * self.subgradients[i];
            sums = [sums[0] - subgradient.min(0.0), sums[1] + subgradient.max(0.0)];
        }
        sums.to_vec()
    }

    /// The side with the larger sum is scaled down, which keeps a dual in any domain that has 0.
    fn rebalance(&mut self, sums: &[f64]) -> Vec<f64> {
        self.balance = [(sums[1] / sums[0]).min(1.0), (sums[0] / sums[1]).min(1.0)];
        self.gradient()
    }
}
