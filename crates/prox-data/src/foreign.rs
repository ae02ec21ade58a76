//! Names the formats of text that are not read, so that a refusal says what the file is.

use crate::{Error, ReadOptions, Remedy};

/// How a text begins, in lower case and without blanks, and its format.
const TEXTUAL: [(&str, &str); 9] = [
    ("{\"", "JSON"),
    ("[{", "JSON"),
    ("[[", "JSON"),
    ("[\"", "JSON"),
    ("<?xml", "XML"),
    ("<!doctypehtml", "HTML"),
    ("<html", "HTML"),
    ("<table", "HTML"),
    ("%%matrixmarket", "Matrix Market"),
];

/// More characters than any of those openings has.
const OPENING_CHARS: usize = 16;

/// Refuses the text that begins with `head` if it is of another format, and none was stated.
pub(crate) fn check_text(head: &str, options: &ReadOptions) -> Result<(), Error> {
    let Some(first) = head.lines().find(|line| !line.is_empty() && !line.starts_with('%')) else {
        return Ok(());
    };
    let opening = |text: &str| {
        let visible = text.chars().filter(|c| !c.is_whitespace());
        visible.take(OPENING_CHARS).collect::<String>().to_ascii_lowercase()
    };
    // If columns go by position, an ARFF file can be read as a table below a title, so it is not
    // refused.
    let is_by_position = match &options.schema {
        Some(schema) => !schema.header,
        None => options.target.as_ref().is_some_and(|spec| spec.parse::<usize>().is_ok()),
    };
    let is_arff = opening(first).starts_with("@relation") && !is_by_position;
    let start = opening(head);
    let known = TEXTUAL.iter().find(|entry| start.starts_with(entry.0)).map(|entry| entry.1);
    match known.or(is_arff.then_some("ARFF")) {
        Some(name) if options.format.is_none() => {
            let cause = format!("this is {name}, which is not read; export it as CSV");
            Err(Error::new(cause).cured_by(Remedy::Format))
        }
        _ => Ok(()),
    }
}
