//! From a worker's records to the files: they are formatted ([`records`]), compressed or handed to
//! the sort ([`encoder`]), and wait in [`ordered`] for their turn at the [`outputs`].

pub(crate) mod encoder;
pub(crate) mod ordered;
pub(crate) mod outputs;
pub(crate) mod records;
pub(crate) mod transcripts;
