//! Counting records that are BAM already, as those of chunks that are gathered.

use fmidx_index::internal::ContigId;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::{SamOpKind, flag};
use fmidx_record::{Alignment, CigarOp, Mate, Op, Record, Role, Strand};

use super::RnaCounts;

impl RnaCounts {
    /// Takes whole fragments that lie within the index's contigs, in the order of an unsorted run.
    pub fn observe_bam(&mut self, records: &[u8]) {
        let mut records =
            BamRecord::all(records).filter(|it| !it.is(flag::SUPPLEMENTARY)).peekable();
        let [own_cigar, mate_cigar] = &mut [Vec::new(), Vec::new()];
        while let Some(first) = records.next() {
            let second = records.next_if(|next| {
                first.is(flag::FIRST)
                    && next.is(flag::SECOND)
                    && first.is_primary() == next.is_primary()
                    && first.name() == next.name()
            });
            let alignments =
                [alignment(first, own_cigar), second.and_then(|it| alignment(it, mate_cigar))];
            for (n, bam) in [first].into_iter().chain(second).enumerate() {
                let mate =
                    Mate { alignment: alignments[n ^ 1], proper: bam.is(flag::PROPER), tlen: None };
                self.observe(&Record {
                    read: bam.is(flag::SECOND).into(),
                    role: if bam.is_primary() { Role::Primary } else { Role::Secondary },
                    alignment: alignments[n],
                    mate: bam.is(flag::PAIRED).then_some(mate),
                    parts: &[],
                    reported: bam.tag(*b"NH").map(|tag| tag.bits().into()),
                    hit: None,
                    suppressed: false,
                });
            }
        }
    }
}

fn alignment<'a>(record: BamRecord<'_>, cigar: &'a mut Vec<CigarOp>) -> Option<Alignment<'a>> {
    cigar.clear();
    for step in record.cigar() {
        let op = match step.kind() {
            SamOpKind::Match | SamOpKind::Same | SamOpKind::Different => Op::Match,
            SamOpKind::Insertion => Op::Insertion,
            SamOpKind::Deletion => Op::Deletion,
            SamOpKind::Skip => Op::Skip,
            SamOpKind::SoftClip => Op::Clip,
            SamOpKind::HardClip | SamOpKind::Padding => continue,
        };
        fmidx_record::cigar::push(cigar, op, step.count() as usize);
    }
    let strand = record.tag(*b"XS").filter(|tag| tag.kind == b'A');
    Some(Alignment {
        contig: ContigId(record.contig().filter(|_| !record.is(flag::UNALIGNED))?),
        offset: record.position()?,
        reverse: record.is(flag::REVERSE),
        cigar,
        mapq: record.mapq(),
        score: 0,
        rival_score: None,
        transcript_strand: strand
            .map(|tag| if tag.value == b"+" { Strand::Forward } else { Strand::Reverse }),
        conversion: None,
    })
}
