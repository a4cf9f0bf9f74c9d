//! `transcripts`: the sequences that `fmidx-align --transcript-bam` aligns to.

use std::io::{self, Write};

use fmidx_genes::Annotation;
use fmidx_index::Index;

use super::fasta::LINE;

/// Each title has the transcript's name, and then its gene's.
pub fn write(annotation: &Annotation, index: &Index, out: &mut impl Write) -> io::Result<()> {
    for transcript in &annotation.transcripts {
        writeln!(out, ">{} {}", transcript.name, annotation.genes[transcript.gene.0 as usize])?;
        for line in transcript.letters(index).chunks(LINE) {
            out.write_all(line)?;
            out.write_all(b"\n")?;
        }
    }
    Ok(())
}
