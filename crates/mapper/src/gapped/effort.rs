//! How hard the search tries: the passes over a read, and the limits of each preset.
//!
//! A pass cuts the read into seeds, each just long enough to be rare. The first pass wants very
//! rare seeds, which are cheap to examine. A read in a repeat has few of those, too few for a
//! useful bound, so each later pass accepts commoner seeds: more of them fit, and each costs more.

use fmidx_index::internal::default_kmer_length;

use crate::options::Effort;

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
    #[inline(always)]
    pub fn accepts(&self, len: usize, rows: u64) -> bool {
        let allowed = if len < self.telling {
            0
        } else {
            self.rows + (len - self.telling) as u64 * self.growth / 2
        };
        (len >= self.shortest) & (rows <= allowed)
    }
}

pub(super) struct Limits {
    pub passes: Vec<Rule>,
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
    pub fn new(effort: Effort, bases: u64) -> Self {
        // Each pass as: bases beyond the length that occurs once by chance, rows, growth.
        let passes = [(1, 2, 1), (0, 12, 4), (-1, 100, 16), (-1, 1000, 64)];
        let (count, escalate_below, sampled_rows, alignments, rescues) = match effort {
            Effort::VeryFast => (1, 0, 16, 4, 8),
            Effort::Fast => (2, 30, 32, 8, 24),
            Effort::Sensitive => (3, 35, 64, 16, 64),
            Effort::VerySensitive => (4, 60, 256, 64, 256),
        };
        let (shortest, by_chance) = (default_kmer_length(bases), chance_length(bases));
        let rules = passes.iter().take(count).map(|&(beyond, rows, growth)| Rule {
            shortest,
            telling: by_chance.saturating_add_signed(beyond).max(shortest),
            rows,
            growth,
        });
        Self { passes: rules.collect(), escalate_below, sampled_rows, alignments, rescues }
    }

    /// The same for a text in which a chance match is `longer` by so many bases.
    pub fn lengthened(mut self, longer: usize) -> Self {
        self.passes.iter_mut().for_each(|rule| rule.telling += longer);
        self
    }
}

/// The length from which a random sequence occurs less than once on the two strands of `bases`.
pub(super) fn chance_length(bases: u64) -> usize {
    (2 * bases).max(1).ilog2() as usize / 2 + 1
}
