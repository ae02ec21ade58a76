//! The cost of a proximal epoch in gradient epochs, against the number of columns.

use std::time::Duration;

use prox_benches::{Case, Kind, Penalty, Problem, compare};

use crate::figure::{Curve, Figure, Panel, Point, Scale};

/// The widths d and the lengths N of the problems.
type Sizes = (&'static [usize], [usize; 3]);
const FULL: Sizes = (&[1000, 2000, 3000, 4000, 5000, 6000], [1024, 2048, 4096]);
const QUICK: Sizes = (&[20, 40], [32, 64, 96]);

pub(crate) struct Experiment {
    name: &'static str,
    title: &'static str,
    /// One for each row of panels.
    penalties: &'static [Penalty],
    /// For each curve: the rows in a proximal step and in a gradient step.
    batches: [(usize, usize); 3],
}

pub(crate) const EXPERIMENTS: [Experiment; 3] = [
    Experiment {
        name: "timing-rows",
        title: "Proximal steps on one row, against gradient steps on m rows",
        penalties: &[Penalty::None],
        batches: [(1, 1), (1, 16), (1, 32)],
    },
    Experiment {
        name: "timing-regularized",
        title: "Regularized proximal steps on one row, against gradient steps on m rows",
        penalties: &[Penalty::SquaredL2, Penalty::L1],
        batches: [(1, 1), (1, 16), (1, 32)],
    },
    Experiment {
        name: "timing-batches",
        title: "Proximal against gradient steps, both on m rows",
        penalties: &[Penalty::None],
        batches: [(8, 8), (16, 16), (32, 32)],
    },
];

impl Experiment {
    pub(crate) fn run(&self, quick: bool) -> Figure {
        let sizes = if quick { QUICK } else { FULL };
        let mut panels = Vec::new();
        for &penalty in self.penalties {
            for kind in [Kind::Squares, Kind::Logistic] {
                panels.push(self.panel(Case::new(kind, penalty, 1), sizes));
            }
        }
        let [short, middle, long] = sizes.1;
        Figure {
            name: self.name,
            title: self.title,
            across: ("columns d", Scale::Linear),
            up: ("proximal time / gradient time", Scale::Linear),
            note: format!("line: median; band: range over {short}, {middle} and {long} rows"),
            panels,
        }
    }

    fn panel(&self, case: Case, (widths, lengths): Sizes) -> Panel {
        let mut curves =
            self.batches.map(|(_, m)| Curve { name: format!("m = {m}"), points: Vec::new() });
        for &d in widths {
            let problems = lengths.map(|count| Problem::<f64>::new(case.kind, count, d));
            for (curve, (ours, theirs)) in curves.iter_mut().zip(self.batches) {
                let (ours, theirs) = (Case { m: ours, ..case }, Case { m: theirs, ..case });
                let ratios = problems.each_ref().map(|problem| {
                    compare(Duration::ZERO, || ours.proximal(problem), || theirs.gradient(problem))
                        .ratio
                });
                curve.points.push(Point::new(d as f64, ratios.into()));
            }
        }
        Panel { title: case.to_string(), curves: curves.into() }
    }
}
