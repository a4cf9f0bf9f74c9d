//! Running a scheme for up to three mismatches to the very end of each pattern, for short reads.
//!
//! Nearly every step only has to match the next base, which is far less work than trying all four.
//! So each sweep has three plain loops:
//!
//! 1. Every branch matches one more base, unless it has come to a turn or the end. It notes the step
//!    if rows drop out where a mismatch is allowed. This loop is in [`super::cursors`].
//! 2. Each of those steps is taken again with the other bases, which gives new branches.
//! 3. The branches that came to a turn are turned, and those that came to the end are matches.

use std::mem::take;

use fmidx_index::internal::{BiInterval, Bwt, Fm, Interval, Simd};
use fmidx_record::vector::reverse_into;

use super::cursors::{Course, Cursor, Cursors};
use super::kmers::{look_up_kmers, spell_kmers};
use super::plan::Plans;
use super::searcher::Branch;
use crate::packed::{PackedRead, word_codes};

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
    /// Where its codes begin in [`WholeSearcher::codes`], and its length.
    codes: u32,
    len: u16,
    has_exact_place: bool,
}

/// How a branch stood when it began to match exactly. The branches of one step share one.
#[derive(Clone, Copy)]
struct Run {
    /// Its complement follows the steps that loop 2 has taken again.
    start: Branch,
    /// The index of its first base in [`WholeSearcher::codes`].
    first: u32,
}

/// Searches batches of up to 16,384 patterns. What it finds for one depends on that and the text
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
    cursors: [Cursors; 2],
    /// What waits for loops 2 and 3.
    noted: Cursors,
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

    /// Adds a pattern, no shorter than the index's default k-mer, with the cost of a mismatch at each
    /// base. An N is searched for as an A. If the caller `has_exact_place`, that may be left out,
    /// unless it has exact copies.
    #[inline(always)]
    pub fn add(&mut self, read: &PackedRead, costs: &[u8], mismatches: u8, has_exact_place: bool) {
        self.progress.push(Progress {
            mismatches,
            work: 0,
            complete_below: mismatches + 1,
            codes: self.codes.len() as u32,
            len: read.len() as u16,
            has_exact_place,
        });
        for reverse in [true, false] {
            let end = self.codes.len() + read.len();
            for offset in (0..read.len()).step_by(32) {
                self.codes.extend_from_slice(&word_codes(!read.word(reverse, offset)));
            }
            self.codes.truncate(end);
        }
        let first = self.costs.len();
        self.costs.extend_from_slice(costs);
        reverse_into(&mut self.costs[first..], costs, |cost| cost);
        self.costs.extend_from_slice(costs);
    }

    /// Searches for the patterns that were added. One that has passed `work_cap` takes no further
    /// mismatch.
    pub fn search<B: Bwt>(&mut self, fm: &Fm<B>, simd: Simd, work_cap: u32) {
        // Each loop is compiled apart, to have the registers to itself.
        simd.run(
            #[inline(always)]
            || self.begin(fm),
        );
        while self.cursors.iter().any(|list| !list.is_empty()) {
            self.match_next_base::<true>(fm.bwt, simd);
            if !self.noted.is_empty() {
                simd.run(
                    #[inline(always)]
                    || self.take_mismatches(fm, simd, work_cap),
                );
            }
            self.match_next_base::<false>(fm.bwt, simd);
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

    /// Takes the first steps of each search, in the table of k-mers.
    #[inline(always)]
    fn begin<B: Bwt>(&mut self, fm: &Fm<B>) {
        let (mut kmers, k) = (take(&mut self.kmers), self.plans.longest_kmer);
        for (pattern, progress) in (0..).zip(&self.progress) {
            let (first, len) = (progress.codes as usize, usize::from(progress.len));
            let [codes, costs] = [&self.codes, &self.costs].map(|all| &all[first..][..2 * len]);
            for step in self.plans.searches(len, progress.mismatches) {
                let root = Branch { step: step as u32, pattern, ..Branch::default() };
                spell_kmers(&self.plans.steps[step..=step + k], codes, costs, root, 0, &mut kmers);
            }
        }
        look_up_kmers(fm, &self.plans.steps, k, &mut kmers);
        kmers.drain(..).for_each(|branch| self.queue(branch));
        self.kmers = kmers;
    }

    /// Makes the run that `start` begins. Returns its course, and the list that it belongs on.
    #[inline(always)]
    fn add_run(&mut self, start: Branch) -> (Course, &mut Cursors) {
        let step = &self.plans.steps[start.step as usize];
        let Progress { codes, has_exact_place, .. } = self.progress[usize::from(start.pattern)];
        let first = codes + u32::from(step.code);
        let [quiet, steps] = step.exact[usize::from(start.errors & 3)];
        let (noted, known) = (steps.saturating_sub(quiet), has_exact_place & (start.errors == 0));
        let course = Course::new(steps, noted, known, first, self.runs.len() as u32);
        self.runs.push(Run { start, first });
        (course, &mut self.cursors[usize::from((noted > 0) | step.will_turn)])
    }

    /// Follows a branch, if it has any rows.
    #[inline(always)]
    fn queue(&mut self, start: Branch) {
        let (course, list) = self.add_run(start);
        list.add(Cursor { rows: start.matched.rows, course });
    }

    /// Loop 1, for the branches that have steps `TO_NOTE` or else for the others.
    #[inline(always)]
    fn match_next_base<const TO_NOTE: bool>(&mut self, bwt: impl Bwt, simd: Simd) {
        let Self { cursors, codes, noted, stopped, .. } = self;
        let cursors = &mut cursors[usize::from(TO_NOTE)];
        if !cursors.is_empty() {
            simd.run(
                #[inline(always)]
                || cursors.sweep::<TO_NOTE>(bwt, simd, codes, noted, stopped),
            );
        }
    }

    /// Loop 2.
    #[inline(always)]
    fn take_mismatches<B: Bwt>(&mut self, fm: &Fm<B>, simd: Simd, work_cap: u32) {
        let mut noted = take(&mut self.noted);
        for Cursor { rows, course } in noted.iter() {
            let (Run { start, first }, code) = (&mut self.runs[course.run()], course.code());
            let number = start.step + code - *first;
            let (step, wanted) =
                (&self.plans.steps[number as usize], usize::from(self.codes[code as usize] & 3));
            let progress = &mut self.progress[usize::from(start.pattern)];
            let cost = self.costs[code as usize];
            let child = Branch { step: number + 1, ..start.with_mismatch(cost) };
            if step.will_turn {
                let all = fm.extend_all(BiInterval { rows, ..start.matched });
                start.matched.complement = all[wanted].complement;
                let turns = step.turns;
                if step.allows(child.errors) {
                    for change in 1..4 {
                        let matched = all[wanted ^ change].flipped_if(turns);
                        self.queue(Branch { matched, ..child });
                    }
                }
                continue;
            }
            if progress.work > work_cap {
                progress.complete_below = progress.complete_below.min(child.errors);
                continue;
            }
            progress.work += 1;
            let (course, list) = self.add_run(child);
            list.add_mismatches(fm.bwt, simd, Cursor { rows, course }, wanted as u8);
        }
        noted.clear();
        self.noted = noted;
    }

    /// Loop 3.
    #[inline(always)]
    fn turn_or_finish(&mut self) {
        while let Some(Cursor { rows, course }) = self.stopped.pop() {
            let Run { start, first } = self.runs[course.run()];
            let number = start.step + course.code() - first;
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
