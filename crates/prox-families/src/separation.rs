//! Complete and quasi-complete separation (Albert and Anderson, 1984): directions in which the
//! loss of no row rises, so that no finite model is best.

/// The least and the greatest value of a column over some rows.
#[derive(Clone, Copy, Debug)]
struct Range {
    least: f64,
    most: f64,
    stored: usize,
}

impl Range {
    const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY, stored: 0 };

    fn with(self, value: f64) -> Self {
        Self { least: self.least.min(value), most: self.most.max(value), stored: self.stored + 1 }
    }
}

/// Where the values of some columns lie, on either side of the outcomes. Side 0 has the rows whose
/// score may not fall for ever, and side 1 those whose score may not rise.
#[derive(Debug)]
pub struct Sides {
    ranges: [Vec<Range>; 2],
    counts: [usize; 2],
}

impl Sides {
    /// With no row yet.
    pub fn new(columns: usize) -> Self {
        Self { ranges: [(); 2].map(|()| vec![Range::EMPTY; columns]), counts: [0; 2] }
    }

    /// Counts a row with this [recession](crate::Terms::recession), and returns what takes its entries.
    pub fn add(&mut self, recession: f64) -> impl FnMut(usize, f64) {
        let is_on = [recession >= 0.0, recession <= 0.0];
        (0..2).for_each(|side| self.counts[side] += usize::from(is_on[side]));
        move |j, value| {
            for side in (0..2).filter(|&side| is_on[side]) {
                self.ranges[side][j] = self.ranges[side][j].with(value);
            }
        }
    }

    /// The least and the greatest value of `column` that part the sides, if any does. A weight that
    /// `is_nonnegative` parts them in one order only.
    pub fn between(&self, column: usize, is_nonnegative: bool) -> Option<[f64; 2]> {
        let [high, low] = [0, 1].map(|side| match self.ranges[side][column] {
            range if range.stored < self.counts[side] => range.with(0.0),
            range => range,
        });
        let varies = high.least.min(low.least) < high.most.max(low.most);
        let falling = (!is_nonnegative).then_some([high.most, low.least]);
        let found =
            [[low.most, high.least]].into_iter().chain(falling).find(|[from, to]| from <= to);
        // With one outcome only, no column is to blame.
        found.filter(|_| varies && !self.counts.contains(&0))
    }
}

/// How many rows there are, and how many have a loss that decreases for ever as the score falls,
/// or as it rises.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recessions {
    rows: usize,
    falling: usize,
    rising: usize,
}

impl Recessions {
    /// Counts a row with this [recession](crate::Terms::recession).
    pub fn add(&mut self, direction: f64) {
        self.rows += 1;
        self.falling += usize::from(direction < 0.0);
        self.rising += usize::from(direction > 0.0);
    }

    /// Those that are not in `part`.
    #[must_use]
    pub fn without(self, part: Self) -> Self {
        Self {
            rows: self.rows - part.rows,
            falling: self.falling - part.falling,
            rising: self.rising - part.rising,
        }
    }

    /// Whether there is no row.
    pub fn is_empty(self) -> bool {
        self.rows == 0
    }

    /// Whether there are rows, and the loss of each decreases for ever as the score falls.
    pub fn all_fall(self) -> bool {
        self.rows > 0 && self.falling == self.rows
    }

    /// Whether there are rows, and the loss of each decreases for ever as the score rises.
    pub fn all_rise(self) -> bool {
        self.rows > 0 && self.rising == self.rows
    }
}
