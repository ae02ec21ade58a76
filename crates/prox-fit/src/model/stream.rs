//! From a file that is read once, in chunks, to a model.

use prox_data::{Dataset as FileRows, Reader};

use super::frequencies::Frequencies;
use super::reservoir::Reservoir;
use super::trained::named;
use super::view::View;
use super::{Model, ModelError, Trained, size};
use crate::{Error, LinearModel, Options, Stream};

impl Model {
    /// Fits a model to all that `reader` has left, by the incremental method, in memory that does
    /// not grow with the rows. `progress` is given the number of rows after each chunk.
    ///
    /// Input that fits into one chunk is at hand anyway, and gets as many passes as a file would.
    /// Longer input gets one.
    ///
    /// # Errors
    /// If the input is malformed, or as [`Stream`].
    pub fn fit_stream(
        reader: &mut Reader,
        options: &Options,
        progress: &dyn Fn(u64),
    ) -> Result<Trained, ModelError> {
        let options = &options.incremental();
        let first = reader.next_chunk()?;
        let mut next = reader.next_chunk()?;
        if let (Some(rows), None) = (&first, &next) {
            return Self::fit(reader, rows, options, &|_| {});
        }
        let mut stream = Stream::new(options).map_err(ModelError::Options)?;
        let mut current = first;
        let (mut frequencies, mut sample) = (Frequencies::default(), Reservoir::new(options.seed));
        let mut fed = 0;
        let known = options.initial.as_ref().and_then(LinearModel::class_count);
        let mut labels = Vec::from_iter(0..known.unwrap_or(0).min(reader.labels().len()));
        while let Some(rows) = current {
            size::check_loadable(reader)?;
            let classes = add_classes(reader, &rows, &mut labels)?;
            stream.align(reader.schema());
            let result = View::new(&rows, &classes).dataset().and_then(|chunk| stream.feed(&chunk));
            result.map_err(|error| match error {
                Error::Row { row, fault } => ModelError::of_fit(fault.at(fed + row), reader),
                error => ModelError::of_fit(error, reader),
            })?;
            frequencies.add(reader.schema(), &rows);
            sample.add(&rows, &classes);
            fed += rows.len();
            progress(fed as u64);
            drop(rows);
            current = if next.is_some() { next.take() } else { reader.next_chunk()? };
        }
        stream.align(reader.schema());
        let mut fit = stream.snapshot().map_err(|error| ModelError::of_fit(error, reader))?;
        drop(stream);
        let sampled = sample.objective_above(&fit, options.formulation());
        if let Some(objective) = sampled {
            fit.reports.iter_mut().for_each(|report| report.objective = objective);
            fit.report.objective = objective;
        }
        let trained = named(
            Ok(fit),
            reader,
            &labels,
            &frequencies,
            options.formulation(),
            options.steps().initial_rows,
        )?;
        Ok(Trained { is_streamed: true, is_ordered: sampled.is_some(), ..trained })
    }
}

/// Adds to `labels`, the label of each class of a stream, those that rows of positive weight bring.
/// Returns the class of each label, which is 0 for one that has had no weight.
fn add_classes(
    reader: &Reader,
    rows: &FileRows,
    labels: &mut Vec<usize>,
) -> Result<Vec<usize>, ModelError> {
    let (mut is_known, is_first) = (vec![false; reader.labels().len()], labels.is_empty());
    labels.iter().for_each(|&label| is_known[label] = true);
    for (i, &label) in rows.targets().iter().enumerate().filter(|_| !reader.labels().is_empty()) {
        let counts = rows.weights().is_none_or(|weights| weights[i] > 0.0);
        if counts && !std::mem::replace(&mut is_known[label as usize], true) {
            labels.push(label as usize);
        }
    }
    if is_first && rows.score_offsets().is_some() {
        if labels.len() == 1 {
            let cause = "an offset needs to know the positive class, but the first rows have only one class; shuffle them";
            return Err(ModelError::of_rows(cause.into(), reader));
        }
        labels.sort_by_key(|&label| &reader.labels()[label]);
    }
    let mut classes = vec![0; is_known.len()];
    labels.iter().enumerate().for_each(|(class, &label)| classes[label] = class);
    Ok(classes)
}
