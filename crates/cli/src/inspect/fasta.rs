//! `fasta`: the reference, or regions of it, back out of the index.

use std::collections::HashMap;
use std::io::{self, Write};
use std::ops::Range;

use anyhow::{Context, Result, anyhow};
use fmidx_index::Index;
use fmidx_index::internal::Internals;

use super::{WRITE_FAILED, region};
use crate::common::warn;

/// The letters in a line, as `samtools faidx` has it.
pub(super) const LINE: usize = 60;
/// The letters unpacked at a time.
const PIECE: usize = 1024 * LINE;

pub fn write(index: &Index, regions: &[String], out: &mut impl Write) -> Result<()> {
    if regions.is_empty() {
        return write_all(index, out).context(WRITE_FAILED);
    }
    let numbers: HashMap<&str, usize> = index.contigs().map(|c| c.name).zip(0..).collect();
    let lengths: Vec<u64> = index.contigs().map(|contig| contig.length).collect();
    let parse = |text: &String| {
        region::parse(text, |name| numbers.get(name).copied())
            .map_err(|cause| anyhow!("region {text:?}: {cause}"))
    };
    // All are checked first, so that a mistake leaves no partial output.
    let parsed = regions.iter().map(parse).collect::<Result<Vec<_>>>()?;
    for (text, region) in regions.iter().zip(parsed) {
        let len = lengths[region.contig];
        if region.start >= len || region.end > Some(len) {
            warn(&format!("region {text:?} is cut short, as its contig has {len} bases"));
        }
        writeln!(out, ">{text}").context(WRITE_FAILED)?;
        write_letters(index, region.contig, region.within(len), out).context(WRITE_FAILED)?;
    }
    Ok(())
}

fn write_all(index: &Index, out: &mut impl Write) -> io::Result<()> {
    for (number, contig) in index.contigs().enumerate() {
        out.write_all(b">")?;
        out.write_all(contig.name_bytes)?;
        if !contig.description.is_empty() {
            out.write_all(b" ")?;
            out.write_all(contig.description)?;
        }
        writeln!(out)?;
        write_letters(index, number, 0..contig.length, out)?;
    }
    Ok(())
}

fn write_letters(
    index: &Index,
    contig: usize,
    range: Range<u64>,
    out: &mut impl Write,
) -> io::Result<()> {
    for start in range.clone().step_by(PIECE) {
        let piece = index.own_letters(contig, start..range.end.min(start + PIECE as u64));
        for line in piece.expect("the range lies in the contig").chunks(LINE) {
            out.write_all(line)?;
            out.write_all(b"\n")?;
        }
    }
    Ok(())
}
