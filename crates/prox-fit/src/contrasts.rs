//! Sum-to-zero contrasts for the [factors](crate::Options::factors) of a fit, by [`Contrasts`].

use std::collections::HashSet;

use prox_penalties::{Amounts, Contrasts, Factor};
use prox_regularizers::{Regularizer, Scratch};

use crate::report::Separator;
use crate::settings::Formulation;
use crate::{Coefficients, Error, Fit, LinearModel, SparseFit};

/// A relative change of a penalty below this is the rounding of the shifted weights.
const ROUNDING: f64 = 1e-10;

impl SparseFit {
    /// The nonzero weights of one group's fit, once it has its contrasts.
    pub(crate) fn contrasted_nonzeros(self, form: Formulation<'_>) -> Result<usize, Error> {
        // With no terms the contrasts leave the zeros of an L1 penalty, and make no others.
        if form.penalties.terms.is_empty() {
            Ok(self.nonzeros())
        } else {
            Ok(self.contrasted(form)?.nonzeros())
        }
    }

    /// As [`Fit::contrasted`].
    pub(crate) fn contrasted(self, form: Formulation<'_>) -> Result<Self, Error> {
        if form.factors.is_empty() {
            Ok(self)
        } else {
            self.to_dense()?.contrasted(form).map(Self::of)
        }
    }
}

impl Fit {
    /// The fit with sum-to-zero contrasts, where the penalty leaves the choice open.
    pub(crate) fn contrasted(self, form: Formulation<'_>) -> Result<Self, Error> {
        let (columns, penalties) = (self.model.weights().len(), form.penalties);
        if form.factors.iter().flatten().any(|&(j, _)| j >= columns) {
            return Err(Error::Unsupported("a factor has a column that the model lacks"));
        }
        // A level with no rows keeps the weight 0, unless a term ties it to the others.
        let moves = |&(j, weight): &(usize, f64)| weight > 0.0 || penalties.is_in_term(j);
        let factors = form.factors.iter().filter(|levels| levels.iter().any(|level| level.1 > 0.0));
        let factors = factors.map(|levels| Vec::from_iter(levels.iter().copied().filter(moves)));
        let factors = factors.map(|levels| Factor::new(&levels, form.standardize));
        if penalties.amounts.l1 == 0.0 && penalties.is_elastic_net() {
            return self.centred(&Vec::from_iter(factors), form);
        } else if form.factors.is_empty() || penalties.terms.is_empty() || !form.intercept {
            return Ok(self);
        }
        let scores = if penalties.is_joint() { self.model.outputs().len() } else { 1 };
        let (regularizer, scratch) = (penalties.regularizer(columns, scores)?, &mut Scratch::new());
        let unpenalized =
            form.under(penalties.with(Amounts { l1: 0.0, l2: 0.0, ..penalties.amounts }));
        let is_open = |&(j, _): &(usize, f64)| penalties.is_in_term(j) || penalties.is_free(j);
        factors.filter(|factor| factor.0.iter().all(is_open)).try_fold(self, |fit, factor| {
            let centred = fit.clone().centred(&[factor], unpenalized)?;
            let [old, new] = [&fit, &centred].map(|own| own.model.outputs().chunks(scores));
            let is_same = old.zip(new).all(|pair| {
                let [old, new] = [pair.0, pair.1].map(|own| {
                    let weights = own.iter().flat_map(Coefficients::weights).copied();
                    regularizer.value(&Vec::from_iter(weights), scratch)
                });
                (new - old).abs() <= ROUNDING * old
            });
            Ok(if is_same { centred } else { fit })
        })
    }

    /// The split of the least L2 penalty.
    fn centred(self, factors: &[Factor], form: Formulation<'_>) -> Result<Self, Error> {
        if factors.is_empty() {
            return Ok(self);
        }
        let is_penalized = form.penalties.amounts.l2 > 0.0;
        let contrasts = Contrasts { factors, is_penalized, has_intercept: form.intercept };
        // Joined classes see only differences, so a level that lacks one of them runs away in every score.
        let joint =
            unbounded(self.separators.iter().flatten().filter(|_| form.loss.joins_classes()));
        let mut outputs = self.model.outputs().to_vec();
        for (k, output) in outputs.iter_mut().enumerate() {
            let own = unbounded(self.separators.get(k).into_iter().flatten());
            let left_out = if joint.is_empty() { [&own, &own] } else { [&joint, &own] };
            let constant = contrasts.apply(&mut output.weights, left_out);
            output.intercept += if form.loss.has_intercept() { constant } else { 0.0 };
        }
        let (mut units, mut reports) =
            (vec![0.0; self.model.weights().len()], self.reports.clone());
        factors.iter().flat_map(|factor| &factor.0).for_each(|&(j, unit)| units[j] = unit);
        for scores in form.outputs(self.model.count()).groups() {
            let penalty =
                |all: &[Coefficients]| form.objective(0.0, &all[scores.clone()], |j| units[j]);
            let saving = penalty(self.model.outputs()) - penalty(&outputs);
            for report in &mut reports[scores] {
                report.objective -= saving;
                report.gap = report.gap.map(|gap| (gap - saving).max(0.0));
            }
        }
        let Fit { model, report, reports, .. } =
            Fit::new(LinearModel::fitted(form.loss, outputs)?, reports);
        Ok(Fit { model, report, reports, ..self })
    }
}

/// The columns whose weights run away without the intercept.
fn unbounded<'a>(separators: impl Iterator<Item = &'a Separator>) -> HashSet<usize> {
    separators.filter(|separator| separator.is_at_zero).map(|separator| separator.column).collect()
}
