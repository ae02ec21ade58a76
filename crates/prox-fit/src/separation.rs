//! The columns that separate the outcomes alone.

use prox_families::Sides;
use prox_matrix::parallel;

use crate::objective::Objective;
use crate::report::Separator;

/// For each of the model's scores, those that have no penalty.
pub(crate) fn separators(objective: &Objective<'_>) -> Vec<Vec<Separator>> {
    let (Objective { data, form, .. }, terms) = (objective, objective.terms());
    let free = Vec::from_iter((0..data.rows.columns()).filter(|&j| form.penalties.is_free(j)));
    if free.is_empty() || !terms.recedes() {
        return Vec::new();
    }
    let of_score = |k| {
        let mut sides = Sides::new(data.rows.columns());
        for i in data.response.counted() {
            data.rows.row(i).for_each(sides.add(terms.recession(i, k)));
        }
        let separator = |&column: &usize| {
            let [from, to] = sides.between(column, form.penalties.nonnegative)?;
            let is_at_zero = from <= 0.0 && 0.0 <= to;
            (is_at_zero || form.intercept).then_some(Separator { column, is_at_zero })
        };
        free.iter().filter_map(separator).collect()
    };
    parallel::map(0..terms.outputs.all().len(), of_score)
}
