//! Seeded folds, stratified by class.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::{Dataset, Error, Options};

/// The rows that each fold holds out, ascending.
///
/// The rows of positive weight are shuffled, sorted by class and dealt in turn, so folds differ by
/// at most one row, in all and in each class. The only row of a class is never held out, so that
/// every fit has every class.
pub(super) fn deal(data: &Dataset<'_>, options: &Options) -> Result<Vec<Vec<usize>>, Error> {
    let mut order: Vec<usize> = data.counted().collect();
    order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(options.seed));
    if options.loss.is_classification() {
        order.sort_by_key(|&i| data.class(i));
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
    let fold = |first: usize| {
        let mut rows: Vec<usize> = order[first..].iter().step_by(options.folds).copied().collect();
        rows.sort_unstable();
        rows
    };
    Ok((0..options.folds).map(fold).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Loss, Rows};

    #[test]
    fn each_row_that_counts_is_held_out_once_and_classes_are_spread_evenly() {
        let classes: Vec<u32> = [[0; 20].as_slice(), &[1; 7], &[2], &[0; 2]].concat();
        let weights: Vec<f64> = (0..30).map(|i| f64::from(i < 28)).collect();
        let data = Dataset::from_classes(Rows::dense(&[], 30, 0).unwrap(), &classes).unwrap();
        let data = data.weighted(&weights).unwrap();
        let mut options = Options::new(Loss::Logistic);
        let folds = deal(&data, &options).unwrap();
        for fold in &folds {
            let count = |class| fold.iter().filter(|&&i| classes[i] == class).count();
            assert!(count(0) == 4 && (1..=2).contains(&count(1)), "{fold:?}");
        }
        let mut all = folds.concat();
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..27));
        options.seed = 1;
        assert_ne!(deal(&data, &options).unwrap(), folds);
    }
}
