//! The pairs in a slice that need not store their mates' fields (CRAMv3 §10.4).
//!
//! The earlier record then says how far on its mate is, and a reader works out RNEXT, PNEXT, TLEN
//! and the mate's flags. Readers differ in how they do so, and a pair is linked only if all of them
//! would give back its own values.

use std::collections::HashMap;

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::{
    FIRST, MATE_REVERSE, MATE_UNALIGNED, PAIRED, REVERSE, SECONDARY, SUPPLEMENTARY, UNALIGNED,
};

#[derive(Clone, Copy)]
pub(super) enum MateLink {
    /// The record stores its mate's fields.
    Detached,
    /// The mate comes after so many other records.
    Downstream(usize),
    /// An earlier record links to this one.
    Upstream,
}

pub(super) fn link(records: &[BamRecord<'_>]) -> Vec<MateLink> {
    let (mut links, mut waiting) = (vec![MateLink::Detached; records.len()], HashMap::new());
    for (i, &record) in records.iter().enumerate() {
        if !record.is(PAIRED) || record.is(UNALIGNED | MATE_UNALIGNED | SECONDARY | SUPPLEMENTARY) {
            continue;
        } else if record.template_len() > 0 {
            waiting.insert(record.name(), i);
        } else if let Some(earlier) = waiting.remove(record.name())
            && are_derivable(records[earlier], record)
        {
            (links[earlier], links[i]) =
                (MateLink::Downstream(i - earlier - 1), MateLink::Upstream);
        }
    }
    links
}

fn are_derivable(left: BamRecord<'_>, right: BamRecord<'_>) -> bool {
    let points_to = |record: BamRecord, mate: BamRecord| {
        (record.mate_contig(), record.mate_position()) == (mate.contig(), mate.position())
            && record.is(MATE_REVERSE) == mate.is(REVERSE)
    };
    let start = |record: BamRecord| i64::from(record.position().unwrap_or(0));
    let end = |record: BamRecord| start(record) + record.span() as i64;
    // htslib measures TLEN between the outer ends, and htsjdk between the 5' ends.
    let faces_inwards = !left.is(REVERSE) && right.is(REVERSE) && end(left) <= end(right);
    // Of two that start together, htslib gives the positive TLEN to the first read.
    let starts_first = start(left) < start(right) || start(left) == start(right) && left.is(FIRST);
    let len = end(right) - start(left);
    (points_to(left, right) && points_to(right, left))
        && (left.contig() == right.contig() && left.is(FIRST) != right.is(FIRST))
        && (faces_inwards && starts_first)
        && [left, right].map(|record| i64::from(record.template_len())) == [len, -len]
}
