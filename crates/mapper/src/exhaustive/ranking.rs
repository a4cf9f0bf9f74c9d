//! Which of a fragment's places are reported, and how deep a search it takes to know.
//!
//! Each error more makes a search several times slower, so it is deepened only until its outcome
//! is settled. Places are counted as they stream by, and only the best are kept. If more are to
//! be reported than can be kept, the search is run again for the rest, once for each stratum.

use super::hit::{Cost, Hit, LowerBound, Placement, Visit};
use crate::options::Reporting;
use crate::schemes::MAX_ERRORS;

/// How many places MAPQ weighs one by one. Each further one counts as much as the last of these.
pub(super) const WEIGHED: usize = 64;
/// The most places that are kept and sorted. It trades memory against searching again.
const MOST_KEPT: usize = if cfg!(test) { 2 * WEIGHED } else { 1 << 17 };

/// The places of one fragment.
pub(super) struct Ranking<T> {
    reporting: Reporting,
    /// The most places that are reported, and the greatest depth.
    limit: u64,
    errors: u8,
    /// The depth of the last search.
    depth: u8,
    /// By stratum. A pair's is the sum of its mates'.
    counts: [u64; 2 * MAX_ERRORS + 1],
    total: u64,
    exact: u64,
    best_stratum: u8,
    /// The best `capacity` places, and until they are sorted up to as many others.
    kept: Vec<T>,
    capacity: usize,
    worst_kept: Option<T>,
}

impl<T: Placement> Ranking<T> {
    pub fn new(reporting: Reporting, errors: u8) -> Self {
        let limit = reporting.limit.unwrap_or(1);
        Self {
            reporting,
            limit,
            errors,
            depth: 0,
            counts: Default::default(),
            total: 0,
            exact: 0,
            best_stratum: u8::MAX,
            kept: Vec::new(),
            capacity: limit.clamp(WEIGHED as u64, MOST_KEPT as u64) as usize,
            worst_kept: None,
        }
    }

    /// The depth to begin with. A lone exact match is not settled until stratum 1 is known.
    pub fn first_depth(&self) -> u8 {
        let wants_all = self.limit == u64::MAX && self.reporting.suppress_above.is_none();
        if wants_all && !self.reporting.best_stratum { self.errors } else { self.errors.min(1) }
    }

    /// Runs `search` from `depth` on, deeper and deeper, until the outcome is settled. It
    /// returns the depth that it took, which may be more than it was given.
    pub fn fill(&mut self, mut depth: u8, mut search: impl FnMut(u8, Visit<T>) -> u8) {
        loop {
            self.clear(depth);
            let mut is_drawn = false;
            self.depth = search(depth, &mut |places, lower_bound| {
                self.count(places);
                self.keep(places);
                is_drawn = matches!(lower_bound, LowerBound::Drawn(least) if self.is_drawn(least));
                !is_drawn && !self.is_settled(lower_bound.stratum())
            });
            let Some(deeper) = self.next_depth().filter(|_| !is_drawn) else { break };
            depth = deeper;
        }
        self.kept.sort_unstable();
        self.kept.truncate(self.capacity);
    }

    /// The depth that [`Self::fill`] would go on to, after this `search` to `depth`.
    pub fn depth_after(&mut self, depth: u8, search: impl FnOnce(Visit<T>)) -> Option<u8> {
        if depth == self.errors {
            return None;
        }
        self.clear(depth);
        search(&mut |places, _| {
            self.count(places);
            true
        });
        self.next_depth()
    }

    fn clear(&mut self, depth: u8) {
        (self.depth, self.best_stratum, self.worst_kept) = (depth, u8::MAX, None);
        (self.counts, self.total, self.exact) = Default::default();
        self.kept.clear();
    }

    fn count(&mut self, places: &[T]) {
        self.total += places.len() as u64;
        for cost in places.iter().map(T::cost) {
            self.counts[usize::from(cost.stratum)] += 1;
            self.exact += u64::from(cost == Cost::default());
            self.best_stratum = self.best_stratum.min(cost.stratum);
        }
    }

    fn keep(&mut self, places: &[T]) {
        for place in places {
            if self.worst_kept.is_none_or(|worst| *place < worst) {
                self.kept.push(*place);
                if self.kept.len() == 2 * self.capacity {
                    self.worst_kept = Some(*self.kept.select_nth_unstable(self.capacity - 1).1);
                    self.kept.truncate(self.capacity);
                }
            }
        }
    }

    fn next_depth(&self) -> Option<u8> {
        if self.depth == self.errors || self.is_settled(self.depth + 1) {
            return None;
        }
        let wants_best = self.limit == 1 && self.reporting.suppress_above.is_none();
        Some(if wants_best || self.reporting.best_stratum { self.depth + 1 } else { self.errors })
    }

    /// Whether places of stratum `lower_bound` and above can change neither the report nor its MAPQ.
    fn is_settled(&self, lower_bound: u8) -> bool {
        let (best, strata) = (self.best_stratum, self.reporting.best_stratum);
        let counting = self.reporting.suppress_above.is_some();
        if self.total == 0 {
            false
        } else if self.is_suppressed() {
            !strata || best <= lower_bound
        } else if T::EXACT_IN_ORDER && !counting && self.exact >= self.limit.max(2) {
            true
        } else {
            self.horizon() < lower_bound
                && (strata || !counting && self.below(lower_bound) >= self.limit)
        }
    }

    /// Whether the places of the `least` cost, which no later one can beat, fill the report and
    /// give each read a rival as good as its best place, and so MAPQ 0.
    #[cold]
    fn is_drawn(&mut self, least: Cost) -> bool {
        if self.reporting.suppress_above.is_some()
            || self.limit > self.kept.len().min(self.capacity) as u64
        {
            return false;
        }
        self.kept.sort_unstable();
        let ties = &self.kept[..self.kept.partition_point(|place| place.cost() == least)];
        let has_rival = |(read, best): (usize, &Hit)| {
            let mut others = ties.iter().take(WEIGHED).map(|place| place.hits()[read]);
            others.any(|other| (other.start, other.reverse) != (best.start, best.reverse))
        };
        ties.len() as u64 >= self.limit.max(2) && ties[0].hits().iter().enumerate().all(has_rival)
    }

    /// The places of the strata below `stratum`.
    pub fn below(&self, stratum: u8) -> u64 {
        self.counts.iter().take(stratum.into()).sum()
    }

    fn in_best_stratum(&self) -> u64 {
        self.counts.get(usize::from(self.best_stratum)).copied().unwrap_or(0)
    }

    /// Whether the best stratum has just one place.
    pub fn is_unique(&self) -> bool {
        self.in_best_stratum() == 1
    }

    /// The last stratum that bears on MAPQ. It is searched whatever is to be reported.
    pub fn horizon(&self) -> u8 {
        self.best_stratum + u8::from(self.is_unique())
    }

    fn eligible(&self) -> u64 {
        if self.reporting.best_stratum { self.in_best_stratum() } else { self.total }
    }

    pub fn is_suppressed(&self) -> bool {
        self.reporting.suppress_above.is_some_and(|most| self.eligible() > most)
    }

    /// How many places are reported.
    pub fn reported(&self) -> u64 {
        if self.is_suppressed() { 0 } else { self.eligible().min(self.limit) }
    }

    /// The best places, in order. Empty only if there is none.
    pub fn best(&self) -> &[T] {
        &self.kept
    }

    /// Calls `report` with each reported place but the first. `search` takes a depth.
    pub fn report_others(&self, mut search: impl FnMut(u8, Visit<T>), mut report: impl FnMut(&T)) {
        let kept = &self.kept[..self.reported().min(self.kept.len() as u64) as usize];
        let Some(last) = kept.last() else { return };
        kept[1..].iter().for_each(&mut report);
        let mut owed = self.reported() - kept.len() as u64;
        for stratum in last.cost().stratum..self.counts.len() as u8 {
            if owed == 0 || self.counts[usize::from(stratum)] == 0 {
                continue;
            }
            search(self.depth.min(stratum), &mut |places, lower_bound| {
                for place in places {
                    if owed > 0 && place.cost().stratum == stratum && place > last {
                        report(place);
                        owed -= 1;
                    }
                }
                owed > 0 && lower_bound.stratum() <= stratum
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A place with one mismatch, and its rank.
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    struct Ranked(u32);

    impl Placement for Ranked {
        const EXACT_IN_ORDER: bool = true;

        fn cost(&self) -> Cost {
            Cost { stratum: 1, quality_sum: 0, penalty: 1 }
        }

        fn hits(&self) -> &[Hit] {
            &[]
        }
    }

    const PLACES: u32 = 10_000;

    /// Offers the places, worst first, while they are wanted. Returns how many it offered.
    fn search(visit: Visit<Ranked>) -> usize {
        let unwanted =
            (0..PLACES).rev().position(|rank| !visit(&[Ranked(rank)], LowerBound::Stratum(1)));
        unwanted.map_or(PLACES as usize, |last| last + 1)
    }

    #[test]
    fn the_search_stops_at_the_first_place_too_many() {
        for best_stratum in [false, true] {
            let reporting =
                Reporting { suppress_above: Some(5), best_stratum, ..Reporting::default() };
            let (mut ranking, mut offered) = (Ranking::new(reporting, 3), 0);
            ranking.fill(1, |depth, visit| {
                offered += search(visit);
                depth
            });
            assert!(ranking.is_suppressed());
            assert_eq!(offered, 6);
        }
    }

    #[test]
    fn all_places_are_reported_though_few_are_held() {
        let reporting = Reporting { limit: Some(u64::MAX), ..Reporting::default() };
        let mut ranking = Ranking::new(reporting, 1);
        ranking.fill(1, |depth, visit| {
            search(visit);
            depth
        });
        assert!(ranking.kept.capacity() <= 4 * MOST_KEPT);
        let mut ranks = vec![ranking.best()[0].0];
        ranking.report_others(|_, visit| _ = search(visit), |place| ranks.push(place.0));
        ranks[MOST_KEPT..].sort_unstable();
        assert!(ranks.into_iter().eq(0..PLACES));
    }
}
