//! Giving each circular contig its wrap: see [`crate::reference::circles`].

use std::ops::Range;

use super::genome::Genome;
use crate::coords::ContigId;
use crate::error::BuildError;
use crate::reference::circles::WRAP;
use crate::reference::file_letters::restore_file_letters;

/// How many letters are copied at a time: few enough to stay in the cache.
const PIECE: usize = 1 << 16;

/// The same genome, in which the contigs numbered `circles`, in order, are unrolled.
pub(super) fn unrolled(genome: Genome, circles: Vec<u32>) -> Result<Genome, BuildError> {
    if circles.is_empty() {
        return Ok(genome);
    }
    let (reference, mut copy) = (genome.reference(), Genome::new());
    let own_letters = |span: Range<i64>| {
        let mut letters = Vec::new();
        reference.letters(span.clone(), &mut letters);
        restore_file_letters(&genome.file_letters.stretches, span.start as u64, &mut letters);
        letters
    };
    for ((name, description), number) in
        genome.names.iter().zip(genome.descriptions.iter()).zip(0..)
    {
        let span = reference.span(ContigId(number));
        copy.start_contig(name, description)?;
        for start in span.clone().step_by(PIECE) {
            copy.push(&own_letters(start..span.end.min(start + PIECE as i64)))?;
        }
        if circles.binary_search(&number).is_ok() {
            let first = own_letters(span.start..span.end.min(span.start + WRAP));
            copy.push(&Vec::from_iter(first.into_iter().cycle().take(WRAP as usize)))?;
        }
    }
    copy.circles = circles;
    Ok(copy)
}
