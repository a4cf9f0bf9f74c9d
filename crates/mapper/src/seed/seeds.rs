//! A read's seeds, and the lower bound that they put on the cost of any place not yet examined.

use std::ops::Range;

use fmidx_index::internal::Interval;
use fmidx_record::vector::least;

use super::diagonal::Diagonal;
use super::unique::UniqueSeeds;
use crate::context::Context;
use crate::packed::PackedRead;
use crate::short_list::ShortList;

/// A read whose seeds need more [`Repeats::extra_bases`] than this is repetitive. In unique
/// sequence each further base leaves a quarter of the rows.
const UNIQUE_EXTRA_BASES: usize = 5;
/// A seed is compared with at most this many known diagonals, to see if it needs locating.
const FEW_DIAGONALS: usize = 8;

/// A stretch of the read, and the rows at which it occurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seed {
    pub rows: Interval,
    /// Along the read as it was sequenced.
    pub start: u16,
    pub end: u16,
    /// Whether the rows are those of the stretch's reverse complement.
    pub complemented: bool,
    /// The [`Pass::earlier`] of the pass that found it. The seeds of one pass do not overlap.
    pub pass: u8,
    /// The least that a difference inside it can cost. 0 if it is no part of a bound.
    pub mismatch_cost: u8,
}

impl Seed {
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    /// Whether all of its occurrences are on the `known` diagonals, as is usual.
    #[inline(always)]
    pub fn occurs_only_on(
        &self,
        context: &Context<'_>,
        read: &PackedRead,
        known: &[Diagonal],
    ) -> bool {
        let mut unexplained = self.rows.len();
        if (unexplained as usize..=FEW_DIAGONALS).contains(&known.len()) {
            for &diagonal in known {
                let inside = diagonal.start() >= 0
                    && diagonal.start() as u64 + read.len() as u64 <= context.reference.bases();
                unexplained = unexplained.saturating_sub(u64::from(
                    inside && diagonal.matches(context.reference.text, read, self.span()),
                ));
            }
        }
        unexplained == 0
    }
}

/// What is kept of a [`Seed`] once its rows have been handed on.
#[derive(Clone, Copy)]
pub struct PastSeed {
    start: u16,
    end: u16,
    pass: u8,
    pub mismatch_cost: u8,
    pub occurs: bool,
}

impl PastSeed {
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }
}

/// One cutting of the read into seeds, from one end to the other.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pass {
    /// Which rule it follows.
    pub number: u8,
    /// Whether its seeds may have no more rows as they grow. Only a first pass can be so.
    pub is_strict: bool,
    /// How many passes came before.
    pub earlier: u8,
    /// Whether it cuts from the 3' end. Passes take turns, so that their seeds differ.
    pub from_end: bool,
    /// How much of the read it has cut into seeds.
    pub cursor: usize,
    /// The bases at the read's 5' and 3' ends that it leaves out.
    pub skipped: [u16; 2],
    /// The sum of its seeds' [`Seed::mismatch_cost`].
    pub bound: i32,
}

impl Pass {
    /// Where it ends, in a read of `len` bases.
    #[inline(always)]
    pub fn end(&self, len: usize) -> usize {
        len - usize::from(self.skipped[usize::from(!self.from_end)])
    }

    /// The pass that follows it, by rule `number`.
    fn next(self, number: u8, from_end: bool) -> Self {
        let (cursor, earlier) = (self.skipped[usize::from(from_end)].into(), self.earlier + 1);
        let is_strict = self.is_strict && number == 0;
        Self { number, is_strict, earlier, from_end, cursor, bound: 0, ..self }
    }
}

/// The signs that a read lies in a repeat.
#[derive(Clone, Copy, Debug, Default)]
pub struct Repeats {
    /// The longest stretch that had too many occurrences to examine.
    pub common: Seed,
    /// How many rows have been located.
    pub located: u32,
    /// How many of those were set aside for lying on ALT contigs, which are no rivals.
    pub set_aside: u32,
    /// The further copies that a search scheme has found or, by its many steps, suggested.
    pub unlocated: u32,
    /// The most bases beyond `min_hit_len` that a stretch has needed to become rare.
    pub extra_bases: usize,
}

impl Repeats {
    /// The rows that show the read to have copies.
    #[inline(always)]
    pub fn known_copies(&self) -> u32 {
        (self.located - self.set_aside).saturating_add(self.unlocated)
    }

    /// Whether at least half of the located rows were set aside.
    #[inline(always)]
    pub fn is_mostly_set_aside(&self) -> bool {
        self.set_aside > 0 && 2 * self.set_aside >= self.located
    }
}

/// What seeding knows of one read.
#[derive(Default)]
pub struct Seeds {
    /// The seeds of all passes. Every occurrence of each is examined.
    list: ShortList<[PastSeed; 14]>,
    pub(super) pass: Pass,
    pub(super) bound: i32,
    pub(super) searched_below: u8,
    pub(super) repeats: Repeats,
    /// The diagonals of the last place to give [`super::unique`] seeds, and what it gave.
    pub(super) unique: Option<([Diagonal; 2], UniqueSeeds)>,
}

impl Seeds {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.list.clear_for_similar();
        (self.pass, self.bound, self.searched_below, self.repeats, self.unique) =
            Default::default();
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The seeds of each pass.
    #[inline(always)]
    pub fn by_pass(&self) -> impl Iterator<Item = &[PastSeed]> {
        self.list.chunk_by(|a, b| a.pass == b.pass)
    }

    #[inline(always)]
    pub fn last(&self) -> Option<&PastSeed> {
        self.list.last()
    }

    /// The pass that is under way.
    #[inline(always)]
    pub fn pass(&self) -> Pass {
        self.pass
    }

    /// The least that a place which has not been examined can cost.
    #[inline(always)]
    pub fn bound(&self) -> i32 {
        self.bound
    }

    /// If a search scheme has run, every place with fewer mismatches than this has been examined.
    #[inline(always)]
    pub fn searched_below(&self) -> u8 {
        self.searched_below
    }

    #[inline(always)]
    pub fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    #[inline(always)]
    pub fn is_repetitive(&self) -> bool {
        self.repeats.extra_bases > UNIQUE_EXTRA_BASES
    }

    /// Whether the pass has room for another seed.
    #[inline(always)]
    pub fn has_room(&self, context: &Context<'_>, read: &PackedRead) -> bool {
        self.pass.cursor + context.limits.seeds.passes[usize::from(self.pass.number)].min_len
            <= self.pass.end(read.len())
    }

    /// Whether the first pass, whose seeds take least work, is under way and has room for another.
    #[inline(always)]
    pub fn has_cheap_seeds(&self, context: &Context<'_>, read: &PackedRead) -> bool {
        self.pass.earlier == 0 && self.has_room(context, read)
    }

    /// Makes the first pass [strict](Pass::is_strict), before it starts.
    #[inline(always)]
    pub fn be_strict(&mut self) {
        self.pass.is_strict = true;
    }

    /// Before the first pass starts, keeps all seeds out of so many bases at the 5' and 3' ends.
    pub fn skip_ends(&mut self, bases: [usize; 2]) {
        (self.pass.skipped, self.pass.cursor) = (bases.map(|bases| bases as u16), bases[0]);
    }

    pub fn start_next_pass(&mut self, read: &PackedRead) {
        let Pass { number, earlier, from_end, .. } = self.pass;
        // After the first rule has run from both ends, go on as the reverse complement would.
        let from_end = if (number, earlier) == (0, 1) { read.is_canonical() } else { !from_end };
        self.pass = self.pass.next(number + 1, from_end);
    }

    /// Starts the first pass again from the other end, so that the read has all the seeds that its
    /// reverse complement would have.
    pub fn mirror_first_pass(&mut self) {
        self.pass = self.pass.next(0, true);
    }

    /// Notes copies that a search scheme has found, and that are not located.
    #[inline(always)]
    pub fn count_unlocated(&mut self, rows: u64) {
        let unlocated = &mut self.repeats.unlocated;
        *unlocated = unlocated.saturating_add(rows.min(u16::MAX.into()) as u32);
    }

    pub fn count_set_aside(&mut self, rows: usize) {
        self.repeats.set_aside += rows as u32;
    }

    /// Takes [`Repeats::common`], leaving it empty.
    pub fn take_common(&mut self) -> Seed {
        std::mem::take(&mut self.repeats.common)
    }

    /// Adds a seed whose occurrences the caller will examine, and returns it with its cost.
    #[inline(always)]
    pub(super) fn add(&mut self, context: &Context<'_>, read: &PackedRead, seed: Seed) -> Seed {
        let seed =
            Seed { mismatch_cost: cheapest_mismatch(context, read, seed.span()) as u8, ..seed };
        self.pass.bound += i32::from(seed.mismatch_cost);
        self.bound = self.bound.max(self.pass.bound);
        let Seed { start, end, pass, mismatch_cost, .. } = seed;
        self.list.push(PastSeed { start, end, pass, mismatch_cost, occurs: !seed.rows.is_empty() });
        seed
    }
}

/// The least that a difference inside `span` of the read can cost.
#[inline(always)]
pub(super) fn cheapest_mismatch(
    context: &Context<'_>,
    read: &PackedRead,
    span: Range<usize>,
) -> i32 {
    let lowest = match read.qualities().get(span) {
        Some(qualities) if qualities.len() >= 8 => lowest_at_ends(qualities),
        few => few.and_then(|qualities| qualities.iter().copied().min()),
    };
    context.model.likelihood.mismatch(lowest)
}

/// The lowest of the first and last 16 qualities. That covers most seeds, and samples longer ones.
#[inline(always)]
fn lowest_at_ends(qualities: &[u8]) -> Option<u8> {
    let last = qualities.len() - 8;
    let eight = |start: usize| qualities[start..].first_chunk().copied();
    Some(least([eight(0)?, eight(last.min(8))?, eight(last.saturating_sub(8))?, eight(last)?]))
}
