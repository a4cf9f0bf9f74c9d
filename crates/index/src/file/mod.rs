//! The index's file: its format, and how it is told from a damaged or a foreign one.

pub(crate) mod foreign;
pub(crate) mod format;
pub(crate) mod validate;
