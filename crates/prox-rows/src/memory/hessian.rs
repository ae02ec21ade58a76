//! The Hessian `ÃᵀDÃ` of rows in memory, for each form of the curvature `D`.

use std::borrow::Cow;
use std::sync::Arc;

use prox_datafits::Curvature;
use prox_matrix::design::{Design, Gram, LARGEST_ORDER, factor_time};

use super::Memory;
use crate::error::Result;
use crate::rows::{Curved, Hessian, Times};
use crate::tuning::{
    EXACT_OPERATOR_ROWS, OUTPUT_GRAM_SHARE, OUTPUT_PASS_SHARES, PRODUCT_PASSES, WHOLE_HESSIAN_TIME,
};

impl Memory<'_> {
    fn curvature(&self) -> &Curvature {
        self.state.with_barrier.as_ref().unwrap_or(&self.state.curvature)
    }

    /// For each row, the entry `(c, e)` of its curvature.
    fn entries(&self, c: usize, e: usize) -> Cow<'_, [f64]> {
        match self.summary.outputs {
            1 => self.curvature().bound().into(),
            k => self.curvature().entries(k, c, e).into(),
        }
    }

    /// Lays out a vector of the design's unknowns for each output: weights first, intercepts last.
    pub(super) fn by_outputs(&self, of_output: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let (mut weights, mut intercepts) = (Vec::new(), Vec::new());
        for mut output in (0..self.summary.outputs).map(of_output) {
            intercepts.extend(output.drain(self.design.matrix().columns()..));
            weights.append(&mut output);
        }
        weights.extend(intercepts);
        weights
    }

    /// Whether the Hessian of several outputs is cheap enough to be one matrix.
    pub fn is_hessian_whole(&self) -> bool {
        let (k, [gram, _]) =
            (self.summary.outputs, self.design.gram_time(self.summary.count, false));
        let order = k * self.design.columns().unknowns();
        k == 1
            || order <= LARGEST_ORDER
                && (k * k) as f64 * gram + factor_time(order) <= WHOLE_HESSIAN_TIME
    }

    /// The Hessian of all outputs as one matrix, unless it is too large.
    pub fn whole_hessian(&self, may_approximate: bool) -> Option<Gram> {
        let (k, d, size) = (
            self.summary.outputs,
            self.design.matrix().columns(),
            self.design.columns().unknowns(),
        );
        let is_wide =
            self.design.matrix().rows() < EXACT_OPERATOR_ROWS * d && size <= LARGEST_ORDER;
        if k == 1 && is_wide && matches!(self.curvature(), Curvature::Operator { .. }) {
            // An intercept keeps the curvature of the bound, as the operator may have none along it.
            let curvature = self.curvature();
            let apply = |image: &mut [f64]| curvature.apply(1, image);
            return Some(self.design.operator_gram(
                &apply,
                curvature.bound().iter().sum(),
                may_approximate,
            ));
        } else if k == 1 {
            return self.design.gram(&self.entries(0, 0), may_approximate);
        }
        let place = |c: usize, j: usize| if j < d { c * d + j } else { k * d + c };
        let mut values = vec![0.0; (k * size).pow(2)];
        let is_covariance = matches!(self.curvature(), Curvature::Covariance(_));
        // A covariance is a sum over the pairs of outputs, each of which has the pattern [1 −1; −1 1].
        let pairs = (0..k)
            .flat_map(|c| (0..=c).map(move |e| (c, e)))
            .filter(|(c, e)| (c != e) == is_covariance);
        for (c, e) in pairs {
            let gram = self
                .design
                .gram(&Vec::from_iter(self.entries(c, e).iter().map(|d| d.abs())), false)?;
            let pattern = [(c, c, 1.0), (e, e, 1.0), (c, e, -1.0), (e, c, -1.0)];
            for (j, l) in (0..size).flat_map(|j| (0..size).map(move |l| (j, l))) {
                for &(a, b, sign) in &pattern[..if is_covariance { 4 } else { 1 }] {
                    values[place(a, j) * k * size + place(b, l)] += sign * gram.entry(j, l);
                }
            }
        }
        Some(Gram::dense(values))
    }
}

impl Curved for Memory<'_> {
    fn times(&self, curved: f64) -> Times {
        let (k, rows) = (self.summary.outputs as f64, self.design.matrix().rows() as f64);
        let share = OUTPUT_PASS_SHARES[usize::from(self.design.matrix().is_dense())];
        let pass = self.design.pass_time() * (1.0 + share * (k - 1.0));
        let [gram, factor] = self.design.gram_time(curved, self.summary.is_smooth());
        let fits = |length: usize| k as usize * length <= 2 * LARGEST_ORDER.pow(2);
        let (gram, factor) = if k == 1.0 {
            (gram, factor)
        } else if self.is_hessian_whole() {
            (0.5 * k * (k - 1.0) * gram, factor_time(k as usize * self.design.columns().unknowns()))
        } else if self.design.gram_length().is_some_and(fits) {
            (gram * (1.0 + OUTPUT_GRAM_SHARE * k), k * factor)
        } else {
            (f64::INFINITY, f64::INFINITY)
        };
        let is_formed = self.summary.shape.is_quadratic && self.cache.hessian.is_some();
        Times {
            product: PRODUCT_PASSES * pass * curved / rows + rows,
            gram: if is_formed { 0.0 } else { gram },
            factor,
        }
    }

    fn hessian(&mut self, may_approximate: bool) -> Result<Option<Arc<Hessian>>> {
        let serves = |known: &Arc<Hessian>| may_approximate || !known.parts[0].is_approximate();
        if let Some(known) = self.cache.hessian.take().filter(serves) {
            return Ok(Some(Arc::clone(self.cache.hessian.insert(known))));
        }
        let (is_whole, outputs) = (self.is_hessian_whole(), 0..self.summary.outputs);
        let parts = match is_whole {
            true => self.whole_hessian(may_approximate).map(|gram| vec![gram]),
            false => outputs.map(|c| self.design.gram(&self.entries(c, c), true)).collect(),
        };
        let is_complete = is_whole && !matches!(self.curvature(), Curvature::Operator { .. });
        let hessian = parts.map(|parts| Arc::new(Hessian { parts, is_complete }));
        self.state.hessians += usize::from(hessian.is_some());
        // Any other Hessian is asked for once, and would only take up memory here.
        self.cache.hessian = hessian.clone().filter(|_| self.summary.shape.is_quadratic);
        Ok(hessian)
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>> {
        self.count_pass();
        Ok(self.by_outputs(|c| self.design.gram_diagonal(&self.entries(c, c))))
    }

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        self.count_pass();
        Ok(match (self.curvature(), self.summary.outputs) {
            (curvature @ Curvature::Operator { .. }, k) => {
                let mut scores = vec![0.0; self.loss.length()];
                self.design.times(y, &mut scores);
                curvature.apply(k, &mut scores);
                self.design.columns().standardize(self.design.sums(&scores, k), 0.0)
            }
            (curvature, 1) => self.design.gram_times(curvature.bound(), y),
            (curvature, k) => self.design.mapped_times(y, k, &|i, t| curvature.apply_to_row(i, t)),
        })
    }

    fn factors(&self) -> Option<(Design<'_>, &Curvature)> {
        Some((self.design, self.curvature()))
    }
}
