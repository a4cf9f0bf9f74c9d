//! The alignments in transcripts' coordinates, as BAM that both salmon and RSEM take.
//!
//! A fragment's records stand together, each mate 1 before its mate 2. Every CIGAR is one `M`.

use fmidx_genes::{Annotation, Hit, Hits, Place, TranscriptMap};
use fmidx_index::internal::{ContigId, complement_letter};
use fmidx_io::{Batch, BgzfEncoder, Buffer, Level, bam_header, write_bam};
use fmidx_record::fields::{self, SamFields, SamOp, SamOpKind, flag};
use fmidx_record::{Read, Record, Role};

/// Compressed.
pub(crate) fn header(annotation: &Annotation, level: Level) -> Buffer {
    let transcripts = annotation.transcripts.iter().map(|it| (it.name.as_str(), it.length()));
    let mut text = "@HD\tVN:1.6\tSO:unsorted\tGO:query\n".to_owned();
    text.extend(transcripts.clone().map(|(name, length)| format!("@SQ\tSN:{name}\tLN:{length}\n")));
    text += concat!("@PG\tID:fmidx\tPN:fmidx\tVN:", env!("CARGO_PKG_VERSION"), "\n");
    let plain =
        bam_header(text.as_bytes(), transcripts.map(|(name, length)| (name.as_bytes(), length)));
    let mut compressed = Buffer::default();
    BgzfEncoder::new(level).compress(plain.as_bytes(), &mut compressed);
    compressed
}

/// Holds each fragment back until all its places have been seen, as `NH` counts its hits.
pub(crate) struct TranscriptWriter<'a> {
    map: &'a TranscriptMap,
    /// Which of the job's destinations it writes to.
    file: usize,
    /// The first read of the fragment that is held, and each mate's MAPQ on the genome.
    first_read: usize,
    mapq: [u8; 2],
    hits: Hits,
    /// The reverse complement of each mate's part.
    turned: [Vec<u8>; 2],
}

impl<'a> TranscriptWriter<'a> {
    pub(crate) fn new(map: &'a TranscriptMap, file: usize) -> Self {
        let (first_read, mapq, hits, turned) = Default::default();
        Self { map, file, first_read, mapq, hits, turned }
    }

    /// Takes the records of `batch` in the mapper's order.
    pub(crate) fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut [Buffer],
    ) {
        if record.read != record.fragment().start {
            return;
        }
        if record.role == Role::Primary {
            self.flush(batch, reads, out);
            self.first_read = record.read;
            let mates = [record.alignment, record.mate.and_then(|mate| mate.alignment)];
            self.mapq = mates.map(|mate| mate.map_or(0, |it| it.mapq));
        }
        self.hits.add(Place::of(record), batch.is_paired(), self.map);
    }

    /// Writes the fragment that is held. It must follow a batch's last record.
    pub(crate) fn flush(&mut self, batch: &Batch, reads: &[Read<'_>], out: &mut [Buffer]) {
        let Hits { hits, parts, .. } = &mut self.hits;
        if hits.is_empty() {
            return;
        }
        let mates = 0..1 + usize::from(batch.is_paired());
        let part = |mate: usize| {
            reads[self.first_read + mate].part(parts[mate].start as usize..parts[mate].end as usize)
        };
        for mate in mates.clone() {
            self.turned[mate].clear();
            self.turned[mate]
                .extend(part(mate).bases.iter().rev().map(|&base| complement_letter(base)));
        }
        for (hit, number) in hits.iter().zip(1..) {
            // BAM has no use for the name.
            let place = |mate: usize| fields::Place {
                contig: ContigId(hit.transcript),
                name: b"",
                offset: hit.offsets[mate],
            };
            let five_prime_end = |mate: usize| {
                (hit.offsets[mate] + u32::from(hit.reverse[mate]) * parts[mate].len() as u32) as i32
            };
            for mate in mates.clone() {
                let (read, other) = (part(mate), batch.is_paired().then_some(mate ^ 1));
                let len = read.bases.len() as u32;
                let fields = SamFields {
                    name: batch.name(self.first_read + mate),
                    flags: flags(hit, mate, other) | (flag::SECONDARY * u16::from(number > 1)),
                    place: Some(place(mate)),
                    mapq: if hits.len() == 1 { self.mapq[mate] } else { 0 },
                    cigar: &[SamOp { kind: SamOpKind::Match, len }],
                    reference_len: len,
                    mate_place: other.map(place),
                    tlen: other.map_or(0, |other| five_prime_end(other) - five_prime_end(mate)),
                    bases: if hit.reverse[mate] { &self.turned[mate] } else { read.bases },
                    qualities: read.qualities,
                    alignment: None,
                    mate: None,
                    reported: Some(hits.len() as u32),
                    hit: Some(number),
                    read_group: None,
                    other_parts: b"",
                    carried_tags: b"",
                };
                write_bam(&fields, &mut out[self.file]);
            }
        }
        hits.clear();
    }
}

fn flags(hit: &Hit, mate: usize, other: Option<usize>) -> u16 {
    let of_pair = other.map_or(0, |other| {
        let which = [flag::FIRST, flag::SECOND][mate];
        flag::PAIRED | flag::PROPER | which | (flag::MATE_REVERSE * u16::from(hit.reverse[other]))
    });
    of_pair | (flag::REVERSE * u16::from(hit.reverse[mate]))
}
