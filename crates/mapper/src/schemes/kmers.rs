//! The start of a search without gaps: the k-mers that it may begin with.

use fmidx_index::internal::{AMBIGUOUS, BiInterval, Bwt, Fm, Interval, Row, bursts, reversed};

use super::plan::Step;
use super::searcher::Branch;

/// Lists the k-mers that a search may begin with, in the order that sweeps would reach them.
/// `steps` is what remains of the search's first `k + 1`, and `kmer` holds the bases so far. Beside
/// each of `codes`, `costs` may have that of a mismatch.
/// Each is listed as a branch with the numbers of k-mers in place of its rows.
pub(super) fn spell_kmers(
    mut steps: &[Step],
    codes: &[u8],
    costs: &[u8],
    branch: Branch,
    mut kmer: u64,
    out: &mut Vec<Branch>,
) {
    let last = &steps[steps.len() - 1];
    let (len, k) = (codes.len() / 2, u32::from(last.depth));
    let end = usize::from(last.offset + last.depth);
    // Mostly all of it must match, and lies to one side of where the search began.
    if let [first, .., before_last, _] = steps
        && (first.depth, before_last.most, first.rightward) == (0, 0, last.rightward)
        && let Some(own) = packed(&codes[usize::from(first.code)..], k)
    {
        return out.push(with_kmers(branch, k, own));
    }
    while let [step, rest @ ..] = steps
        && !rest.is_empty()
    {
        let wanted = codes[usize::from(step.code)];
        let code = usize::from(step.code);
        let (strand, offset) = if step.rightward { (3, code - len) } else { (0, len - 1 - code) };
        let shift = 2 * (end - 1 - offset);
        if branch.errors == step.most && wanted < AMBIGUOUS {
            kmer |= u64::from(wanted ^ strand) << shift;
            steps = rest;
            continue;
        }
        let cost = costs.get(code).copied().unwrap_or(0);
        for base in 0..4 {
            let child = if base == wanted { branch } else { branch.with_mismatch(cost) };
            if step.allows(child.errors) {
                spell_kmers(
                    rest,
                    codes,
                    costs,
                    child,
                    kmer | u64::from(base ^ strand) << shift,
                    out,
                );
            }
        }
        return;
    }
    out.push(with_kmers(branch, k, if last.rightward { complement(kmer, k) } else { kmer }));
}

/// Gives each branch that [`spell_kmers`] listed the rows of its k-mer of `len` bases, and drops those
/// that have none.
#[inline(always)]
pub(super) fn look_up_kmers<B: Bwt>(
    fm: &Fm<B>,
    steps: &[Step],
    len: usize,
    branches: &mut Vec<Branch>,
) {
    let prefetch = |kmer: Row| fm.kmers.prefetch(kmer.0 % (1 << (2 * fm.kmers.k())));
    let mut kept = 0;
    for (ahead, now) in bursts(branches.len()) {
        for branch in &branches[ahead] {
            prefetch(branch.matched.rows.start);
            if steps[branch.step as usize].will_turn {
                prefetch(branch.matched.complement);
            }
        }
        for turn in now {
            let mut branch = branches[turn];
            let BiInterval { rows, complement } = &mut branch.matched;
            *rows = fm.longer_kmer_rows(rows.start.0, len);
            if steps[branch.step as usize].will_turn {
                *complement = fm.longer_kmer_rows(complement.0, len).start;
            }
            let occurs = !rows.is_empty() & (rows.end <= fm.all_rows().end);
            branches[kept] = branch;
            kept += usize::from(occurs);
        }
    }
    branches.truncate(kept);
}

/// The first `k` of `codes` at two bits each, unless any is an N, or there are under 16.
#[inline(always)]
fn packed(codes: &[u8], k: u32) -> Option<u64> {
    let each = |bits: u128, bytes: u32| u128::MAX / ((1 << (8 * bytes)) - 1) * bits;
    let ones = u128::from_le_bytes(*codes.first_chunk()?) % (1 << (8 * k));
    let twos = (ones | ones >> 6) & each(0xf, 2);
    let fours = (twos | twos >> 12) & each(0xff, 4);
    let eights = (fours | fours >> 24) & each(0xffff, 8);
    (ones & each(AMBIGUOUS.into(), 1) == 0).then_some((eights | eights >> 48) as u64)
}

/// `branch`, `k` steps on, where it has matched `kmer`.
#[inline(always)]
fn with_kmers(branch: Branch, k: u32, kmer: u64) -> Branch {
    let matched = BiInterval { rows: Interval::new(kmer, 0), complement: Row(complement(kmer, k)) };
    Branch { matched, step: branch.step + k, ..branch }
}

/// The number of a k-mer's reverse complement.
#[inline(always)]
fn complement(kmer: u64, k: u32) -> u64 {
    reversed(!kmer) >> (64 - 2 * k)
}
