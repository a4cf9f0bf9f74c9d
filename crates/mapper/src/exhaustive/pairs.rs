//! The places of a pair: every two hits, one of each mate, that lie as a fragment would.
//!
//! The hits of the rarer mate are listed. Each of these *anchors* leaves the other mate a window of
//! a few hundred starts, so a mate of three bases costs a scan of those, not its million hits.
//!
//! If both mates have very many hits, as in a tandem repeat, there may be billions of pairs. They
//! are then sought stratum by stratum, and the best stratum in rounds of more and more anchors,
//! so that the ranking can stop the search as soon as it has seen enough.

use std::ops::{Range, RangeInclusive};

use fmidx_index::internal::Circles;

use super::finder::{FEW_ROWS, Finder};
use super::hit::{Cost, Hit, LowerBound, Placement, Query, Visit, Windows, join};
use crate::fragments::Location;
use crate::options::Orientation;
use crate::packed::mix;
use crate::schemes::MAX_ERRORS;

/// More hits than this are too many to list. Fewer would search ordinary repeats again for each
/// stratum; more would list more pairs that nobody wants.
const MANY_HITS: usize = if cfg!(test) { 1 << 5 } else { 1 << 11 };
/// Of that many anchors, those in the first round. Each round has four times as many as the last.
const FIRST_ROUND: usize = if cfg!(test) { 1 << 1 } else { 1 << 5 };
/// The most anchors that are held.
const BLOCK_HITS: usize = if cfg!(test) { 1 << 7 } else { 1 << 18 };
/// What a window has to spare on each side: for gaps, and for what decides a locus.
const MARGIN: i64 = 3 * MAX_ERRORS as i64;

/// Better pairs sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    cost: Cost,
    /// As for a [`Hit`].
    round: u32,
    tie_rank: u32,
    pub mates: [Hit; 2],
}

impl Placement for Pair {
    const EXACT_IN_ORDER: bool = false;

    fn cost(&self) -> Cost {
        self.cost
    }

    fn hits(&self) -> &[Hit] {
        &self.mates
    }
}

/// How the mates of a proper pair lie.
pub(super) struct Layout<'a> {
    pub orientation: Orientation,
    pub lengths: RangeInclusive<u32>,
    pub no_dovetail: bool,
    pub circles: Circles<'a>,
}

impl Layout<'_> {
    fn is_proper(&self, first: &Hit, second: &Hit) -> bool {
        let fits =
            |(len, dovetails)| self.lengths.contains(&len) && !(dovetails && self.no_dovetail);
        let (one, other) = (first.location(), second.location());
        let lies_well = |other: &Location| self.orientation.measure(&one, other).is_some_and(fits);
        first.contig == second.contig
            && match self.circles.length(first.contig) {
                Some(length) => other.around(&one, length).iter().any(lies_well),
                None => lies_well(&other),
            }
    }

    /// The shifts, in order, that lead from a hit to where else a mate may find it beside itself.
    fn laps(&self, hit: &Hit) -> impl Iterator<Item = i64> + use<> {
        let length = self.circles.length(hit.contig);
        length.map(|length| -length).into_iter().chain([0]).chain(length)
    }

    /// The strand and the starts at which a mate of `len` bases may pair with a hit of read `mate`.
    fn window(&self, mate: usize, anchor: &Hit, len: i64) -> (bool, Range<i64>) {
        let (shortest, longest) =
            (i64::from(*self.lengths.start()), i64::from(*self.lengths.end()));
        let (first, last) = if self.orientation.is_upstream(mate, anchor.reverse) {
            (anchor.start + shortest - len, anchor.start + longest - len)
        } else {
            (anchor.end() - longest, anchor.end() - shortest)
        };
        (
            self.orientation.mate_reverse(anchor.reverse),
            first - MARGIN..last.max(first) + MARGIN + 1,
        )
    }
}

/// Room that is kept from pair to pair.
#[derive(Default)]
pub(super) struct Scratch {
    anchors: Vec<Hit>,
    windows: Windows,
}

/// For each mate, the strata whose hits are paired.
type Strata = [RangeInclusive<u8>; 2];

/// The search for the places of one pair. Its steps return whether `visit` wants more.
pub(super) struct PairSearch<'s, 'a> {
    pub layout: &'s Layout<'s>,
    pub finder: &'s mut Finder<'a>,
    pub mates: &'s [Query],
    pub scratch: &'s mut Scratch,
}

impl PairSearch<'_, '_> {
    /// Shows `visit` each proper pair of the two mates' hits up to `depth`, or of very many up to the
    /// greatest depth. Returns the depth that it took.
    pub fn each_pair(&mut self, depth: u8, visit: Visit<Pair>) -> u8 {
        let strata = [0..=depth, 0..=depth];
        if let Ok(mate) = self.list_rare_mate(&strata) {
            self.pair_up(mate, 0..self.scratch.anchors.len(), &strata, 0, visit);
            depth
        } else {
            self.by_strata(visit);
            self.finder.rule.errors
        }
    }

    /// Makes anchors of all hits of a mate that has not too many, and says which. The error is the mate
    /// that looks rarer.
    fn list_rare_mate(&mut self, strata: &Strata) -> Result<usize, usize> {
        let mut abundance =
            |mate: usize| self.finder.abundance(&self.mates[mate], *strata[mate].end());
        let first = abundance(0);
        let rarer = usize::from(first > FEW_ROWS && abundance(1) < first);
        let is_rare = |&mate: &usize| self.list(mate, strata, 0, MANY_HITS + 1) <= MANY_HITS;
        [rarer, 1 - rarer].into_iter().find(is_rare).ok_or(rarer)
    }

    /// Makes anchors of up to `most` hits of a mate, after its first `skip`. Returns how many.
    fn list(&mut self, mate: usize, strata: &Strata, mut skip: usize, most: usize) -> usize {
        let (anchors, strata) = (&mut self.scratch.anchors, &strata[mate]);
        anchors.clear();
        self.finder.search(&self.mates[mate], *strata.end(), None, &mut |hits, _| {
            for hit in hits.iter().filter(|hit| strata.contains(&hit.cost.stratum)) {
                match skip.checked_sub(1) {
                    Some(fewer) => skip = fewer,
                    None => anchors.push(*hit),
                }
            }
            anchors.len() < most
        });
        anchors.truncate(most);
        anchors.len()
    }

    /// All pairs, in the order of their strata.
    fn by_strata(&mut self, visit: Visit<Pair>) -> bool {
        let [Some(first), Some(second)] =
            [0, 1].map(|mate| self.finder.best_cost(&self.mates[mate]))
        else {
            return true;
        };
        let (errors, lowest) = (self.finder.rule.errors, first.stratum + second.stratum);
        (lowest..=2 * errors).all(|sum| {
            let own =
                first.stratum.max(sum.saturating_sub(errors))..=errors.min(sum - second.stratum);
            own.into_iter().all(|own| {
                let strata = [own..=own, sum - own..=sum - own];
                match self.list_rare_mate(&strata) {
                    Ok(mate) => {
                        self.pair_up(mate, 0..self.scratch.anchors.len(), &strata, 0, visit)
                    }
                    Err(mate) => self.in_rounds(
                        mate,
                        &strata,
                        (sum == lowest).then_some([first, second]),
                        visit,
                    ),
                }
            }) && visit(&[], LowerBound::Stratum(sum + 1))
        })
    }

    /// The pairs of very many anchors. If the strata are those of each mate's `best` cost, a few
    /// anchors may settle the pair, and so the first rounds are small.
    fn in_rounds(
        &mut self,
        mate: usize,
        strata: &Strata,
        best: Option<[Cost; 2]>,
        visit: Visit<Pair>,
    ) -> bool {
        // If its best cost took all of a mate's hits to find, a whole block of them adds little,
        // and spreads the draw more evenly.
        let least = self.finder.rule.least_cost(&self.mates[mate]);
        let mut block =
            if best.is_some_and(|best| best[mate] == least) { MANY_HITS } else { BLOCK_HITS };
        let (mut done, mut round) = (0, 0);
        let mut size = if best.is_some() { FIRST_ROUND } else { BLOCK_HITS };
        loop {
            let (listed, mut used) = (self.list(mate, strata, done, block), 0);
            self.scratch.anchors.sort_unstable();
            while used < listed {
                let anchors = used..listed.min(used + size);
                (used, size) = (anchors.end, BLOCK_HITS.min(4 * size));
                if !self.pair_up(mate, anchors, strata, round, visit)
                    || best.is_some_and(|[first, second]| {
                        !visit(&[], LowerBound::Drawn(first + second))
                    })
                {
                    return false;
                }
                round += 1;
            }
            if listed < block {
                return true;
            }
            (done, block) = (done + listed, BLOCK_HITS.min(8 * block));
        }
    }

    /// The pairs of some of the anchors, which are hits of read `mate`.
    fn pair_up(
        &mut self,
        mate: usize,
        anchors: Range<usize>,
        strata: &Strata,
        round: u32,
        visit: Visit<Pair>,
    ) -> bool {
        let Self { layout, mates, .. } = *self;
        let (anchors, windows) = (&mut self.scratch.anchors[anchors], &mut self.scratch.windows);
        if anchors.is_empty() {
            return true;
        }
        anchors.sort_unstable_by_key(|hit| (hit.start, hit.reverse));
        let (other, wanted) = (&mates[1 - mate], &strata[1 - mate]);
        windows.iter_mut().for_each(Vec::clear);
        if self.finder.prepared(other.slot, *wanted.end()).is_none() {
            for anchor in &*anchors {
                let (reverse, starts) = layout.window(mate, anchor, other.codes.len() as i64);
                let laps =
                    layout.laps(anchor).map(|shift| starts.start + shift..starts.end + shift);
                windows[usize::from(reverse)].extend(laps);
            }
            windows.iter_mut().for_each(|windows| join(windows, 0));
        }

        let longest = mates[0].codes.len().max(mates[1].codes.len()) + MAX_ERRORS;
        let reach = i64::from(*layout.lengths.end()) + longest as i64;
        let lower_bound = LowerBound::Stratum(strata[0].start() + strata[1].start());
        self.finder.search(other, *wanted.end(), Some(windows), &mut |hits, _| {
            hits.iter().filter(|hit| wanted.contains(&hit.cost.stratum)).all(|hit| {
                // On a small circle the laps' reaches overlap, and no anchor may be met twice.
                let mut unseen = i64::MIN;
                layout.laps(hit).all(|shift| {
                    let (from, to) =
                        (unseen.max(hit.start + shift - reach), hit.start + shift + reach);
                    unseen = to + 1;
                    anchors[anchors.partition_point(|at| at.start < from)..]
                        .iter()
                        .take_while(|anchor| anchor.start <= to)
                        .map(|anchor| if mate == 0 { [anchor, hit] } else { [hit, anchor] })
                        .filter(|[first, second]| layout.is_proper(first, second))
                        .all(|hits| visit(&[pair(mates, hits, round)], lower_bound))
                })
            })
        })
    }
}

fn pair(mates: &[Query], hits: [&Hit; 2], round: u32) -> Pair {
    // A hit's own rank depends on how it was found, which must not show in the pair.
    let [first, second] = [0, 1].map(|mate| Hit {
        tie_rank: mates[mate].tie_rank(hits[mate].start, hits[mate].reverse),
        ..*hits[mate]
    });
    let tie_rank = mix(u64::from(first.tie_rank) << 32, second.tie_rank.into()) as u32;
    Pair { cost: first.cost + second.cost, round, tie_rank, mates: [first, second] }
}
