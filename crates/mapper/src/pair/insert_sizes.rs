//! The fragment model in the form that the search uses: costs of pairings, and where mates may lie.

use std::ops::Range;

use crate::context::MAX_QUERY_LEN;
use crate::extend::Candidate;
use crate::fragments::{FragmentKind, FragmentModel, LONGEST, Location};
use crate::mapq::constants::DISCORDANCE;
use crate::mapq::likelihood::LengthCosts;
use crate::mapq::{Fragment, Model};
use crate::options::PairOptions;

/// A place beside which the other read of a pair is looked for.
#[derive(Clone, Copy)]
pub struct Anchor<'a> {
    /// The read that lies there: 0 or 1.
    pub mate: usize,
    pub place: &'a Candidate,
}

pub struct InsertSizes {
    pub model: FragmentModel,
    /// See [`Model::apart`].
    pub apart: i32,
    may_dovetail: bool,
    /// The longest proper fragment.
    longest: i64,
    /// For each kind, the cost of each length from the shortest on; longer ones cost what the last does.
    costs: Vec<(FragmentKind, Vec<u8>)>,
}

impl InsertSizes {
    pub fn new(model: FragmentModel, pairing: &PairOptions, mapq: &Model) -> Self {
        let lengths = |kind: &FragmentKind| LengthCosts::new(kind.mean, kind.deviation);
        let apart = mapq.apart(lengths(&model.kinds()[0]).peak());
        let costs = model.kinds().iter().map(|kind| {
            let (lengths, FragmentKind { min, max, .. }) = (lengths(kind), *kind);
            // A proper pair must stay likelier than the same two places taken as no pair.
            let cost = |len: u32| lengths.of(len).min(apart - DISCORDANCE) as u8;
            (*kind, (min..=max.clamp(min, min.saturating_add(LONGEST))).map(cost).collect())
        });
        let longest = model.kinds().iter().fold(0, |longest, kind| kind.max.max(longest)).into();
        Self { apart, may_dovetail: !pairing.no_dovetail, longest, costs: costs.collect(), model }
    }

    /// What MAPQ needs to know of the fragment that these places make, which has this `cost`.
    #[inline(always)]
    pub fn fragment(&self, [one, other]: [&Candidate; 2], cost: i32, proper: bool) -> Fragment {
        let (one, other) = (&one.span, &other.span);
        let overlap = match one.end.min(other.end) - one.start.max(other.start) {
            shared @ 1.. if proper => {
                100 * shared as i32 / (one.end - one.start).min(other.end - other.start) as i32
            }
            _ => 0,
        };
        Fragment { proper, cost, apart: self.apart, lengths: self.costs[0].1.len(), overlap }
    }

    /// The cost of the fragment that two reads on one contig make, if it is a proper one.
    #[inline(always)]
    pub fn fragment_cost(&self, first: &Location, second: &Location) -> Option<i32> {
        for (kind, costs) in &self.costs {
            if let Some((len, dovetails)) = kind.orientation.measure(first, second)
                && (kind.min..=kind.max).contains(&len)
                && (self.may_dovetail || !dovetails)
            {
                return Some(costs[((len - kind.min) as usize).min(costs.len() - 1)].into());
            }
        }
        None
    }

    /// How far apart the starts of a proper pair's reads, of up to `len` bases, can be.
    #[inline(always)]
    pub fn reach(&self, len: usize) -> i64 {
        self.longest + 1 + 2 * len as i64
    }

    #[inline(always)]
    pub fn pair_cost(&self, first: &Candidate, second: &Candidate) -> Option<i32> {
        if (first.span.start - second.span.start).abs() > self.reach(MAX_QUERY_LEN)
            || first.contig != second.contig
        {
            return None;
        }
        self.fragment_cost(&first.location(), &second.location())
    }

    /// For each kind of fragment, the strand of an ungapped mate of `len` bases and where it may
    /// start beside an anchor, if the length is among the `count` likeliest.
    #[inline(always)]
    pub fn mate_starts(
        &self,
        Anchor { mate, place: anchor }: Anchor<'_>,
        len: usize,
        count: u32,
    ) -> impl Iterator<Item = (bool, Range<i64>)> {
        self.model.kinds().iter().map(move |kind| {
            let (min, max) = kind.likeliest_lengths(count).into_inner();
            let (min, max) = (i64::from(min), i64::from(max));
            let starts = if kind.orientation.is_upstream(mate, anchor.reverse) {
                let origin = anchor.span.start - len as i64;
                origin + min..origin + max + 1
            } else {
                anchor.span.end - max..anchor.span.end + 1 - min
            };
            (kind.orientation.mate_reverse(anchor.reverse), starts)
        })
    }
}
