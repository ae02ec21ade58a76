//! The results of an experiment: panels of curves with bands.

/// How an axis places its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    Linear,
    Logarithmic,
}

/// Panels in two columns, which all have the same curves and the same kind of axes.
pub(crate) struct Figure {
    /// The stem of its files.
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    pub(crate) across: (&'static str, Scale),
    pub(crate) up: (&'static str, Scale),
    /// What the lines and bands stand for.
    pub(crate) note: String,
    pub(crate) panels: Vec<Panel>,
}

pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) curves: Vec<Curve>,
}

pub(crate) struct Curve {
    pub(crate) name: String,
    pub(crate) points: Vec<Point>,
}

/// The repetitions at one place. A diverged run counts as larger than any other, and as `None`.
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) least: Option<f64>,
    pub(crate) median: Option<f64>,
    pub(crate) most: Option<f64>,
}

impl Point {
    /// Summarizes at least one result. Infinity stands for a diverged run.
    pub(crate) fn new(x: f64, mut results: Vec<f64>) -> Self {
        results.sort_by(f64::total_cmp);
        let last = results.len() - 1;
        let median = results[last / 2].midpoint(results[last.div_ceil(2)]);
        let [least, median, most] =
            [results[0], median, results[last]].map(|y| y.is_finite().then_some(y));
        Self { x, least, median, most }
    }
}

impl Figure {
    /// Every point as a line of CSV.
    pub(crate) fn table(&self) -> String {
        let mut table = String::from("panel,curve,x,least,median,most\n");
        let cell = |value: Option<f64>| value.map_or("diverged".into(), |y| format!("{y:.4e}"));
        for Panel { title, curves } in &self.panels {
            for Curve { name, points } in curves {
                for &Point { x, least, median, most } in points {
                    let cells = [Some(x), least, median, most].map(cell).join(",");
                    table += &format!("\"{title}\",\"{name}\",{cells}\n");
                }
            }
        }
        table
    }
}
