//! Finding the ALT contigs of a reference that is to be indexed.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use fmidx_index::Genome;
use fmidx_io::{AltFile, InputContext, alt_file_beside, input_name};

use crate::common::{note, warn};

/// The files that name ALT contigs, each with its path.
pub(crate) struct AltFiles {
    files: Vec<(PathBuf, AltFile)>,
    /// Whether the user has asked for them.
    are_given: bool,
}

impl AltFiles {
    /// The `given` file, or else those beside the `references`.
    pub fn read(given: Option<&Path>, references: &[PathBuf]) -> Result<Self> {
        let paths = match given {
            Some(path) => vec![path.to_owned()],
            None => references.iter().filter_map(|path| alt_file_beside(path)).collect(),
        };
        let mut files = Vec::new();
        for path in paths {
            let file = AltFile::read(&path, &InputContext::new(1, warn))?;
            files.push((path, file));
        }
        Ok(Self { files, are_given: given.is_some() })
    }

    /// The names of the ALT contigs of `genome`.
    pub fn contigs_of(&self, genome: &Genome) -> Result<Vec<String>> {
        let mut all = Vec::new();
        for (path, file) in &self.files {
            let (path, names) = (input_name(path), file.among(genome.contig_names()));
            let none = format!("{path}: no line starts with the name of a contig of the reference");
            match names.len() {
                0 if self.are_given => bail!(none),
                0 => warn(&none),
                1 => note(format_args!("{path} names 1 ALT contig")),
                count => note(format_args!("{path} names {count} ALT contigs")),
            }
            all.extend(names);
        }
        let suspect = genome.contig_names().find(|name| name.ends_with(b"_alt"));
        if let Some(name) = suspect.filter(|_| self.files.is_empty()) {
            warn(&format!(
                "'{}' looks like an ALT contig, and reads that fit both it and its chromosome will \
                 get MAPQ 0; list such contigs in a file for `fmidx-build --alt`",
                name.escape_ascii()
            ));
        }
        Ok(all)
    }
}
