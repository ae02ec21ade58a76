//! The optimality conditions of a solve, checked without the solver.

use proptest::prelude::*;
use proptest::sample::select;
use prox_conjugates::{Float, Loss};
use prox_optim::ProxPoint;
use prox_regularizers::{Regularizer, Scratch};
use prox_solve::{Matrix, Solution, Status};

use super::case::{Bare, Row, make_feasible};
use crate::Violation;
use crate::inputs::moderate;
use crate::regularizer::Probe;
use crate::rounding::{allowance, along, dot, dual_allowance, minus, norm, widen};
use crate::runner::Runner;
use crate::violation::{Verdict, require};

/// A solve costs about as much as this many steps, and gets that many times fewer cases.
const COST: u32 = 4;

/// How many of the shortest lengths are tried.
const LENGTHS: usize = 6;

/// The rows that are drawn freely.
const MOST_ROWS: usize = 10;

/// The solver's default, for a float type that can resolve it.
const TOLERANCE: f64 = 1e-6;

/// A proximal step of this size takes these problems nearly to their optimum.
const LONG_STEP: f64 = 100.0;

#[derive(Debug)]
struct Problem<T> {
    rows: Vec<Row<T>>,
    has_intercept: bool,
    is_sparse: bool,
    bare: Bare,
    /// Whether the rounding of the offsets may have left no feasible point.
    may_be_infeasible: bool,
}

pub(super) fn check<T: Float>(
    runner: &Runner,
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> Result<(), Violation> {
    let problems = problems(h, r, &dimensions[..dimensions.len().min(LENGTHS)]);
    runner.fewer(COST).run::<T, _>("optimality of a solve", &problems, &|problem: &Problem<T>| {
        let solved = problem.bare.show(h, r, |h, r| problem.solve(h, r));
        let solution = solved.map_err(|error| format!("the solve was refused: {error}"))?;
        problem
            .judge(h, &Probe::new(r, T::ONE), &solution)
            .map_err(|finding| format!("{finding}, in {solution:?}"))
    })
}

/// Problems with a feasible point, in which the mean cost grows in every direction.
///
/// Each coordinate and the intercept has two opposed rows, and `h(b + t) + h(b − t)` grows with
/// `|t|`. The other rows are bounded below: their count is a subgradient of h, or they are opposed
/// too.
fn problems<T: Float>(
    h: &dyn Loss<T>,
    r: &dyn Regularizer<T>,
    dimensions: &[usize],
) -> impl Strategy<Value = Problem<T>> {
    let shaped = move |d| {
        let vector = |length| prop::collection::vec(moderate::<T>(), length);
        let weight = select(&[1.0, 1.0, 0.25, 3.0, 0.0]).prop_map(T::of);
        let row = (vector(d), moderate(), weight, prop::option::of(moderate()), any::<bool>());
        let rows = prop::collection::vec(row, 1..=MOST_ROWS);
        (Bare::any(), any::<[bool; 2]>(), select(&[1.0, 0.05]), vector(d), rows)
    };
    select(dimensions.to_vec()).prop_flat_map(shaped).prop_map(
        move |(bare, [has_intercept, is_sparse], weight, anchor, drawn)| {
            let (lower, upper) = h.conjugate_domain();
            let opposed = |row: &Row<T>| Row { is_negated: !row.is_negated, ..row.clone() };
            let mut rows = Vec::new();
            for (a, b, weight, margin, is_negated) in drawn {
                let count = margin.map_or(T::ZERO, |z| h.solve_dual(T::ONE, z).max(T::ZERO));
                let row = Row { a, b, weight, count, is_negated };
                rows.extend((count <= lower || upper <= count).then(|| opposed(&row)));
                rows.push(row);
            }
            let d = anchor.len();
            for j in 0..d + usize::from(has_intercept) {
                let a = (0..d).map(|i| T::of(f64::from(i == j))).collect();
                let (b, weight, count) = (T::ZERO, T::of(weight), T::ZERO);
                let row = Row { a, b, weight, count, is_negated: true };
                rows.extend([opposed(&row), row]);
            }
            let anchor = Probe::new(r, T::ONE).prox(&widen(&anchor));
            let may_be_infeasible = !make_feasible(h, &anchor, &mut rows);
            Problem { rows, has_intercept, is_sparse, bare, may_be_infeasible }
        },
    )
}

fn tolerance<T: Float>() -> f64 {
    TOLERANCE.max(allowance::<T>(4.0))
}

impl<T: Float> Problem<T> {
    fn solve(
        &self,
        h: &dyn Loss<T>,
        r: &dyn Regularizer<T>,
    ) -> Result<Solution<T>, prox_solve::Error> {
        let (n, d) = (self.rows.len(), self.rows[0].a.len());
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in &self.rows {
            for (j, &a) in
                row.a.iter().enumerate().filter(|(_, a)| !(self.is_sparse && a.is_zero()))
            {
                indices.push(j);
                values.push(a);
            }
            starts.push(values.len());
        }
        let matrix = if self.is_sparse {
            Matrix::sparse(&starts, &indices, &values, d)?
        } else {
            Matrix::dense(&values, n, d)?
        };
        let samples = Vec::from_iter(self.rows.iter().map(Row::sample));
        prox_solve::Problem::new(matrix, &samples, h)?
            .with_regularizer(r)
            .with_intercept(self.has_intercept)
            .with_tolerance(tolerance::<T>())
            .solve()
    }

    /// The margin of each row, moved into the domain of h if it is outside by
    /// no more than the tolerance.
    fn margins(&self, h: &dyn Loss<T>, x: &[f64], intercept: f64) -> Vec<f64> {
        let margin = |row: &Row<T>| {
            let z = dot(&row.normal(), x) + row.sign() * intercept + row.b.widen();
            if h.value(T::of(z)).is_finite() {
                return z;
            }
            let nearest = h.prox(T::EPSILON.powi(3), T::of(z)).widen();
            if (nearest - z).abs() <= tolerance::<T>() * (1.0 + norm(x)) { nearest } else { z }
        };
        self.rows.iter().map(margin).collect()
    }

    fn objective(&self, h: &dyn Loss<T>, r: &Probe<T>, x: &[f64], intercept: f64) -> f64 {
        let costs = self.rows.iter().zip(self.margins(h, x, intercept));
        costs.map(|(row, z)| row.cost(h, z)).sum::<f64>() / self.rows.len() as f64 + r.value(x)
    }

    fn judge(&self, h: &dyn Loss<T>, r: &Probe<T>, solution: &Solution<T>) -> Verdict {
        let (x, intercept) = (widen(&solution.x), solution.intercept.widen());
        match solution.status {
            Status::Converged | Status::Estimated => self.optimality(h, r, solution),
            // No relative tolerance can be met at an optimum of 0.
            Status::Stalled if solution.gap.is_some_and(|gap| gap <= allowance::<T>(1.0)) => {
                self.optimality(h, r, solution)
            }
            Status::Infeasible if self.may_be_infeasible => Ok(()),
            // Only a linear h, or an r that decreases faster than the costs grow, leaves no
            // minimizer.
            Status::NoMinimizer => {
                let at = |t: f64| {
                    let further = r.nearest(&along(&x, t, &x));
                    self.objective(h, r, &further, (1.0 + t) * intercept)
                };
                require!(at(1e3) < at(0.0), "the objective does not keep decreasing beyond x");
                Ok(())
            }
            _ => Err("the solve did not reach the optimum".to_owned()),
        }
    }

    /// The objective is as reported, and within the tolerance and the gap of the optimum.
    fn optimality(&self, h: &dyn Loss<T>, r: &Probe<T>, solution: &Solution<T>) -> Verdict {
        let (x, intercept) = (widen(&solution.x), solution.intercept.widen());
        require!(self.has_intercept || intercept == 0.0, "there is an intercept");
        // A constraint with no allowance for rounding may refuse its own projection.
        let is_inside = r.value(&x).is_finite();
        let x = if is_inside { x } else { r.nearest(&along(&x, -allowance::<T>(1.0), &x)) };
        let objective = self.objective(h, r, &x, intercept);
        let (gap, size) = self.duality_gap(h, r, &x, solution)?;
        let slack = tolerance::<T>() * size;
        require!(
            slack.is_finite() && (solution.objective - objective).abs() <= slack,
            "the objective is {objective:?}"
        );

        let rival = self.long_step(h, r.regularizer(), solution);
        let decrease = rival.map(|(y, y0)| objective - self.objective(h, r, &y, y0));
        let Some(decrease) = decrease.filter(|decrease| decrease.is_finite()) else {
            require!(gap <= slack, "the duals leave a gap of {gap:?}");
            return Ok(());
        };
        let bound = solution.gap.map_or(slack, |gap| slack.min(gap + allowance::<T>(size)));
        require!(decrease <= bound, "a proximal step lowers the objective by {decrease:?}");
        Ok(())
    }

    /// The exact proximal step on all rows, which leaves x in place only if it is optimal.
    fn long_step(
        &self,
        h: &dyn Loss<T>,
        r: &dyn Regularizer<T>,
        solution: &Solution<T>,
    ) -> Option<(Vec<f64>, f64)> {
        let constant = [T::of(f64::from(self.has_intercept))];
        let rows =
            Vec::from_iter(self.rows.iter().flat_map(|row| [&constant, &row.a[..]].concat()));
        let samples = Vec::from_iter(self.rows.iter().map(Row::sample));
        let mut y = [&[solution.intercept], &solution.x[..]].concat();
        let mut optimizer = ProxPoint::new(h).with_regularizer(FirstIsFree(r));
        optimizer.step_batch_with(&mut y, T::of(LONG_STEP), &rows, &samples).ok()?;
        Some((widen(&y[1..]), y[0].widen()))
    }

    /// The Fenchel–Young gaps of two claims, and the size of their terms: that the duals u are
    /// subgradients of the costs at x, and that `−Aᵀu/N` is a subgradient of r there.
    fn duality_gap(
        &self,
        h: &dyn Loss<T>,
        r: &Probe<T>,
        x: &[f64],
        solution: &Solution<T>,
    ) -> Result<(f64, f64), String> {
        let (n, (lower, upper)) = (self.rows.len() as f64, h.conjugate_domain());
        let (mut gradient, mut balance) = (vec![0.0; x.len()], 0.0);
        let (mut gap, mut size) = (0.0, 1.0 + r.value(x).abs());
        let margins = self.margins(h, x, solution.intercept.widen());
        for (i, (row, z)) in self.rows.iter().zip(margins).enumerate() {
            let u = solution.duals[i].widen();
            if row.weight == T::ZERO {
                require!(u == 0.0, "row {i} has the weight 0 but a dual");
                continue;
            }
            let (found, count) = (row.subgradient(u), row.count.widen());
            let s = T::of(found).max(lower).min(upper);
            require!(
                (s.widen() - found).abs() <= dual_allowance::<T>(found.abs() + count),
                "the dual of row {i} is no subgradient of its cost"
            );
            let terms = [h.value(T::of(z)).widen(), h.conjugate(s).widen(), -s.widen() * z];
            gap += row.weight.widen() / n * terms.iter().sum::<f64>();
            size += row.weight.widen() / n * terms.iter().map(|term| term.abs()).sum::<f64>();
            gradient = along(&gradient, u / n, &row.normal());
            balance += if self.has_intercept { row.sign() * u / n } else { 0.0 };
        }
        // r(x) + r*(−g) + gᵀx, with the supremum in r* taken at the end of one proximal step.
        let y = r.prox(&minus(x, &gradient));
        gap += (r.value(x) - r.value(&y) + dot(&gradient, &minus(x, &y))).max(0.0);
        Ok((gap + balance.abs(), size))
    }
}

/// A regularizer on all coordinates but the first.
struct FirstIsFree<'a, T>(&'a dyn Regularizer<T>);

impl<T: Float> Regularizer<T> for FirstIsFree<'_, T> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.0.value(&x[1..], scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.0.prox(eta, &mut x[1..], scratch);
    }
}
