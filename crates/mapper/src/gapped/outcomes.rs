//! The places chosen for a block of reads.

use std::ops::Range;

use fmidx_index::internal::ContigId;
use fmidx_record::cigar::{CigarOp, Op, push};

use crate::context::Context;
use crate::fragments::Location;
use crate::pair::InsertSizes;
use crate::reference::Target;
use crate::search::{Choice, Query};

/// An alignment to be reported. Its `cigar` is a range of [`Outcomes::cigars`].
#[derive(Clone, Debug)]
pub struct Place {
    pub contig: ContigId,
    /// The aligned bases of the contig.
    pub offsets: Range<u32>,
    pub reverse: bool,
    /// The aligned bases, counted along the read as it was sequenced.
    pub read_span: Range<usize>,
    pub cigar: Range<usize>,
    pub mapq: u8,
    pub score: i32,
    pub rival_score: Option<i32>,
}

impl Place {
    pub fn span(&self) -> Range<i64> {
        self.offsets.start.into()..self.offsets.end.into()
    }

    pub fn location(&self) -> Location {
        Location { span: self.span(), reverse: self.reverse }
    }
}

/// All that is reported of one read.
#[derive(Default)]
pub struct Outcome {
    pub primary: Option<Place>,
    /// The index of the primary place among the query's candidates, if it is one of them.
    pub candidate: Option<usize>,
    pub target: Target,
    pub proper: bool,
    pub supplementary: Vec<Place>,
    pub secondary: Vec<Place>,
    /// Whether each secondary place makes a proper pair with the mate's at the same index.
    pub lists_pairs: bool,
}

impl Outcome {
    /// The primary place, and the supplementary ones.
    pub fn parts(&self) -> impl Iterator<Item = &Place> {
        self.primary.iter().chain(&self.supplementary)
    }

    pub fn parts_mut(&mut self) -> impl Iterator<Item = &mut Place> {
        self.primary.iter_mut().chain(&mut self.supplementary)
    }

    /// Puts the read at a place that is none of its query's candidates.
    pub fn replace(&mut self, place: Place) {
        (self.primary, self.candidate) = (Some(place), None);
        self.supplementary.clear();
    }
}

#[derive(Default)]
pub struct Outcomes {
    pub reads: Vec<Outcome>,
    pub cigars: Vec<CigarOp>,
    scratch: Vec<CigarOp>,
}

impl Outcomes {
    pub fn clear(&mut self) {
        self.reads.clear();
        self.cigars.clear();
    }

    /// Adds the next read's outcome.
    #[inline(always)]
    pub fn push(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        choice: Option<Choice>,
        proper: bool,
    ) {
        let number = self.reads.len();
        self.reads.push(Outcome { target: query.target, proper, ..Outcome::default() });
        if let Some(choice) = choice {
            self.reads[number].primary = Some(self.place(context, query, choice, [0, 0]));
            self.reads[number].candidate = Some(choice.candidate);
        }
    }

    /// Makes `choice` a place of the whole read. The query lacks `outside` bases at the read's 5'
    /// and 3' ends, which become soft clips.
    #[inline(always)]
    pub fn place(
        &mut self,
        context: &Context<'_>,
        query: &Query,
        choice: Choice,
        outside: [usize; 2],
    ) -> Place {
        let (chosen, len) = (&query.candidates[choice.candidate], query.read.len());
        let (first_op, aligned) = (self.cigars.len(), chosen.read_span(len));
        if chosen.cigar.is_empty() && aligned.len() == len && outside == [0, 0] {
            self.cigars.push(CigarOp { op: Op::Match, len: len as u32 });
        } else {
            self.scratch.clear();
            push(&mut self.scratch, Op::Clip, outside[usize::from(chosen.reverse)]);
            query.candidates.for_each_op(chosen, |op, len| push(&mut self.scratch, op, len));
            push(&mut self.scratch, Op::Clip, outside[usize::from(!chosen.reverse)]);
            self.cigars.extend_from_slice(&self.scratch);
        }

        let origin = context.reference.span(chosen.contig).start;
        Place {
            contig: chosen.contig,
            offsets: (chosen.span.start - origin) as u32..(chosen.span.end - origin) as u32,
            reverse: chosen.reverse,
            read_span: outside[0] + aligned.start..outside[0] + aligned.end,
            cigar: first_op..self.cigars.len(),
            mapq: choice.mapq,
            score: chosen.fit.score,
            rival_score: query
                .candidates
                .rival_fits(choice.candidate)
                .map(|rival| rival.score)
                .max(),
        }
    }

    /// Sets whether reads `first` and `first + 1`, placed each on its own, are a proper pair.
    pub fn judge_pair(&mut self, context: &Context<'_>, sizes: &InsertSizes, first: usize) {
        let places = self.reads[first].primary.as_ref().zip(self.reads[first + 1].primary.as_ref());
        let proper = places.is_some_and(|(a, b)| {
            let first = a.location();
            let mut seconds = context.reference.mate_locations(a.contig, &first, b.location());
            a.contig == b.contig
                && seconds.any(|second| sizes.fragment_cost(&first, &second).is_some())
        });
        (self.reads[first].proper, self.reads[first + 1].proper) = (proper, proper);
    }

    /// `--no-mixed`: leaves both mates unaligned unless they are a proper pair, or both have a MAPQ
    /// above 0 and discordant pairs are allowed.
    pub fn drop_unpaired(&mut self, no_discordant: bool) {
        for mates in self.reads.chunks_exact_mut(2) {
            let unique =
                mates.iter().all(|mate| mate.primary.as_ref().is_some_and(|place| place.mapq > 0));
            if !mates[0].proper && (no_discordant || !unique) {
                mates.fill_with(Outcome::default);
            }
        }
    }
}
