//! Weighted groups of coordinates that need not be adjacent.

use std::ops::Range;

use prox_kernels::Float;

use crate::error::{ParameterError, weight};

/// Disjoint groups that cover every coordinate. A group of weight 0 has one member.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Partition<T> {
    /// The coordinates, group by group, and ascending within each.
    members: Vec<usize>,
    /// Each group's weight, and its place in `members`.
    groups: Vec<(T, Range<usize>)>,
    group_of: Vec<usize>,
}

impl<T: Float> Partition<T> {
    pub(crate) fn new(
        dimension: usize,
        groups: impl IntoIterator<Item = (T, impl IntoIterator<Item = usize>)>,
    ) -> Result<Self, ParameterError> {
        let mut labels = vec![None; dimension];
        for (group, (mu, members)) in groups.into_iter().enumerate() {
            let refuse = |name, value, requirement| ParameterError::OutOfRange {
                name,
                index: Some(group),
                value,
                requirement,
            };
            let mu = weight("mu", mu).map_err(|_| {
                refuse("the weight of groups", mu.widen(), "finite and not negative")
            })?;
            for j in members {
                let outside = || refuse("a member of groups", j as f64, "below the dimension");
                if labels.get_mut(j).ok_or_else(outside)?.replace((group, mu)).is_some() {
                    return Err(ParameterError::OverlappingBlocks { coordinate: j });
                }
            }
        }
        Ok(Self::of_labels(&labels))
    }

    /// From each coordinate's group, if it has one, and that group's weight.
    pub(crate) fn of_labels(labels: &[Option<(usize, T)>]) -> Self {
        let label = |j: usize| labels[j].filter(|&(_, mu)| mu > T::ZERO);
        let mut members = Vec::from_iter(0..labels.len());
        members.sort_by_key(|&j| label(j).map(|(group, _)| group));
        let (mut groups, mut group_of, mut start) = (Vec::new(), vec![0; labels.len()], 0);
        for group in members.chunk_by(|&i, &j| label(i).is_some() && label(i) == label(j)) {
            group.iter().for_each(|&j| group_of[j] = groups.len());
            groups
                .push((label(group[0]).map_or(T::ZERO, |(_, mu)| mu), start..start + group.len()));
            start += group.len();
        }
        Self { members, groups, group_of }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn groups(&self) -> &[(T, Range<usize>)] {
        &self.groups
    }

    pub(crate) fn holding(&self, j: usize) -> Option<&(T, Range<usize>)> {
        self.group_of.get(j).map(|&group| &self.groups[group])
    }

    /// The least coordinate of the group that holds `j`.
    pub(crate) fn leader(&self, j: usize) -> usize {
        self.holding(j).map_or(j, |(_, place)| self.members[place.start])
    }

    /// Copies `x` so that each group lies in its place. Coordinates that `x` lacks are 0.
    pub(crate) fn gather(&self, x: &[T], grouped: &mut [T]) {
        for (slot, &j) in grouped.iter_mut().zip(&self.members) {
            *slot = x.get(j).copied().unwrap_or(T::ZERO);
        }
    }

    /// Undoes [`gather`](Self::gather).
    pub(crate) fn scatter(&self, grouped: &[T], x: &mut [T]) {
        for (&value, &j) in grouped.iter().zip(&self.members) {
            if let Some(slot) = x.get_mut(j) {
                *slot = value;
            }
        }
    }
}
