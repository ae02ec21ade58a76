//! The concordance index (Harrell et al., 1982), in `O(n log n)` time.

use std::iter::successors;
use std::ops::Range;

use super::Cox;

/// Weights by rank, with the sum below any rank (Fenwick, 1994).
struct Ranks(Vec<f64>);

impl Ranks {
    fn add(&mut self, rank: usize, weight: f64) {
        let (nodes, end) = (successors(Some(rank), |node| Some(node | (node + 1))), self.0.len());
        nodes.take_while(|&node| node < end).for_each(|node| self.0[node] += weight);
    }

    fn below(&self, rank: usize) -> f64 {
        let ends = successors(Some(rank), |end| Some(end & end.checked_sub(1)?));
        ends.take_while(|&end| end > 0).map(|end| self.0[end - 1]).sum()
    }
}

impl Cox<'_> {
    /// The fraction of the comparable pairs in which the row with the earlier event has the higher
    /// score, if there is such a pair. Equal scores count half.
    ///
    /// An event is comparable with each row of its stratum that is known to outlast it: one with a later
    /// time, or one that is censored at the same time. A pair has the product of its rows' weights.
    ///
    /// # Panics
    /// If there are fewer scores than rows.
    pub fn concordance(&self, scores: &[f64]) -> Option<f64> {
        let (mut concordant, mut comparable) = (0.0, 0.0);
        // Adding 0 turns −0 into 0.
        let of = |places: Range<usize>| {
            self.sets.rows[places].iter().map(|&(i, weight)| (scores[i] + 0.0, weight))
        };
        for stratum in self.sets.times.chunk_by(|_, earlier| !earlier.is_latest) {
            let places = stratum[0].censored.start..stratum[stratum.len() - 1].events.end;
            let mut sorted: Vec<f64> = of(places).map(|row| row.0).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let rank = |z: f64| sorted.partition_point(|other| other.total_cmp(&z).is_lt());
            let mut later = Ranks(vec![0.0; sorted.len()]);
            for time in stratum {
                of(time.censored.clone()).for_each(|(z, weight)| later.add(rank(z), weight));
                comparable += time.weight * later.below(sorted.len());
                for (own, weight) in of(time.events.clone()).map(|(z, weight)| (rank(z), weight)) {
                    concordant += weight * 0.5 * (later.below(own) + later.below(own + 1));
                }
                of(time.events.clone()).for_each(|(z, weight)| later.add(rank(z), weight));
            }
        }
        (comparable > 0.0).then(|| (concordant / comparable).min(1.0))
    }
}
