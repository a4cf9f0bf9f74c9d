//! When a seed is rare enough to end.

use super::seeds::Pass;
use crate::context::MAX_QUERY_LEN;

/// How many lengths a seed can have.
pub const SEED_LENGTHS: usize = MAX_QUERY_LEN + 1;

/// The rule of one pass over a read. A seed's rows are its occurrences in the index.
#[derive(Clone, Copy, Debug)]
pub struct SeedRule {
    /// No seed ends sooner, even one that occurs nowhere. No k-mer table is longer.
    pub min_len: usize,
    /// No seed that occurs ends sooner, or it would mostly occur by chance.
    pub min_hit_len: usize,
    /// The rows allowed at that length.
    pub rows: u64,
    /// The further rows allowed for every two bases more, since searching on takes time too.
    pub growth: u64,
    /// From this many bases beyond `min_hit_len` on, `growth` is halved.
    pub fast_growth_len: usize,
}

impl SeedRule {
    /// The fewest rows with which a seed of `len` bases must go on.
    pub fn too_common(&self, len: usize) -> u64 {
        match len.checked_sub(self.min_hit_len) {
            Some(beyond) => {
                self.rows + (beyond + beyond.min(self.fast_growth_len)) as u64 * self.growth / 4 + 1
            }
            None => (len >= self.min_len).into(),
        }
    }

    /// Whether a stretch of `len` bases that has met an N or the read's end is a seed despite its
    /// `rows`. It is allowed more rows than a seed that could grow, or its search would be wasted.
    pub fn accepts_at_end(&self, len: usize, rows: u64) -> bool {
        len.checked_sub(self.min_hit_len)
            .is_some_and(|beyond| rows <= self.rows + beyond as u64 * self.growth)
    }
}

pub struct SeedRules {
    pub passes: Vec<SeedRule>,
    /// The rules of `passes`, and last the first of them without growth.
    pub(super) all: Vec<SeedRule>,
    /// [`SeedRule::too_common`] for each of `all`, and for each of [`SEED_LENGTHS`] in turn.
    pub(super) too_common: Vec<u32>,
}

impl SeedRules {
    pub fn new(passes: Vec<SeedRule>) -> Self {
        let table = |rule: SeedRule| (0..SEED_LENGTHS).map(move |len| rule.too_common(len) as u32);
        let all = [&passes[..], &[SeedRule { growth: 0, ..passes[0] }]].concat();
        Self { too_common: all.iter().copied().flat_map(table).collect(), all, passes }
    }

    /// Which of `all` the rules a pass follows.
    #[inline(always)]
    pub(super) fn of(&self, pass: Pass) -> u8 {
        if pass.is_strict { self.passes.len() as u8 } else { pass.number }
    }

    #[inline(always)]
    pub fn first(&self) -> &SeedRule {
        &self.passes[0]
    }
}
