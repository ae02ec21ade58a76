//! Decides the dialect of a table, and the type of each column, from its first rows.

use super::binding::{self, Binding};
use super::cell::{self, Markers};
use super::census::Census;
use super::delimiter;
use super::encoder::{Encoder, Origin, with_features};
use super::layout::{self, Expectation, Start, WITNESSES};
use super::margins::{self, Comments};
use super::names::Names;
use super::notation::Notation;
use super::reading::{Skipped, Table};
use super::record::{Blanks, Record, Records};
use super::rows::{Sieve, TableRows};
use super::special::Special;
use super::totals::Tally;
use crate::text::Text;
use crate::{
    CellType, Dialect, Error, Label, Note, ReadOptions, Role, Schema, Target, memory, number,
};

/// The rows that decide each column's type and decimal mark: enough that a mark shows itself.
pub(crate) const SAMPLE_ROWS: usize = 2000;

/// Only this much of them is held in memory, and that part decides the layout.
const SAMPLE_BYTES: usize = 16 << 20;

/// An upper bound on the bytes of one column's names, census and encoder.
const COLUMN_BYTES: usize = 1 << 10;

impl Table {
    /// `dialect` is what the options and the schema say, and gains what the file shows.
    pub(crate) fn new(
        text: &mut Text,
        schema: &mut Schema,
        dialect: &mut Dialect,
        kind: Target,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let expected = Expectation::new(options);
        let syntax = delimiter::syntax(text.head(), options.delimiter, dialect, &expected)?;
        let mut records = Records::new(syntax);
        let mut sample = Sample::read(text, &mut records, Markers::new(&dialect.missing))?;
        let start = sample.start(&expected)?;
        let Sample { rows: mut sample, blanks, mut sieve, .. } = sample;

        let first = &sample[start.row];
        // Separators at the end of every row add no column, unless the schema has one there.
        let width = sample[start.row..].iter().map(Record::span).max().unwrap_or(0);
        let is_by_position = options.schema.is_some() && !start.is_header;
        let fits = is_by_position && first.len() <= schema.columns.len();
        let width = if fits { first.len() } else { width.clamp(1, first.len()) };
        let least_width = if start.is_header { first.span() } else { width };
        memory::check(width * COLUMN_BYTES)?;
        let names = Names::new(first.cells().take(width), start.is_header);
        let first_line = first.line;
        let above = sample.drain(..start.row + usize::from(start.is_header)).next_back();
        sieve.header = above.filter(|row| start.is_header && !row.cells().all(cell::is_number));
        let is_header_short = start.is_header && sample.iter().all(|row| row.len() == width + 1);
        let rows = TableRows::new(sample, records, sieve);

        let mut binding = binding::bind(&names, schema, kind, options)?;
        let mut notes = Vec::from_iter((start.row > 0).then_some(Note::Title(start.row)));
        notes.extend((!start.is_header).then_some(Note::NoHeader));
        notes.append(&mut binding.notes);
        let is_skipped = |&at: &usize| names.is_unnamed(at) && !binding.uses(at);
        notes.extend((0..width).filter(is_skipped).map(|position| Note::Unnamed(position + 1)));
        if let Some(target) = binding.target {
            binding.is_text[target] |= options.labels.iter().any(needs_text);
        }

        let censuses = take_censuses(&rows, text, &binding, schema)?;
        let origins = decide_types(&censuses, &binding, schema, kind);
        let is_text = |at: usize| binding.column(at, schema).is_some_and(|c| c.role == Role::Text);
        let numeric = (0..width).filter(|&at| !is_text(at)).map(|at| &censuses[at]);
        let presumes = settle_dialect(numeric, syntax.delimiter, dialect, options);
        let notation = |position: usize| {
            let Census { marks, order, .. } = &censuses[position];
            let known = binding.column(position, schema).map(|column| column.cell_type.clone());
            // A fraction may be a percentage in one file and not in an earlier one.
            let is_fraction = kind == Target::Fraction && Some(position) == binding.target;
            let known = known.filter(|known| !is_fraction || *known != CellType::Number);
            let shown = marks.inferred().or(dialect.decimal.filter(|_| !presumes));
            Notation {
                cell_type: match known.filter(|_| Some(position) != binding.weights) {
                    Some(cell_type) => cell_type,
                    None => unit_of(&censuses[position]),
                },
                decimal: options.decimal.or(shown).or(marks.presumed(syntax.delimiter)),
                order: dialect.dates.or(order.inferred()),
                delimiter: syntax.delimiter,
            }
        };
        let special = |position: usize| Special {
            position,
            name: names.get(position).to_owned(),
            notation: notation(position),
            tally: Tally::default(),
            is_text: binding.is_text[position],
            has_words: censuses[position].cell_type() == CellType::Text,
        };
        let target = binding.target.filter(|_| kind != Target::Ignore).map(special);
        let [weights, offset, exposure] =
            [binding.weights, binding.offset, binding.exposure].map(|at| at.map(special));
        if options.learns_features() {
            notes.extend(target.as_ref().and_then(|column| column.note(kind)));
            let others = [&weights, &offset, &exposure].into_iter().flatten();
            notes.extend(others.filter_map(|column| column.note(Target::Number)));
        }
        let encoders = binding.sources.iter().zip(origins).map(|(source, origin)| {
            let (notation, learns) = (notation(source.position), options.learns_features());
            Encoder::new(source.position, source.column, notation, origin, learns)
        });
        Ok(Self {
            rows,
            encoders: with_features(encoders.collect(), schema)?,
            target,
            weights,
            offset,
            exposure,
            kept: options
                .keep
                .iter()
                .map(|spec| names.select_one(spec))
                .collect::<Result<_, _>>()?,
            widths: least_width..=width,
            first_line,
            is_header_short,
            blanks_above: blanks[start.row],
            first_row: None,
            skipped: Skipped::default(),
            notes,
        })
    }
}

/// The first rows of a table.
struct Sample {
    rows: Vec<Record>,
    /// For each row, the blank rows above it.
    blanks: Vec<Blanks>,
    sieve: Sieve,
    /// The comments above the first row.
    preamble: Vec<Record>,
}

impl Sample {
    fn read(text: &mut Text, records: &mut Records, markers: Markers) -> Result<Self, Error> {
        let (mut all, mut blanks) = (Vec::new(), Vec::new());
        let (mut record, mut rows, mut bytes) = (Record::default(), 0, 0);
        // Three rows are read whatever their size, as telling a header from data needs rows below
        // it.
        while (rows < SAMPLE_ROWS && bytes < SAMPLE_BYTES || all.len() < 3)
            && records.next(text, &mut record)?
        {
            rows += usize::from(!record.is_remark());
            bytes += record.bytes() + size_of::<Record>();
            memory::check(record.bytes())?;
            all.push(record.clone());
            blanks.push(records.blanks);
        }
        let comments = Comments::of(&all);
        let sieve = Sieve { comments, markers, header: None, comment_lines: 0, headers: 0 };
        let mut sample = Self { rows: Vec::new(), blanks: Vec::new(), sieve, preamble: Vec::new() };
        for (row, blanks) in all.into_iter().zip(blanks) {
            if !comments.contains(&row) {
                sample.rows.push(row);
                sample.blanks.push(blanks);
            } else {
                sample.sieve.comment_lines += 1;
                sample.preamble.extend(sample.rows.is_empty().then_some(row));
            }
        }
        match (sample.rows.is_empty(), sample.preamble.pop()) {
            (true, None) => return Err(Error::new("the file has only empty rows")),
            // The file has only comments. The last may be the header of a table with no rows.
            (true, Some(last)) => (sample.rows, sample.blanks) = (vec![last], vec![records.blanks]),
            (false, last) => sample.preamble.extend(last),
        }
        Ok(sample)
    }

    /// Where the table starts. A comment becomes its header if no other row is one.
    fn start(&mut self, expected: &Expectation<'_>) -> Result<Start, Error> {
        if expected.stated != Some(false) {
            margins::complete_header(&mut self.rows, expected);
        }
        let mut witnesses = self.rows[..self.rows.len().min(WITNESSES)].to_vec();
        let markers = &self.sieve.markers;
        let is_data = |row: &&mut Record| markers.is_empty() || expected.matches(row) == 0;
        witnesses.iter_mut().filter(is_data).for_each(|row| row.erase(markers));
        let start = layout::start(&witnesses, expected);
        let comment = self.sieve.comments.header(&self.preamble, expected);
        let Some(comment) = comment.filter(|_| expected.stated != Some(false)) else {
            return start;
        };
        let unprompted = Expectation { stated: None, likely: Some(false), ..expected.clone() };
        let has_own = layout::start(&witnesses, &unprompted).is_ok_and(|start| {
            start.is_header && expected.matches(&witnesses[start.row]) >= expected.matches(&comment)
        });
        if has_own {
            return start;
        }
        self.rows.insert(0, comment);
        self.blanks.insert(0, self.blanks[0]);
        self.sieve.comment_lines -= 1;
        Ok(Start { row: 0, is_header: true })
    }
}

/// Whether `label` can only have come from a target that was declared to be text, as `NA` can.
fn needs_text(label: &Label) -> bool {
    let name = label.name();
    cell::is_missing(name) || cell::is_number(name) && number::parse(name).is_none()
}

/// The census of the first rows for each position. It is empty for a column that needs none.
fn take_censuses(
    rows: &TableRows,
    text: &mut Text,
    binding: &Binding,
    schema: &Schema,
) -> Result<Vec<Census>, Error> {
    let mut censuses: Vec<_> = binding.is_text.iter().map(|_| Census::default()).collect();
    let open =
        binding.sources.iter().filter(|source| schema.columns[source.column].role != Role::Text);
    let positions: Vec<_> = open.map(|source| source.position).chain(binding.specials()).collect();
    rows.preview(text, SAMPLE_ROWS, |row| {
        positions.iter().for_each(|&at| _ = censuses[at].add(row.cell(at)));
    })?;
    Ok(censuses)
}

/// The type of a column that can only be numbers.
fn unit_of(census: &Census) -> CellType {
    Some(census.cell_type()).filter(|found| matches!(found, CellType::Unit(_))).unwrap_or_default()
}

/// Sets the type of each new column, and tells for each source where its type comes from.
fn decide_types(
    censuses: &[Census],
    binding: &Binding,
    schema: &mut Schema,
    kind: Target,
) -> Vec<Origin> {
    for position in
        binding.specials().filter(|&at| Some(at) != binding.target || kind != Target::Label)
    {
        if let Some(column) = binding.columns[position].filter(|_| binding.learns) {
            let cell_type = &mut schema.columns[column].cell_type;
            if !matches!(cell_type, CellType::Unit(_)) {
                *cell_type = unit_of(&censuses[position]);
            }
        }
    }
    let decide = |source: &binding::Source| {
        let column = &mut schema.columns[source.column];
        match (column.role, binding.is_text[source.position]) {
            (Role::Unused, true) => column.set_type(CellType::Text),
            (Role::Unused, false) => {
                column.set_type(censuses[source.position].cell_type());
                return Origin::Inferred;
            }
            (_, true) => {}
            (_, false) => return Origin::Schema,
        }
        Origin::Declared
    };
    binding.sources.iter().map(decide).collect()
}

/// Puts into `dialect` what the `numeric` columns agree on, and tells whether its decimal mark is
/// only presumed, so that it settles no other column.
fn settle_dialect<'a>(
    numeric: impl Iterator<Item = &'a Census> + Clone,
    delimiter: u8,
    dialect: &mut Dialect,
    options: &ReadOptions,
) -> bool {
    fn agreed<T: Copy + PartialEq>(mut all: impl Iterator<Item = T>) -> Option<T> {
        all.next().filter(|&first| all.all(|other| other == first))
    }
    // A file with another delimiter comes from another program, whose mark may differ too.
    let is_alike = options.schema.as_ref().is_some_and(|schema| {
        schema.dialect.delimiter == Some(delimiter) || numeric.clone().count() == 1
    });
    let inferred = agreed(numeric.clone().filter_map(|census| census.marks.inferred()));
    let known = options.decimal.or(inferred).or(dialect.decimal.filter(|_| is_alike));
    let presumed = agreed(numeric.clone().filter_map(|census| census.marks.presumed(delimiter)));
    dialect.decimal = known.or(presumed);
    dialect.dates = dialect.dates.or(agreed(numeric.filter_map(|census| census.order.inferred())));
    dialect.delimiter = Some(delimiter);
    known.is_none()
}
