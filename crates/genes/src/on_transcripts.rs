//! From a fragment's places on the genome to its places on the transcripts.
//!
//! A fragment fits a transcript if its mates lie within the exons, and their introns are the
//! transcript's own. RSEM takes neither clips nor indels, and wants a read to be equally long in all
//! its records. So each read is cut to its longest aligned part without an indel, and that part is
//! laid on every transcript that the whole read fits.

use std::ops::Range;
use std::sync::Arc;

use fmidx_index::internal::ContigId;
use fmidx_record::{Alignment, Op, Strand};

use crate::annotation::{Annotation, Transcript};
use crate::place::{Place, exons, steps};

/// So many bases at each end of a read need not fit. They may match an intron and several exons, and
/// an aligner can only guess which they are from.
const UNSURE_BASES: u32 = 3;

struct IndexedExon {
    start: (ContigId, u32),
    end: u32,
    /// The greatest end of this exon and those before it.
    reach: (ContigId, u32),
    transcript: u32,
}

/// Finds the transcripts that have an exon at a position.
pub struct TranscriptMap {
    pub annotation: Arc<Annotation>,
    /// In order of their starts.
    exons: Vec<IndexedExon>,
}

impl TranscriptMap {
    pub fn new(annotation: &Arc<Annotation>) -> Self {
        let mut exons = Vec::new();
        for (Transcript { contig, exons: own, .. }, transcript) in
            annotation.transcripts.iter().zip(0..)
        {
            exons.extend(own.iter().map(|exon| IndexedExon {
                start: (*contig, exon.start),
                end: exon.end,
                reach: (*contig, exon.end),
                transcript,
            }));
        }
        exons.sort_unstable_by_key(|exon| (exon.start, exon.transcript));
        (1..exons.len()).for_each(|n| exons[n].reach = exons[n].reach.max(exons[n - 1].reach));
        Self { annotation: Arc::clone(annotation), exons }
    }

    fn transcripts_at(&self, contig: ContigId, offset: u32) -> impl Iterator<Item = u32> {
        let before =
            &self.exons[..self.exons.partition_point(|exon| exon.start <= (contig, offset))];
        let near = before.iter().rev().take_while(move |exon| exon.reach > (contig, offset));
        near.filter(move |exon| exon.end > offset).map(|exon| exon.transcript)
    }
}

/// A fragment on one transcript. Each array has a value for each mate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    /// Its number in [`Annotation::transcripts`].
    pub transcript: u32,
    /// Where the read's part starts in the transcript, from its 5' end.
    pub offsets: [u32; 2],
    pub reverse: [bool; 2],
}

/// All the hits of one fragment.
#[derive(Default)]
pub struct Hits {
    pub hits: Vec<Hit>,
    /// The part of each mate that is laid on the transcripts, counted as it was sequenced.
    pub parts: [Range<u32>; 2],
    mates: [Mate; 2],
}

impl Hits {
    /// Adds the hits of one more place. A pair has none unless its mates face each other.
    pub fn add(&mut self, place: Place<'_>, is_paired: bool, map: &TranscriptMap) {
        let alignments = match place.mates {
            [Some(only), None] if !is_paired => &[only][..],
            [Some(first), Some(second)]
                if first.contig == second.contig && first.reverse != second.reverse =>
            {
                &[first, second]
            }
            _ => return,
        };
        for ((alignment, part), mate) in alignments.iter().zip(&mut self.parts).zip(&mut self.mates)
        {
            if self.hits.is_empty() {
                *part = turned(longest_without_indel(alignment), alignment);
            }
            if mate.set(alignment, turned(part.clone(), alignment)).is_none() {
                return;
            }
        }
        let mates = &self.mates[..alignments.len()];
        for number in map.transcripts_at(alignments[0].contig, mates[0].exons[0].start) {
            let hit = hit(number, &map.annotation.transcripts[number as usize], mates);
            // Two places that differ only outside the parts are one hit.
            self.hits.extend(hit.filter(|hit| !self.hits.contains(hit)));
        }
    }
}

fn hit(number: u32, transcript: &Transcript, mates: &[Mate]) -> Option<Hit> {
    if !mates.iter().all(|mate| mate.fits(transcript)) {
        return None;
    }
    let (length, is_reverse) = (transcript.length(), transcript.strand == Some(Strand::Reverse));
    let mut hit = Hit { transcript: number, offsets: [0; 2], reverse: [false; 2] };
    for (n, mate) in mates.iter().enumerate() {
        let start = transcript.bases_before(mate.anchor).checked_sub(mate.before_anchor)?;
        let after_end = length.checked_sub(start + mate.part_len)?;
        hit.offsets[n] = if is_reverse { after_end } else { start };
        hit.reverse[n] = mate.reverse != is_reverse;
    }
    let (forward, reverse) = (usize::from(hit.reverse[0]), usize::from(!hit.reverse[0]));
    (mates.len() == 1 || hit.offsets[forward] < hit.offsets[reverse] + mates[reverse].part_len)
        .then_some(hit)
}

/// One read at one place on the genome.
#[derive(Default)]
struct Mate {
    /// Without [`UNSURE_BASES`] at either end of the read.
    exons: Vec<Range<u32>>,
    reverse: bool,
    part_len: u32,
    /// Where in the contig a base of the part lies, and how many bases of the part come before it.
    anchor: u32,
    before_anchor: u32,
}

impl Mate {
    /// `part` is counted along the forward strand. `None` if none of it is aligned here.
    fn set(&mut self, alignment: &Alignment<'_>, part: Range<u32>) -> Option<()> {
        self.exons.clear();
        self.exons.extend(exons(alignment));
        let is_unsure = |exon: &Range<u32>| exon.len() as u32 <= UNSURE_BASES;
        match self.exons.first_mut()? {
            first if is_unsure(first) => drop(self.exons.remove(0)),
            first => first.start += UNSURE_BASES,
        }
        match self.exons.last_mut()? {
            last if is_unsure(last) => drop(self.exons.pop()),
            last => last.end -= UNSURE_BASES,
        }
        self.exons.first()?;

        let blocks = steps(alignment).filter(|step| step.op == Op::Match);
        let shared =
            blocks.map(|step| (step.read.start.max(part.start)..step.read.end.min(part.end), step));
        let (shared, step) = shared.filter(|it| !it.0.is_empty()).max_by_key(|it| it.0.len())?;
        let middle = shared.start.midpoint(shared.end);
        (self.anchor, self.before_anchor) =
            (step.contig.start + middle - step.read.start, middle - part.start);
        (self.reverse, self.part_len) = (alignment.reverse, part.len() as u32);
        Some(())
    }

    fn fits(&self, transcript: &Transcript) -> bool {
        let first = transcript.exons.partition_point(|exon| exon.end <= self.exons[0].start);
        let Some(theirs) = transcript.exons.get(first..first + self.exons.len()) else {
            return false;
        };
        let last = self.exons.len() - 1;
        self.exons.iter().zip(theirs).enumerate().all(|(n, (own, exon))| {
            (own.start == exon.start || (n == 0 && own.start > exon.start))
                && (own.end == exon.end || (n == last && own.end < exon.end))
        })
    }
}

/// Counted along the forward strand.
fn longest_without_indel(alignment: &Alignment<'_>) -> Range<u32> {
    let (mut longest, mut start) = (0..0, 0);
    for step in steps(alignment) {
        match step.op {
            Op::Match | Op::Skip if step.read.end - start > longest.len() as u32 => {
                longest = start..step.read.end
            }
            Op::Match | Op::Skip => {}
            Op::Insertion | Op::Deletion | Op::Clip => start = step.read.end,
        }
    }
    longest
}

/// From the order of sequencing to that of the forward strand, or back.
fn turned(part: Range<u32>, alignment: &Alignment<'_>) -> Range<u32> {
    let len: u32 = alignment.cigar.iter().map(|step| step.read_len()).sum();
    if alignment.reverse { len - part.end..len - part.start } else { part }
}

#[cfg(test)]
mod tests {
    use fmidx_record::cigar::push;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::{alignment, annotation, cigar, random_annotation};

    #[test]
    fn a_piece_of_a_transcript_is_found_on_all_that_have_its_bases() {
        let mut rng = SmallRng::seed_from_u64(4);
        let bases = |t: &Transcript| Vec::from_iter(t.exons.iter().flat_map(|e| e.start..e.end));
        for _ in 0..50 {
            let annotation = Arc::new(random_annotation(&mut rng));
            let map = TranscriptMap::new(&annotation);
            for origin in &annotation.transcripts {
                // Multiples of 5 run past an exon by more than is forgiven, or not at all.
                let start = 5 * rng.random_range(0..origin.length() as usize / 5 - 1);
                let piece = Vec::from_iter(bases(origin).into_iter().skip(start).take(45));
                let mut cigar = Vec::new();
                for (n, base) in piece.iter().enumerate() {
                    push(
                        &mut cigar,
                        Op::Skip,
                        (base - piece[n.max(1) - 1]).saturating_sub(1) as usize,
                    );
                    push(&mut cigar, Op::Match, 1);
                }
                let read = alignment(origin.contig.0, piece[0], rng.random(), &cigar);
                let mut found = Hits::default();
                found.add(Place { mates: [Some(&read), None] }, false, &map);
                found.hits.sort_by_key(|hit| hit.transcript);

                let expected =
                    annotation.transcripts.iter().zip(0..).filter_map(|(t, transcript)| {
                        let (all, is_reverse) = (bases(t), t.strand == Some(Strand::Reverse));
                        let at = all
                            .windows(piece.len())
                            .position(|it| it == piece && t.contig == read.contig)?;
                        let offset =
                            if is_reverse { all.len() - at - piece.len() } else { at } as u32;
                        Some(Hit {
                            transcript,
                            offsets: [offset, 0],
                            reverse: [read.reverse != is_reverse, false],
                        })
                    });
                assert_eq!(found.hits, Vec::from_iter(expected));
            }
        }
    }

    #[test]
    fn a_pair_is_cut_to_its_parts_without_clips_and_indels() {
        let text = "chr1|100|700|A|0|+|0|0|0|2|100,200|0,400\nchr2|0|1000|B|0|-|0|0|0|1|1000|0\n";
        let annotation = Arc::new(annotation(text).unwrap());
        let map = TranscriptMap::new(&annotation);
        let hits = |places: &[[(u32, u32, bool, &str); 2]]| {
            let mut hits = Hits::default();
            for place in places {
                let cigars = place.map(|mate| cigar(mate.3));
                let [first, second] =
                    [0, 1].map(|n| alignment(place[n].0, place[n].1, place[n].2, &cigars[n]));
                hits.add(Place { mates: [Some(&first), Some(&second)] }, true, &map);
            }
            (hits.parts, Vec::from_iter(hits.hits.iter().map(|hit| (hit.offsets, hit.reverse))))
        };
        let gapped = [(0, 160, false, "5S10M2D28M300N7M"), (0, 600, true, "30M1I9M10S")];
        let copy = [(1, 200, true, "50M"), (1, 100, false, "50M")];
        let both = vec![([72, 200], [false, true]), ([765, 850], [false, true])];
        assert_eq!(hits(&[gapped, copy, gapped]), ([15..50, 20..50], both));

        let second = (0, 600, true, "50M");
        assert_eq!(hits(&[[(0, 153, false, "50M"), second]]).1, [([53, 200], [false, true])]);
        assert_eq!(hits(&[[(0, 497, false, "50M"), second]]).1, [([97, 200], [false, true])]);
        let guessed = (0, 10, false, "2M110N46M99N2M");
        assert_eq!(hits(&[[guessed, second]]).1, [([20, 200], [false, true])]);
        for first in [
            (0, 154, false, "50M"),
            (0, 99, false, "50M"),
            (0, 160, false, "39M301N11M"),
            (0, 120, true, "50M"),
            (0, 650, false, "50M"),
            (1, 120, false, "50M"),
        ] {
            assert_eq!(hits(&[[first, second]]).1, [], "{first:?}");
        }
    }
}
