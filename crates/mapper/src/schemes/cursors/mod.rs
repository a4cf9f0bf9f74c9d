//! Branches that match one base after another exactly, which is most of a short read's scheme.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod course;

use std::ops::Range;

#[cfg(target_arch = "x86_64")]
use fmidx_index::internal::Level;
use fmidx_index::internal::{BURST, Bwt, Interval, Row, Simd, bursts};

pub(super) use self::course::Course;

/// The cursors that one vector holds.
const LANES: usize = 4;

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

    /// Adds `cursor`, if it has any rows.
    #[inline(always)]
    pub fn add(&mut self, cursor: Cursor) {
        let mut room = self.slots(self.len..self.len + 1);
        room.push_if(!cursor.rows.is_empty(), cursor);
        self.len += room.filled;
    }

    /// Puts each base but the `wanted` one before `rows`, and adds a cursor on this `course` for each
    /// that leaves any. Call it inside `Simd::run`.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn add_mismatches(
        &mut self,
        bwt: impl Bwt,
        simd: Simd,
        Cursor { rows, course }: Cursor,
        wanted: u8,
    ) {
        let mut room = self.slots(self.len..self.len + LANES);
        match bwt.as_flat() {
            // SAFETY: a `Simd` is proof that the processor has its level.
            #[cfg(target_arch = "x86_64")]
            Some(flat) if simd.level() >= Level::Avx2 => unsafe {
                room.push_mismatches(flat, Cursor { rows, course }, wanted)
            },
            _ => {
                let (starts, ends) = (bwt.lf_all(rows.start), bwt.lf_all(rows.end));
                for (base, (start, end)) in (0..).zip(starts.into_iter().zip(ends)) {
                    let rows = Interval { start, end };
                    room.push_if((base != wanted) & !rows.is_empty(), Cursor { rows, course });
                }
            }
        }
        self.len += room.filled;
    }

    /// Matches each cursor's next base among `codes`, and keeps those that have rows left. One that
    /// has no step left moves to `stopped`. If there are steps `TO_NOTE`, each cursor that loses rows
    /// where that matters is copied to `noted`, as it was before. Call it inside `Simd::run`.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn sweep<const TO_NOTE: bool>(
        &mut self,
        bwt: impl Bwt,
        simd: Simd,
        codes: &[u8],
        noted: &mut Self,
        stopped: &mut Vec<Cursor>,
    ) {
        let (len, padded) = (self.len, self.len.next_multiple_of(LANES));
        let (own, copies) = (self.slots(0..padded), noted.slots(noted.len..noted.len + padded));
        let mut sweep = Sweep::<TO_NOTE> { codes, own, noted: copies, stopped };
        for (ahead, now) in bursts(len) {
            sweep.own.prefetch(bwt, ahead);
            match bwt.as_flat() {
                // SAFETY: a `Simd` is proof that the processor has its level.
                #[cfg(target_arch = "x86_64")]
                Some(flat) if simd.level() >= Level::Avx2 => unsafe { sweep.in_fours(flat, now) },
                _ => sweep.one_by_one(bwt, now),
            }
        }
        // A short sweep has no earlier burst to hide its misses behind.
        if len <= 2 * BURST {
            sweep.own.prefetch(bwt, 0..sweep.own.filled);
        }
        (self.len, noted.len) = (sweep.own.filled, sweep.noted.filled + noted.len);
    }

    #[inline(always)]
    fn slots(&mut self, slots: Range<usize>) -> Slots<'_> {
        if self.fields[0].len() < slots.end {
            self.grow(slots.end);
        }
        let [starts, ends, courses] = &mut self.fields;
        let (starts, ends) = (&mut starts[slots.clone()], &mut ends[slots.clone()]);
        Slots { starts, ends, courses: &mut courses[slots], filled: 0 }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.fields.iter_mut().for_each(|field| field.resize(2 * count, 0));
    }
}

/// A stretch of the arrays of [`Cursors`], and how much of it has been filled anew.
struct Slots<'a> {
    starts: &'a mut [u64],
    ends: &'a mut [u64],
    courses: &'a mut [u64],
    filled: usize,
}

impl Slots<'_> {
    #[inline(always)]
    fn get(&self, slot: usize) -> Cursor {
        Cursor::new(self.starts[slot], self.ends[slot], self.courses[slot])
    }

    #[inline(always)]
    fn push_if(&mut self, is_wanted: bool, Cursor { rows, course }: Cursor) {
        (self.starts[self.filled], self.ends[self.filled]) = (rows.start.0, rows.end.0);
        self.courses[self.filled] = course.0;
        self.filled += usize::from(is_wanted);
    }

    #[inline(always)]
    fn prefetch(&self, bwt: impl Bwt, slots: Range<usize>) {
        for (&start, &end) in self.starts[slots.clone()].iter().zip(&self.ends[slots]) {
            bwt.prefetch_ends(Interval { start: Row(start), end: Row(end) });
        }
    }
}

/// A [`Cursors::sweep`] under way. The cursors that go on fill their `own` slots from the front.
struct Sweep<'a, const TO_NOTE: bool> {
    codes: &'a [u8],
    own: Slots<'a>,
    noted: Slots<'a>,
    stopped: &'a mut Vec<Cursor>,
}

impl<const TO_NOTE: bool> Sweep<'_, TO_NOTE> {
    #[inline(always)]
    fn one_by_one(&mut self, bwt: impl Bwt, slots: Range<usize>) {
        for slot in slots {
            let before @ Cursor { rows, course } = self.own.get(slot);
            if course.steps() == 0 {
                set_aside(before, self.stopped);
                continue;
            }
            let left = bwt.extend(rows, self.codes[course.code() as usize]);
            if TO_NOTE {
                let matters = course.steps() <= course.noted_steps();
                self.noted.push_if(matters & (left.len() < rows.len()), before);
            }
            let known = if TO_NOTE { course.known_rows() } else { 0 };
            self.own.push_if(left.len() > known, Cursor { rows: left, course: course.next() });
        }
    }
}

/// Few cursors stop in any one sweep, so this is kept out of its loop.
#[cold]
#[inline(never)]
fn set_aside(cursor: Cursor, stopped: &mut Vec<Cursor>) {
    stopped.push(cursor);
}
