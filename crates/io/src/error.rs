//! What is said about bad input: the file, the place in it, the cause and the remedy.

use std::fmt::Display;
use std::path::Path;

/// An input that cannot be read, or is not what it should be.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

impl InputError {
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", input_name(path)))
    }

    /// Records and lines count from 1.
    pub(crate) fn at(path: &Path, record: u64, line: u64, cause: impl Display) -> Self {
        Self::new(path, format_args!("record {record} (line {line}): {cause}"))
    }
}

/// The start of some text from an input, quoted, and safe to print on a terminal.
pub fn quote(text: &[u8]) -> String {
    const SHOWN: usize = 80;
    let more = if text.len() > SHOWN { "..." } else { "" };
    format!("'{}{more}'", text[..text.len().min(SHOWN)].escape_ascii())
}

/// How messages refer to an input.
pub fn input_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}
