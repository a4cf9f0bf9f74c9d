//! How hard the search tries: the passes over a read, and the limits of each preset.
//!
//! A pass cuts the read into seeds, each just long enough to be rare. The first pass wants very
//! rare seeds, which are cheap to examine. A read in a repeat has few of those, too few for a
//! useful bound, so each later pass accepts commoner seeds: more of them fit, and each costs more.

use fmidx_index::internal::default_kmer_length;

use crate::options::Effort;

/// The longest read that is searched whole. Its scores must fit in 16 bits.
pub(super) const MAX_QUERY_LEN: usize = 640;
/// How many lengths a seed can have.
pub(super) const SEED_LENGTHS: usize = MAX_QUERY_LEN + 1;
/// See [`Rule::brisk`]. A seed that needs more lies in a repeat, where rows are dearer than steps.
const BRISK_BASES: usize = 4;

/// When a seed is rare enough to end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    /// No seed ends sooner, even one that occurs nowhere. No k-mer table is longer.
    pub shortest: usize,
    /// No seed that occurs ends sooner, or it would mostly occur by chance.
    pub telling: usize,
    /// The rows allowed at that length.
    pub rows: u64,
    /// The further rows allowed for every two bases more: searching on has its price too.
    pub growth: u64,
    /// After so many bases more, it is only half as many.
    pub brisk: usize,
}

impl Rule {
    /// The fewest rows with which a seed of `len` bases must go on.
    pub fn too_common(&self, len: usize) -> u64 {
        match len.checked_sub(self.telling) {
            Some(beyond) => {
                self.rows + (beyond + beyond.min(self.brisk)) as u64 * self.growth / 4 + 1
            }
            None => (len >= self.shortest).into(),
        }
    }

    /// Whether a stretch of `len` bases that can grow no more will do with so many `rows`. It may have
    /// more than one that could, or the steps taken would be lost.
    pub fn settles_for(&self, len: usize, rows: u64) -> bool {
        len.checked_sub(self.telling)
            .is_some_and(|beyond| rows <= self.rows + beyond as u64 * self.growth)
    }
}

pub(super) struct Limits {
    pub passes: Vec<Rule>,
    /// [`Rule::too_common`] for each pass, and for each of [`SEED_LENGTHS`] in turn.
    pub too_common: Vec<u32>,
    /// The search goes on to a further pass while an unseen place could pull MAPQ below this.
    pub escalate_below: i32,
    /// The rows that are examined of a stretch that is too common even for the last pass.
    pub sampled_rows: u64,
    /// The runs of dynamic programming for one read.
    pub alignments: u32,
    /// The places beside which a mate is looked for in one round.
    pub rescues: usize,
}

impl Limits {
    /// For a text of so many `bases`, in which a chance match is `longer` by some than in plain DNA.
    pub fn new(effort: Effort, bases: u64, longer: usize) -> Self {
        // Each pass as: bases beyond the length that occurs once by chance, rows, growth.
        let passes = [(1, 1, 1), (0, 12, 4), (-1, 100, 16), (-1, 1000, 64)];
        let (count, escalate_below, sampled_rows, alignments, rescues) = match effort {
            Effort::VeryFast => (1, 0, 16, 4, 8),
            Effort::Fast => (2, 30, 32, 8, 24),
            Effort::Sensitive => (3, 35, 64, 16, 64),
            Effort::VerySensitive => (4, 60, 256, 64, 256),
        };
        let (shortest, by_chance) = (default_kmer_length(bases), chance_length(bases));
        let passes =
            Vec::from_iter(passes.iter().take(count).map(|&(beyond, rows, growth)| Rule {
                shortest,
                telling: by_chance.saturating_add_signed(beyond).max(shortest) + longer,
                rows,
                growth,
                brisk: BRISK_BASES,
            }));
        let too_common = tabulate(&passes);
        Self { passes, too_common, escalate_below, sampled_rows, alignments, rescues }
    }

    /// In a diverged sample a long seed would mostly meet a difference, and find nothing. So there
    /// seeds end sooner, with more rows.
    pub fn set_diverged(&mut self, is_diverged: bool) {
        let brisk = if is_diverged { MAX_QUERY_LEN } else { BRISK_BASES };
        if self.passes[0].brisk != brisk {
            self.passes.iter_mut().for_each(|rule| rule.brisk = brisk);
            self.too_common = tabulate(&self.passes);
        }
    }
}

fn tabulate(passes: &[Rule]) -> Vec<u32> {
    passes
        .iter()
        .flat_map(|rule| (0..SEED_LENGTHS).map(|len| rule.too_common(len) as u32))
        .collect()
}

/// The length from which a random sequence occurs less than once on the two strands of `bases`.
pub(super) fn chance_length(bases: u64) -> usize {
    (2 * bases).max(1).ilog2() as usize / 2 + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_seed_may_have_more_rows_at_the_reads_end_or_in_a_diverged_sample() {
        let mut limits = Limits::new(Effort::Sensitive, 1 << 20, 0);
        let (rule, telling) = (limits.passes[0], limits.passes[0].telling);
        let allowed =
            |limits: &Limits| [0, 4, 20].map(|more| limits.too_common[telling + more] - 1);
        assert_eq!(allowed(&limits), [1, 3, 7]);
        assert!(rule.settles_for(telling + 20, 21) && !rule.settles_for(telling + 20, 22));
        limits.set_diverged(true);
        assert_eq!(allowed(&limits), [1, 3, 11]);
        limits.set_diverged(false);
        assert_eq!(allowed(&limits), [1, 3, 7]);
    }
}
