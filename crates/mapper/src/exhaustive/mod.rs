//! The exhaustive modes, `-v`, `-n` and `--edits`: every hit under a rule, never one less.
//!
//! [`finder`] streams a read's hits up to some number of differences, by way of [`ungapped`] or
//! [`loci`], and [`pairs`] seeks one mate beside the other. [`ranking`] asks for deeper and deeper streams
//! until it knows what to report, and [`report`] makes the records.

mod finder;
mod hit;
mod loci;
mod mapq;
mod pairs;
mod ranking;
mod report;
#[cfg(test)]
mod tests;
mod trace;
mod ungapped;

use std::slice::from_ref;

use fmidx_index::Index;
use fmidx_index::internal::{Circles, Internals, Simd};

use self::finder::Finder;
use self::hit::{Hit, LowerBound, Query, Rule};
use self::pairs::{Layout, Pair, PairSearch, Scratch};
use self::ranking::Ranking;
use self::report::{Outcome, Reporter};
use crate::fragments::FragmentModel;
use crate::options::{Options, Orientation, Reporting, Strands};
use crate::profile::{Profile, Stage};
use fmidx_record::{Read, Sink};

/// The reads that are searched together: enough to overlap cache misses, few enough to stay in
/// cache. It is even, so that mates stay together.
const BATCH_READS: usize = 256;

/// The aligner of one thread, in an exhaustive mode.
pub(crate) struct Exhaustive<'a> {
    options: &'a Options,
    rule: Rule,
    circles: Circles<'a>,
    finder: Finder<'a>,
    reporter: Reporter<'a>,
    queries: Vec<Query>,
    /// For each read, the depth to which its fragment has been searched ahead.
    depths: Vec<u8>,
    /// Scratch space: the reads of one depth.
    slots: Vec<usize>,
    /// For a single read or each mate alone, and for a pair.
    singles: [Ranking<Hit>; 2],
    pairs: Ranking<Pair>,
    /// For a mate of which it only matters whether it has one best hit.
    probe: Ranking<Hit>,
    scratch: Scratch,
}

impl<'a> Exhaustive<'a> {
    /// `None` unless the mode in `options` is an exhaustive one.
    pub fn new(index: &'a Index, options: &'a Options) -> Option<Self> {
        let (reference, rule) = (index.reference(), Rule::new(options.mode)?);
        Some(Self {
            options,
            rule,
            circles: index.circles(),
            finder: Finder::new(index, rule, options.scoring),
            reporter: Reporter::new(reference, rule, options),
            queries: Vec::new(),
            depths: Vec::new(),
            slots: Vec::new(),
            singles: [(); 2].map(|()| Ranking::new(options.reporting, rule.errors)),
            pairs: Ranking::new(options.reporting, rule.errors),
            probe: Ranking::new(Reporting::default(), rule.errors),
            scratch: Scratch::default(),
        })
    }

    pub fn align_single(&mut self, reads: &[Read], sink: &mut impl Sink, profile: &mut Profile) {
        profile.enter(Stage::Exhaustive);
        profile.count(Stage::Exhaustive, reads.len() as u64, reads.len() as u64);
        for (batch, reads) in reads.chunks(BATCH_READS).enumerate() {
            self.load(batch, reads, [self.options.strands; 2], false);
            self.search_ahead(1, |this, slot, depth| {
                let hits = this.finder.prepared(slot, depth)?;
                this.singles[0].depth_after(depth, |visit| _ = visit(hits, LowerBound::Stratum(0)))
            });
            let Self { finder, reporter, singles: [ranking, _], .. } = self;
            for (query, &depth) in self.queries.iter().zip(&self.depths) {
                rank(ranking, finder, query, depth);
                let primary = reporter.primary(ranking, from_ref(query), 0);
                reporter.write(query, &primary, None, sink);
                ranking.report_others(
                    |depth, visit| finder.each_hit(query, depth, visit),
                    |hit| reporter.write(query, &primary.secondary(hit), None, sink),
                );
            }
        }
    }

    /// Mates are adjacent. A pair is proper if it has the model's orientation, and is not too long.
    /// Under a model that does not link the mates, none is.
    pub fn align_pairs(
        &mut self,
        reads: &[Read],
        model: &FragmentModel,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        profile.enter(Stage::Exhaustive);
        profile.count(Stage::Exhaustive, reads.len() as u64, reads.len() as u64);
        let (pairing, orientation) = (self.options.pairing, model.orientation());
        // A learned lower limit would hide pairs that nobody asked to leave out.
        let lengths = pairing.min_len.unwrap_or(1)..=*model.proper_lengths().end();
        let layout = Layout {
            orientation,
            lengths,
            no_dovetail: pairing.no_dovetail,
            circles: self.circles,
        };
        let second_strands = match (self.options.strands, orientation) {
            (same, Orientation::Tandem) | (same @ Strands::Both, _) => same,
            (Strands::Forward, _) => Strands::Reverse,
            (Strands::Reverse, _) => Strands::Forward,
        };
        for (batch, reads) in reads.chunks(BATCH_READS).enumerate() {
            self.load(batch, reads, [self.options.strands, second_strands], true);
            self.search_ahead(2, |this, slot, depth| {
                let Self { finder, queries, scratch, .. } = this;
                finder.prepared(slot, depth).and(finder.prepared(slot + 1, depth))?;
                this.pairs.depth_after(depth, |visit| {
                    let mates = &queries[slot..slot + 2];
                    PairSearch { layout: &layout, finder, mates, scratch }.each_pair(depth, visit);
                })
            });
            for slot in (0..reads.len() / 2).map(|pair| 2 * pair) {
                if !model.is_linked() || !self.align_together(slot, &layout, sink) {
                    self.align_apart(slot, sink);
                }
            }
        }
    }

    /// `strands` are those of the reads in even and in odd slots.
    fn load(&mut self, batch: usize, reads: &[Read], strands: [Strands; 2], paired: bool) {
        self.reporter.first_read = batch * BATCH_READS;
        self.finder.clear(reads.len());
        if self.queries.len() < reads.len() {
            self.queries.resize_with(reads.len(), Query::default);
        }
        self.depths.clear();
        self.depths.resize(reads.len(), self.pairs.first_depth());
        Simd::detect().run(
            #[inline(always)]
            || {
                for (slot, (query, &read)) in self.queries.iter_mut().zip(reads).enumerate() {
                    query.load(slot, read, strands[slot % 2], paired);
                }
            },
        );
    }

    /// Searches for the batch's fragments, of `reads` each, together and depth by depth. Given a
    /// fragment's first slot and depth, `deeper` says if it is known to need another.
    fn search_ahead(
        &mut self,
        reads: usize,
        mut deeper: impl FnMut(&mut Self, usize, u8) -> Option<u8>,
    ) {
        let mut slots = std::mem::take(&mut self.slots);
        for depth in self.pairs.first_depth()..=self.rule.errors {
            slots.clear();
            slots.extend((0..self.depths.len()).filter(|&slot| self.depths[slot] == depth));
            self.finder.prepare(&self.queries, &slots, depth);
            for fragment in slots.chunks_exact(reads) {
                if let Some(next) = deeper(self, fragment[0], depth) {
                    self.depths[fragment[0]..][..reads].fill(next);
                }
            }
        }
        self.slots = slots;
    }

    /// Reports the proper pairs of the mates from `slot` on. Returns false if there is none.
    fn align_together(&mut self, slot: usize, layout: &Layout, sink: &mut impl Sink) -> bool {
        let Self { finder, reporter, pairs, scratch, .. } = self;
        let mates = &self.queries[slot..slot + 2];
        let mut search = PairSearch { layout, finder, mates, scratch };
        pairs.fill(self.depths[slot], |depth, visit| search.each_pair(depth, visit));
        if pairs.best().is_empty() {
            return false;
        }
        let primary = [0, 1].map(|mate| reporter.primary(pairs, mates, mate));
        reporter.write_pair(mates, &primary, !pairs.is_suppressed(), sink);
        pairs.report_others(
            |depth, visit| _ = search.each_pair(depth, visit),
            |pair| {
                let outcomes = [0, 1].map(|mate| primary[mate].secondary(&pair.mates[mate]));
                reporter.write_pair(mates, &outcomes, true, sink);
            },
        );
        true
    }

    /// Reports each of the mates from `slot` on as if it were a single read.
    fn align_apart(&mut self, slot: usize, sink: &mut impl Sink) {
        let Self { finder, reporter, singles, probe, .. } = self;
        let (mates, pairing) = (&self.queries[slot..slot + 2], self.options.pairing);
        let no_mixed = pairing.no_mixed && !pairing.independent;
        // Hits that will be withheld are not worth listing, unless `-m` is to count them.
        let Reporting { limit, suppress_above, .. } = self.options.reporting;
        let is_unique = |query| {
            rank(probe, finder, query, self.depths[slot]);
            probe.is_unique()
        };
        if no_mixed
            && suppress_above.is_none()
            && (pairing.no_discordant || limit > Some(1) && !mates.iter().all(is_unique))
        {
            reporter.write_pair(mates, &[Outcome::UNALIGNED; 2], false, sink);
            return;
        }
        let primary = [0, 1].map(|mate| {
            let (ranking, query) = (&mut singles[mate], &mates[mate]);
            rank(ranking, finder, query, self.depths[slot]);
            reporter.primary(ranking, from_ref(query), 0)
        });
        let discordant =
            singles.iter().all(|ranking| ranking.is_unique() && ranking.reported() > 0);
        if no_mixed && (pairing.no_discordant || !discordant) {
            reporter.write_pair(mates, &primary.map(|outcome| outcome.withheld()), false, sink);
            return;
        }
        reporter.write_pair(mates, &primary, false, sink);
        for (own, other) in [(0, 1), (1, 0)] {
            let (query, mate) = (&mates[own], Some((&mates[other], &primary[other], false)));
            singles[own].report_others(
                |depth, visit| finder.each_hit(query, depth, visit),
                |hit| reporter.write(query, &primary[own].secondary(hit), mate, sink),
            );
        }
    }
}

/// Ranks the hits of one read, from `depth` on.
fn rank(ranking: &mut Ranking<Hit>, finder: &mut Finder, query: &Query, depth: u8) {
    ranking.fill(depth, |depth, visit| {
        finder.each_hit(query, depth, visit);
        depth
    });
}
