//! Turning a fragment's ranked places into records.

use fmidx_index::internal::Reference;

use super::hit::{Hit, Placement, Query, Rule};
use super::mapq::Model;
use super::ranking::Ranking;
use super::trace::Tracer;
use crate::options::Options;
use fmidx_record::{Alignment, Mate, Record, Role, Sink};

/// What one record says of one read.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    hit: Option<Hit>,
    role: Role,
    mapq: u8,
    rival_score: Option<i32>,
    reported: u64,
    suppressed: bool,
}

impl Outcome {
    pub const UNALIGNED: Self = Self {
        hit: None,
        role: Role::Primary,
        mapq: 0,
        rival_score: None,
        reported: 0,
        suppressed: false,
    };

    /// Another place of the same read.
    pub fn secondary(self, hit: &Hit) -> Self {
        Self { hit: Some(*hit), role: Role::Secondary, mapq: 0, rival_score: None, ..self }
    }

    /// The same, unaligned.
    pub fn withheld(self) -> Self {
        Self { suppressed: self.suppressed, ..Self::UNALIGNED }
    }
}

pub(super) struct Reporter<'a> {
    model: Model,
    /// For a record's read and for its mate.
    tracers: [Tracer<'a>; 2],
    shows_count: bool,
    /// The number in the caller's batch of the read in slot 0.
    pub first_read: usize,
}

impl<'a> Reporter<'a> {
    pub fn new(reference: Reference<'a>, rule: Rule, options: &Options) -> Self {
        Self {
            model: Model::new(rule, reference.bases()),
            tracers: [(); 2].map(|()| Tracer::new(reference, options.scoring)),
            shows_count: options.reporting.limit.is_some(),
            first_read: 0,
        }
    }

    /// The primary record of read `mate` of a fragment.
    pub fn primary<T: Placement>(
        &mut self,
        ranking: &Ranking<T>,
        queries: &[Query],
        mate: usize,
    ) -> Outcome {
        let reported = ranking.reported();
        if reported == 0 {
            return Outcome { suppressed: ranking.is_suppressed(), ..Outcome::UNALIGNED };
        }
        let (mapq, rival) = self.model.judge(ranking, queries, mate);
        let rival_score = rival.map(|hit| self.tracers[0].alignment(&queries[mate], &hit).score);
        let hit = Some(ranking.best()[0].hits()[mate]);
        Outcome { hit, mapq, rival_score, reported, ..Outcome::UNALIGNED }
    }

    /// `mate` is the other read of a pair, its outcome, and whether the two are a proper pair.
    #[inline(always)]
    pub fn write(
        &mut self,
        query: &Query,
        outcome: &Outcome,
        mate: Option<(&Query, &Outcome, bool)>,
        sink: &mut impl Sink,
    ) {
        let [own, other] = &mut self.tracers;
        sink.record(&Record {
            read: self.first_read + query.slot,
            role: outcome.role,
            alignment: alignment(own, query, outcome),
            mate: mate.map(|(query, outcome, proper)| Mate {
                alignment: alignment(other, query, outcome),
                proper,
                tlen: None,
            }),
            parts: &[],
            reported: (self.shows_count && outcome.hit.is_some()).then_some(outcome.reported),
            hit: None,
            suppressed: outcome.suppressed,
        });
    }

    /// A record for each of two mates.
    pub fn write_pair(
        &mut self,
        mates: &[Query],
        outcomes: &[Outcome; 2],
        proper: bool,
        sink: &mut impl Sink,
    ) {
        for (own, other) in [(0, 1), (1, 0)] {
            let mate = (&mates[other], &outcomes[other], proper);
            self.write(&mates[own], &outcomes[own], Some(mate), sink);
        }
    }
}

#[inline(always)]
fn alignment<'t>(
    tracer: &'t mut Tracer,
    query: &Query,
    outcome: &Outcome,
) -> Option<Alignment<'t>> {
    let alignment = tracer.alignment(query, outcome.hit.as_ref()?);
    Some(Alignment { mapq: outcome.mapq, rival_score: outcome.rival_score, ..alignment })
}
