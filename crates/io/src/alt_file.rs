//! The file that names a reference's ALT contigs, as BWA reads it.
//!
//! The first field of each line is a name, and a line that starts with `@` is a header. So the file
//! may be a list, or SAM in which each ALT contig is aligned to the primary assembly.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::error::InputError;
use crate::input::{Input, InputContext};

/// `ref.fa.alt` for `ref.fa`, and also for `ref.fa.gz`, if there is such a file.
pub fn alt_file_beside(reference: &Path) -> Option<PathBuf> {
    let ending = reference.extension().and_then(|ending| ending.to_str());
    let is_compressed = matches!(ending, Some("gz" | "bgz" | "bz2" | "xz" | "zst"));
    let replaced = is_compressed.then(|| reference.with_extension("alt"));
    [reference.with_added_extension("alt")].into_iter().chain(replaced).find(|path| path.is_file())
}

/// The names in such a file. Some may be of contigs that the reference leaves out.
pub struct AltFile(HashSet<Vec<u8>>);

impl AltFile {
    pub fn read(path: &Path, context: &InputContext) -> Result<Self, InputError> {
        let mut names = HashSet::new();
        for line in BufReader::new(Input::open(path, context)?).split(b'\n') {
            let line = line.map_err(|error| InputError::new(path, error))?;
            for line in line.split(|&byte| byte == b'\r') {
                let name = line.split(u8::is_ascii_whitespace).find(|word| !word.is_empty());
                names.extend(name.filter(|name| name[0] != b'@').map(<[u8]>::to_vec));
            }
        }
        Ok(Self(names))
    }

    pub fn has(&self, name: &[u8]) -> bool {
        self.0.contains(name)
    }

    /// Those of `names` that it has, as text.
    pub fn among<'a>(&self, names: impl Iterator<Item = &'a [u8]>) -> Vec<String> {
        names
            .filter(|name| self.has(name))
            .map(|name| String::from_utf8_lossy(name).into())
            .collect()
    }
}
