//! Running a scheme for up to three mismatches to the very end of each pattern, for short reads.
//!
//! Nearly every step only has to match the next base, which is far less work than trying all four.
//! So each sweep has three plain loops:
//!
//! 1. Every branch matches one more base, unless it has come to a turn or the end. It notes the step
//!    if rows drop out where a mismatch is allowed.
//! 2. Each of those steps is taken again with the other bases, which gives new branches.
//! 3. The branches that came to a turn are turned, and those that came to the end are matches.

use std::mem::take;

use fmidx_index::internal::{BURST, BiInterval, Bwt, Fm, Interval, NEAR, bursts, in_bursts};

use super::kmers::spell_kmers;
use super::plan::Plans;
use super::searcher::Branch;

/// Rows at which a whole pattern matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Match {
    pub pattern: u16,
    pub rows: Interval,
    /// Whether the rows are those of its reverse complement.
    pub complemented: bool,
    pub mismatches: u8,
    /// What they cost together.
    pub cost: u8,
}

/// How the search for one pattern stands.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    /// The most that a place may have.
    pub mismatches: u8,
    /// How often it has branched.
    pub work: u32,
    /// It misses no place that has fewer mismatches than this.
    pub complete_below: u8,
    /// Where its codes begin in [`WholeSearcher::codes`], and how many it has.
    codes: u32,
    len: u16,
    /// How many rows that match exactly are known already: 0 or 1.
    known: u8,
}

/// What stays the same while a branch matches exactly. The branches of one step share one.
#[derive(Clone, Copy)]
struct Run {
    /// Its complement follows the steps that loop 2 has taken again.
    start: Branch,
    /// Indexes in [`WholeSearcher::codes`]: of its first base, of the first at which rows that drop
    /// out matter, and of the one before which it stops.
    first: u32,
    noted_from: u32,
    end: u32,
    /// With no more rows than this, it has nothing to find.
    known: u32,
}

/// What changes with each step.
#[derive(Clone, Copy, Default)]
struct Cursor {
    rows: Interval,
    /// Indexes in [`WholeSearcher::codes`] and [`WholeSearcher::runs`].
    code: u32,
    run: u32,
}

impl Cursor {
    #[inline(always)]
    fn prefetch(&self, bwt: impl Bwt) {
        bwt.prefetch(self.rows.start);
        bwt.prefetch(self.rows.end);
    }
}

/// Searches batches of up to 65,536 patterns. What it finds for one depends on that and the text
/// alone: not on the batch, nor on how the index is stored.
pub(crate) struct WholeSearcher {
    plans: Plans,
    /// For each pattern its codes backwards, then their complements forwards.
    codes: Vec<u8>,
    /// What a mismatch costs at each of those.
    costs: Vec<u8>,
    progress: Vec<Progress>,
    kmers: Vec<Branch>,
    runs: Vec<Run>,
    /// What waits for loop 1: the branches that have no steps to note, and the others.
    cursors: [Vec<Cursor>; 2],
    /// What waits for loops 2 and 3.
    noted: Vec<Cursor>,
    stopped: Vec<Cursor>,
    found: Vec<Match>,
}

impl WholeSearcher {
    /// For an index whose forward strand has `bases`.
    pub fn new(bases: u64) -> Self {
        let (codes, costs, progress, kmers, runs, cursors, noted, stopped, found) =
            Default::default();
        let plans = Plans::with_fewest_steps(bases);
        Self { plans, codes, costs, progress, kmers, runs, cursors, noted, stopped, found }
    }

    pub fn clear(&mut self) {
        self.codes.clear();
        self.costs.clear();
        self.progress.clear();
        self.runs.clear();
        self.found.clear();
    }

    /// Adds a pattern, no shorter than the index's default k-mer. An N is searched for as an A. If
    /// the caller `has_exact_place`, that may be left out, unless it has exact copies.
    #[inline(always)]
    pub fn add(&mut self, codes: &[u8], costs: &[u8], mismatches: u8, has_exact_place: bool) {
        self.progress.push(Progress {
            mismatches,
            work: 0,
            complete_below: mismatches + 1,
            codes: self.codes.len() as u32,
            len: codes.len() as u16,
            known: has_exact_place.into(),
        });
        self.codes.extend(codes.iter().rev().map(|&code| code & 3));
        self.codes.extend(codes.iter().map(|&code| !code & 3));
        self.costs.extend(costs.iter().rev());
        self.costs.extend_from_slice(costs);
    }

    /// Searches for the patterns that were added. One that has passed `work_cap` takes no further
    /// mismatch. Call it inside `Simd::run`.
    #[inline(always)]
    pub fn search<B: Bwt>(&mut self, fm: &Fm<B>, work_cap: u32) {
        self.look_up_kmers(fm);
        while self.cursors.iter().any(|list| !list.is_empty()) {
            self.match_next_base::<true>(fm.bwt);
            self.take_mismatches(fm, work_cap);
            self.match_next_base::<false>(fm.bwt);
            self.turn_or_finish();
        }
        self.found.sort_unstable_by_key(|found| found.pattern);
    }

    /// What was found for a pattern, in no order. With up to two mismatches, no place comes twice.
    pub fn matches(&self, pattern: u16) -> impl Iterator<Item = &Match> {
        let first = self.found.partition_point(|found| found.pattern < pattern);
        self.found[first..].iter().take_while(move |found| found.pattern == pattern)
    }

    pub fn progress(&self, pattern: u16) -> Progress {
        self.progress[usize::from(pattern)]
    }

    #[inline(always)]
    fn look_up_kmers<B: Bwt>(&mut self, fm: &Fm<B>) {
        let (mut kmers, len) = (take(&mut self.kmers), self.plans.longest_kmer);
        kmers.clear();
        for (pattern, progress) in (0..).zip(&self.progress) {
            let own =
                progress.codes as usize..progress.codes as usize + 2 * usize::from(progress.len);
            let (codes, costs) = (&self.codes[own.clone()], &self.costs[own]);
            for step in self.plans.searches(progress.len.into(), progress.mismatches) {
                let root = Branch { step: step as u32, pattern, ..Branch::default() };
                spell_kmers(
                    &self.plans.steps[step..=step + len],
                    codes,
                    costs,
                    root,
                    0,
                    &mut kmers,
                );
            }
        }
        let in_table = |kmer: u64| kmer % (1 << (2 * fm.kmers.k()));
        for (ahead, now) in in_bursts(&kmers) {
            for branch in ahead {
                fm.kmers.prefetch(in_table(branch.matched.rows.start.0));
                if self.plans.steps[branch.step as usize].will_turn {
                    fm.kmers.prefetch(in_table(branch.matched.complement.0));
                }
            }
            for &(mut branch) in now {
                let BiInterval { rows, complement } = &mut branch.matched;
                *rows = fm.longer_kmer_rows(rows.start.0, len);
                if self.plans.steps[branch.step as usize].will_turn {
                    *complement = fm.longer_kmer_rows(complement.0, len).start;
                }
                if !rows.is_empty() && rows.end <= fm.all_rows().end {
                    self.queue(branch);
                }
            }
        }
        self.kmers = kmers;
    }

    /// Makes the run that `start` begins. Returns its cursor, and which list that belongs on.
    #[inline(always)]
    fn add_run(&mut self, start: Branch) -> (Cursor, usize) {
        let step = &self.plans.steps[start.step as usize];
        let Progress { codes, known, .. } = self.progress[usize::from(start.pattern)];
        let first = codes + u32::from(step.code);
        let [quiet, steps] = step.exact[usize::from(start.errors & 3)].map(u32::from);
        let known = u32::from(known) & u32::from(start.errors == 0);
        let cursor = Cursor { rows: start.matched.rows, code: first, run: self.runs.len() as u32 };
        self.runs.push(Run { start, first, noted_from: first + quiet, end: first + steps, known });
        (cursor, usize::from((quiet < steps) | step.will_turn))
    }

    #[inline(always)]
    fn queue(&mut self, start: Branch) {
        let (cursor, list) = self.add_run(start);
        self.cursors[list].push(cursor);
    }

    /// Loop 1, for the branches that have steps `TO_NOTE` or else for the others.
    #[inline(always)]
    fn match_next_base<const TO_NOTE: bool>(&mut self, bwt: impl Bwt) {
        let list = &mut self.cursors[usize::from(TO_NOTE)];
        if TO_NOTE {
            self.noted.resize(list.len(), Cursor::default());
        }
        let (runs, codes) = (&self.runs[..], &self.codes[..]);
        let (cursors, noted, mut kept, mut count) = (&mut list[..], &mut self.noted[..], 0, 0);
        for (ahead, now) in bursts(cursors.len()) {
            cursors[ahead].iter().for_each(|cursor| cursor.prefetch(bwt));
            for turn in now {
                if let Some(near) = cursors.get(turn + NEAR) {
                    bwt.prefetch(near.rows.start);
                }
                let cursor = cursors[turn];
                let run = &runs[cursor.run as usize];
                if cursor.code == run.end {
                    self.stopped.push(cursor);
                    continue;
                }
                let rows = bwt.extend(cursor.rows, codes[cursor.code as usize]);
                let len = |rows: Interval| rows.end.0.wrapping_sub(rows.start.0);
                if TO_NOTE {
                    noted[count] = cursor;
                    count += usize::from(
                        (len(rows) != len(cursor.rows)) & (cursor.code >= run.noted_from),
                    );
                }
                cursors[kept] = Cursor { rows, code: cursor.code + 1, ..cursor };
                // A short sweep has no earlier burst to hide its misses behind.
                if cursors.len() <= 2 * BURST {
                    cursors[kept].prefetch(bwt);
                }
                kept += usize::from(len(rows) > if TO_NOTE { run.known.into() } else { 0 });
            }
        }
        list.truncate(kept);
        self.noted.truncate(count);
    }

    /// Loop 2.
    #[inline(always)]
    fn take_mismatches<B: Bwt>(&mut self, fm: &Fm<B>, work_cap: u32) {
        let noted = take(&mut self.noted);
        for &Cursor { rows, code, run } in &noted {
            let Run { start, first, .. } = &mut self.runs[run as usize];
            let number = start.step + code - *first;
            let (step, wanted) =
                (&self.plans.steps[number as usize], usize::from(self.codes[code as usize] & 3));
            let progress = &mut self.progress[usize::from(start.pattern)];
            let cost = self.costs[code as usize];
            let child = Branch { step: number + 1, ..start.with_mismatch(cost) };
            if step.will_turn {
                let all = fm.extend_all(BiInterval { rows, ..start.matched });
                start.matched.complement = all[wanted].complement;
                let (allowed, turns) = (step.allows(child.errors), step.turns);
                for change in
                    (1..4).filter(|&change| allowed && !all[wanted ^ change].rows.is_empty())
                {
                    self.queue(Branch { matched: all[wanted ^ change].flipped_if(turns), ..child });
                }
                continue;
            }
            if progress.work > work_cap {
                progress.complete_below = progress.complete_below.min(child.errors);
                continue;
            }
            progress.work += 1;
            let (cursor, list) = self.add_run(child);
            let (list, starts, ends) =
                (&mut self.cursors[list], fm.bwt.lf_all(rows.start), fm.bwt.lf_all(rows.end));
            let (first, mut born) = (list.len(), 0);
            list.resize(first + 3, cursor);
            let children = &mut list[first..];
            for change in 1..4 {
                let rows = Interval { start: starts[wanted ^ change], end: ends[wanted ^ change] };
                children[born].rows = rows;
                born += usize::from(!rows.is_empty());
            }
            list.truncate(first + born);
        }
        self.noted = noted;
    }

    /// Loop 3.
    #[inline(always)]
    fn turn_or_finish(&mut self) {
        while let Some(Cursor { rows, code, run }) = self.stopped.pop() {
            let Run { start, first, .. } = self.runs[run as usize];
            let number = start.step + code - first;
            let (last, next) =
                (&self.plans.steps[number as usize - 1], &self.plans.steps[number as usize]);
            if start.errors < last.fewest {
                continue;
            } else if next.is_end {
                let Branch { pattern, errors: mismatches, cost, .. } = start;
                self.found.push(Match {
                    pattern,
                    rows,
                    complemented: next.rightward,
                    mismatches,
                    cost,
                });
            } else {
                let matched = BiInterval { rows, ..start.matched }.flipped();
                self.queue(Branch { matched, step: number, ..start });
            }
        }
    }
}
