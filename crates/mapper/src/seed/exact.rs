//! Exact seeds: cutting reads into rare stretches by backward search, many reads at once.
//!
//! Backward search puts bases *before* a pattern, and a seed grows at its far end. So the pattern
//! is the seed's reverse complement, which the text holds too, on its other strand.
//!
//! Each step of a search waits for memory. So all searches advance together, one base a sweep, in
//! a loop with no branch to mispredict; those that have come to a seed's end are set aside for a
//! loop of their own. `plain_cut`, in the tests below, is the same algorithm for one read.

use std::ops::Range;

use fmidx_index::internal::{BURST, Bwt, Fm, Interval, NEAR, Simd, bursts, in_bursts};
use fmidx_index::with_fm;

use super::rule::{SEED_LENGTHS, SeedRule, SeedRules};
use super::seeds::{Pass, Seed, Seeds};
use crate::context::Context;
use crate::packed::PackedRead;

/// The bases in a packed word, which is how far a search can read ahead.
const WORD: usize = 32;
/// An early hit is a seed that is rare within this many bases beyond [`SeedRule::min_hit_len`].
const EARLY_HIT_BASES: usize = 4;

/// A request for more seeds of a query, from its cursor on.
#[derive(Clone, Copy, Debug)]
pub struct SeedRequest {
    pub query: u32,
    /// How many, counting those that occur nowhere; or one of the two `UNTIL_` constants.
    pub seeds: u16,
}

impl SeedRequest {
    /// Cut until one seed occurs somewhere.
    pub const UNTIL_HIT: u16 = 0;
    /// The same, but give up on a seed that is slow to become rare, and leave it for later.
    pub const UNTIL_EARLY_HIT: u16 = u16::MAX;
}

/// One result of cutting a read. A query's results come in the order of its seeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// A seed that the rule accepts.
    Rare(Seed),
    /// A stretch that was still too common when it met a difference, an N or the read's end.
    Common(Seed),
    /// The request is filled, and the pass has come this far.
    Done { cursor: usize },
}

impl Found {
    /// Adds it to a read's `seeds`. Returns the seed, if it is one whose occurrences must be examined.
    #[inline(always)]
    pub fn record(
        self,
        context: &Context<'_>,
        read: &PackedRead,
        seeds: &mut Seeds,
    ) -> Option<Seed> {
        let repeats = &mut seeds.repeats;
        if let (Self::Rare(seed) | Self::Common(seed), 0) = (self, seeds.pass.number) {
            let growth = seed.span().len().saturating_sub(context.limits.seeds.first().min_hit_len);
            repeats.extra_bases =
                repeats.extra_bases.max(growth + seed.rows.len().max(1).ilog2() as usize);
        }
        match self {
            Self::Rare(seed) => return Some(seeds.add(context, read, seed)),
            Self::Common(seed) if seed.span().len() > repeats.common.span().len() => {
                repeats.common = seed
            }
            Self::Common(_) => {}
            Self::Done { cursor } => seeds.pass.cursor = cursor,
        }
        None
    }
}

/// The occurrences of a stretch that has no N, by one plain backward search.
pub fn stretch(context: &Context<'_>, read: &PackedRead, span: Range<usize>) -> Seed {
    let mut codes = Vec::new();
    read.codes(false, &mut codes);
    let rows = with_fm!(context.fm, fm => fm.search(&codes[span.clone()]));
    Seed { rows, start: span.start as u16, end: span.end as u16, ..Seed::default() }
}

/// The backward search that fills one request. It takes one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct SeedSearch {
    /// The rows of the seed so far, and the rows that it had before its last base.
    rows: Interval,
    before: Interval,
    /// The complements of the bases that come next, the first in the lowest bits.
    ahead: u64,
    request: SeedRequest,
    /// The seed so far, along the strand being cut.
    start: u16,
    len: u16,
    /// Where the pass ends.
    pass_end: u16,
    /// The length at which the next N or the pass's end stops it.
    limit: u16,
    /// The lesser of `limit` and the length at which `ahead` runs out.
    pause: u16,
    /// Its rule's number, and where that begins in [`SeedRules::too_common`].
    rule: u8,
    table: u16,
    earlier: u8,
    from_end: bool,
}

impl SeedSearch {
    #[inline(always)]
    fn new(request: SeedRequest, rule: u8, pass: Pass, read_len: usize) -> Self {
        let (Pass { earlier, from_end, cursor, .. }, pass_end) = (pass, pass.end(read_len) as u16);
        let (rows, before, ahead, len, limit, pause) = Default::default();
        let (start, table) = (cursor as u16, u16::from(rule) * SEED_LENGTHS as u16);
        Self {
            rows,
            before,
            ahead,
            request,
            start,
            len,
            pass_end,
            limit,
            pause,
            rule,
            table,
            earlier,
            from_end,
        }
    }

    #[inline(always)]
    fn end(&self) -> usize {
        (self.start + self.len).into()
    }

    #[inline(always)]
    fn kmer(&self, k: usize) -> u64 {
        self.ahead & ((1 << (2 * k)) - 1)
    }

    /// Starts the next seed where the last ended, or after the Ns there. False if no more fits.
    #[inline(always)]
    fn begin(&mut self, read: &PackedRead, rule: &SeedRule) -> bool {
        let mut limit = usize::from(self.start + self.limit);
        (self.start, self.len) = (self.start + self.len, 0);
        loop {
            if limit <= self.end() {
                limit =
                    read.next_ambiguous(self.from_end, self.start.into()).min(self.pass_end.into());
            }
            if self.end() + rule.min_len <= limit {
                self.limit = limit as u16 - self.start;
                let stops_early = self.request.seeds == SeedRequest::UNTIL_EARLY_HIT;
                self.read_ahead(
                    read,
                    if stops_early { rule.min_hit_len + EARLY_HIT_BASES } else { WORD },
                );
                return true;
            }
            self.start = self.pass_end.min(limit as u16 + 1);
            if self.start == self.pass_end {
                return false;
            }
        }
    }

    #[inline(always)]
    fn read_ahead(&mut self, read: &PackedRead, bases: usize) {
        self.ahead = !read.word(self.from_end, self.end());
        self.pause = self.limit.min(self.len + bases.min(WORD) as u16);
    }

    /// Lengthens the seed by `bases`, which leaves it `rows`. Returns whether the next base can
    /// follow at once.
    #[inline(always)]
    fn advance(&mut self, bases: usize, rows: Interval, too_common: &[u32]) -> bool {
        (self.before, self.rows) = (self.rows, rows);
        self.ahead >>= 2 * bases;
        self.len += bases as u16;
        !self.is_rare(too_common) & (self.len < self.pause)
    }

    #[inline(always)]
    fn is_rare(&self, too_common: &[u32]) -> bool {
        self.rows.len() < too_common[usize::from(self.table + self.len)].into()
    }

    #[inline(always)]
    fn seed(&self, read: &PackedRead, len: u16, rows: Interval) -> Seed {
        let start = if self.from_end { read.len() as u16 - self.start - len } else { self.start };
        let complemented = !self.from_end;
        Seed { rows, start, end: start + len, complemented, pass: self.earlier, mismatch_cost: 0 }
    }

    /// Adds the seed that has ended to `found`. Returns whether the request wants another.
    #[inline(always)]
    fn cut(
        &mut self,
        read: &PackedRead,
        rule: &SeedRule,
        is_rare: bool,
        found: &mut Vec<(u32, Found)>,
    ) -> bool {
        let (SeedRequest { query, seeds }, rows) = (self.request, self.rows);
        if !is_rare {
            found.push((query, Found::Common(self.seed(read, self.len, rows))));
            return true;
        }
        if rows.is_empty() && usize::from(self.len) > rule.min_hit_len {
            found.push((query, Found::Common(self.seed(read, self.len - 1, self.before))));
        }
        found.push((query, Found::Rare(self.seed(read, self.len, rows))));
        if let SeedRequest::UNTIL_HIT | SeedRequest::UNTIL_EARLY_HIT = seeds {
            return rows.is_empty();
        }
        self.request.seeds -= 1;
        seeds > 1
    }
}

/// Fills requests for seeds.
#[derive(Default)]
pub struct Seeder {
    searches: Vec<SeedSearch>,
    /// By number, the searches at a seed's start, those within one, and those that must pause.
    fresh: Vec<u32>,
    growing: Vec<u32>,
    paused: Vec<u32>,
}

impl Seeder {
    /// Fills `requests`, each under the rule of its query's pass. `state` gives a query's read and
    /// pass by its number. Returns the steps of backward search taken.
    pub fn find<'a, B: Bwt>(
        &mut self,
        fm: &Fm<'_, B>,
        simd: Simd,
        rules: &SeedRules,
        requests: &[SeedRequest],
        state: impl Fn(u32) -> (&'a PackedRead, Pass),
        found: &mut Vec<(u32, Found)>,
    ) -> u64 {
        let too_common = &rules.too_common[..];
        let done =
            |search: &SeedSearch| (search.request.query, Found::Done { cursor: search.end() });
        self.searches.clear();
        for (number, &request) in (0..).zip(requests) {
            if let Some(near) = requests.get(number as usize + NEAR) {
                state(near.query).0.prefetch_bases();
            }
            let (read, pass) = state(request.query);
            let mut search = SeedSearch::new(request, rules.of(pass), pass, read.len());
            match search.begin(read, &rules.all[usize::from(search.rule)]) {
                true => self.fresh.push(number),
                false => found.push(done(&search)),
            }
            self.searches.push(search);
        }
        let mut steps = 0;
        while self.fresh.len() + self.growing.len() > 0 {
            steps += (self.fresh.len() + self.growing.len()) as u64;
            simd.run(
                #[inline(always)]
                || {
                    // The first k-mers are on their way while the sweep waits for its first rows.
                    let (first, _) = in_bursts(&self.fresh).next().unwrap_or_default();
                    self.prefetch_kmers(fm, first);
                    self.sweep(fm.bwt, too_common);
                    self.look_up_kmers(fm, too_common);
                },
            );
            simd.run(
                #[inline(always)]
                || {
                    for number in self.paused.drain(..) {
                        let search = &mut self.searches[number as usize];
                        let (read, rule) =
                            (state(search.request.query).0, &rules.all[usize::from(search.rule)]);
                        let is_rare = search.is_rare(too_common)
                            || (search.len == search.limit
                                && rule.accepts_at_end(search.len.into(), search.rows.len()));
                        if !is_rare && search.request.seeds == SeedRequest::UNTIL_EARLY_HIT {
                            search.len = 0;
                            found.push(done(search));
                        } else if !is_rare && search.len < search.limit {
                            search.read_ahead(read, WORD);
                            self.growing.push(number);
                        } else if search.cut(read, rule, is_rare, found) && search.begin(read, rule)
                        {
                            self.fresh.push(number);
                        } else {
                            found.push(done(search));
                        }
                    }
                },
            );
        }
        steps
    }

    #[inline(always)]
    fn prefetch_kmers<B: Bwt>(&self, fm: &Fm<'_, B>, numbers: &[u32]) {
        for &number in numbers {
            fm.kmers.prefetch(self.searches[number as usize].kmer(fm.kmers.k()));
        }
    }

    /// Takes the first step of each fresh search, in the k-mer table. The first burst is prefetched.
    #[inline(always)]
    fn look_up_kmers<B: Bwt>(&mut self, fm: &Fm<'_, B>, too_common: &[u32]) {
        let k = fm.kmers.k();
        for (burst, (ahead, now)) in in_bursts(&self.fresh).enumerate() {
            if burst > 0 {
                self.prefetch_kmers(fm, ahead);
            }
            for &number in now {
                let search = &mut self.searches[number as usize];
                match search.advance(k, fm.kmer_rows(search.kmer(k)), too_common) {
                    true => self.growing.push(number),
                    false => self.paused.push(number),
                }
            }
        }
        self.fresh.clear();
    }

    /// Takes each growing search one base further.
    #[inline(always)]
    fn sweep(&mut self, bwt: impl Bwt, too_common: &[u32]) {
        let (searches, numbers) = (&mut self.searches[..], &mut self.growing[..]);
        let mut kept = 0;
        for (ahead, now) in bursts(numbers.len()) {
            for &number in &numbers[ahead] {
                bwt.prefetch_ends(searches[number as usize].rows);
            }
            for turn in now {
                if let Some(&near) = numbers.get(turn + NEAR) {
                    bwt.prefetch_ends(searches[near as usize].rows);
                }
                let search = &mut searches[numbers[turn] as usize];
                let rows = bwt.extend(search.rows, search.ahead as u8 & 3);
                // A short sweep has no earlier burst to hide its misses behind.
                if numbers.len() <= 2 * BURST {
                    bwt.prefetch_ends(rows);
                }
                // Those that go on gather at the front.
                numbers.swap(kept, turn);
                kept += usize::from(search.advance(1, rows, too_common));
            }
        }
        self.paused.extend(self.growing.drain(kept..));
    }
}

#[cfg(test)]
mod tests {
    use fmidx_index::Index;
    use fmidx_index::internal::{AMBIGUOUS, Internals};
    use fmidx_record::Read;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Effort;
    use crate::search::policy::Limits;

    /// Every cut of a whole pass: whether it is rare, its span along the strand, and its rows.
    fn plain_cut<B: Bwt>(
        fm: &Fm<'_, B>,
        rule: &SeedRule,
        strand: &[u8],
        mut start: usize,
    ) -> Vec<(bool, usize, usize, u64)> {
        let count = |start: usize, end: usize| fm.search(&strand[start..end]).len();
        let mut found = Vec::new();
        while start < strand.len() {
            let limit =
                (start..strand.len()).find(|&i| strand[i] == AMBIGUOUS).unwrap_or(strand.len());
            let is_rare = |&end: &usize| {
                let (len, rows) = (end - start, count(start, end));
                rows < rule.too_common(len) || (end == limit && rule.accepts_at_end(len, rows))
            };
            let Some(end) = (start..=limit).find(is_rare) else {
                if limit - start >= rule.min_len {
                    found.push((false, start, limit, count(start, limit)));
                }
                start = limit + 1;
                continue;
            };
            if count(start, end) == 0 && end - start > rule.min_hit_len {
                found.push((false, start, end - 1, count(start, end - 1)));
            }
            found.push((true, start, end, count(start, end)));
            start = end;
        }
        found
    }

    #[test]
    fn searches_that_take_turns_cut_as_one_alone_does() {
        let mut rng = SmallRng::seed_from_u64(1);
        let mut genome: Vec<u8> = (0..400).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
        while genome.len() < 30_000 {
            let start = rng.random_range(0..genome.len() - 200);
            genome.extend_from_within(start..start + rng.random_range(1..200));
            genome.push(b"ACGT"[rng.random_range(0..4)]);
        }
        let index = Index::from_sequences(&[("repeats", &genome)]).unwrap();
        let limits = Limits::new(Effort::VerySensitive, genome.len() as u64, 0).seeds;
        let mut queries: Vec<(PackedRead, Seeds)> = (0..300).map(|_| Default::default()).collect();
        for (read, seeds) in &mut queries {
            let mut bases =
                genome[rng.random_range(0..29_000)..][..rng.random_range(1..150)].to_vec();
            bases.iter_mut().for_each(|base| {
                if rng.random_bool(0.03) {
                    *base = b"ACGTN"[rng.random_range(0..5)]
                }
            });
            read.load(Read { bases: &bases, qualities: &[] });
            (seeds.pass.number, seeds.pass.from_end) = (rng.random_range(0..4), rng.random());
            seeds.pass.is_strict = seeds.pass.number == 0 && rng.random();
            seeds.pass.skipped = [0; 2].map(|_| rng.random_range(0..2) * bases.len() as u16 / 3);
            seeds.pass.cursor = seeds.pass.skipped[usize::from(seeds.pass.from_end)].into();
        }
        let requests: Vec<SeedRequest> =
            (0..300).map(|query| SeedRequest { query, seeds: 1000 }).collect();
        let state = |number: u32| (&queries[number as usize].0, queries[number as usize].1.pass);
        for simd in Simd::available() {
            let mut found = Vec::new();
            let mut seeder = Seeder::default();
            with_fm!(index.fm(), fm => seeder.find(&fm, simd, &limits, &requests, state, &mut found));
            for (number, (read, seeds)) in (0..).zip(&queries) {
                let (rule, len, mut strand) =
                    (limits.passes[usize::from(seeds.pass.number)], read.len(), Vec::new());
                let rule =
                    SeedRule { growth: if seeds.pass.is_strict { 0 } else { rule.growth }, ..rule };
                read.codes(seeds.pass.from_end, &mut strand);
                strand.truncate(
                    len - usize::from(seeds.pass.skipped[usize::from(!seeds.pass.from_end)]),
                );
                let found = found.iter().filter(|cut| cut.0 == number).filter_map(|&(_, cut)| {
                    let (Found::Rare(seed) | Found::Common(seed)) = cut else { return None };
                    let span = seed.span();
                    let span =
                        if seeds.pass.from_end { len - span.end..len - span.start } else { span };
                    Some((matches!(cut, Found::Rare(_)), span.start, span.end, seed.rows.len()))
                });
                assert_eq!(
                    found.collect::<Vec<_>>(),
                    with_fm!(index.fm(), fm => plain_cut(&fm, &rule, &strand, seeds.pass.cursor))
                );
            }
        }
    }
}
