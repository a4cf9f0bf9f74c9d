//! What goes into a search, and what comes out.

use fmidx_index::internal::{Interval, TextPos};

use super::plan::Step;

/// The most rows with which a branch stops before the pattern's end. Locating a row costs two
/// to six steps, and a step serves all the rows of its branch.
pub(crate) const NARROW_ROWS: u64 = 4;

/// What to search for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern<'a> {
    /// Bases as 0 to 3. An N differs from everything.
    pub codes: &'a [u8],
    /// Up to [`super::MAX_ERRORS`].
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

impl Step {
    /// Whether a branch that has come this far is better finished in the text.
    #[inline(always)]
    pub(super) fn stops(&self, rows: Interval, errors: u8) -> bool {
        self.is_end | ((errors < self.trusted) & (rows.len() <= NARROW_ROWS))
    }

    #[inline(always)]
    pub(super) fn seed(&self, rows: Interval, pattern: u32, errors: u8) -> Seed {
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
