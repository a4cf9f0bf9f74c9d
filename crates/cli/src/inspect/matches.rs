//! `count` and `locate`: the index's answers for a batch of patterns, as lines.

use std::io::{self, Write};

use fmidx_index::internal::{ContigId, Internals};
use fmidx_index::{Index, Match, Strand};
use rayon::prelude::*;

use super::patterns::Batch;

/// About the bytes that one thread formats at a time.
const PIECE_BYTES: usize = 1 << 18;
/// About the bytes of a line, beside its pattern.
const LINE_BYTES: usize = 32;

pub fn count(index: &Index, batch: &Batch, out: &mut impl Write) -> io::Result<()> {
    for (number, count) in index.count_all(&batch.patterns()).into_iter().enumerate() {
        out.write_all(batch.label(number))?;
        writeln!(out, "\t{count}")?;
    }
    Ok(())
}

/// Writes BED6: contig, start from 0, end, pattern, a score of 0, and strand.
pub fn locate(index: &Index, batch: &Batch, out: &mut impl Write) -> io::Result<()> {
    let patterns = batch.patterns();
    let format = |matches: Vec<Match>| -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        for Match { pattern, contig, start, strand, .. } in matches {
            text.extend(index.contig_name_bytes(ContigId(contig as u32)));
            write!(text, "\t{start}\t{}\t", start + patterns[pattern].len() as u64)?;
            text.extend(batch.label(pattern));
            text.extend(if strand == Strand::Forward { b"\t0\t+\n" } else { b"\t0\t-\n" });
        }
        Ok(text)
    };
    let mut matches = index.locate_all(&patterns);
    let mut pieces = std::iter::from_fn(|| {
        let (mut piece, mut bytes) = (Vec::new(), 0);
        while bytes < PIECE_BYTES
            && let Some(found) = matches.next()
        {
            bytes += LINE_BYTES + batch.label(found.pattern).len();
            piece.push(found);
        }
        (!piece.is_empty()).then_some(piece)
    });
    loop {
        let wave: Vec<_> = pieces.by_ref().take(4 * rayon::current_num_threads()).collect();
        if wave.is_empty() {
            return Ok(());
        }
        for text in wave.into_par_iter().map(format).collect::<Vec<_>>() {
            out.write_all(&text?)?;
        }
    }
}
