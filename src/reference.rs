//! From a FASTA file to an index, and from a header to the index that it speaks of.

use std::path::Path;

use fmidx_index::{BuildOptions, Genome, Index};
use fmidx_io::{AltFile, InputContext, alt_file_beside, read_reference};
use noodles_sam::header::record::value::map::reference_sequence::tag::MD5_CHECKSUM;

use crate::error::Error;

/// Indexes a FASTA file in memory, on the current rayon pool. The file may be compressed.
///
/// Unless the options name ALT contigs, `ref.fa.alt` beside `ref.fa` does, as for `fmidx-build`.
pub fn index_fasta(path: impl AsRef<Path>, options: &BuildOptions) -> Result<Index, Error> {
    let (mut genome, context) = (Genome::new(), InputContext::new(1, |_| ()));
    let unreadable = |error: fmidx_io::InputError| Error::Reference(error.to_string());
    read_reference(path.as_ref(), &mut genome, &context).map_err(unreadable)?;
    let mut options = options.clone();
    if let Some(file) = alt_file_beside(path.as_ref()).filter(|_| options.alt_contigs.is_empty()) {
        let file = AltFile::read(&file, &context).map_err(unreadable)?;
        options.alt_contigs = file.among(genome.contig_names());
    }
    Ok(Index::build(genome, &options)?)
}

/// Checks that records aligned to `index` can be written under `header`: it has the same contigs
/// in the same order, by name, by length and, where it gives one, by MD5.
pub fn check_header(index: &Index, header: &noodles_sam::Header) -> Result<(), Error> {
    let (ours, theirs) = (index.contigs(), header.reference_sequences());
    if ours.len() != theirs.len() {
        let (ours, theirs) = (ours.len(), theirs.len());
        return Err(Error::Header(format!(
            "the header has {theirs} contigs, and the index {ours}"
        )));
    }
    for (contig, (name, fields)) in ours.zip(theirs) {
        let md5 = format!("{:032x}", u128::from_be_bytes(contig.md5));
        let given = fields.other_fields().get(&MD5_CHECKSUM);
        if name != contig.name_bytes
            || fields.length().get() as u64 != contig.length
            || given.is_some_and(|given| !given.eq_ignore_ascii_case(md5.as_bytes()))
        {
            let ours = contig.name;
            return Err(Error::Header(format!(
                "the header's contig {name} is not the index's {ours}"
            )));
        }
    }
    Ok(())
}
