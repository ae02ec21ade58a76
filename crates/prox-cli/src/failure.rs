//! Errors and warnings on standard error, and the exit status.

use std::fmt::{self, Display};
use std::io::{self, Write};

use prox_data::{Remedy, printable};
use prox_fit::ModelError;

const BAD_DATA: u8 = 1;
pub(crate) const BAD_USAGE: u8 = 2;

/// A fault in the arguments that the parser cannot see.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

impl From<prox_fit::Error> for Usage {
    fn from(error: prox_fit::Error) -> Self {
        let prox_fit::Error::Option { name, expected, value, .. } = error else {
            return Self(error.to_string());
        };
        let (name, value) = (name.replace('_', "-"), format!("{value:?}"));
        Self(format!("--{name} must be {expected}, not {}", value.trim_end_matches(".0")))
    }
}

pub(crate) fn warn(message: impl Display) {
    say("warning", message);
}

/// Prints `error`, and returns the exit status that it calls for.
pub(crate) fn report(error: &anyhow::Error) -> u8 {
    // Whoever closed the pipe has all the output they want.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return 0;
    }
    say("error", format_args!("{error:#}"));
    let remedy = match error.downcast_ref() {
        Some(ModelError::Data(error)) => error.remedy(),
        _ => error.downcast_ref().and_then(prox_data::Error::remedy),
    };
    if let Some(hint) = remedy.and_then(hint) {
        say("hint", hint);
    }
    let is_usage = error.is::<Usage>()
        || matches!(error.downcast_ref(), Some(ModelError::Options(_)))
        || matches!(remedy, Some(Remedy::Target | Remedy::Columns | Remedy::Schema));
    if is_usage { BAD_USAGE } else { BAD_DATA }
}

fn hint(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::Format => {
            "if the format was mistaken, give --format libsvm or --format csv, and any unusual --delimiter"
        }
        Remedy::Encoding => {
            "save the file as UTF-8, or name its encoding with --encoding, such as windows-1251, gbk or shift_jis"
        }
        Remedy::Layout => {
            "if the table was misjudged, give its --delimiter, or --skip-lines N to pass over what is above it"
        }
        Remedy::Decimal => "give the decimal mark with --decimal point or --decimal comma",
        Remedy::Header => "--header or --no-header says whether the first row holds names",
        Remedy::Target => {
            "give --target COLUMN, a name or a position from 1; or --format libsvm, if it is that"
        }
        Remedy::Text => {
            "correct the cell, or give --missing TEXT if it stands for no value, --text COLUMN to read the column as text, or --drop COLUMN"
        }
        Remedy::Drop => "--drop COLUMN, a name or a position from 1, leaves a column out",
        Remedy::Columns => {
            "see --target, --weights, --offset, --exposure, --drop and --text, which each name a column of a table"
        }
        Remedy::Schema => {
            "--init keeps the features of its model; to change them, train without --init"
        }
        Remedy::Labels => "if the target is a class, give --loss logistic",
        Remedy::Missing => "correct the cell, or give --missing TEXT if it stands for no value",
        Remedy::Dates => {
            "give the order with --dates dmy, mdy or ymd; or --text COLUMN in training, if these are no dates"
        }
        Remedy::Quotes => {
            "close the quote, or give --no-quotes if the file does not quote its cells"
        }
        Remedy::LabelWeights => "if the rows begin with label:weight, give --label-weights",
        _ => return None,
    })
}

fn say(kind: &str, message: impl Display) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

/// The error with all its causes as one message, and of the kind of any input or output error among them.
pub(crate) fn as_io(error: anyhow::Error) -> std::io::Error {
    let kind = error.downcast_ref().map_or(std::io::ErrorKind::Other, std::io::Error::kind);
    std::io::Error::new(kind, format!("{error:#}"))
}
