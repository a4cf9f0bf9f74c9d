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
}

impl Rule {
    /// The fewest rows with which a seed of `len` bases must go on.
    pub fn too_common(&self, len: usize) -> u64 {
        match len.checked_sub(self.telling) {
            Some(beyond) => self.rows + beyond as u64 * self.growth / 2 + 1,
            None => (len >= self.shortest).into(),
        }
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
            }));
        let table = |rule: Rule| (0..SEED_LENGTHS).map(move |len| rule.too_common(len) as u32);
        let too_common = passes.iter().copied().flat_map(table).collect();
        Self { passes, too_common, escalate_below, sampled_rows, alignments, rescues }
    }
}

/// The length from which a random sequence occurs less than once on the two strands of `bases`.
pub(super) fn chance_length(bases: u64) -> usize {
    (2 * bases).max(1).ilog2() as usize / 2 + 1
}
