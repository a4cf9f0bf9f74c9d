//! The stretches of the reference to which a record adds 1.
//!
//! ```text
//! left mate    ======--=======                  - is a deletion or an intron
//! right mate              =====------=====
//! depth        111111  11111111      11111
//! ```
//!
//! Where the mates of a proper pair overlap, they count once. The left one gives way, and finds the
//! other's blocks in its own `MC` tag, so no record waits for another.

use std::ops::Range;

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::SamOpKind;
use fmidx_record::fields::flag::{
    DUPLICATE, FAILED_QC, FIRST, PROPER, SECONDARY, SUPPLEMENTARY, UNALIGNED,
};

/// The records that do not count: mosdepth's `--flag 1796`.
pub(crate) const LEFT_OUT: u16 = UNALIGNED | SECONDARY | FAILED_QC | DUPLICATE;

/// Shows `take` the blocks of a record that starts at `start`, from left to right. None is empty.
#[inline(always)]
pub(crate) fn for_each_block(record: BamRecord<'_>, start: u32, mut take: impl FnMut(Range<u32>)) {
    let mate_start = start_of_later_mate(record, start).unwrap_or(u32::MAX);
    let mut position = start;
    for op in record.cigar().filter(|op| op.kind().takes_reference()) {
        let mut block = position..position + op.count();
        position = block.end;
        if !op.kind().takes_read() {
            continue;
        }
        if mate_start < block.end {
            for theirs in mate_blocks(record, mate_start) {
                if theirs.start >= block.end {
                    break;
                } else if theirs.start > block.start {
                    take(block.start..theirs.start);
                }
                block.start = block.start.max(theirs.end);
            }
        }
        if !block.is_empty() {
            take(block);
        }
    }
}

/// Of two mates that start together, the second is the later.
#[inline(always)]
fn start_of_later_mate(record: BamRecord<'_>, start: u32) -> Option<u32> {
    let mate_start = record.mate_position()?;
    let is_paired_here = record.flags() & (PROPER | SUPPLEMENTARY) == PROPER
        && record.mate_contig() == record.contig();
    let is_later = mate_start + u32::from(record.is(FIRST)) > start;
    (is_paired_here & is_later).then_some(mate_start)
}

fn mate_blocks(record: BamRecord<'_>, start: u32) -> impl Iterator<Item = Range<u32>> {
    use SamOpKind::{Deletion, Different, Match, Same, Skip};
    let cigar = record.tag(*b"MC").map_or(&[][..], |tag| tag.value);
    let (mut position, mut len) = (start, 0_u32);
    cigar.iter().filter_map(move |&byte| {
        if byte.is_ascii_digit() {
            len = len.saturating_mul(10).saturating_add((byte - b'0').into());
            return None;
        }
        let block = position..position.saturating_add(std::mem::take(&mut len));
        let is = |kinds: &[SamOpKind]| kinds.iter().any(|kind| kind.letter() == byte);
        let is_aligned = is(&[Match, Same, Different]);
        if is_aligned || is(&[Deletion, Skip]) {
            position = block.end;
        }
        is_aligned.then_some(block)
    })
}
