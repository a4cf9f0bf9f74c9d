//! What is said of packed data that cannot be unpacked.

use std::io;

const REMEDY: &str = "copy or download the file again";

pub(crate) fn truncated(codec: &str) -> io::Error {
    io::Error::other(format!("the {codec} data is truncated; {REMEDY}"))
}

pub(crate) fn corrupt(codec: &str, detail: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the {codec} data is corrupt ({detail}); {REMEDY}"))
}
