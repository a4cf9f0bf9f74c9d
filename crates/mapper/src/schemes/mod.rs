//! Search schemes: every place within `k` errors of a pattern, from the bidirectional index.
//!
//! Backtracking is dear near the root of the tree of matches, where every branch exists. A scheme
//! is a few searches that each begin at a different part of the pattern and allow errors only
//! later, chosen so that together they miss nothing (see [`plan`]). A branch is followed only
//! until it is cheaper to compare its few rows with the text: it then becomes a [`Seed`].
//!
//! All branches of all patterns in a batch advance together, one base a sweep, so that a sweep
//! knows its rows in advance and prefetches them.

mod edits;
mod mismatches;
mod plan;
#[cfg(test)]
mod tests;

use fmidx_index::internal::{AMBIGUOUS, Interval, TextPos};

pub(crate) use plan::responsible_search;
use plan::{Plans, Step};

/// The most errors that a pattern may be given.
pub(crate) const MAX_ERRORS: usize = 7;
/// Only this much of a pattern is searched: what is close to the whole is close to its start.
const MAX_SPAN: usize = 256;
/// The most rows with which a branch stops before the pattern's end. Locating a row costs two
/// to six steps, and a step serves all the rows of its branch.
pub(crate) const NARROW_ROWS: u64 = 4;
/// How many branches ahead a sweep prefetches: enough to hide a miss, few enough to stay in cache.
const LOOKAHEAD: usize = 24;

/// What to search for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern<'a> {
    /// Bases as 0 to 3. [`AMBIGUOUS`] differs from everything.
    pub codes: &'a [u8],
    /// Up to [`MAX_ERRORS`].
    pub errors: u8,
    /// After about this many steps, all branches become seeds as they are, however many rows they
    /// have. `u32::MAX` is no cap.
    pub work_cap: u32,
}

/// Rows at which a part of a pattern matches. They may rest on filler, or cross a contig's end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Seed {
    pub rows: Interval,
    /// The pattern's number in its batch.
    pub pattern: u32,
    /// Where the part begins in the pattern.
    pub offset: u16,
    pub len: u16,
    /// Whether the rows are those of the part's reverse complement.
    pub complemented: bool,
    /// The errors within the part.
    pub errors: u8,
    /// Which search found it. The seeds of one search have no place in common.
    pub search: u8,
}

impl Seed {
    /// Given where one of the rows lies in a text whose strands have `bases` each: where a read of
    /// `read_len` that begins with the pattern starts on the forward strand, and whether reversed.
    #[inline(always)]
    pub fn place(&self, position: TextPos, read_len: usize, bases: u64) -> (i64, bool) {
        let (start, mirrored) = position.on_forward_strand(self.len.into(), bases);
        let reverse = mirrored != self.complemented;
        let after = read_len as i64 - i64::from(self.offset) - i64::from(self.len);
        (start.wrapping_sub(if reverse { after } else { self.offset.into() }), reverse)
    }
}

/// A pattern's share of a batch.
#[derive(Clone, Copy)]
struct Progress {
    /// Where its codes begin in [`Searcher::codes`].
    codes: u32,
    work: u32,
    work_cap: u32,
}

/// Searches batches of patterns, and holds the last batch's seeds.
pub(crate) struct Searcher {
    /// [`NARROW_ROWS`], unless the caller's rows cost it more.
    pub narrow_rows: u64,
    plans: Plans,
    /// For each pattern its codes, then their complements.
    codes: Vec<u8>,
    progress: Vec<Progress>,
    branches: Vec<mismatches::Branch>,
    next_branches: Vec<mismatches::Branch>,
    /// The seeds in the order that they were found, and then grouped by pattern.
    found: Vec<Seed>,
    seeds: Vec<Seed>,
    seed_starts: Vec<u32>,
}

impl Searcher {
    /// For an index whose forward strand has `bases`.
    pub fn new(bases: u64) -> Self {
        Self {
            narrow_rows: NARROW_ROWS,
            plans: Plans::new(bases),
            codes: Vec::new(),
            progress: Vec::new(),
            branches: Vec::new(),
            next_branches: Vec::new(),
            found: Vec::new(),
            seeds: Vec::new(),
            seed_starts: Vec::new(),
        }
    }

    /// Every place within the pattern's errors, on either strand, is among these seeds' rows. They
    /// depend on the pattern and the text alone: not on the batch, nor on how the index is stored.
    #[inline(always)]
    pub fn seeds(&self, pattern: usize) -> &[Seed] {
        &self.seeds[self.seed_starts[pattern] as usize..self.seed_starts[pattern + 1] as usize]
    }

    /// Whether the pattern passed its cap. Its seeds still miss nothing, but may have many rows.
    #[inline(always)]
    pub fn capped(&self, pattern: usize) -> bool {
        self.progress[pattern].work > self.progress[pattern].work_cap
    }

    fn clear(&mut self) {
        self.codes.clear();
        self.progress.clear();
        self.found.clear();
    }

    /// Adds a pattern to the batch, and returns the length that is searched.
    #[inline(always)]
    fn add(&mut self, pattern: &Pattern) -> usize {
        let codes = &pattern.codes[..pattern.codes.len().min(MAX_SPAN)];
        let first = self.codes.len() as u32;
        self.progress.push(Progress { codes: first, work: 0, work_cap: pattern.work_cap });
        self.codes.extend_from_slice(codes);
        self.codes.extend(codes.iter().map(|&code| if code < AMBIGUOUS { 3 - code } else { code }));
        codes.len()
    }

    /// A counting sort, which keeps each pattern's seeds in the order that they were found.
    fn group_seeds(&mut self) {
        self.seed_starts.clear();
        self.seed_starts.resize(self.progress.len() + 2, 0);
        for seed in &self.found {
            self.seed_starts[seed.pattern as usize + 2] += 1;
        }
        for pattern in 2..self.seed_starts.len() {
            self.seed_starts[pattern] += self.seed_starts[pattern - 1];
        }
        self.seeds.resize(self.found.len(), Seed::default());
        for seed in &self.found {
            let slot = &mut self.seed_starts[seed.pattern as usize + 1];
            self.seeds[*slot as usize] = *seed;
            *slot += 1;
        }
    }
}

impl Step {
    /// Whether a branch that has come this far is better finished in the text.
    #[inline(always)]
    fn stops(&self, rows: Interval, errors: u8, narrow_rows: u64) -> bool {
        self.is_end | ((errors < self.trusted) & (rows.len() <= narrow_rows))
    }

    #[inline(always)]
    fn seed(&self, rows: Interval, pattern: u32, errors: u8) -> Seed {
        Seed {
            rows,
            pattern,
            offset: self.offset,
            len: self.depth,
            complemented: self.rightward,
            errors,
            search: self.search,
        }
    }
}
