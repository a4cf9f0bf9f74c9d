//! Where reads differ from the reference, from their CIGARs and their `NM` and `MD` tags.
//!
//! Cycles and bases are those of the read as it was sequenced, so that damage to one strand shows.

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::SamOpKind;
use fmidx_record::fields::flag::REVERSE;

use super::histogram::{Histogram, MAX_CYCLES};

const A: usize = 0;
const C: usize = 1;
const G: usize = 2;
const T: usize = 3;

/// Of primary and supplementary records. What bisulfite has converted is no difference.
#[derive(Clone, Default)]
pub(crate) struct Differences {
    /// Those that are not clipped.
    pub aligned_bases: u64,
    /// The sum of `NM`.
    pub edits: u64,
    /// Records, by their first cycle that is not clipped, and by the cycle after their last.
    starts: Histogram,
    ends: Histogram,
    // By cycle. A gap counts once, at its first cycle or the one after it.
    pub mismatches: Histogram,
    pub c_to_t: Histogram,
    pub insertions: Histogram,
    pub deletions: Histogram,
    /// By the reference's base and the read's: A, C, G, T.
    pub substitutions: [[u64; 4]; 4],
}

/// How a record's bases lie in its read.
#[derive(Clone, Copy)]
struct Layout {
    reverse: bool,
    /// With hard clips.
    len: usize,
    left_hard_clip: usize,
}

impl Layout {
    /// The first cycle of the `len` bases from `offset` in SEQ.
    #[inline(always)]
    fn cycle(self, offset: usize, len: usize) -> usize {
        let from_left = self.left_hard_clip + offset;
        if self.reverse { self.len.saturating_sub(from_left + len) } else { from_left }
    }
}

impl Differences {
    #[inline(always)]
    pub(super) fn count(&mut self, record: BamRecord<'_>, is_bisulfite: bool) {
        let mut len = record.read_len();
        let mut layout = Layout { reverse: record.is(REVERSE), len, left_hard_clip: 0 };
        let mut first_cycle = 0;
        if record.cigar().nth(1).is_some() {
            (first_cycle, len) = self.count_gaps(record, &mut layout);
        }
        self.aligned_bases += len as u64;
        self.starts.count_cycle(first_cycle);
        self.ends.count_cycle(first_cycle + len);

        let mut tags = record.tags();
        let edits = tags.find(|tag| tag.name == *b"NM").map_or(0, |tag| tag.bits());
        if edits > 0
            && let Some(md) = tags.find(|tag| tag.name == *b"MD")
        {
            let converted = self.count_mismatches(record, md.value, layout, is_bisulfite);
            self.edits += u64::from(edits).saturating_sub(converted);
        }
    }

    /// Completes the `layout`, and returns the first cycle and the number of the bases not clipped.
    #[inline(never)]
    fn count_gaps(&mut self, record: BamRecord<'_>, layout: &mut Layout) -> (usize, usize) {
        for (number, op) in record.cigar().enumerate() {
            if op.kind() == SamOpKind::HardClip {
                layout.len += op.count() as usize;
                layout.left_hard_clip += if number == 0 { op.count() as usize } else { 0 };
            }
        }
        let (mut offset, mut left_clip, mut aligned) = (0, 0, 0);
        for op in record.cigar() {
            let len = if op.kind().takes_read() { op.count() as usize } else { 0 };
            match op.kind() {
                SamOpKind::Insertion => self.insertions.count_cycle(layout.cycle(offset, len)),
                SamOpKind::Deletion => self.deletions.count_cycle(layout.cycle(offset, 0)),
                SamOpKind::SoftClip if offset == 0 => left_clip = len,
                _ => {}
            }
            aligned += if op.kind() == SamOpKind::SoftClip { 0 } else { len };
            offset += len;
        }
        (layout.cycle(left_clip, aligned), aligned)
    }

    /// Returns how many of the mismatches in `md` are bisulfite's conversions.
    #[inline(never)]
    fn count_mismatches(
        &mut self,
        record: BamRecord<'_>,
        md: &[u8],
        layout: Layout,
        is_bisulfite: bool,
    ) -> u64 {
        let conversion = is_bisulfite.then(|| record.tag(*b"XG")).flatten();
        let conversion = conversion.map(|tag| if tag.value == b"GA" { (G, A) } else { (C, T) });
        let mut converted = 0;
        for (offset, letter) in mismatches(record, md) {
            let change = code(letter).zip(code(record.base(offset)));
            if change.is_some() && change == conversion {
                converted += 1;
                continue;
            }
            let cycle = layout.cycle(offset, 1);
            self.mismatches.count_cycle(cycle);
            let Some((from, to)) = change else { continue };
            let (from, to) = if layout.reverse { (T - from, T - to) } else { (from, to) };
            self.substitutions[from][to] += 1;
            self.c_to_t.count(cycle.min(MAX_CYCLES), ((from, to) == (C, T)).into());
        }
        converted
    }

    /// The records in which each cycle is not clipped.
    pub fn aligned_by_cycle(&self) -> Vec<u64> {
        let (mut open, cycles) = (0, self.ends.0.len().saturating_sub(1));
        let at = |cycle: usize| {
            open = open + self.starts.0.get(cycle).unwrap_or(&0) - self.ends.0[cycle];
            open
        };
        (0..cycles).map(at).collect()
    }

    pub fn add(&mut self, other: &Self) {
        self.aligned_bases += other.aligned_bases;
        self.edits += other.edits;
        self.starts.add(&other.starts);
        self.ends.add(&other.ends);
        self.mismatches.add(&other.mismatches);
        self.c_to_t.add(&other.c_to_t);
        self.insertions.add(&other.insertions);
        self.deletions.add(&other.deletions);
        let counts = self.substitutions.as_flattened_mut().iter_mut();
        counts.zip(other.substitutions.as_flattened()).for_each(|(count, more)| *count += more);
    }
}

/// A table, as a `match` would mispredict a branch for most bases.
#[inline(always)]
fn code(letter: u8) -> Option<usize> {
    const CODES: [u8; 256] = {
        let mut codes = [u8::MAX; 256];
        (codes[b'A' as usize], codes[b'C' as usize]) = (A as u8, C as u8);
        (codes[b'G' as usize], codes[b'T' as usize]) = (G as u8, T as u8);
        codes
    };
    Some(usize::from(CODES[usize::from(letter)])).filter(|&code| code <= T)
}

/// Each mismatch's offset in SEQ, and the reference's letter there. `MD` counts only the bases that
/// stand against one of the reference, which are its *columns* here.
#[inline(always)]
fn mismatches<'a>(record: BamRecord<'a>, md: &'a [u8]) -> impl Iterator<Item = (usize, u8)> {
    let mut ops = record.cigar().filter(|op| op.kind().takes_read());
    // The columns of the operations so far, and their other bases.
    let (mut columns, mut others) = (0, 0);
    let (mut column, mut matches, mut is_deletion) = (0, 0_u32, false);
    md.iter().filter_map(move |&byte| {
        if byte.is_ascii_digit() {
            matches = matches.wrapping_mul(10).wrapping_add((byte - b'0').into());
            is_deletion = false;
            return None;
        }
        column += std::mem::take(&mut matches) as usize;
        is_deletion |= byte == b'^';
        if is_deletion {
            return None;
        }
        while columns <= column {
            let op = ops.next()?;
            let bases = if op.kind().takes_reference() { &mut columns } else { &mut others };
            *bases += op.count() as usize;
        }
        column += 1;
        Some((column - 1 + others, byte))
    })
}
