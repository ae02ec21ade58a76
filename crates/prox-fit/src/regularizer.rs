//! From the penalties in the options to one regularizer.

use prox_regularizers::{
    AnyRegularizer, ElasticNet, GroupLasso, ParameterError, Regularizer, Scaled, Shared,
    SparseGroupLasso, Zero,
};

use crate::error::check_length;
use crate::{Error, Options, Penalty};

impl Penalty {
    /// `options` with this penalty at `value`, and nothing left to choose.
    pub(crate) fn set(self, options: &Options, value: f64) -> Options {
        let mut options = Options { auto: None, ..options.clone() };
        match self {
            Self::L1 => options.l1 = value,
            Self::L2 => options.l2 = value,
            Self::GroupL2 => options.group_l2 = value,
            Self::All => {
                let Options { l1, l2, group_l2, regularizer_multiple, .. } = &mut options;
                [l1, l2, group_l2, regularizer_multiple].into_iter().for_each(|x| *x *= value);
            }
        }
        options
    }

    /// The part of the penalty of `options` that grows with the value, at the value 1.
    pub(crate) fn unit(self, options: &Options) -> Options {
        match self {
            Self::All => self.set(options, 1.0),
            _ => {
                let (l1, l2, group_l2, regularizer_multiple) = Default::default();
                self.set(
                    &Options { l1, l2, group_l2, regularizer_multiple, ..options.clone() },
                    1.0,
                )
            }
        }
    }
}

impl Options {
    /// The regularizer on this many columns, before any standardization. If it [is joint](Self::is_joint),
    /// it sees them for so many `scores`.
    pub(crate) fn regularizer(
        &self,
        columns: usize,
        scores: usize,
    ) -> Result<AnyRegularizer<f64>, Error> {
        if !self.penalty_factors.is_empty() {
            check_length("penalty factors", columns, self.penalty_factors.len())?;
        }
        if !self.groups.is_empty() {
            check_length("group numbers", columns, self.groups.len())?;
        }
        if self.is_joint() && scores > 1 {
            let group = |j: usize| self.groups.get(j).copied().unwrap_or(j);
            let side_by_side = Self {
                groups: Vec::from_iter((0..columns).map(group)).repeat(scores),
                penalty_factors: self.penalty_factors.repeat(scores),
                terms: self.terms.iter().map(|term| term.repeated(columns, scores)).collect(),
                ..self.clone()
            };
            return side_by_side.regularizer(columns * scores, 1);
        }
        if !self.terms.is_empty() {
            return self.regularizer_with_terms(columns);
        }
        let Some(own) = self.regularizer.as_ref().map(|own| own.get()) else {
            // The options are valid, so only a product of them can be out of range.
            return self.built_in(columns).map_err(|_| Error::Overflow);
        };
        own.check_dimension(columns).map_err(|error| Error::Problem(error.to_string()))?;
        let scaled = Scaled::new(own.clone(), self.regularizer_multiple);
        Ok(Shared::new(scaled.map_err(|_| Error::Overflow)?).into())
    }

    fn built_in(&self, columns: usize) -> Result<AnyRegularizer<f64>, ParameterError> {
        if self.is_elastic_net() {
            let net = ElasticNet::new(self.l1, self.l2)?;
            return Ok(if self.is_penalized() { net.into() } else { Zero.into() });
        }
        let group =
            |&j: &usize| self.groups.get(j).filter(|_| self.group_l2 > 0.0).map_or(j, |&g| g);
        let mut order = Vec::from_iter(0..columns);
        order.sort_by_key(group);
        let weighted = order.chunk_by(|j, l| group(j) == group(l)).map(|members| {
            let factors: f64 = members.iter().map(|&j| self.penalty_factor(j)).sum();
            (self.group_l2 * factors / (members.len() as f64).sqrt(), members.iter().copied())
        });
        let factors: Vec<f64> = (0..columns).map(|j| self.penalty_factor(j)).collect();
        let lasso = SparseGroupLasso::new(self.l1, GroupLasso::new(columns, weighted)?)?;
        Ok(lasso
            .with_l2(self.l2)?
            .with_factors(&factors)?
            .with_nonnegative(self.nonnegative)
            .into())
    }

    fn penalty_factor(&self, j: usize) -> f64 {
        self.penalty_factors.get(j).copied().unwrap_or(1.0)
    }

    /// Whether the penalty is `l1` and `l2` alone, and the same for every column.
    pub(crate) fn is_elastic_net(&self) -> bool {
        self.group_l2 == 0.0
            && !self.nonnegative
            && self.penalty_factors.is_empty()
            && !self.has_own_regularizer()
    }

    /// Whether the penalty ties the scores together. An elastic net is the same on each apart.
    pub(crate) fn is_joint(&self) -> bool {
        self.joint && !self.is_elastic_net()
    }

    /// Whether the caller has given a regularizer, for all columns or for some.
    pub(crate) fn has_own_regularizer(&self) -> bool {
        self.regularizer.is_some() || !self.terms.is_empty() && self.regularizer_multiple > 0.0
    }

    /// Whether the penalty may grow with some weight.
    pub(crate) fn is_penalized(&self) -> bool {
        self.l1 > 0.0 || self.l2 > 0.0 || self.group_l2 > 0.0 || self.has_own_regularizer()
    }

    /// Whether the weight of column `j` is known to grow at no cost.
    pub(crate) fn is_free(&self, j: usize) -> bool {
        let is_grouped = self.group_l2 > 0.0 && !self.groups.is_empty();
        let is_free = self.l1 + self.l2 + self.group_l2 == 0.0
            || self.penalty_factor(j) == 0.0 && !is_grouped;
        is_free && self.regularizer.is_none() && !self.is_in_term(j)
    }
}
