//! What lies ahead of a cursor, packed into one number so that it takes one lane of a vector.

/// From the lowest bits on, it has the arguments of [`Self::new`].
#[derive(Clone, Copy)]
pub struct Course(pub(super) u64);

impl Course {
    /// The bits at which the fields begin, after the first.
    const NOTED: u32 = 8;
    const KNOWN: u32 = 16;
    const CODE: u32 = 17;
    const RUN: u32 = 40;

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

    /// After a step, which leaves one fewer, and moves on to the next code.
    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add((1 << Self::CODE) - 1))
    }

    #[inline(always)]
    pub(super) fn steps(self) -> u64 {
        self.0 & 0xff
    }

    #[inline(always)]
    pub(super) fn noted_steps(self) -> u64 {
        self.0 >> Self::NOTED & 0xff
    }

    #[inline(always)]
    pub(super) fn known_rows(self) -> u64 {
        self.0 >> Self::KNOWN & 1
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
