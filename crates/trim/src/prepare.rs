//! All the cuts of a batch of reads.

use std::ops::{AddAssign, Range};

use fmidx_index::internal::Simd;
use fmidx_record::Read;

use crate::adapters::Adapters;
use crate::read_through::before_mates_start;
use crate::structure::ReadStructures;
use crate::tails::PolyA;
use crate::{find, tails};

/// A shorter remnant would match by chance, and under `-a` in millions of places. It is not aligned.
const MIN_INSERT: usize = 15;

/// What is taken off each read before it is aligned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trimming {
    /// Only the template of each read is kept, and the other cuts are of that.
    pub structures: Option<ReadStructures>,
    /// From the 5' end of a single read or a first mate, and from that of a second mate.
    pub five_prime: [usize; 2],
    pub three_prime: usize,
    /// What is left is then cut down to this.
    pub keep: Option<Keep>,
    /// `--trim-quality`, or 0.
    pub min_quality: u8,
    pub adapters: AdapterChoice,
    /// Whether adapters and poly-G tails are cut off. Otherwise they stay, as soft clips.
    pub cuts_adapters: bool,
    /// Whether the reads are of RNA. Poly-A tails then go the way of adapters.
    pub is_rna: bool,
}

/// So many bases at one end of a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    First(usize),
    Last(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AdapterChoice {
    #[default]
    Learn,
    Given(Adapters),
    /// Neither adapters nor tails are looked for.
    Off,
}

/// How many reads, and how many of their bases, were left out of the alignment for each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trimmed {
    pub adapter_reads: u64,
    pub adapter_bases: u64,
    pub poly_g_reads: u64,
    pub poly_g_bases: u64,
    /// Poly-T at the start of a read counts too.
    pub poly_a_reads: u64,
    pub poly_a_bases: u64,
    pub quality_reads: u64,
    pub quality_bases: u64,
    /// The reads of which too little was left to align.
    pub too_short_reads: u64,
}

impl AddAssign for Trimmed {
    fn add_assign(&mut self, other: Self) {
        self.adapter_reads += other.adapter_reads;
        self.adapter_bases += other.adapter_bases;
        self.poly_g_reads += other.poly_g_reads;
        self.poly_g_bases += other.poly_g_bases;
        self.poly_a_reads += other.poly_a_reads;
        self.poly_a_bases += other.poly_a_bases;
        self.quality_reads += other.quality_reads;
        self.quality_bases += other.quality_bases;
        self.too_short_reads += other.too_short_reads;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TailKind {
    Adapter,
    PolyG,
}

/// Something that was found at the end of a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tail {
    /// The read's place in its batch.
    pub read: usize,
    pub kind: TailKind,
    /// Where it begins in the read as that was sequenced.
    pub start: usize,
}

/// A batch of reads, ready to be aligned. A read may have become empty.
pub struct Prepared<'a> {
    /// The reads as their records have them.
    pub reads: Vec<Read<'a>>,
    /// Of each, the bases to align: all but the ends that are to be soft-clipped.
    pub inserts: Vec<Read<'a>>,
    /// For RNA, what each read has of a poly-A tail. Otherwise empty.
    pub poly_a: Vec<PolyA>,
    pub tails: Vec<Tail>,
    pub trimmed: Trimmed,
}

impl Trimming {
    /// Cuts `reads`, which may end in `adapters`. If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn prepare<'a>(
        &self,
        reads: impl Iterator<Item = Read<'a>>,
        paired: bool,
        adapters: &Adapters,
    ) -> Prepared<'a> {
        let mut reads = Vec::from_iter(reads);
        let (mut inserts, mut tails, mut trimmed) = (reads.clone(), Vec::new(), Trimmed::default());
        // Mates show their overlap only while they have all their bases, so this comes first.
        if self.adapters != AdapterChoice::Off {
            Simd::detect().run(
                #[inline(always)]
                || cut_tails(&mut inserts, paired, adapters, &mut tails, &mut trimmed),
            );
            if let Some(structures) = &self.structures {
                cut_mates_starts(&reads, &mut inserts, paired, structures, &mut trimmed);
            }
        }
        let (finds_poly_a, mut poly_a) =
            (self.is_rna && self.adapters != AdapterChoice::Off, Vec::new());
        for (i, (read, insert)) in reads.iter_mut().zip(&mut inserts).enumerate() {
            let mut kept = self.fixed_span(read.bases.len(), if paired { i % 2 } else { 0 });
            let untrimmed = kept.len();
            if self.min_quality > 0 && !read.qualities.is_empty() {
                let good = tails::before_poor_end(&read.qualities[kept.clone()], self.min_quality);
                trimmed.quality_reads += u64::from(good < untrimmed);
                trimmed.quality_bases += (untrimmed - good) as u64;
                kept.end = kept.start + good;
            }
            *insert = read.part(kept.start..insert.bases.len().clamp(kept.start, kept.end));
            if finds_poly_a {
                let found @ PolyA { head, tail } = PolyA::of(insert.bases);
                *insert = insert.part(head..insert.bases.len() - tail);
                trimmed.poly_a_reads += u64::from(head + tail > 0);
                trimmed.poly_a_bases += (head + tail) as u64;
                poly_a.push(found);
            }
            *read = if self.cuts_adapters { *insert } else { read.part(kept) };
            if insert.bases.len() < MIN_INSERT.min(untrimmed) {
                *insert = Read::default();
                trimmed.too_short_reads += 1;
            }
        }
        Prepared { reads, inserts, poly_a, tails, trimmed }
    }

    /// The read structures, if they have a UMI.
    pub fn inline_umis(&self) -> Option<&ReadStructures> {
        self.structures.as_ref().filter(|structures| structures.has_umi())
    }

    /// What the cuts of fixed length leave of a read of `len` bases.
    pub fn fixed_span(&self, len: usize, mate: usize) -> Range<usize> {
        let template = self.structures.as_ref().map_or(0..len, |it| it.template(len, mate));
        let end = template.end.saturating_sub(self.three_prime).max(template.start);
        let start = template.start.saturating_add(self.five_prime[mate]).min(end);
        match self.keep {
            None => start..end,
            Some(Keep::First(len)) => start..end.min(start.saturating_add(len)),
            Some(Keep::Last(len)) => start.max(end.saturating_sub(len))..end,
        }
    }
}

/// Cuts poly-G tails off `reads`, and then adapters.
#[inline(always)]
fn cut_tails(
    reads: &mut [Read<'_>],
    paired: bool,
    adapters: &Adapters,
    found: &mut Vec<Tail>,
    trimmed: &mut Trimmed,
) {
    let mut cut = |read: &mut Read<'_>, number: usize, kind: TailKind, len: usize| {
        if len < read.bases.len() {
            found.push(Tail { read: number, kind, start: len });
            let (reads, bases) = match kind {
                TailKind::Adapter => (&mut trimmed.adapter_reads, &mut trimmed.adapter_bases),
                TailKind::PolyG => (&mut trimmed.poly_g_reads, &mut trimmed.poly_g_bases),
            };
            (*reads, *bases) = (*reads + 1, *bases + (read.bases.len() - len) as u64);
            *read = read.part(0..len);
        }
    };
    let size = 1 + usize::from(paired);
    for (mates, first) in reads.chunks_mut(size).zip((0..).step_by(size)) {
        for (read, number) in mates.iter_mut().zip(first..) {
            let len = tails::before_poly_g(read.bases);
            cut(read, number, TailKind::PolyG, len);
        }
        let lengths = match *mates {
            _ if adapters.is_empty() => continue,
            [first, second] => find::in_pair([first, second], adapters),
            _ if adapters.of(0).is_empty() => continue,
            _ => [find::in_single(mates[0], adapters.of(0)), 0],
        };
        for ((read, number), len) in mates.iter_mut().zip(first..).zip(lengths) {
            cut(read, number, TailKind::Adapter, len);
        }
    }
}

/// Cuts the mate's UMI and skipped bases off each of `inserts`, which are `reads` without their tails.
fn cut_mates_starts(
    reads: &[Read<'_>],
    inserts: &mut [Read<'_>],
    paired: bool,
    structures: &ReadStructures,
    trimmed: &mut Trimmed,
) {
    let size = 1 + usize::from(paired);
    for (reads, inserts) in reads.chunks(size).zip(inserts.chunks_mut(size)) {
        let len = |mate: usize| reads.get(mate).map_or(0, |read| read.bases.len());
        let starts = [0, 1].map(|mate| structures.before_template(len(mate), mate));
        let mates = [0, 1].map(|mate| inserts.get(mate).map_or(&[][..], |insert| insert.bases));
        for (mate, (read, insert)) in reads.iter().zip(inserts).enumerate() {
            let len = insert.bases.len();
            let had_adapter = len < read.bases.len() && len < tails::before_poly_g(read.bases);
            let end = match had_adapter {
                true => len.saturating_sub(starts[1 - mate]),
                false => before_mates_start(mates, starts, mate).unwrap_or(len),
            };
            trimmed.adapter_reads += u64::from(end < len && !had_adapter);
            trimmed.adapter_bases += (len - end) as u64;
            *insert = insert.part(0..end);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::TRUSEQ;

    #[test]
    fn the_ends_are_cut_first_and_then_the_length() {
        let read = Read { bases: b"AACCGGTT", qualities: b"01234567" };
        for (five_prime, three_prime, keep, paired, expected) in [
            ([0, 0], 0, None, true, ["01234567", "01234567"]),
            ([1, 3], 2, None, true, ["12345", "345"]),
            ([1, 3], 2, None, false, ["12345", "12345"]),
            ([1, 3], 2, Some(Keep::First(4)), true, ["1234", "345"]),
            ([1, 3], 2, Some(Keep::Last(4)), true, ["2345", "345"]),
            ([5, usize::MAX], 4, Some(Keep::First(usize::MAX)), true, ["", ""]),
        ] {
            let trimming = Trimming { five_prime, three_prime, keep, ..Trimming::default() };
            let prepared = trimming.prepare([read; 2].into_iter(), paired, &Adapters::default());
            for (read, expected) in prepared.reads.iter().zip(expected) {
                assert_eq!(read.qualities, expected.as_bytes(), "{trimming:?}");
                assert_eq!(read.bases.len(), expected.len());
            }
        }
    }

    #[test]
    fn adapters_stay_in_the_record_unless_they_are_to_be_cut() {
        // Twenty bases of insert, eight of adapter and twelve Gs, of which the last five are poor.
        let read = Read {
            bases: b"CCTTCCTTCCTTCCTTCCTTAGATCGGAGGGGGGGGGGGG",
            qualities: b"IIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIII#####",
        };
        let usual = Trimming::default();
        for (trimming, in_record, aligned) in [
            (usual, 40, 20),
            (Trimming { cuts_adapters: true, ..usual }, 20, 20),
            (Trimming { adapters: AdapterChoice::Off, ..usual }, 40, 40),
            (Trimming { min_quality: 20, ..usual }, 35, 20),
            (Trimming { five_prime: [5, 0], three_prime: 2, ..usual }, 33, 15),
            (Trimming { five_prime: [6, 0], cuts_adapters: true, ..usual }, 14, 0),
            (Trimming { five_prime: [22, 0], ..usual }, 18, 0),
            (Trimming { three_prime: 30, ..usual }, 10, 10),
        ] {
            let Prepared { reads, inserts, trimmed, .. } =
                trimming.prepare([read].into_iter(), false, &Adapters::new(TRUSEQ));
            assert_eq!((reads[0].bases.len(), inserts[0].bases.len()), (in_record, aligned));
            assert!(reads[0].qualities.starts_with(inserts[0].qualities));
            assert_eq!(trimmed.too_short_reads, u64::from(aligned == 0));
            if trimming == usual {
                assert_eq!((trimmed.adapter_bases, trimmed.poly_g_bases), (8, 12));
            }
        }
    }
}
