//! Decides the form of a table from its first rows.

use std::collections::{HashMap, VecDeque};

use super::binding::{self, Binding};
use super::census::Census;
use super::decimal::{Evidence, Notation};
use super::encoder::Encoder;
use super::layout::{self, Expectation};
use super::names::{self, Names};
use super::record::{Blanks, Record, Records};
use super::{Special, Table, cell};
use crate::text::Text;
use crate::{Decimal, Error, Feature, Label, Note, ReadOptions, Role, Schema, Target, number};

/// The rows that decide each column's type and decimal mark: enough that a mark shows itself …
const SAMPLE_ROWS: usize = 2000;

/// … unless they take this much memory.
const SAMPLE_BYTES: usize = 16 << 20;

impl Table {
    pub(crate) fn new(
        text: &mut Text,
        schema: &mut Schema,
        kind: Target,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let expected = expectation(options);
        let delimiter =
            options.delimiter.unwrap_or_else(|| layout::delimiter(text.head(), &expected));
        if !delimiter.is_ascii() || b"\"\r\n".contains(&delimiter) {
            return Err(Error::new("the delimiter must be ASCII, and no quote or line end"));
        }
        let mut records = Records::new(delimiter);
        let (mut sample, blanks) = read_sample(text, &mut records)?;
        let start = layout::start(&sample, &expected)?;
        let first = &sample[start.row];
        // Separators at the end of every row add no column, unless the schema has one there.
        let width = sample[start.row..].iter().map(Record::span).max().unwrap_or(0);
        let is_by_position = options.schema.is_some() && !start.is_header;
        let fits = is_by_position && first.len() <= schema.columns.len();
        let width = if fits { first.len() } else { width.clamp(1, first.len()) };
        let least_width = if start.is_header { first.span() } else { width };
        let names = Names::new(first.cells().take(width), start.is_header);
        let first_line = first.line;
        sample.drain(..start.row + usize::from(start.is_header));

        let mut binding = binding::bind(&names, schema, kind, options)?;
        let mut notes = Vec::from_iter((start.row > 0).then_some(Note::Title(start.row)));
        notes.extend((!start.is_header).then_some(Note::NoHeader));
        notes.append(&mut binding.notes);
        let is_skipped =
            |&at: &usize| names.is_unnamed(at) && !binding.specials().any(|special| special == at);
        notes.extend((0..width).filter(is_skipped).map(|position| Note::Unnamed(position + 1)));

        if let Some(target) = binding.target {
            binding.is_text[target] |= options.labels.iter().any(needs_text);
        }
        let is_inferred = decide_types(&sample, &binding, schema);
        let marks = decide_marks(&sample, &binding, schema, delimiter);
        let notation = |position| Notation {
            decimal: options.decimal.or_else(|| marks.get(&position).copied()),
            delimiter,
        };
        let special = |position: usize| Special {
            position,
            name: names.get(position).to_owned(),
            notation: notation(position),
            is_text: binding.is_text[position],
            has_words: census(&sample, position).role() == Role::Text,
        };
        let encoders = binding.sources.iter().zip(is_inferred).map(|(source, is_inferred)| {
            let learns = options.learns_features();
            Encoder::new(
                source.position,
                source.column,
                notation(source.position),
                learns,
                is_inferred,
            )
        });
        Ok(Self {
            records,
            encoders: with_features(encoders.collect(), schema)?,
            target: binding.target.filter(|_| kind != Target::Ignore).map(special),
            weights: binding.weights.map(special),
            offset: binding.offset.map(special),
            exposure: binding.exposure.map(special),
            widths: least_width..=width,
            first_line,
            has_fitted: false,
            is_header_short: start.is_header && sample.iter().all(|row| row.len() == width + 1),
            blanks_above: blanks[start.row],
            sample: VecDeque::from(sample),
            without_target: 0,
            without_exposure: 0,
            notes,
        })
    }
}

/// The first rows, and for each the blank rows above it.
fn read_sample(
    text: &mut Text,
    records: &mut Records,
) -> Result<(Vec<Record>, Vec<Blanks>), Error> {
    let mut blanks = Vec::new();
    let (mut sample, mut record, mut bytes) = (Vec::new(), Record::default(), 0);
    while sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && records.next(text, &mut record)? {
        bytes += record.bytes();
        sample.push(record.clone());
        blanks.push(records.blanks);
    }
    if sample.is_empty() {
        Err(Error::new("the file has only empty rows"))
    } else {
        Ok((sample, blanks))
    }
}

/// Whether `label` can only have come from a target that was declared to be text, as `NA` can.
fn needs_text(label: &Label) -> bool {
    let name = label.name();
    cell::is_missing(name) || cell::is_number(name) && number::parse(name).is_none()
}

fn expectation(options: &ReadOptions) -> Expectation<'_> {
    let specials = [&options.target, &options.weights, &options.offset, &options.exposure];
    let specs = specials.into_iter().flatten().chain(&options.drop).chain(&options.text);
    let is_name = |spec: &&String| spec.trim().parse::<usize>().is_err();
    let specs: Vec<_> = specs.filter(is_name).map(String::as_str).collect();
    let known =
        options.schema.iter().filter(|schema| schema.header).flat_map(|schema| &schema.columns);
    let likely = options.schema.as_ref().map(|schema| schema.header);
    let values = options.schema.iter().flat_map(Schema::features).filter_map(|feature| {
        if let Feature::Indicator(_, value) = feature { Some(&**value) } else { None }
    });
    Expectation {
        has_schema: options.schema.is_some(),
        values: values.collect(),
        stated: options.header,
        likely: likely.or((!specs.is_empty()).then_some(true)),
        names: known.map(|column| column.name()).chain(specs).map(names::fold).collect(),
    }
}

fn census(sample: &[Record], position: usize) -> Census {
    let mut census = Census::default();
    sample.iter().for_each(|row| census.add(row.cell(position), row.line));
    census
}

/// Sets the role of each new column, and tells for each source whether it was inferred.
fn decide_types(sample: &[Record], binding: &Binding, schema: &mut Schema) -> Vec<bool> {
    let decide = |source: &binding::Source| {
        let role = &mut schema.columns[source.column].role;
        if *role != Role::Unused {
            return false;
        }
        if binding.is_text[source.position] {
            *role = Role::Text;
            return false;
        }
        *role = census(sample, source.position).role();
        true
    };
    binding.sources.iter().map(decide).collect()
}

/// The decimal mark of each column, by position: its own proof, else that of the other columns
/// if they agree, else a presumption.
fn decide_marks(
    sample: &[Record],
    binding: &Binding,
    schema: &Schema,
    delimiter: u8,
) -> HashMap<usize, Decimal> {
    let numeric =
        binding.sources.iter().filter(|source| schema.columns[source.column].role != Role::Text);
    let positions = numeric.map(|source| source.position).chain(binding.specials());
    let weigh = |position| {
        let mut evidence = Evidence::default();
        for text in
            sample.iter().map(|row| row.cell(position)).filter(|text| !cell::is_missing(text))
        {
            evidence.add(text);
        }
        (position, evidence)
    };
    let columns: Vec<_> = positions.map(weigh).collect();
    let mut proofs = columns.iter().filter_map(|(_, evidence)| evidence.proven());
    let agreed = proofs.next().filter(|&first| proofs.all(|proof| proof == first));
    let decide = |&(position, evidence): &(usize, Evidence)| {
        Some((position, evidence.proven().or(agreed).or(evidence.presumed(delimiter))?))
    };
    columns.iter().filter_map(decide).collect()
}

/// Hands the features of `schema` to their encoders, and adds those of new numeric columns.
fn with_features(mut encoders: Vec<Encoder>, schema: &mut Schema) -> Result<Vec<Encoder>, Error> {
    for (number, feature) in (0..).zip(&schema.features) {
        let found =
            encoders.binary_search_by_key(&feature.column(), |encoder| Some(encoder.column));
        match (found, feature) {
            (Ok(at), Feature::Indicator(_, value)) => encoders[at].add_indicator(value, number),
            (Ok(at), _) => encoders[at].feature = Some(number),
            (Err(_), _) => {}
        }
    }
    for encoder in &mut encoders {
        encoder.claim_feature(schema)?;
    }
    Ok(encoders)
}
