//! The rows that each fold leaves out of its fit, and those on which it is measured.

use std::cmp::Reverse;
use std::collections::HashMap;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::error::check_length;
use crate::{Dataset, Error, Options, Split, Splitter};

/// Both lists ascend.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Fold {
    pub(super) left_out: Vec<usize>,
    /// Those of them that are tested. Each has a weight, and a class that the fit has seen.
    pub(super) held_out: Vec<usize>,
}

impl Fold {
    fn holding_out(mut rows: Vec<usize>) -> Self {
        rows.sort_unstable();
        Self { left_out: rows.clone(), held_out: rows }
    }
}

/// The folds of [`Options::splitter`]. Each has rows to learn from and rows to be measured on.
pub(super) fn split(data: &Dataset<'_>, options: &Options) -> Result<Vec<Fold>, Error> {
    let class = |i| if options.loss.is_classification() { data.class(i) } else { 0 };
    let mut folds = match &options.splitter {
        Splitter::Shuffled => shuffled(data, options)?,
        Splitter::Groups(groups) => grouped(data, options, groups, &|i| kind(data, options, i))?,
        Splitter::Order(times) => ordered(data, options.folds, times)?,
        Splitter::Given(splits) => given(data.len(), splits)?,
    };
    let mut sizes = vec![0; data.counted().map(class).max().unwrap_or(0) + 1];
    data.counted().for_each(|i| sizes[class(i)] += 1);
    let count = folds.len();
    for (k, fold) in folds.iter_mut().enumerate() {
        let mut seen = sizes.clone();
        fold.left_out.iter().filter(|&&i| data.weight(i) > 0.0).for_each(|&i| seen[class(i)] -= 1);
        fold.held_out.retain(|&i| data.weight(i) > 0.0 && seen[class(i)] > 0);
        let is_learnt = |i: usize| data.class(i) == 1 && fold.left_out.binary_search(&i).is_err();
        let lack = match seen.iter().filter(|&&rows| rows > 0).count() {
            0 => "no row of positive weight to learn from",
            1 if options.loss.is_classification() => "only one class to learn from",
            _ if data.survival().is_some() && !data.counted().any(is_learnt) => {
                "no event to learn from"
            }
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

/// What the folds spread evenly: the row's class, or whether it has an event.
fn kind(data: &Dataset<'_>, options: &Options, i: usize) -> usize {
    if options.loss.is_classification() || data.survival().is_some() { data.class(i) } else { 0 }
}

/// The rows of positive weight, shuffled and then sorted by class. Dealt in turn, they give folds
/// that differ by at most one row, in all and in each class.
pub(crate) fn deck(data: &Dataset<'_>, options: &Options) -> Vec<usize> {
    let mut order: Vec<usize> = data.counted().collect();
    order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(options.seed));
    order.sort_by_key(|&i| kind(data, options, i));
    order
}

/// The only row of a class is never held out, so that every fit has every class.
fn shuffled(data: &Dataset<'_>, options: &Options) -> Result<Vec<Fold>, Error> {
    let mut order = deck(data, options);
    if options.loss.is_classification() {
        let classes = order.chunk_by(|&i, &k| data.class(i) == data.class(k));
        let classes: Vec<_> = classes.filter(|rows| rows.len() > 1).collect();
        if classes.len() < 2 {
            return Err(Error::TooFewOfAClass);
        }
        order = classes.concat();
    }
    if order.len() < options.folds {
        return Err(Error::TooFewRows { rows: order.len(), folds: options.folds });
    }
    let hand = |first: usize| order[first..].iter().step_by(options.folds).copied().collect();
    Ok((0..options.folds).map(hand).map(Fold::holding_out).collect())
}

/// From the largest group down, each joins the fold with the fewest rows of its own commonest class.
fn grouped(
    data: &Dataset<'_>,
    options: &Options,
    groups: &[usize],
    class: &dyn Fn(usize) -> usize,
) -> Result<Vec<Fold>, Error> {
    check_length("fold groups", data.len(), groups.len())?;
    // In the order of their first rows, so that the groups' numbers do not matter.
    let (mut places, mut members) = (HashMap::new(), Vec::<Vec<usize>>::new());
    for i in data.counted() {
        let place = *places.entry(groups[i]).or_insert(members.len());
        members.resize_with(places.len(), Vec::new);
        members[place].push(i);
    }
    check_enough(options.folds, options.folds, members.len(), "groups")?;
    members.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(options.seed));
    members.sort_by_key(|rows| Reverse(rows.len()));
    let mut folds = vec![Vec::new(); options.folds];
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
fn ordered(data: &Dataset<'_>, folds: usize, times: &[f64]) -> Result<Vec<Fold>, Error> {
    check_length("fold times", data.len(), times.len())?;
    let mut order: Vec<usize> = data.counted().collect();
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

fn given(rows: usize, splits: &[Split]) -> Result<Vec<Fold>, Error> {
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
        Ok(Fold { left_out, ..Fold::holding_out(test.clone()) })
    };
    splits.iter().enumerate().map(fold).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Loss, Rows};

    fn of_classes(classes: &[u32]) -> Dataset<'_> {
        Dataset::from_classes(Rows::dense(&[], classes.len(), 0).unwrap(), classes).unwrap()
    }

    fn with(loss: Loss, folds: usize, splitter: Splitter) -> Options {
        Options { folds, splitter, ..Options::new(loss) }
    }

    #[test]
    fn each_row_that_counts_is_held_out_once_and_classes_are_spread_evenly() {
        let classes: Vec<u32> = [[0; 20].as_slice(), &[1; 7], &[2], &[0; 2]].concat();
        let weights: Vec<f64> = (0..30).map(|i| f64::from(i < 28)).collect();
        let data = of_classes(&classes).weighted(&weights).unwrap();
        let mut options = Options::new(Loss::Logistic);
        let folds = split(&data, &options).unwrap();
        for fold in &folds {
            let count = |class| fold.held_out.iter().filter(|&&i| classes[i] == class).count();
            assert!(count(0) == 4 && (1..=2).contains(&count(1)), "{fold:?}");
        }
        let mut all: Vec<usize> = folds.iter().flat_map(|fold| fold.held_out.clone()).collect();
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..27));
        options.seed = 1;
        assert_ne!(split(&data, &options).unwrap(), folds);
    }

    #[test]
    fn groups_are_held_out_whole_and_a_rare_class_is_spread() {
        let groups: Vec<usize> = (0..60).map(|i| 1000 * (i % 12)).collect();
        let classes: Vec<u32> = groups.iter().map(|&group| u32::from(group < 3000)).collect();
        for seed in 0..10 {
            let splitter = Splitter::Groups(groups.as_slice().into());
            let options = Options { seed, ..with(Loss::Logistic, 3, splitter) };
            for Fold { held_out, .. } in split(&of_classes(&classes), &options).unwrap() {
                let is_whole = |&i: &usize| held_out.contains(&((i + 12) % 60));
                assert!(held_out.len() == 20 && held_out.iter().all(is_whole));
                assert_eq!(held_out.iter().filter(|&&i| classes[i] == 1).count(), 5);
            }
        }
    }

    #[test]
    fn ordered_folds_learn_from_the_past_and_never_part_equal_times() {
        let folds = |times: [f64; 8]| {
            let options = with(Loss::Squared, 2, Splitter::Order(times.into()));
            let folds = split(&of_classes(&[0; 8]), &options).unwrap().into_iter();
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
        let folds = split(&of_classes(&[0, 1, 2, 1, 0, 0]), &with(Loss::Softmax, 5, splitter));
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
            let refusal = split(&of_classes(&[0, 1, 0, 1]), &with(Loss::Hinge, 2, splitter));
            assert!(refusal.as_ref().unwrap_err().to_string().contains(cause), "{refusal:?}");
        }
    }
}
