//! The model when only one class has weight, as in a bootstrap sample of a rare class.

use prox_regularizers::{Regularizer, Scratch};
use pyo3::prelude::*;

use crate::callback::Caller;
use crate::fit::HeldData;
use crate::parameter::read;
use crate::{regularizer, settings};

/// The margin from which every named loss is 0 to rounding: exp(−40) is 4e-18.
const SURE: f64 = 40.0;

/// The intercepts and the objective of the model with no weights that always predicts that class.
///
/// It has no loss and the least penalty, so nothing is better. It is `None` where that does not
/// hold, or if two classes have weight.
#[pyfunction]
pub(crate) fn one_class(
    settings: &Bound<'_, PyAny>,
    data: HeldData<'_>,
    columns: usize,
) -> PyResult<Option<(Vec<f64>, f64)>> {
    let data = data.borrow()?;
    let Some((classes, weights)) = data.classes.zip(data.weights) else { return Ok(None) };
    let mut counted = classes.iter().zip(weights).filter(|row| *row.1 > 0.0).map(|row| *row.0);
    let Some(only) = counted.next().filter(|&first| counted.all(|class| class == first)) else {
        return Ok(None);
    };
    let is_named = settings.getattr("function")?.is_none();
    if !(is_named && read(settings, "fit_intercept")?) {
        return Ok(None);
    }
    let offsets = data.offsets.unwrap_or_default().iter();
    let margin = SURE + offsets.fold(0.0, |most: f64, offset| most.max(offset.abs()));
    let last = classes.iter().copied().max().unwrap_or(only);
    let scores = if read(settings, "joint")? { last as usize + 1 } else { 1 };
    let Some(objective) = least_penalty(settings, columns, scores)? else { return Ok(None) };
    let are_joined = settings::named_loss(&read::<String>(settings, "loss")?)?.joins_classes();
    let scored = u32::from(last == 1 && !are_joined)..=last;
    let intercepts = scored.map(|class| if class == only { margin } else { -margin });
    Ok(Some((intercepts.collect(), objective)))
}

/// The penalty of no weights, if none is less: then 0 is a fixed point of each prox. A regularizer
/// sees its columns in so many `scores`.
fn least_penalty(
    settings: &Bound<'_, PyAny>,
    columns: usize,
    scores: usize,
) -> PyResult<Option<f64>> {
    let whole: Option<Bound<'_, PyAny>> = read(settings, "regularizer")?;
    let terms: Vec<(Vec<usize>, Bound<'_, PyAny>)> = read(settings, "terms")?;
    let terms = terms.into_iter().map(|(own, r)| (own.len(), r));
    let (caller, scratch) = (Caller::default(), &mut Scratch::new());
    let least = |(length, r): (usize, Bound<'_, PyAny>)| {
        let (r, mut x) = (regularizer::convert::<f64>(&r, &caller)?, vec![0.0; scores * length]);
        if r.check_dimension(x.len()).is_err() {
            return Ok(None);
        }
        r.prox(1.0, &mut x, scratch);
        Ok(x.iter().all(|&x| x == 0.0).then(|| r.value(&x, scratch)))
    };
    caller.run(|| terms.chain(whole.map(|r| (columns, r))).map(least).sum())
}
