//! The fragment model in the form that the search uses: costs of pairings, and where mates may lie.

use std::ops::Range;

use crate::fragments::{Footprint, FragmentModel, LONGEST};
use crate::gapped::context::MAX_QUERY_LEN;
use crate::gapped::extend::Candidate;
use crate::gapped::mapq::constants::DISCORDANCE;
use crate::gapped::mapq::likelihood::LengthCosts;
use crate::gapped::mapq::{Fragment, Model};
use crate::options::{Orientation, PairOptions};

pub struct InsertSizes {
    pub model: FragmentModel,
    pub orientation: Orientation,
    /// What it costs that the mates lie apart: a rare fragment, and one place in the whole genome.
    pub apart: i32,
    may_dovetail: bool,
    lengths: Range<i64>,
    /// The cost of each length from the shortest on; longer ones cost what the last does.
    costs: Vec<u8>,
}

impl InsertSizes {
    pub fn new(model: FragmentModel, pairing: &PairOptions, mapq: &Model) -> Self {
        let (min, max) = model.proper_lengths().into_inner();
        let lengths = LengthCosts::new(model.mean(), model.deviation());
        let apart = mapq.apart(lengths.peak());
        // A proper pair must stay likelier than the same two places taken as no pair.
        let cost = |len: u32| lengths.of(len).min(apart - DISCORDANCE) as u8;
        let costs = (min..=max.clamp(min, min.saturating_add(LONGEST))).map(cost).collect();
        let lengths = i64::from(min)..i64::from(max) + 1;
        Self {
            orientation: model.orientation(),
            apart,
            may_dovetail: !pairing.no_dovetail,
            lengths,
            costs,
            model,
        }
    }

    /// What MAPQ needs to know of a fragment that has this `cost`.
    #[inline(always)]
    pub fn fragment(&self, cost: i32, proper: bool) -> Fragment {
        Fragment { proper, cost, apart: self.apart, lengths: self.costs.len() }
    }

    /// The cost of the fragment that two reads on one contig make, if it is a proper one.
    #[inline(always)]
    pub fn fragment_cost(&self, first: &Footprint, second: &Footprint) -> Option<i32> {
        let (len, dovetails) = self.orientation.measure(first, second)?;
        let proper = self.lengths.contains(&len.into()) && (self.may_dovetail || !dovetails);
        proper.then(|| {
            self.costs[((i64::from(len) - self.lengths.start) as usize).min(self.costs.len() - 1)]
                .into()
        })
    }

    #[inline(always)]
    pub fn pair_cost(&self, first: &Candidate, second: &Candidate) -> Option<i32> {
        if (first.span.start - second.span.start).abs()
            > self.lengths.end + 2 * MAX_QUERY_LEN as i64
            || first.contig != second.contig
        {
            return None;
        }
        self.fragment_cost(&first.footprint(), &second.footprint())
    }

    /// Where an ungapped mate of `len` bases may start, if read `mate` (0 or 1) lies at `anchor`
    /// and the fragment has one of the `count` likeliest lengths.
    #[inline(always)]
    pub fn mate_starts(
        &self,
        (mate, anchor): (usize, &Candidate),
        len: usize,
        count: u32,
    ) -> Range<i64> {
        let (min, max) = self.model.likeliest_lengths(count).into_inner();
        let (min, max) = (i64::from(min), i64::from(max));
        if self.orientation.is_upstream(mate, anchor.reverse) {
            let origin = anchor.span.start - len as i64;
            origin + min..origin + max + 1
        } else {
            anchor.span.end - max..anchor.span.end + 1 - min
        }
    }
}
