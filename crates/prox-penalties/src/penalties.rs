//! From the named penalties to one regularizer.

use prox_regularizers::{
    Blocks, ElasticNet, GroupLasso, Permuted, Regularizer, Scaled, Shared, SparseGroupLasso, Zero,
};

use crate::error::Error;
use crate::term::Term;

/// How much there is of each penalty. All are finite and at least 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amounts {
    /// Of `‖w‖₁`.
    pub l1: f64,
    /// Of `‖w‖²/2`.
    pub l2: f64,
    /// Of `Σ √(size of g)·‖w_g‖₂` over the groups.
    pub group_l2: f64,
    /// Of the caller's own regularizer and terms.
    pub own: f64,
}

impl Amounts {
    /// None of any.
    pub const ZERO: Self = Self { l1: 0.0, l2: 0.0, group_l2: 0.0, own: 0.0 };
}

/// The penalty on the weights of a model, before any standardization.
#[derive(Clone, Copy, Debug)]
pub struct Penalties<'a> {
    /// How much there is of each.
    pub amounts: Amounts,
    /// The number of each column's group. If empty, each column is a group.
    pub groups: &'a [usize],
    /// A factor on the amounts for each column, or none.
    pub factors: &'a [f64],
    /// Whether every weight stays at 0 or above.
    pub nonnegative: bool,
    /// Whether the penalty sees the weights of all scores, one after another.
    pub joint: bool,
    /// What takes the place of every other penalty.
    pub regularizer: Option<&'a Shared<f64>>,
    /// What takes their place on some columns.
    pub terms: &'a [Term],
}

impl Penalties<'_> {
    /// No penalty.
    pub const NONE: Self = Self {
        amounts: Amounts::ZERO,
        groups: &[],
        factors: &[],
        nonnegative: false,
        joint: false,
        regularizer: None,
        terms: &[],
    };

    /// The same penalties, in other amounts.
    #[must_use]
    pub fn with(self, amounts: Amounts) -> Self {
        Self { amounts, ..self }
    }

    /// The regularizer on this many columns. If it [is joint](Self::is_joint), it sees them for so
    /// many `scores`.
    ///
    /// # Errors
    /// If a list, a term or the regularizer is for other columns, or an amount overflows.
    pub fn regularizer(&self, columns: usize, scores: usize) -> Result<Shared<f64>, Error> {
        let lists = [("penalty factors", self.factors.len()), ("group numbers", self.groups.len())];
        for (list, found) in lists {
            if found != 0 && found != columns {
                return Err(Error::List { list, columns, found });
            }
        }
        if self.is_joint() && scores > 1 {
            let group = |j: usize| self.groups.get(j).copied().unwrap_or(j);
            let side_by_side = Penalties {
                groups: &Vec::from_iter((0..columns).map(group)).repeat(scores),
                factors: &self.factors.repeat(scores),
                terms: &Vec::from_iter(self.terms.iter().map(|own| own.repeated(columns, scores))),
                ..*self
            };
            side_by_side.regularizer(columns * scores, 1)
        } else if !self.terms.is_empty() {
            self.with_terms(columns)
        } else if let Some(own) = self.regularizer {
            Ok(Shared::new(self.scaled(own, columns)?))
        } else {
            self.built_in(columns)
        }
    }

    fn scaled(&self, own: &Shared<f64>, columns: usize) -> Result<Scaled<f64, Shared<f64>>, Error> {
        own.check_dimension(columns).map_err(|error| Error::Columns(error.to_string()))?;
        Ok(Scaled::new(own.clone(), self.amounts.own)?)
    }

    fn built_in(&self, columns: usize) -> Result<Shared<f64>, Error> {
        let Amounts { l1, l2, group_l2, .. } = self.amounts;
        if self.is_elastic_net() {
            let net = ElasticNet::new(l1, l2)?;
            return Ok(if self.is_penalized() { Shared::new(net) } else { Shared::new(Zero) });
        }
        let group = |&j: &usize| self.groups.get(j).filter(|_| group_l2 > 0.0).map_or(j, |&g| g);
        let mut order = Vec::from_iter(0..columns);
        order.sort_by_key(group);
        let weighted = order.chunk_by(|j, l| group(j) == group(l)).map(|members| {
            let factors: f64 = members.iter().map(|&j| self.factor(j)).sum();
            (group_l2 * factors / (members.len() as f64).sqrt(), members.iter().copied())
        });
        let factors: Vec<f64> = (0..columns).map(|j| self.factor(j)).collect();
        let lasso = SparseGroupLasso::new(l1, GroupLasso::new(columns, weighted)?)?;
        Ok(Shared::new(
            lasso.with_l2(l2)?.with_factors(&factors)?.with_nonnegative(self.nonnegative),
        ))
    }

    /// The terms, and the other penalties on the other columns.
    fn with_terms(&self, columns: usize) -> Result<Shared<f64>, Error> {
        let mut is_named = vec![false; columns];
        for j in self.term_columns() {
            if is_named.get_mut(j).is_none_or(|is_named| std::mem::replace(is_named, true)) {
                let cause = format!("column {j} is in two terms, or not in the data");
                return Err(Error::Columns(cause));
            }
        }
        let rest = Vec::from_iter((0..columns).filter(|&j| !is_named[j]));
        let others = Penalties {
            groups: &Vec::from_iter(rest.iter().filter_map(|&j| self.groups.get(j).copied())),
            factors: &Vec::from_iter(rest.iter().filter_map(|&j| self.factors.get(j).copied())),
            terms: &[],
            ..*self
        };
        let (mut blocks, mut start) = (Blocks::new(), rest.len());
        if !rest.is_empty() {
            blocks = blocks.with(..rest.len(), others.regularizer(rest.len(), 1)?)?;
        }
        // The amount is 0 in the part of a penalty that varies without the terms.
        for term in self.terms.iter().filter(|_| self.amounts.own > 0.0) {
            let end = start + term.columns.len();
            blocks = blocks.with(start..end, self.scaled(&term.regularizer, end - start)?)?;
            start = end;
        }
        let order = Vec::from_iter(rest.into_iter().chain(self.term_columns()));
        Ok(Shared::new(Permuted::new(blocks, &order)?))
    }

    fn factor(&self, j: usize) -> f64 {
        self.factors.get(j).copied().unwrap_or(1.0)
    }

    /// The columns of all terms, one term after another.
    pub fn term_columns(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().flat_map(|term| term.columns.iter().copied())
    }

    /// Whether a term has column `j`.
    pub fn is_in_term(&self, j: usize) -> bool {
        self.terms.iter().any(|term| term.members.contains(&j))
    }

    /// Whether the penalty is `l1` and `l2` alone, and the same for every column.
    pub fn is_elastic_net(&self) -> bool {
        self.amounts.group_l2 == 0.0
            && !self.nonnegative
            && self.factors.is_empty()
            && !self.has_own_regularizer()
    }

    /// Whether the penalty ties the scores together. An elastic net is the same on each apart.
    pub fn is_joint(&self) -> bool {
        self.joint && !self.is_elastic_net()
    }

    /// Whether the caller has given a regularizer, for all columns or for some.
    pub fn has_own_regularizer(&self) -> bool {
        self.regularizer.is_some() || !self.terms.is_empty() && self.amounts.own > 0.0
    }

    /// Whether the penalty may grow with some weight.
    pub fn is_penalized(&self) -> bool {
        let Amounts { l1, l2, group_l2, .. } = self.amounts;
        l1 + l2 + group_l2 > 0.0 || self.has_own_regularizer()
    }

    /// Whether the weight of column `j` is known to grow at no cost.
    pub fn is_free(&self, j: usize) -> bool {
        let Amounts { l1, l2, group_l2, .. } = self.amounts;
        let is_grouped = group_l2 > 0.0 && !self.groups.is_empty();
        let is_free = l1 + l2 + group_l2 == 0.0 || self.factor(j) == 0.0 && !is_grouped;
        is_free && self.regularizer.is_none() && !self.is_in_term(j)
    }
}
