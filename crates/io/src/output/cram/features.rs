//! An aligned read as its *features*: where and how it differs from the reference (CRAMv3 §10.6).
//!
//! Only features that samtools writes are used, as readers are tested on no others. htsjdk 2.24, for
//! one, gives wrong bases after the feature `b`.

use fmidx_record::Buffer;
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::SamOpKind;

use super::streams::Series::*;
use super::streams::Streams;

/// What stands for each quality of a read that has none.
pub(super) const NO_QUALITY: u8 = 0xff;

/// A letter's place among A, C, G, T and N, if it is one of them.
fn rank(letter: u8) -> Option<u8> {
    b"ACGTN".iter().position(|&known| known == letter).map(|place| place as u8)
}
const RANK_OF_N: u8 = 4;

/// The `MD` and `NM` that a reader works out from a record's features.
#[derive(Default)]
pub(super) struct DerivedTags {
    md: Buffer,
    nm: u32,
    /// The matching bases that `md` does not yet count.
    matches: u32,
}

impl DerivedTags {
    /// Ends a run of matches with the reference's `letters`.
    fn push(&mut self, prefix: &[u8], letters: &[u8]) {
        const MAX_DIGITS: usize = 10;
        let matches = std::mem::take(&mut self.matches);
        self.md.write(MAX_DIGITS, |pen| pen.number(matches));
        self.md.push(prefix);
        self.md.push(letters);
        self.nm += letters.len() as u32;
    }

    /// Whether they are the record's own. Readers disagree where the `reference` under the record
    /// has letters that are not bases.
    pub fn equal_those_of(&self, record: BamRecord<'_>, reference: &[u8]) -> bool {
        let is_base = |letter| matches!(letter, b'A' | b'C' | b'G' | b'T');
        let mut found = 0;
        for tag in record.tags() {
            found += usize::from(match (&tag.name, tag.kind) {
                (b"MD", b'Z') => tag.value == self.md.as_bytes(),
                (b"NM", b'C' | b'S' | b'I') => self.nm == tag.bits(),
                _ => false,
            });
        }
        found == 2 && reference.iter().fold(true, |all, &letter| all & is_base(letter))
    }
}

/// Adds the features of `record`, whose SEQ is `bases`. `reference` has the letters under it, less
/// those of its introns.
pub(super) fn push(
    record: BamRecord<'_>,
    bases: &[u8],
    mut reference: &[u8],
    streams: &mut Streams,
    derived: &mut DerivedTags,
) {
    derived.md.clear();
    derived.nm = 0;
    let (mut count, mut last) = (0, 0);
    let mut begin_feature = |streams: &mut Streams, code: u8, at: usize| {
        streams.bytes(FC, &[code]);
        streams.int(FP, (at + 1 - last) as i32);
        (count, last) = (count + 1, at + 1);
    };
    let mut at = 0;
    for op in record.cigar() {
        let (kind, len) = (op.kind(), op.count() as usize);
        let mut begin = |streams: &mut Streams| begin_feature(streams, kind.letter(), at);
        match kind {
            SamOpKind::Match | SamOpKind::Same | SamOpKind::Different => {
                let columns = bases[at..at + len].iter().zip(reference).zip(at..);
                let mut matched_from = at;
                for ((&base, &letter), at) in columns.filter(|((a, b), _)| a != b) {
                    if let Some(code) = substitution(base, letter) {
                        begin_feature(streams, b'X', at);
                        streams.bytes(BS, &[code]);
                    } else {
                        begin_feature(streams, b'B', at);
                        streams.bytes(BA, &[base]);
                        streams.bytes(QS, &[*record.qualities().get(at).unwrap_or(&NO_QUALITY)]);
                    }
                    derived.matches += (at - matched_from) as u32;
                    derived.push(b"", &[letter]);
                    matched_from = at + 1;
                }
                derived.matches += (at + len - matched_from) as u32;
            }
            SamOpKind::Insertion => {
                begin(streams);
                streams.text(IN, &bases[at..at + len]);
                derived.nm += len as u32;
            }
            SamOpKind::Deletion => {
                begin(streams);
                streams.int(DL, len as i32);
                derived.push(b"^", &reference[..len]);
            }
            SamOpKind::SoftClip => {
                begin(streams);
                streams.text(SC, &bases[at..at + len]);
            }
            SamOpKind::Skip => {
                begin(streams);
                streams.int(RS, len as i32);
            }
            SamOpKind::HardClip => {
                begin(streams);
                streams.int(HC, len as i32);
            }
            SamOpKind::Padding => {
                begin(streams);
                streams.int(PD, len as i32);
            }
        }
        at += if kind.takes_read() { len } else { 0 };
        let is_compared = kind.takes_reference() && kind != SamOpKind::Skip;
        reference = &reference[if is_compared { len } else { 0 }..];
    }
    derived.push(b"", b"");
    streams.int(FN, count);
}

/// The code for `base` in place of the reference's `letter`: its rank, leaving out the letter's.
/// Any other letter of the reference counts as N.
fn substitution(base: u8, letter: u8) -> Option<u8> {
    let (new, old) = (rank(base)?, rank(letter).unwrap_or(RANK_OF_N));
    (new != old).then(|| new - u8::from(new > old))
}
