//! Stretches of reads that are judged as reads of their own, because the rest is explained.
//!
//! A short match inside a long read is weak evidence: chance has many places to start it. But if the
//! mates show where the fragment ends, or the match is a whole contig, or another part has the rest
//! of the read, then the stretch deserves what a read of just those bases would get.

use std::ops::Range;

use fmidx_index::internal::{AMBIGUOUS, encode};
use fmidx_record::Read;

use super::outcomes::{Outcomes, Place};
use crate::gapped::context::{Context, MAX_QUERY_LEN, SHORTEST_EXACT};
use crate::gapped::pair::InsertSizes;
use crate::gapped::search::{Choice, Chooser, Search};
use crate::profile::Profile;

/// A stretch that is this much longer than a read's lowest score aligns without help.
const SELF_SUFFICIENT: usize = 10;
/// Two mates that overlap may differ at one base in so many.
const BASES_PER_DIFFERENCE: usize = 10;
/// The bases of a whole contig that may be clipped, as a mismatch at its edge is.
const FRAYED: usize = 2;
/// Reads are searched for whole contigs only if one base in so many of the reference is in a tiny one.
const TINY_SHARE: u64 = 100;

/// A read's number, and some of its bases.
type Stretch = (usize, Range<usize>);

/// Whether the reference is of contigs too short to give a long read its lowest score.
pub fn has_tiny_contigs(context: &Context<'_>, lengths: impl Iterator<Item = u64>) -> bool {
    let tiny = SHORTEST_EXACT as u64..longest_needy(context, MAX_QUERY_LEN) as u64;
    TINY_SHARE * lengths.filter(|len| tiny.contains(len)).sum::<u64>() >= context.reference.bases()
}

fn longest_needy(context: &Context<'_>, len: usize) -> usize {
    (context.default_min_score(len) / context.scoring.matched) as usize + SELF_SUFFICIENT
}

pub struct Trimmer<'a> {
    pub context: &'a Context<'a>,
    pub search: &'a mut Search,
    pub chooser: &'a mut Chooser,
    pub reads: &'a [Read<'a>],
    pub outcomes: &'a mut Outcomes,
    pub profile: &'a mut Profile,
}

impl Trimmer<'_> {
    /// Places the pairs whose fragment is too short for a mate to align, adapter and all.
    pub fn place_tiny_fragments(&mut self, sizes: &InsertSizes) {
        let mut stretches = Vec::new();
        for (first, mates) in (0..).step_by(2).zip(self.outcomes.reads.chunks_exact(2)) {
            let [one, other] = [first, first + 1].map(|i| self.reads[i].bases);
            let len = one.len().min(other.len());
            if mates.iter().any(|mate| mate.primary.is_none())
                && let Some(overlap) =
                    full_overlap(one, other, longest_needy(self.context, len).min(len))
            {
                stretches.extend([(first, 0..overlap), (first + 1, 0..overlap)]);
            }
        }
        if stretches.is_empty() {
            return;
        }
        self.load(&stretches);
        self.search.settle_pairs(self.context, sizes, self.profile);
        for (mates, stretches) in
            self.search.queries().as_chunks().0.iter().zip(stretches.chunks(2))
        {
            let ([Some(first), Some(second)], _) = self.chooser.pair(self.context, sizes, mates)
            else {
                continue;
            };
            for ((query, choice), (i, bases)) in mates.iter().zip([first, second]).zip(stretches) {
                // The two reads are of the same bases, so they say no more than one does.
                let alone = self.chooser.single(self.context, query).map_or(0, |alone| alone.mapq);
                let choice = Choice { mapq: choice.mapq.min(alone), ..choice };
                let outside = [0, self.reads[*i].bases.len() - bases.end];
                let place = self.outcomes.place(self.context, query, choice, outside);
                self.outcomes.reads[*i].replace(place);
            }
        }
    }

    /// Places the unaligned reads that hold a whole contig, as a screen's reads hold a guide.
    pub fn place_whole_contigs(&mut self) {
        let (context, matched) = (self.context, self.context.scoring.matched);
        let unaligned = (0..self.reads.len()).filter(|&i| self.outcomes.reads[i].primary.is_none());
        let unaligned: Vec<Stretch> =
            unaligned.map(|i| (i, 0..self.reads[i].bases.len())).collect();
        self.load(&unaligned);
        for query in self.search.queries() {
            query.candidates.start(context, query.read.len(), SHORTEST_EXACT as i32 * matched);
        }
        self.search.exhaust(context, self.profile);
        let mut stretches = Vec::new();
        for (query, &(i, _)) in self.search.queries().iter().zip(&unaligned) {
            let whole = query.candidates.iter().filter(|place| {
                let contig = context.reference.span(place.contig).count();
                place.span.clone().count() + FRAYED >= contig
                    && place.fit.score >= contig as i32 * matched - context.scoring.mismatch_loss()
            });
            let best = whole.max_by_key(|place| place.fit.score);
            stretches.extend(best.map(|best| (i, best.read_span(query.read.len()))));
        }
        for (i, place) in stretches.iter().map(|stretch| stretch.0).zip(self.place(&stretches)) {
            place.into_iter().for_each(|place| self.outcomes.reads[i].replace(place));
        }
    }

    /// Gives each part of a split read the MAPQ that it has on its own, if that is more.
    pub fn rate_parts(&mut self) {
        let split = self
            .outcomes
            .reads
            .iter()
            .enumerate()
            .filter(|(_, read)| !read.supplementary.is_empty());
        let stretches: Vec<Stretch> = split
            .flat_map(|(i, read)| read.parts().map(move |part| (i, part.read_span.clone())))
            .collect();
        for ((i, bases), own) in stretches.iter().zip(self.place(&stretches)) {
            let part = self.outcomes.reads[*i].parts_mut().find(|part| part.read_span == *bases);
            if let (Some(part), Some(own)) = (part, own)
                && (part.contig, part.reverse, &part.offsets)
                    == (own.contig, own.reverse, &own.offsets)
            {
                part.mapq = part.mapq.max(own.mapq);
            }
        }
    }

    fn load(&mut self, stretches: &[Stretch]) {
        let parts = stretches.iter().map(|(i, bases)| {
            (self.reads[*i].part(bases.clone()), self.outcomes.reads[*i].strands)
        });
        self.search.load(self.context, parts, self.profile);
        self.search.convert(self.outcomes.conversions_of(stretches.iter().map(|part| part.0)));
    }

    /// The place of each stretch as a single read.
    fn place(&mut self, stretches: &[Stretch]) -> Vec<Option<Place>> {
        if stretches.is_empty() {
            return Vec::new();
        }
        self.load(stretches);
        self.search.settle_singly(self.context, self.profile);
        let places = self.search.queries().iter().zip(stretches).map(|(query, (i, bases))| {
            let choice = self.chooser.single(self.context, query)?;
            let outside = [bases.start, self.reads[*i].bases.len() - bases.end];
            Some(self.outcomes.place(self.context, query, choice, outside))
        });
        places.collect()
    }
}

/// The length of the fragment, up to `longest`, if both reads begin with all of it.
fn full_overlap(first: &[u8], second: &[u8], longest: usize) -> Option<usize> {
    (SHORTEST_EXACT..=longest).rev().find(|&len| {
        let facing = first[..len].iter().zip(second[..len].iter().rev());
        let mut differing =
            facing.filter(|&(&a, &b)| encode(a) == AMBIGUOUS || encode(a) + encode(b) != 3);
        differing.nth(len / BASES_PER_DIFFERENCE).is_none()
    })
}
