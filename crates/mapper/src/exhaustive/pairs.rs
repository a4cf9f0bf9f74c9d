//! The places of a pair: every two hits, one of each mate, that lie as a fragment would.

use std::ops::RangeInclusive;

use super::finder::Finder;
use super::hit::{Cost, Hit, Placement, Query, Visit};
use crate::options::Orientation;
use crate::packed::mix;
use crate::schemes::MAX_ERRORS;

/// The most hits of the first mate that are held. For each such block, the second's stream by.
const BLOCK_HITS: usize = if cfg!(test) { 1 << 7 } else { 1 << 18 };

/// Better pairs sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    cost: Cost,
    lot: u32,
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
pub(super) struct Layout {
    pub orientation: Orientation,
    pub lengths: RangeInclusive<u32>,
    pub no_dovetail: bool,
}

impl Layout {
    fn is_proper(&self, first: &Hit, second: &Hit) -> bool {
        let fits =
            |(len, dovetails)| self.lengths.contains(&len) && !(dovetails && self.no_dovetail);
        first.contig == second.contig
            && self.orientation.measure(&first.footprint(), &second.footprint()).is_some_and(fits)
    }

    /// Shows `visit` each proper pair of the two mates' hits up to `depth`. `block` is scratch.
    pub fn each_pair(
        &self,
        finder: &mut Finder,
        mates: &[Query],
        depth: u8,
        block: &mut Vec<Hit>,
        visit: Visit<Pair>,
    ) {
        let longest = mates[0].codes.len().max(mates[1].codes.len()) + MAX_ERRORS;
        let reach = i64::from(*self.lengths.end()) + longest as i64;
        for done in (0..).step_by(BLOCK_HITS) {
            block.clear();
            let mut to_skip: usize = done;
            finder.each_hit(&mates[0], depth, &mut |hits, _| {
                block.extend(hits.iter().skip(to_skip).take(BLOCK_HITS - block.len()));
                to_skip = to_skip.saturating_sub(hits.len());
                block.len() < BLOCK_HITS
            });
            if block.is_empty() {
                return;
            }
            block.sort_unstable_by_key(|hit| (hit.start, hit.reverse));
            let mut wants_more = true;
            finder.each_hit(&mates[1], depth, &mut |hits, _| {
                wants_more = hits.iter().all(|second| {
                    let near =
                        &block[block.partition_point(|hit| hit.start < second.start - reach)..];
                    near.iter()
                        .take_while(|first| first.start <= second.start + reach)
                        .filter(|first| self.is_proper(first, second))
                        .all(|first| visit(&[pair(mates, first, second)], 0))
                });
                wants_more
            });
            if !wants_more || block.len() < BLOCK_HITS {
                return;
            }
        }
    }
}

fn pair(mates: &[Query], first: &Hit, second: &Hit) -> Pair {
    let lot = |query: &Query, hit: &Hit| u64::from(query.lot(hit.start, hit.reverse));
    let lot = mix(lot(&mates[0], first) << 32, lot(&mates[1], second)) as u32;
    Pair { cost: first.cost + second.cost, lot, mates: [*first, *second] }
}
