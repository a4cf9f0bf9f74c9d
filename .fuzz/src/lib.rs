//! What the fuzz targets share.

use std::io::Write;

use fmidx_io::InputContext;
use tempfile::NamedTempFile;

pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

pub fn silent_context(threads: usize) -> InputContext {
    InputContext::new(threads, |_| ())
}
