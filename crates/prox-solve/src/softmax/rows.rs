//! The rows of the softmax loss, `logsumexp(z) − z_y`, whose gradient is `p − e_y` and whose Hessian is
//! `diag(p) − ppᵀ`. It is smooth, so it needs no multipliers.

use std::rc::Rc;

use prox_kernels::{axpy, dot};

use crate::cluster::{Part, State, exchange};
use crate::data::{Columns, Design, Gram, LARGEST_ORDER, Matrix, Ordering};
use crate::error::{Error, Result};
use crate::newton::cholesky::solve_dense;
use crate::rows::{Asymptote, Costs, Linearization, Rows, Source, Summary, VALUE_ROUNDINGS};

pub(crate) struct Classes<'a> {
    pub(super) design: Design<'a>,
    labels: &'a [usize],
    /// Divided by the number of rows.
    weights: Vec<f64>,
    /// The logarithms of the classes' frequencies, less their mean.
    bases: Vec<f64>,
    summary: Summary,
    /// These have one number for each row and class: the scores at the iterate and at the feasible
    /// point, their rates along the direction, and `p − e_y`.
    scores: Vec<f64>,
    feasible: Vec<f64>,
    rates: Vec<f64>,
    gradients: Vec<f64>,
    /// The change of the intercepts whose first-order effect balances the gradients.
    balance: Vec<f64>,
    stride: f64,
}

/// Replaces scores by `p − e_y`, and returns the loss. Both keep their digits as `p_y` nears 1.
fn differentiate(z: &mut [f64], label: usize) -> f64 {
    let (own, largest) = (z[label], z.iter().copied().fold(f64::NEG_INFINITY, f64::max));
    z.iter_mut().for_each(|z| *z = (*z - largest).exp());
    let own_odds = std::mem::take(&mut z[label]);
    let others: f64 = z.iter().sum();
    z[label] = -others;
    z.iter_mut().for_each(|z| *z /= own_odds + others);
    (largest - own) + if own == largest { others.ln_1p() } else { (own_odds + others).ln() }
}

/// Replaces `t` by `(diag(p) − ppᵀ)t`, where `gradients` is `p − e_y`.
fn curve(gradients: &[f64], label: usize, t: &mut [f64]) {
    let own = t[label];
    let mean: f64 = gradients.iter().zip(&*t).map(|(p, t)| p * (t - own)).sum();
    t.iter_mut().zip(gradients).for_each(|(t, p)| *t = p * (*t - own - mean));
    t[label] -= mean;
}

/// The bases and the summary of so many rows of this total weight, with these class `frequencies`.
pub(crate) fn constant_model(
    frequencies: &[f64],
    [count, mass]: [f64; 2],
    has_intercept: bool,
) -> (Vec<f64>, Summary) {
    let classes = frequencies.len();
    let mut bases = vec![0.0; classes];
    if has_intercept {
        let rarest = frequencies.iter().copied().filter(|&part| part > 0.0).fold(1.0, f64::min);
        bases = frequencies.iter().map(|part| part.max(0.5 * rarest).ln()).collect();
        let mean = bases.iter().sum::<f64>() / classes as f64;
        bases.iter_mut().for_each(|base| *base -= mean);
    }
    let (mut loss, mut squares) = (0.0, 0.0);
    for (label, part) in frequencies.iter().enumerate() {
        let mut gradients = bases.clone();
        loss += mass * part * differentiate(&mut gradients, label);
        squares += mass * part * dot(&gradients, &gradients);
    }
    let sigma = loss / squares;
    let summary = Summary {
        outputs: classes,
        count,
        mass,
        floor: 0.0,
        loss,
        sigma,
        distance: sigma * (squares / mass).sqrt(),
        is_smooth: true,
        is_quadratic: false,
        has_open_end: true,
        has_domain: false,
        epsilon: f64::EPSILON,
    };
    (bases, summary)
}

impl<'a> Classes<'a> {
    pub(super) fn new(
        matrix: Matrix<'a>,
        labels: &'a [usize],
        classes: usize,
        weights: Vec<f64>,
        has_intercept: bool,
    ) -> Result<Self> {
        let mass: f64 = weights.iter().sum();
        if mass == 0.0 {
            return Err(Error::NoRows);
        }
        let fractions: Vec<f64> = weights.iter().map(|weight| weight / mass).collect();
        let design = Design::new(matrix, &fractions, has_intercept)?;
        let mut frequencies = vec![0.0; classes];
        labels.iter().zip(&fractions).for_each(|(&label, part)| frequencies[label] += part);
        let count = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
        Ok(Self::assemble(design, labels, weights, &frequencies, [count, mass]))
    }

    /// The columns, the classes' `frequencies` and the `totals` may be of more rows than these.
    pub(crate) fn assemble(
        design: Design<'a>,
        labels: &'a [usize],
        weights: Vec<f64>,
        frequencies: &[f64],
        totals: [f64; 2],
    ) -> Self {
        let (bases, summary) = constant_model(frequencies, totals, design.columns.has_intercept);
        let classes = frequencies.len();
        let [scores, feasible, rates, gradients] =
            [(); 4].map(|()| vec![0.0; labels.len() * classes]);
        let (balance, stride) = (Vec::new(), f64::INFINITY);
        Self {
            design,
            labels,
            weights,
            bases,
            summary,
            scores,
            feasible,
            rates,
            gradients,
            balance,
            stride,
        }
    }

    /// The weight, the label and the range of the numbers of each row of positive weight.
    fn active(&self) -> impl Iterator<Item = (f64, usize, std::ops::Range<usize>)> + use<'a> {
        let (k, rows) = (self.bases.len(), self.weights.clone().into_iter().zip(self.labels));
        rows.enumerate()
            .filter(|(_, (w, _))| *w > 0.0)
            .map(move |(i, (w, &y))| (w, y, i * k..(i + 1) * k))
    }

    /// Row `i`'s part of the dual point, which is `p − e_y` until it is balanced.
    fn dual(&self, i: usize, dual: &mut [f64]) {
        let gradients = &self.gradients[i * dual.len()..][..dual.len()];
        dual.fill(0.0);
        if !self.balance.is_empty() {
            dual.copy_from_slice(&self.balance);
            curve(gradients, self.labels[i], dual);
        }
        dual.iter_mut().zip(gradients).for_each(|(dual, gradient)| *dual += gradient);
    }

    fn gradient(&self) -> Vec<f64> {
        self.design.combine_outputs((None, self.bases.len()), &self.weights, &|i, dual| {
            self.dual(i, dual);
            dual.iter_mut().for_each(|dual| *dual *= self.weights[i]);
        })
    }

    /// `w·p_c·p_e` for each row, or `w·p_c·(1 − p_c)` for one class.
    fn curvatures(&self, c: usize, e: usize) -> Vec<f64> {
        let rows =
            self.gradients.chunks_exact(self.bases.len()).zip(self.labels).zip(&self.weights);
        let curvature = |((gradients, &y), w): ((&[f64], &usize), &f64)| {
            let p = |c: usize| gradients[c] + f64::from(c == y);
            w * p(c) * if c == e { f64::from(c != y) - gradients[c] } else { p(e) }
        };
        rows.map(curvature).collect()
    }

    /// Whether the whole Hessian costs little more than its blocks for each class.
    fn is_whole(&self) -> bool {
        let (k, (gram, _)) = (self.bases.len(), self.design.gram_costs(self.summary.count));
        let order = k * self.design.unknowns();
        order <= LARGEST_ORDER
            && (k * k) as f64 * gram + Ordering::dense(order).factor_cost() <= WHOLE_HESSIAN
    }

    fn whole_hessian(&self) -> Option<Gram> {
        let (k, d, size) = (self.bases.len(), self.design.matrix.columns(), self.design.unknowns());
        let place = |c: usize, j: usize| if j < d { c * d + j } else { k * d + c };
        let mut values = vec![0.0; (k * size).pow(2)];
        for (c, e) in (0..k).flat_map(|c| (0..c).map(move |e| (c, e))) {
            let gram = self.design.gram(&self.curvatures(c, e), false)?;
            for (j, l) in (0..size).flat_map(|j| (0..size).map(move |l| (j, l))) {
                for (a, b, sign) in [(c, c, 1.0), (e, e, 1.0), (c, e, -1.0), (e, c, -1.0)] {
                    values[place(a, j) * k * size + place(b, l)] += sign * gram.entry(j, l);
                }
            }
        }
        Some(Gram { ordering: Ordering::dense(k * size), values, is_rough: false })
    }
}

/// Up to so many nanoseconds the whole Hessian is formed. Beyond, each class's block preconditions.
const WHOLE_HESSIAN: f64 = 5e7;

impl Part for Classes<'_> {
    fn exchange(&mut self, state: &mut State) -> bool {
        // A step of zeros balances as no step does.
        self.balance.resize(self.bases.len(), 0.0);
        let Self { scores, feasible, rates, gradients, balance, stride, .. } = self;
        exchange(state, [scores, feasible, rates, gradients, balance], [stride])
    }

    fn curvature(&self) -> &[f64] {
        &self.gradients
    }

    fn dense_hessian(&mut self) -> Result<Option<Rc<[Gram]>>> {
        Ok(self.whole_hessian().map(|gram| Rc::from([gram])))
    }

    /// The Hessian in the intercepts, but for its diagonal, and their negative gradient.
    fn imbalance(&self) -> Vec<f64> {
        let k = self.bases.len();
        let (mut hessian, mut step) = (vec![0.0; k * k], vec![0.0; k]);
        for (w, label, row) in self.active() {
            let mut p = self.gradients[row].to_vec();
            axpy(-w, &p, &mut step);
            p[label] += 1.0;
            hessian.chunks_exact_mut(k).zip(&p).for_each(|(column, q)| axpy(-w * q, &p, column));
        }
        [hessian, step].concat()
    }

    /// A Newton step in the intercepts alone, taken on the gradients, where it is exact.
    fn rebalance(&mut self, sums: &[f64]) -> Vec<f64> {
        let k = self.bases.len();
        let (mut hessian, mut step) = (sums[..k * k].to_vec(), sums[k * k..].to_vec());
        // The loss is flat along a common shift, which the constant in every entry rules out.
        let mut shift = 0.0;
        for (c, column) in hessian.chunks_exact_mut(k).enumerate() {
            column[c] = 0.0;
            column[c] = -column.iter().sum::<f64>();
            shift += column[c] / (k * k) as f64;
        }
        hessian.iter_mut().for_each(|entry| *entry += shift);
        self.balance = if solve_dense(&mut hessian, &mut step) { step } else { vec![f64::NAN; k] };
        self.gradient()
    }
}

impl Source for Classes<'_> {
    fn columns(&self) -> &Columns {
        &self.design.columns
    }

    fn bases(&self) -> &[f64] {
        &self.bases
    }

    fn reset(&mut self) -> Result<()> {
        self.scores.chunks_exact_mut(self.bases.len()).for_each(|z| z.copy_from_slice(&self.bases));
        self.stride = f64::INFINITY;
        Ok(())
    }

    fn start_from_duals(&mut self, _: &[f64]) {}

    fn resume(&mut self) {}
}

impl Rows for Classes<'_> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn costs(&self, _: f64) -> Costs {
        let (k, size) = (self.bases.len(), self.design.unknowns());
        let (gram, factor) = self.design.gram_costs(self.summary.count);
        let product = self.design.pass_cost() * (1.0 + 0.5 * k as f64);
        let (gram, factor) = if self.is_whole() {
            ((k * (k - 1) / 2) as f64 * gram, Ordering::dense(k * size).factor_cost())
        } else if k * self.design.gram_length() <= 2 * LARGEST_ORDER.pow(2) {
            // Most rows have next to no curvature in any one class.
            (gram * (1.0 + 0.1 * k as f64), k as f64 * factor)
        } else {
            (f64::INFINITY, f64::INFINITY)
        };
        Costs { product, gram, factor, is_formed: false }
    }

    fn move_to(&mut self, y: &[f64]) -> Result<f64> {
        self.design.times_outputs(y, &self.weights, &mut self.scores);
        self.stride = f64::INFINITY;
        let mut loss = 0.0;
        for (w, label, row) in self.active() {
            axpy(1.0, &self.bases, &mut self.scores[row.clone()]);
            loss += w * differentiate(&mut self.scores[row].to_vec(), label);
        }
        Ok(if loss.is_nan() { f64::INFINITY } else { loss })
    }

    fn linearize(&mut self, _: f64, offset: &[f64]) -> Result<Linearization> {
        self.design.times_outputs(offset, &self.weights, &mut self.feasible);
        let is_exact = offset.iter().all(|&offset| offset == 0.0);
        let (stride, curved) = (self.stride, self.summary.count);
        let mut sums = Linearization { stride, curved, ..Linearization::default() };
        self.gradients.copy_from_slice(&self.scores);
        for (w, label, row) in self.active() {
            let (z, gradients) = (&self.scores[row.clone()], &mut self.gradients[row.clone()]);
            let (feasible, mut loss) = (&mut self.feasible[row], differentiate(gradients, label));
            let rise = dot(gradients, feasible);
            axpy(1.0, z, feasible);
            if !is_exact {
                let at_iterate =
                    std::mem::replace(&mut loss, differentiate(&mut feasible.to_vec(), label));
                sums.complementarity += w * (loss - at_iterate - rise);
            }
            let size = -gradients[label] * z.iter().fold(1.0, |most: f64, z| most.max(z.abs()));
            sums.loss += w * loss;
            sums.sizes += w * size * size;
            sums.resolution += 2.0 * VALUE_ROUNDINGS * f64::EPSILON * w * (loss + size);
        }
        self.balance.clear();
        sums.gradient = self.gradient();
        Ok(sums)
    }

    fn hessian(&mut self, _: bool) -> Result<Option<Rc<[Gram]>>> {
        if self.is_whole() {
            return Ok(self.whole_hessian().map(|gram| Rc::from([gram])));
        }
        Ok((0..self.bases.len()).map(|c| self.design.gram(&self.curvatures(c, c), true)).collect())
    }

    fn hessian_diagonal(&mut self) -> Result<Vec<f64>> {
        let classes =
            (0..self.bases.len()).map(|c| self.design.gram_diagonal(&self.curvatures(c, c)));
        Ok(self.design.join_outputs(classes))
    }

    fn hessian_times(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        let k = self.bases.len();
        Ok(self.design.combine_outputs((Some(y), k), &self.weights, &|i, t| {
            curve(&self.gradients[i * k..][..k], self.labels[i], t);
            t.iter_mut().for_each(|t| *t *= self.weights[i]);
        }))
    }

    fn aim(&mut self, direction: &[f64]) {
        self.design.times_outputs(direction, &self.weights, &mut self.rates);
    }

    fn rise(&mut self, length: f64) -> Result<f64> {
        let (mut rise, mut z) = (0.0, self.bases.clone());
        for (w, label, row) in self.active() {
            z.copy_from_slice(&self.scores[row.clone()]);
            axpy(length, &self.rates[row.clone()], &mut z);
            differentiate(&mut z, label);
            axpy(-1.0, &self.gradients[row.clone()], &mut z);
            rise += w * dot(&z, &self.rates[row]);
        }
        Ok(rise)
    }

    fn advance(&mut self, length: f64) {
        axpy(length, &self.rates, &mut self.scores);
        self.stride = length * self.rates.iter().fold(0.0, |most: f64, rate| most.max(rate.abs()));
    }

    fn update_multipliers(&mut self) {}

    fn balance(&mut self) -> Result<Vec<f64>> {
        Ok(self.rebalance(&self.imbalance()))
    }

    /// The Kullback–Leibler divergence of the dual's probabilities from those at `p`.
    fn gap(&mut self, factor: f64) -> Result<f64> {
        let (mut gap, mut dual) = (0.0, self.bases.clone());
        for (w, label, row) in self.active() {
            self.dual(row.start / dual.len(), &mut dual);
            let z = &self.feasible[row];
            gap += w * differentiate(&mut z.to_vec(), label);
            for (c, u) in dual.iter().map(|u| factor * u).enumerate() {
                // A negative probability makes this NaN, and so no bound.
                let (s, log) = if c == label { (1.0 + u, u.ln_1p()) } else { (u, u.ln()) };
                gap += if s == 0.0 { 0.0 } else { w * s * (log - (z[c] - z[label])) };
            }
        }
        Ok(gap)
    }

    fn keep_duals(&mut self, _: f64) {}

    fn asymptote(&mut self, ray: &[f64], still: f64, clear: f64) -> Result<Asymptote> {
        self.aim(ray);
        let mut sums = Asymptote::default();
        for (w, label, row) in self.active() {
            let rates = &self.rates[row];
            let others = (0..rates.len()).filter(|&c| c != label).map(|c| rates[c] - rates[label]);
            let fastest = others.clone().fold(f64::NEG_INFINITY, f64::max);
            sums.derivative += if fastest > still { w * fastest } else { 0.0 };
            sums.falling += f64::from(fastest < -still);
            sums.clearly_falling += f64::from(others.fold(0.0, f64::min) < -clear);
        }
        Ok(Asymptote { size: sums.derivative, ..sums })
    }
}
