//! Which conversion each bisulfite read of a window is aligned under.
//!
//! The protocol says, or else the reads' letters mostly do. The few fragments that are left are
//! searched for both ways first. The cheaper way is taken, and the other is its rival. Neither
//! step looks at whether a CpG was methylated.

use fmidx_index::internal::Conversion;
use fmidx_record::{MAX_MAPQ, Read};

use super::context::{Context, MAX_QUERY_LEN};
use super::finish::Outcomes;
use super::search::{Query, Search};
use crate::profile::Profile;
use crate::protocol::{Protocol, apparent_conversion};

/// Both are by read, and empty unless the index is for bisulfite.
#[derive(Default)]
pub(super) struct Conversions {
    chosen: Vec<Conversion>,
    /// The highest MAPQ that the other conversion leaves.
    ceilings: Vec<u8>,
}

impl Conversions {
    /// If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn choose(
        &mut self,
        (context, protocol): (&Context<'_>, Protocol),
        search: &mut Search,
        (reads, paired): (&[Read<'_>], bool),
        profile: &mut Profile,
    ) {
        if context.real_bases.is_none() {
            return;
        }
        let (size, mut doubtful) = (1 + usize::from(paired), Vec::new());
        self.chosen.clear();
        for mates in reads.chunks(size) {
            let first = protocol.conversion().or_else(|| apparent_conversion(mates));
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
            let inner = heads.iter().map(|(bases, qualities)| {
                // The base at either end may be half of a CpG.
                let end = bases.len().saturating_sub(1);
                (Read { bases, qualities }.part(end.min(1)..end), [true; 2])
            });
            search.load(context, inner, profile);
            search.convert(doubtful.iter().map(|&i| self.chosen[i].on_strand(flip)));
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

    /// Those of all reads.
    pub fn all(&self) -> impl Iterator<Item = Conversion> {
        self.chosen.iter().copied()
    }

    pub fn limit_mapq(&self, outcomes: &mut Outcomes) {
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
