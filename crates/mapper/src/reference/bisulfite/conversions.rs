//! Which conversion each bisulfite read of a block is aligned under.
//!
//! The protocol says, or else the reads' letters mostly do. The few fragments that are left are
//! searched for both ways first. The cheaper way is taken, and the other is its rival. Neither
//! step looks at whether a CpG was methylated.

use fmidx_index::internal::Conversion;
use fmidx_record::{MAX_MAPQ, Read};

use super::protocol::{Protocol, apparent_conversion};
use crate::context::{Context, MAX_QUERY_LEN};
use crate::gapped::Outcomes;
use crate::profile::Profile;
use crate::reference::Target;
use crate::search::{Purpose, Query, Search};

pub struct Conversions {
    protocol: Protocol,
    /// By read, as the next is. Both are empty unless the index is for bisulfite.
    chosen: Vec<Conversion>,
    /// The highest MAPQ that the other conversion leaves.
    ceilings: Vec<u8>,
}

impl Conversions {
    pub fn new(protocol: Protocol) -> Self {
        Self { protocol, chosen: Vec::new(), ceilings: Vec::new() }
    }

    /// If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn choose(
        &mut self,
        context: &Context<'_>,
        search: &mut Search,
        reads: &[Read<'_>],
        paired: bool,
        profile: &mut Profile,
    ) {
        if context.reference.real_bases.is_none() {
            return;
        }
        let (size, mut doubtful) = (1 + usize::from(paired), Vec::new());
        self.chosen.clear();
        for mates in reads.chunks(size) {
            let first = self.protocol.conversion().or_else(|| apparent_conversion(mates));
            if first.is_none() {
                doubtful.extend((self.chosen.len()..).take(mates.len()));
            }
            let of_mate = |mate: usize| first.unwrap_or_default().on_strand(mate == 1);
            self.chosen.extend((0..mates.len()).map(of_mate));
        }
        self.ceilings.clear();
        self.ceilings.resize(reads.len(), MAX_MAPQ);
        if doubtful.is_empty() {
            return;
        }

        let heads = doubtful.iter().map(|&i| {
            let head = reads[i].part(0..reads[i].bases.len().min(MAX_QUERY_LEN));
            (with_all_cpgs_methylated(head.bases), head.qualities)
        });
        let heads: Vec<_> = heads.collect();
        let [kept, flipped] = [false, true].map(|flip| {
            let inner = heads.iter().zip(&doubtful).map(|((bases, qualities), &i)| {
                // The base at either end may be half of a CpG.
                let end = bases.len().saturating_sub(1);
                let conversion = Some(self.chosen[i].on_strand(flip));
                (
                    Read { bases, qualities }.part(end.min(1)..end),
                    Target { conversion, ..Target::BOTH_STRANDS },
                )
            });
            search.load(context, inner, Purpose::Read, profile);
            search.settle_singly(context, profile);
            search.queries().iter().map(|query| Trial::of(context, query)).collect::<Vec<_>>()
        });
        let trials = kept.chunks(size).zip(flipped.chunks(size));
        for (mates, (kept, flipped)) in doubtful.chunks(size).zip(trials) {
            let cost = |trials: &[Trial]| trials.iter().map(|trial| trial.cost).sum::<i32>();
            let lead = cost(kept) - cost(flipped);
            for (&i, (kept, flipped)) in mates.iter().zip(kept.iter().zip(flipped)) {
                self.chosen[i] = self.chosen[i].on_strand(lead > 0);
                if kept.place.zip(flipped.place).is_some_and(|(one, other)| one != other) {
                    self.ceilings[i] = lead.abs().min(MAX_MAPQ.into()) as u8;
                }
            }
        }
    }

    /// Where the read numbered `read` may align, on these `strands`.
    #[inline(always)]
    pub fn target(&self, read: usize, strands: [bool; 2]) -> Target {
        Target { strands, conversion: self.chosen.get(read).copied() }
    }

    /// Corrects the places of `reads`, which were chosen in three letters and under one conversion.
    pub fn finish(&self, context: &Context<'_>, reads: &[Read<'_>], outcomes: &mut Outcomes) {
        let Some(real_bases) = &context.reference.real_bases else { return };
        real_bases.adjust(context, reads, outcomes);
        for (&ceiling, outcome) in self.ceilings.iter().zip(&mut outcomes.reads) {
            outcome.parts_mut().for_each(|part| part.mapq = part.mapq.min(ceiling));
        }
    }
}

/// The `bases` with `CG` for each `TG` and `CA`, which is how an unmethylated CpG reads. The right
/// conversion undoes that, and under the wrong one the read fares the same whatever its CpGs were.
fn with_all_cpgs_methylated(bases: &[u8]) -> Vec<u8> {
    let mut bases = bases.to_vec();
    for i in 1..bases.len() {
        if let pair @ ([b'T', b'G'] | [b'C', b'A']) = &mut bases[i - 1..=i] {
            pair.copy_from_slice(b"CG");
        }
    }
    bases
}

/// How a read has fared under one conversion.
struct Trial {
    cost: i32,
    /// Its start on the reference, and its strand.
    place: Option<(i64, bool)>,
}

impl Trial {
    fn of(context: &Context<'_>, query: &Query) -> Self {
        let len = query.read.len();
        let Some(best) = query.candidates.cheapest().map(|i| &query.candidates[i]) else {
            let loss = query.candidates.max_loss(context);
            return Self { cost: context.model.likelihood.of_points(loss), place: None };
        };
        let half = context.reference.bases() as i64 / 2;
        let start = best.diagonals(len)[0].start().rem_euclid(half);
        Self { cost: best.fit.cost, place: Some((start, best.reverse)) }
    }
}
