//! The files that tell where the introns are, for RNA.

use std::path::PathBuf;
use std::sync::Arc;

use fmidx_genes::{Annotation, read_junctions};
use fmidx_index::Index;
use fmidx_io::InputError;
use fmidx_mapper::Junctions;

#[derive(Clone, Debug, Default)]
pub struct JunctionFiles {
    /// `--annotation`
    pub annotation: Option<PathBuf>,
    /// `--known-junctions`
    pub known: Vec<PathBuf>,
}

/// What is known of the transcripts before any read is seen.
pub struct Known {
    pub annotation: Option<Arc<Annotation>>,
    /// Those of all the files.
    pub junctions: Junctions,
}

impl JunctionFiles {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.annotation.iter().chain(&self.known)
    }

    pub fn read(&self, index: &Index, warn: fn(&str)) -> Result<Known, InputError> {
        let annotation = self.annotation.as_ref().map(|path| Annotation::read(path, index, warn));
        let annotation = annotation.transpose()?;
        let annotated = annotation.as_ref().map(Annotation::introns).unwrap_or_default();
        let mut given = Vec::new();
        for path in &self.known {
            given.extend(read_junctions(path, index)?);
        }
        Ok(Known {
            annotation: annotation.map(Arc::new),
            junctions: Junctions::new(index, &annotated, &given),
        })
    }
}
