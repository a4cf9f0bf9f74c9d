//! The limits of each preset, from `--very-fast` to `--very-sensitive`.
//!
//! A *pass* cuts the read into seeds, each just long enough to be rare. The first pass wants very
//! rare seeds, which are cheap to examine. A read in a repeat has few of those, too few for a
//! useful bound, so each later pass accepts commoner seeds: more of them fit, and each has more
//! rows to examine.

use fmidx_index::internal::default_kmer_length;

use crate::context::{MAX_QUERY_LEN, chance_length};
use crate::options::Effort;
use crate::seed::{SeedRule, SeedRules};

/// A seed that needs more bases than this to become rare lies in a repeat, where locating a row
/// takes longer than a further step of backward search.
const FAST_GROWTH_LEN: usize = 4;

pub struct Limits {
    pub seeds: SeedRules,
    /// The length from which a random sequence occurs less than once.
    pub chance_length: usize,
    /// The search goes on to a further pass while an unseen place could pull MAPQ below this.
    pub target_mapq: i32,
    /// The rows that are examined of a stretch that is too common even for the last pass.
    pub subset_rows: u64,
    /// The most runs of dynamic programming for one read.
    pub alignments: u32,
    /// The most places beside which a mate is looked for in one round.
    pub rescues: usize,
    /// A read with so many places lies in a tandem repeat, and no more are sought by rescue.
    pub enough_places: usize,
}

impl Limits {
    /// For a text of so many `bases`, in which matches shorter than `by_chance` occur by chance.
    pub fn new(effort: Effort, bases: u64, by_chance: usize) -> Self {
        // For each pass: `min_hit_len` less the chance length, `rows` and `growth` of its rule.
        let passes = [(1, 1, 1), (0, 12, 4), (-1, 100, 16), (-1, 1000, 64)];
        let (pass_count, target_mapq, subset_rows, alignments, rescues) = match effort {
            Effort::VeryFast => (1, 0, 16, 4, 8),
            Effort::Fast => (2, 30, 32, 8, 24),
            Effort::Sensitive => (3, 35, 64, 16, 64),
            Effort::VerySensitive => (4, 60, 256, 64, 256),
        };
        let (min_len, in_four_letters) = (default_kmer_length(bases), chance_length(bases));
        let passes = passes.iter().take(pass_count).map(|&(beyond, rows, growth)| SeedRule {
            min_len,
            min_hit_len: in_four_letters.saturating_add_signed(beyond).max(min_len)
                + by_chance.saturating_sub(in_four_letters),
            rows,
            growth,
            fast_growth_len: FAST_GROWTH_LEN,
        });
        Self {
            seeds: SeedRules::new(passes.collect()),
            chance_length: by_chance,
            target_mapq,
            subset_rows,
            alignments,
            rescues,
            enough_places: 4 * rescues,
        }
    }

    /// In a diverged sample a long seed would mostly meet a difference, and find nothing. So there
    /// seeds end sooner, with more rows.
    pub fn set_diverged(&mut self, is_diverged: bool) {
        let fast_growth_len = if is_diverged { MAX_QUERY_LEN } else { FAST_GROWTH_LEN };
        if self.seeds.first().fast_growth_len != fast_growth_len {
            let passes = self.seeds.passes.iter().map(|&rule| SeedRule { fast_growth_len, ..rule });
            self.seeds = SeedRules::new(passes.collect());
        }
    }
}
