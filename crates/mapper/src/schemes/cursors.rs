//! Branches that match one base after another exactly, four at a time in the lanes of a vector.

use std::ops::Range;

use fmidx_index::internal::{BURST, Bwt, Interval, Row, Simd, bursts};

use super::lanes::{LANES, Lanes};

/// All that a sweep needs to know of a branch.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub rows: Interval,
    pub course: Course,
}

impl Cursor {
    #[inline(always)]
    fn new(start: u64, end: u64, course: u64) -> Self {
        Self { rows: Interval { start: Row(start), end: Row(end) }, course: Course(course) }
    }
}

/// What lies ahead of a cursor, in one number. From the lowest bits on, it has the arguments of
/// [`Self::new`].
#[derive(Clone, Copy)]
pub(super) struct Course(u64);

impl Course {
    const NOTED: u32 = 8;
    const KNOWN: u32 = 16;
    const CODE: u32 = 17;
    const RUN: u32 = 40;
    /// What a step adds: it leaves one fewer, and moves on to the next code.
    const STEP: u64 = (1 << Self::CODE) - 1;

    /// The cursor has `steps` left. In the last `noted` of them, rows that drop out matter. If it has
    /// a `known` row, that alone is not worth following. Its next base is at `code`, below 2^23, and
    /// `run` is the caller's own number for it, below 2^24.
    #[inline(always)]
    pub fn new(steps: u8, noted: u8, known: bool, code: u32, run: u32) -> Self {
        Self(
            u64::from(steps)
                | u64::from(noted) << Self::NOTED
                | u64::from(known) << Self::KNOWN
                | u64::from(code) << Self::CODE
                | u64::from(run) << Self::RUN,
        )
    }

    #[inline(always)]
    pub fn code(self) -> u32 {
        ((self.0 % (1 << Self::RUN)) >> Self::CODE) as u32
    }

    #[inline(always)]
    pub fn run(self) -> usize {
        (self.0 >> Self::RUN) as usize
    }
}

/// A list of cursors, with an array for each field. Those are longer than the list, so that it can be
/// added to without a branch: a cursor is written past its end, which then moves on or not.
#[derive(Default)]
pub(super) struct Cursors {
    fields: [Vec<u64>; 3],
    len: usize,
}

impl Cursors {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Cursor> {
        let [starts, ends, courses] = &self.fields;
        let fields = starts[..self.len].iter().zip(ends).zip(courses);
        fields.map(|((&start, &end), &course)| Cursor::new(start, end, course))
    }

    /// Adds a cursor on this `course` for each of `all` that has any rows.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, all: [Interval; N], course: Course) {
        let (Slots { starts, ends, courses }, mut count) = (self.room(N), 0);
        for rows in all {
            (starts[count], ends[count], courses[count]) = (rows.start.0, rows.end.0, course.0);
            count += usize::from(!rows.is_empty());
        }
        self.len += count;
    }

    /// So many slots past the end.
    #[inline(always)]
    fn room(&mut self, count: usize) -> Slots<'_> {
        self.slots(self.len..self.len + count)
    }

    #[inline(always)]
    fn slots(&mut self, slots: Range<usize>) -> Slots<'_> {
        if self.fields[0].len() < slots.end {
            self.grow(slots.end);
        }
        let [starts, ends, courses] = &mut self.fields;
        let (starts, ends) = (&mut starts[slots.clone()], &mut ends[slots.clone()]);
        Slots { starts, ends, courses: &mut courses[slots] }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.fields.iter_mut().for_each(|field| field.resize(2 * count, 0));
    }

    /// Matches each cursor's next base among `codes`, and keeps those that have rows left. One that
    /// has no step left moves to `stopped`. If there are steps `TO_NOTE`, each cursor that loses rows
    /// where that matters is copied to `noted`, as it was before. Call it inside `Simd::run_knowing`.
    #[inline(always)]
    pub fn sweep<const TO_NOTE: bool>(
        &mut self,
        bwt: impl Bwt,
        simd: Simd,
        codes: &[u8],
        noted: &mut Self,
        stopped: &mut Vec<Cursor>,
    ) {
        let (len, padded) = (self.len, self.len.next_multiple_of(LANES));
        let (mut own, mut copies) = (self.slots(0..padded), noted.room(padded));
        let (mut kept, mut count, zero) = (0, 0, Lanes::new(simd, [0; LANES]));
        for (ahead, now) in bursts(len) {
            own.prefetch(bwt, ahead);
            for first in now.step_by(LANES) {
                let before @ [start, end, course] = own.load(simd, first);
                let (steps, in_list) = (course & 0xff, (1 << LANES.min(len - first)) - 1);
                let going = in_list & steps.exceed(zero);
                if going != in_list {
                    set_aside([own.starts, own.ends, own.courses], first, in_list ^ going, stopped);
                }

                let mut bases = course.numbers();
                for base in &mut bases {
                    *base = codes.get(Course(*base).code() as usize).map_or(0, |&it| it & 3).into();
                }
                let new_start = Lanes::new(simd, bwt.lf_four(simd, bases, start.numbers()));
                let new_end = Lanes::new(simd, bwt.lf_four(simd, bases, end.numbers()));
                let (left, mut known) = (new_end - new_start, zero);
                if TO_NOTE {
                    let matters = going & !steps.exceed(course >> Course::NOTED & 0xff);
                    count = copies.store_only(matters & (end - start).exceed(left), before, count);
                    known = course >> Course::KNOWN & 1;
                }
                let after = [new_start, new_end, course + Course::STEP];
                kept = own.store_only(going & left.exceed(known), after, kept);
            }
        }
        // A short sweep has no earlier burst to hide its misses behind.
        if len <= 2 * BURST {
            own.prefetch(bwt, 0..kept);
        }
        (self.len, noted.len) = (kept, noted.len + count);
    }
}

/// A stretch of the arrays of [`Cursors`].
struct Slots<'a> {
    starts: &'a mut [u64],
    ends: &'a mut [u64],
    courses: &'a mut [u64],
}

impl Slots<'_> {
    #[inline(always)]
    fn prefetch(&self, bwt: impl Bwt, slots: Range<usize>) {
        for (&start, &end) in self.starts[slots.clone()].iter().zip(&self.ends[slots]) {
            bwt.prefetch_ends(Interval { start: Row(start), end: Row(end) });
        }
    }

    /// The four cursors from slot `first` on.
    #[inline(always)]
    fn load(&self, simd: Simd, first: usize) -> [Lanes; 3] {
        let load = |field: &[u64]| Lanes::load(simd, &field[first..first + LANES]);
        [load(self.starts), load(self.ends), load(self.courses)]
    }

    /// Puts a `set` of four cursors in the slots from `first` on, and returns the slot after them.
    #[inline(always)]
    fn store_only(&mut self, set: u32, [start, end, course]: [Lanes; 3], first: usize) -> usize {
        start.store_only(set, &mut self.starts[first..first + LANES]);
        end.store_only(set, &mut self.ends[first..first + LANES]);
        course.store_only(set, &mut self.courses[first..first + LANES]);
        first + set.count_ones() as usize
    }
}

/// Few cursors stop in any one sweep, so this is kept out of its loop.
#[cold]
#[inline(never)]
fn set_aside(
    [starts, ends, courses]: [&[u64]; 3],
    first: usize,
    mut set: u32,
    stopped: &mut Vec<Cursor>,
) {
    while set != 0 {
        let lane = first + set.trailing_zeros() as usize;
        stopped.push(Cursor::new(starts[lane], ends[lane], courses[lane]));
        set &= set - 1;
    }
}
