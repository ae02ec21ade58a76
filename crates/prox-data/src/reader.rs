//! The reader of either format.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::dataset::Capacity;
use crate::libsvm::Libsvm;
use crate::table::{self, Table};
use crate::target::Targets;
use crate::text::{self, Text};
use crate::{
    Dataset, Error, Format, Label, Note, ReadOptions, Remedy, Schema, Target, foreign, format,
};

/// About 12 MB: little beside the weights, yet enough rows for a shuffle and a column's mean.
const CHUNK: Capacity = Capacity { rows: 1 << 16, entries: 1 << 20 };

const WHOLE: Capacity = Capacity { rows: usize::MAX, entries: usize::MAX };

enum Parser {
    Libsvm(Box<Libsvm>),
    Table(Box<Table>),
}

/// Reads a LIBSVM or CSV file, whole or in chunks.
///
/// The result never depends on the number of threads that parse it.
pub struct Reader {
    name: String,
    text: Text,
    parser: Parser,
    schema: Schema,
    targets: Targets,
    rows: u64,
    failure: Option<Error>,
}

impl Reader {
    /// Opens the file at `path`.
    ///
    /// # Errors
    /// As [`Reader::new`], or if the file cannot be opened.
    pub fn open(
        path: impl AsRef<Path>,
        target: Target,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|error| Error::of_text(error).in_file(&name))?;
        Self::new(&name, file, target, options)
    }

    /// Starts on `source`, which errors call `name`, and recognizes its form.
    ///
    /// # Errors
    /// If it is empty, binary or ambiguous, or does not fit the options.
    pub fn new(
        name: &str,
        source: impl Read + Send + 'static,
        target: Target,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        Self::start(name, Box::new(source), target, options).map_err(|error| error.in_file(name))
    }

    fn start(
        name: &str,
        source: Box<dyn Read + Send>,
        target: Target,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let mut text = text::open(source, options)?;
        let earlier = options.schema.as_ref().map(|schema| schema.dialect.clone());
        let mut dialect = earlier.unwrap_or_default().with_stated(options);
        if options.skip_lines == 0 && dialect.skip_lines > 0 {
            let has_preamble = match options.schema.as_ref().map(Schema::format) {
                Some(Format::Csv) => table::has_preamble(text.head(), &dialect, options),
                _ => format::has_preamble(text.head()),
            };
            if has_preamble {
                text.skip_head_lines(dialect.skip_lines);
            }
        }
        if text.has_ended() && text.head().trim().is_empty() {
            return Err(Error::new("the file is empty"));
        }
        foreign::check_text(text.head(), options)?;
        let format = options.format.unwrap_or_else(|| format::recognize(text.head(), options));
        let mut schema = options.schema.clone().unwrap_or_else(|| Schema::empty(format));
        if schema.format != format {
            let cause = match format {
                Format::Libsvm => "this is a LIBSVM file, but the training data was CSV",
                Format::Csv => "this is a CSV file, but the training data was LIBSVM",
            };
            return Err(Error::new(cause).cured_by(Remedy::Format));
        }
        let parser = match format {
            Format::Libsvm if options.names_columns() => {
                if options.format.is_none() && format::may_be_table(text.head()) {
                    let cause = "no delimiter was recognized, so there are no columns to name";
                    return Err(Error::new(cause).cured_by(Remedy::Layout));
                }
                let cause = "this is a LIBSVM file, which has no columns to name";
                return Err(Error::new(cause).cured_by(Remedy::Columns));
            }
            Format::Libsvm => Parser::Libsvm(Box::new(Libsvm::new(
                text.head(),
                &schema,
                &mut dialect,
                target,
                options,
            ))),
            Format::Csv => Parser::Table(Box::new(Table::new(
                &mut text,
                &mut schema,
                &mut dialect,
                target,
                options,
            )?)),
        };
        if options.learns_features() {
            schema.dialect = dialect;
        }
        let targets = Targets::new(target, options.labels.clone());
        Ok(Self { name: name.to_owned(), text, parser, schema, targets, rows: 0, failure: None })
    }

    /// Reads all remaining rows.
    ///
    /// # Errors
    /// If a row is malformed, a [limit](crate::limits) is passed or memory runs out. Also if there
    /// are no rows at all, unless targets are ignored. After an error every call returns that error.
    pub fn read_all(&mut self) -> Result<Dataset, Error> {
        self.read(WHOLE)
    }

    /// Reads the next 65,536 rows, or fewer once they hold 2²⁰ entries. `None` is the end.
    ///
    /// A later chunk may have more features and classes; the earlier ones keep their numbers. A
    /// missing number takes the mean of its column up to the end of its chunk.
    ///
    /// # Errors
    /// As [`Reader::read_all`].
    pub fn next_chunk(&mut self) -> Result<Option<Dataset>, Error> {
        self.read(CHUNK).map(|chunk| (!chunk.is_empty()).then_some(chunk))
    }

    fn read(&mut self, capacity: Capacity) -> Result<Dataset, Error> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.fill(capacity).map_err(|error| self.failure.insert(error.in_file(&self.name)).clone())
    }

    fn fill(&mut self, capacity: Capacity) -> Result<Dataset, Error> {
        let Self { text, schema, targets, .. } = self;
        let mut data = Dataset::new();
        match &mut self.parser {
            Parser::Libsvm(parser) => parser.fill(text, schema, targets, capacity, &mut data)?,
            Parser::Table(parser) => parser.fill(text, schema, targets, capacity, &mut data)?,
        }
        self.rows += data.len() as u64;
        if self.rows == 0 && targets.kind != Target::Ignore {
            return Err(Error::new("there are no data rows with a target"));
        }
        data.columns = schema.features.len();
        Ok(data)
    }

    /// The name that errors give the input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of rows read so far.
    pub fn rows_read(&self) -> u64 {
        self.rows
    }

    /// The features and columns of the rows read so far.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The classes of the options, then those read so far in the order of their first rows.
    pub fn labels(&self) -> &[Label] {
        &self.targets.labels
    }

    /// What was imputed, encoded or skipped so far.
    pub fn notes(&self) -> Vec<Note> {
        let mut notes = Vec::from_iter(self.text.met_windows_1252().then_some(Note::Windows1252));
        notes.extend(Some(self.text.skipped_in_head()).filter(|&lines| lines > 0).map(Note::Title));
        match &self.parser {
            Parser::Libsvm(parser) => notes.extend(parser.note()),
            Parser::Table(table) => table.add_notes(&self.schema, &mut notes),
        }
        self.targets.add_notes(&mut notes);
        notes
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("name", &self.name)
            .field("rows", &self.rows)
            .finish_non_exhaustive()
    }
}
