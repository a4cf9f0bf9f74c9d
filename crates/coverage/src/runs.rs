//! From a window's blocks to its runs of one depth.
//!
//! Each block adds 1 at its start and takes 1 away after its end, and the running sum is the depth.
//! A bit marks each base that has such a change, so that the time follows the reads, and not the
//! length of the reference.

use std::ops::Range;

use crate::store::{Block, WINDOW_LEN};

/// A block may end with the window.
const POSITIONS: usize = WINDOW_LEN as usize + 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub start: u32,
    pub end: u32,
    pub depth: u32,
}

impl Run {
    #[inline(always)]
    pub fn bases(&self) -> u64 {
        (self.end - self.start).into()
    }
}

/// The parts of consecutive `runs` that lie in `span`.
#[inline(always)]
pub(crate) fn within(runs: &[Run], span: Range<u32>) -> impl Iterator<Item = Run> {
    let later = &runs[runs.partition_point(|run| run.end <= span.start)..];
    let cut = move |run: &Run| Run {
        start: run.start.max(span.start),
        end: run.end.min(span.end),
        depth: run.depth,
    };
    later.iter().map(cut).take_while(|run| run.start < run.end)
}

pub(crate) struct Changes {
    /// They wrap around, in place of going below 0.
    by_position: Box<[u32; POSITIONS]>,
    marks: Box<[u64; POSITIONS / 64]>,
}

impl Changes {
    pub fn new() -> Self {
        let by_position = vec![0; POSITIONS].try_into().expect("it has that length");
        Self { by_position, marks: Box::new([0; _]) }
    }

    pub fn add(&mut self, blocks: &[Block]) {
        for &[first, last] in blocks {
            for (at, change) in [(usize::from(first), 1), (usize::from(last) + 1, -1)] {
                self.by_position[at] = self.by_position[at].wrapping_add_signed(change);
                self.marks[at / 64] |= 1 << (at % 64);
            }
        }
    }

    /// Refills `runs` with those that make up `span`, which lies in the window, and forgets the blocks.
    pub fn take_runs(&mut self, span: Range<u32>, runs: &mut Vec<Run>) {
        let window_start = span.start - span.start % WINDOW_LEN;
        let (mut start, mut depth) = (span.start, 0_u32);
        runs.clear();
        for (word, marks) in self.marks.iter_mut().enumerate() {
            while *marks != 0 {
                let at = 64 * word + marks.trailing_zeros() as usize;
                *marks &= *marks - 1;
                let change = std::mem::take(&mut self.by_position[at]);
                let end = (window_start + at as u32).min(span.end);
                if change != 0 && start < end {
                    runs.push(Run { start, end, depth });
                    start = end;
                }
                depth = depth.wrapping_add(change);
            }
        }
        if start < span.end {
            runs.push(Run { start, end: span.end, depth });
        }
    }
}
