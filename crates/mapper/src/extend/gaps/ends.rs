//! Whether a short gap could mend an end of an ungapped alignment, where no k-mer has pointed to one.
//!
//! Most ends that are clipped are adapter, or the end of a repeat, and no gap helps them. Comparing
//! the bases beyond the clip with each nearby diagonal shows that for a small part of the time that
//! dynamic programming takes.

use crate::context::Context;
use crate::extend::kmers::KMER_LEN;
use crate::extend::ungapped::Ungapped;
use crate::packed::{LOW_BITS, PackedRead, below, mismatches};
use crate::seed::Diagonal;

/// A shorter clip, or none, is judged only by the read's very last bases.
const LONG_CLIP: usize = 12;
/// How many of those last bases are looked for, and on how many diagonals to either side.
const TIP_LEN: usize = 4;
const TIP_REACH: i64 = 5;
/// The bases beyond a long clip that are compared, and the diagonals to either side.
const WORD: usize = 32;
const REACH: usize = 8;
/// Those bases may follow a gap if at most one in three differs. By chance, three in four do.
const BASES_PER_MISMATCH: u32 = 3;

#[inline(always)]
pub fn may_follow_gap(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    Ungapped { start, end, .. }: Ungapped,
) -> bool {
    let len = read.len();
    let clip = len - end;
    (start <= WORD && has_shifted_tip(context, read, on, 0, 0))
        || (clip <= WORD && has_shifted_tip(context, read, on, len - KMER_LEN, len - TIP_LEN))
        || (start >= LONG_CLIP
            && fits_nearby(context, read, on, start.saturating_sub(WORD), start.min(WORD)))
        || (clip >= LONG_CLIP && fits_nearby(context, read, on, end, clip.min(WORD)))
}

/// Whether the k-mer at `offset` has several mismatches, and its `tip` would match a few bases off.
#[inline(always)]
fn has_shifted_tip(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    offset: usize,
    tip: usize,
) -> bool {
    let text = context.reference.text;
    let mask = mismatches(read.word(on.reverse(), offset), text.word(on.start() + offset as i64));
    (mask as u16).count_ones() > 1 && {
        let around = text.word(on.start() + (tip as i64 - TIP_REACH));
        let tip = read.word(on.reverse(), tip) as u8;
        (0..=2 * TIP_REACH).any(|shift| shift != TIP_REACH && (around >> (2 * shift)) as u8 == tip)
    }
}

/// Whether `len` bases from `offset` on are much like the text on a diagonal beside `on`, or have a
/// k-mer that matches there.
#[inline(always)]
fn fits_nearby(
    context: &Context<'_>,
    read: &PackedRead,
    on: Diagonal,
    offset: usize,
    len: usize,
) -> bool {
    let (ours, inside) = (read.word(on.reverse(), offset), below(len, 0));
    let kmer_starts = LOW_BITS & below(len + 1 - KMER_LEN, 0);
    let first = on.start() + offset as i64 - REACH as i64;
    let [low, high] = [0, WORD as i64].map(|at| context.reference.text.word(first + at));
    let mut fits = 0;
    for i in 0..2 * REACH as u64 {
        let shift = 2 * (i + u64::from(i >= REACH as u64));
        let mask = mismatches(ours, low >> shift | high << 1 << (63 - shift)) & inside;
        let spoilt = [2, 4, 8].iter().fold(mask, |spoilt, by| spoilt | spoilt >> by);
        let is_alike = mask.count_ones() <= len as u32 / BASES_PER_MISMATCH;
        fits |= u64::from(is_alike) | (kmer_starts & !spoilt);
    }
    fits != 0
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::testing::{Genome, changed, packed};

    #[test]
    fn all_diagonals_at_once_say_what_one_base_at_a_time_would() {
        let (genome, rng) = (Genome::unique(), &mut SmallRng::seed_from_u64(1));
        let (context, mut outcomes) = (genome.context(), [0; 2]);
        for _ in 0..3000 {
            let (from, noise) = (rng.random_range(988..1012), rng.random_range(0.0..0.5));
            let errors = Vec::from_iter((0..100).filter(|_| rng.random_bool(noise)));
            let bases = changed(&genome.bases[from..from + 100], &errors);
            let (offset, len) = (rng.random_range(0..68), rng.random_range(LONG_CLIP..=WORD));
            let expected = (992..=1008).filter(|&start| start != 1000).any(|start| {
                let differs = (offset..offset + len).map(|i| bases[i] != genome.bases[start + i]);
                let differs = Vec::from_iter(differs);
                differs.iter().filter(|&&differs| differs).count() <= len / 3
                    || differs.windows(KMER_LEN).any(|kmer| !kmer.contains(&true))
            });
            let on = Diagonal::new(1000, false);
            assert_eq!(fits_nearby(&context, &packed(&bases), on, offset, len), expected);
            outcomes[usize::from(expected)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
    }
}
