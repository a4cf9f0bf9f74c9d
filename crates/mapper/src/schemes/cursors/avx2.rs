//! A sweep of four cursors at a time, one in each lane of a vector. A *set* of lanes has a bit for each.

use std::arch::x86_64::*;
use std::ops::Range;

use bytemuck::cast;
use fmidx_index::internal::FlatBwt;

use super::{Course, Cursor, LANES, Slots, Sweep, set_aside};

type Lanes = [u64; LANES];

/// For each set, the 32-bit halves of its lanes.
const HALVES: [[[u32; 2]; LANES]; 1 << LANES] = {
    let mut halves = [[[0; 2]; LANES]; 1 << LANES];
    let mut i = 0;
    while i < LANES * halves.len() {
        let (set, lane) = (i / LANES, i % LANES);
        let earlier = (set % (1 << lane)).count_ones() as usize;
        halves[set][earlier] = [2 * lane as u32, 2 * lane as u32 + 1];
        i += 1;
    }
    halves
};

impl<const TO_NOTE: bool> Sweep<'_, TO_NOTE> {
    /// Does what [`Self::one_by_one`] does. Lanes past the end of `slots` are worked out and ignored.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2.
    #[inline(always)]
    pub(super) unsafe fn in_fours(&mut self, bwt: &FlatBwt<'_>, slots: Range<usize>) {
        for first in slots.clone().step_by(LANES) {
            let before @ [starts, ends, courses] = self.own.four(first);
            let each = |field: fn(Course) -> u64| courses.map(|course| field(Course(course)));
            let base =
                |course| self.codes.get(Course(course).code() as usize).map_or(0, |it| it & 3);
            let bases = courses.map(|course| base(course).into());
            // SAFETY: the caller vouches for AVX2.
            unsafe {
                let in_use = (1 << LANES.min(slots.end - first)) - 1;
                let going = in_use & exceeding(each(Course::steps), [0; LANES]);
                let mut stopping = in_use ^ going;
                while stopping != 0 {
                    set_aside(
                        self.own.get(first + stopping.trailing_zeros() as usize),
                        self.stopped,
                    );
                    stopping &= stopping - 1;
                }

                let (new_starts, new_ends) = (bwt.lf_four(bases, starts), bwt.lf_four(bases, ends));
                let left = lengths(new_starts, new_ends);
                if TO_NOTE {
                    let matters =
                        going & !exceeding(each(Course::steps), each(Course::noted_steps));
                    self.noted.push_set(matters & exceeding(lengths(starts, ends), left), before);
                }
                let known = if TO_NOTE { each(Course::known_rows) } else { [0; LANES] };
                let after = [new_starts, new_ends, each(|course| course.next().0)];
                self.own.push_set(going & exceeding(left, known), after);
            }
        }
    }
}

impl Slots<'_> {
    /// [`super::Cursors::add_mismatches`], with a base in each lane.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2.
    #[inline(always)]
    pub(super) unsafe fn push_mismatches(
        &mut self,
        bwt: &FlatBwt<'_>,
        Cursor { rows, course }: Cursor,
        wanted: u8,
    ) {
        // SAFETY: the caller vouches for AVX2.
        unsafe {
            let starts = bwt.lf_four([0, 1, 2, 3], [rows.start.0; LANES]);
            let ends = bwt.lf_four([0, 1, 2, 3], [rows.end.0; LANES]);
            self.push_set(
                exceeding(ends, starts) & !(1 << wanted),
                [starts, ends, [course.0; LANES]],
            );
        }
    }

    /// The fields of four cursors, from slot `first` on.
    #[inline(always)]
    fn four(&self, first: usize) -> [Lanes; 3] {
        let four = |field: &[u64]| field[first..first + LANES].as_chunks().0[0];
        [four(self.starts), four(self.ends), four(self.courses)]
    }

    /// Adds a `set` of four cursors. It writes four slots in any case.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn push_set(&mut self, set: u32, [starts, ends, courses]: [Lanes; 3]) {
        let (halves, slots) =
            (cast(HALVES[set as usize % HALVES.len()]), self.filled..self.filled + LANES);
        let gathered =
            |lanes: Lanes| cast::<_, Lanes>(_mm256_permutevar8x32_epi32(cast(lanes), halves));
        self.starts[slots.clone()].copy_from_slice(&gathered(starts));
        self.ends[slots.clone()].copy_from_slice(&gathered(ends));
        self.courses[slots].copy_from_slice(&gathered(courses));
        self.filled += set.count_ones() as usize;
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn lengths(starts: Lanes, ends: Lanes) -> Lanes {
    cast(_mm256_sub_epi64(cast(ends), cast(starts)))
}

/// The set of lanes in which `ours` is greater, as a signed number.
#[target_feature(enable = "avx2")]
#[inline]
fn exceeding(ours: Lanes, theirs: Lanes) -> u32 {
    _mm256_movemask_pd(cast(_mm256_cmpgt_epi64(cast(ours), cast(theirs)))) as u32
}
