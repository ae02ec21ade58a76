//! The rows that each fold leaves out of its fit, and those on which it is measured.

use std::cmp::Reverse;
use std::collections::HashMap;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::error::Error;
use crate::splitter::{Split, Splitter};

/// What the rows have, which decides what a fold must learn from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Numbers. All rows are of the kind 0.
    Numbers,
    /// Classes, which are the kinds. A fold needs two.
    Classes,
    /// Survival times. A fold needs an event, which is a row of the kind 1.
    Events,
}

/// The rows that are to be split.
#[derive(Clone, Debug)]
pub struct Population {
    /// What they have.
    pub outcome: Outcome,
    /// The kind of each row, or `None` if it has no weight. Each kind is spread evenly.
    pub kinds: Vec<Option<u32>>,
}

impl Population {
    fn counted(&self) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(|&i| self.kinds[i].is_some())
    }

    fn kind(&self, i: usize) -> usize {
        self.kinds[i].unwrap_or(0) as usize
    }

    fn check_keys(&self, keys: &'static str, found: usize) -> Result<(), Error> {
        let rows = self.kinds.len();
        if found == rows { Ok(()) } else { Err(Error::Keys { keys, rows, found }) }
    }
}

/// One fold. Both lists ascend.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fold {
    /// The rows that it does not learn from.
    pub left_out: Vec<usize>,
    /// Those of them that are tested. Each has a weight.
    pub held_out: Vec<usize>,
}

impl Fold {
    fn holding_out(mut rows: Vec<usize>) -> Self {
        rows.sort_unstable();
        Self { left_out: rows.clone(), held_out: rows }
    }

    /// The same fold of so many rows, as a [`Splitter::Given`] takes it.
    pub fn into_split(self, rows: usize) -> Split {
        let training = (0..rows).filter(|i| self.left_out.binary_search(i).is_err());
        Split::new(training.collect(), self.held_out)
    }
}

/// How to split the rows.
#[derive(Clone, Copy, Debug)]
pub struct Folding<'a> {
    /// The kind of folds.
    pub splitter: &'a Splitter,
    /// Their number, unless they are given. It is at least 2.
    pub count: usize,
    /// Decides any shuffle.
    pub seed: u64,
}

impl Folding<'_> {
    /// The number of folds.
    pub fn folds(&self) -> usize {
        match self.splitter {
            Splitter::Shuffled | Splitter::Groups(_) | Splitter::Order(_) => self.count,
            Splitter::Given(splits) => splits.len(),
        }
    }

    /// The folds of all `rows`. None is tested on a class that it has not seen.
    ///
    /// # Errors
    /// If the splitter is for other rows, or a fold has nothing to learn from or to be tested on.
    pub fn split(&self, rows: &Population) -> Result<Vec<Fold>, Error> {
        let mut folds = match self.splitter {
            Splitter::Shuffled => shuffled(rows, self)?,
            Splitter::Groups(groups) => grouped(rows, self, groups)?,
            Splitter::Order(times) => ordered(rows, self.count, times)?,
            Splitter::Given(splits) => given(rows, splits)?,
        };
        let mut sizes = vec![0; rows.counted().map(|i| rows.kind(i)).fold(1, Ord::max) + 1];
        rows.counted().for_each(|i| sizes[rows.kind(i)] += 1);
        let count = folds.len();
        for (k, fold) in folds.iter_mut().enumerate() {
            let mut seen = sizes.clone();
            fold.left_out.iter().filter_map(|&i| rows.kinds[i]).for_each(|k| seen[k as usize] -= 1);
            fold.held_out.retain(|&i| rows.outcome != Outcome::Classes || seen[rows.kind(i)] > 0);
            let lack = match (seen.iter().filter(|&&rows| rows > 0).count(), rows.outcome) {
                (0, _) => "no row of positive weight to learn from",
                (1, Outcome::Classes) => "only one class to learn from",
                (_, Outcome::Events) if seen[1] == 0 => "no event to learn from",
                _ if fold.held_out.is_empty() => {
                    "no row to test on that has weight and is like those it learns from"
                }
                _ => continue,
            };
            return Err(Error::Folds(format!(
                "fold {} of {count} has {lack}; use other folds, or give the penalty",
                k + 1
            )));
        }
        Ok(folds)
    }

    /// The part of each fold that lies in one partition of the rows, which may be empty.
    ///
    /// Shuffled rows are dealt from the fold `seed` on, a group's fold is its number modulo that of the
    /// folds, and given folds number the partition's own rows.
    ///
    /// # Errors
    /// If the splitter is for other rows, or orders them, which no partition can do alone.
    pub fn split_partition(&self, rows: &Population) -> Result<Vec<Fold>, Error> {
        let mut hands = vec![Vec::new(); self.count];
        match self.splitter {
            Splitter::Shuffled => {
                let turns = (self.seed % self.count as u64) as usize..;
                turns.zip(deck(rows, self.seed)).for_each(|(k, i)| hands[k % self.count].push(i));
            }
            Splitter::Groups(groups) => {
                rows.check_keys("fold groups", groups.len())?;
                rows.counted().for_each(|i| hands[groups[i] % self.count].push(i));
            }
            Splitter::Order(_) => {
                return Err(Error::Folds("a partition cannot order the rows of the others".into()));
            }
            Splitter::Given(splits) => return given(rows, splits),
        }
        Ok(hands.into_iter().map(Fold::holding_out).collect())
    }
}

/// The rows of positive weight, shuffled and then sorted by kind. Dealt in turn, they give folds
/// that differ by at most one row, in all and in each kind.
fn deck(rows: &Population, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = rows.counted().collect();
    order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    order.sort_by_key(|&i| rows.kind(i));
    order
}

/// The only row of a class is never held out, so that every fit has every class.
fn shuffled(rows: &Population, folding: &Folding<'_>) -> Result<Vec<Fold>, Error> {
    let (mut order, folds) = (deck(rows, folding.seed), folding.count);
    if rows.outcome == Outcome::Classes {
        let classes = order.chunk_by(|&i, &k| rows.kind(i) == rows.kind(k));
        let classes: Vec<_> = classes.filter(|rows| rows.len() > 1).collect();
        if classes.len() < 2 {
            return Err(Error::TooFewOfAClass);
        }
        order = classes.concat();
    }
    if order.len() < folds {
        return Err(Error::TooFewRows { rows: order.len(), folds });
    }
    let hand = |first: usize| order[first..].iter().step_by(folds).copied().collect();
    Ok((0..folds).map(hand).map(Fold::holding_out).collect())
}

/// From the largest group down, each joins the fold with the fewest rows of its own commonest class.
fn grouped(all: &Population, folding: &Folding<'_>, groups: &[usize]) -> Result<Vec<Fold>, Error> {
    all.check_keys("fold groups", groups.len())?;
    let class = |i| all.kind(i);
    // In the order of their first rows, so that the groups' numbers do not matter.
    let (mut places, mut members) = (HashMap::new(), Vec::<Vec<usize>>::new());
    for i in all.counted() {
        let place = *places.entry(groups[i]).or_insert(members.len());
        members.resize_with(places.len(), Vec::new);
        members[place].push(i);
    }
    check_enough(folding.count, folding.count, members.len(), "groups")?;
    members.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(folding.seed));
    members.sort_by_key(|rows| Reverse(rows.len()));
    let mut folds = vec![Vec::new(); folding.count];
    let mut sizes = HashMap::<usize, Vec<usize>>::new();
    for mut rows in members {
        rows.sort_by_key(|&i| class(i));
        let classes = || rows.chunk_by(|&i, &k| class(i) == class(k));
        let commonest = classes().max_by_key(|own| own.len()).map_or(0, |own| class(own[0]));
        let held = |k: usize| sizes.get(&commonest).map_or(0, |sizes| sizes[k]);
        let k = (0..folds.len()).min_by_key(|&k| (held(k), folds[k].len())).unwrap_or(0);
        for own in classes() {
            sizes.entry(class(own[0])).or_insert_with(|| vec![0; folds.len()])[k] += own.len();
        }
        folds[k].extend(rows);
    }
    Ok(folds.into_iter().map(Fold::holding_out).collect())
}

/// Without equal times these are the folds of scikit-learn's `TimeSeriesSplit`.
fn ordered(all: &Population, folds: usize, times: &[f64]) -> Result<Vec<Fold>, Error> {
    all.check_keys("fold times", times.len())?;
    let mut order: Vec<usize> = all.counted().collect();
    if let Some(i) = order.iter().find(|&&i| !times[i].is_finite()) {
        return Err(Error::Folds(format!("row {i}: the time {} is not finite", times[*i])));
    }
    order.sort_by(|&i, &k| times[i].total_cmp(&times[k]));
    let is_new = |&at: &usize| at == 0 || times[order[at]] != times[order[at - 1]];
    let starts: Vec<usize> = (0..order.len()).filter(is_new).collect();
    check_enough(folds, folds.saturating_add(1), starts.len(), "different times")?;
    let (size, mut time) = (order.len() / (folds + 1), 0);
    let cut = |later: usize| {
        let even = starts.partition_point(|&start| start < order.len() - later * size);
        time = even.clamp(time + 1, starts.len() - later);
        starts[time]
    };
    let cuts: Vec<usize> = (1..=folds).rev().map(cut).chain([order.len()]).collect();
    let fold = |ends: &[usize]| {
        let mut left_out = order[ends[0]..].to_vec();
        left_out.sort_unstable();
        Fold { left_out, ..Fold::holding_out(order[ends[0]..ends[1]].to_vec()) }
    };
    Ok(cuts.windows(2).map(fold).collect())
}

fn check_enough(folds: usize, needed: usize, found: usize, what: &str) -> Result<(), Error> {
    if found >= needed {
        return Ok(());
    }
    Err(Error::Folds(format!(
        "cross-validation in {folds} folds needs at least {needed} {what}, but there are {found}; use fewer folds, or give the penalty"
    )))
}

fn given(all: &Population, splits: &[Split]) -> Result<Vec<Fold>, Error> {
    let rows = all.kinds.len();
    if splits.is_empty() {
        return Err(Error::Folds("there are no folds".into()));
    }
    let fold = |(k, Split { training, test }): (usize, &Split)| {
        let fault = |what| Error::Folds(format!("fold {} of {} {what}", k + 1, splits.len()));
        // Whether each row is a test row, if it is named at all.
        let mut uses = vec![None; rows];
        for (list, is_test) in [(training, false), (test, true)] {
            for &i in list {
                match uses.get_mut(i).map(|own| own.replace(is_test)) {
                    None => Err(fault(format!("names row {i}, but there are {rows} rows")))?,
                    Some(Some(was_test)) if was_test == is_test => {
                        Err(fault(format!("names row {i} twice")))?;
                    }
                    Some(Some(_)) => Err(fault(format!("both learns from and tests row {i}")))?,
                    Some(None) => {}
                }
            }
        }
        let left_out = (0..rows).filter(|&i| uses[i] != Some(false)).collect();
        let tested = test.iter().copied().filter(|&i| all.kinds[i].is_some());
        Ok(Fold { left_out, ..Fold::holding_out(tested.collect()) })
    };
    splits.iter().enumerate().map(fold).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_classes(classes: &[u32]) -> Population {
        Population { outcome: Outcome::Classes, kinds: classes.iter().copied().map(Some).collect() }
    }

    fn split(
        rows: &Population,
        count: usize,
        splitter: Splitter,
        seed: u64,
    ) -> Result<Vec<Fold>, Error> {
        Folding { splitter: &splitter, count, seed }.split(rows)
    }

    #[test]
    fn each_row_that_counts_is_held_out_once_and_classes_are_spread_evenly() {
        let classes: Vec<u32> = [[0; 20].as_slice(), &[1; 7], &[2], &[0; 2]].concat();
        let mut rows = of_classes(&classes);
        rows.kinds[28..].fill(None);
        let folds = split(&rows, 5, Splitter::Shuffled, 0).unwrap();
        for fold in &folds {
            let count = |class| fold.held_out.iter().filter(|&&i| classes[i] == class).count();
            assert!(count(0) == 4 && (1..=2).contains(&count(1)), "{fold:?}");
        }
        let mut all: Vec<usize> = folds.iter().flat_map(|fold| fold.held_out.clone()).collect();
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..27));
        assert_ne!(split(&rows, 5, Splitter::Shuffled, 1).unwrap(), folds);
    }

    #[test]
    fn groups_are_held_out_whole_and_a_rare_class_is_spread() {
        let groups: Vec<usize> = (0..60).map(|i| 1000 * (i % 12)).collect();
        let classes: Vec<u32> = groups.iter().map(|&group| u32::from(group < 3000)).collect();
        for seed in 0..10 {
            let splitter = Splitter::Groups(groups.as_slice().into());
            for Fold { held_out, .. } in split(&of_classes(&classes), 3, splitter, seed).unwrap() {
                let is_whole = |&i: &usize| held_out.contains(&((i + 12) % 60));
                assert!(held_out.len() == 20 && held_out.iter().all(is_whole));
                assert_eq!(held_out.iter().filter(|&&i| classes[i] == 1).count(), 5);
            }
        }
    }

    #[test]
    fn ordered_folds_learn_from_the_past_and_never_part_equal_times() {
        let folds = |times: [f64; 8]| {
            let rows = Population { outcome: Outcome::Numbers, ..of_classes(&[0; 8]) };
            let folds = split(&rows, 2, Splitter::Order(times.into()), 0).unwrap().into_iter();
            folds.map(|fold| (fold.left_out, fold.held_out)).collect::<Vec<_>>()
        };
        let falling = folds([7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0, 0.0]);
        assert_eq!(falling, [(vec![0, 1, 2, 3], vec![2, 3]), (vec![0, 1], vec![0, 1])]);
        let tied = folds([1.0, 2.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0]);
        assert_eq!([&tied[0].1, &tied[1].1], [&vec![1], &Vec::from_iter(2..8)]);
    }

    #[test]
    fn a_class_that_a_fold_has_not_seen_is_not_tested() {
        let splitter = Splitter::Given([Split::new(vec![1, 0], vec![4, 2, 3])].into());
        let folds = split(&of_classes(&[0, 1, 2, 1, 0, 0]), 5, splitter, 0);
        assert_eq!(folds.unwrap(), [Fold { left_out: vec![2, 3, 4, 5], held_out: vec![3, 4] }]);
    }

    #[test]
    fn folds_that_cannot_serve_are_refused() {
        let one = |training: &[usize], test: &[usize]| {
            Splitter::Given([Split::new(training.into(), test.into())].into())
        };
        for (splitter, cause) in [
            (one(&[0, 1], &[4]), "names row 4, but there are 4 rows"),
            (one(&[0, 1, 1], &[2]), "names row 1 twice"),
            (one(&[0, 1], &[1]), "both learns from and tests row 1"),
            (one(&[], &[1]), "no row of positive weight"),
            (one(&[0, 2], &[1]), "only one class"),
            (one(&[0, 1], &[]), "no row to test on"),
            (Splitter::Given([].into()), "no folds"),
            (Splitter::Groups([7; 4].into()), "at least 2 groups, but there are 1"),
            (Splitter::Groups([7; 3].into()), "expected 4 fold groups, found 3"),
            (Splitter::Order([1.0, 1.0, 2.0, 2.0].into()), "at least 3 different times"),
            (Splitter::Order([1.0, f64::NAN, 2.0, 3.0].into()), "row 1: the time NaN"),
        ] {
            let refusal = split(&of_classes(&[0, 1, 0, 1]), 2, splitter, 0);
            assert!(refusal.as_ref().unwrap_err().to_string().contains(cause), "{refusal:?}");
        }
    }
}
