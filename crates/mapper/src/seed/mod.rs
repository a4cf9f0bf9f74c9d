//! Seeding: from a read to the diagonals on which it may align.
//!
//! - [`exact`] cuts a read into seeds by backward search, each just long enough to be rare.
//! - [`short`] searches with mismatches, for a read too short to hold enough exact seeds.
//! - [`unique`] finds seeds without any search, once a read has a place.
//! - [`locate`] turns each occurrence of a seed into a [`Diagonal`].
//!
//! What this stage knows of a read is in its [`Seeds`], which only this stage can change. Each step
//! works on many reads at once, so that their cache misses overlap.

mod diagonal;
mod exact;
mod locate;
mod rule;
mod seeds;
mod short;
#[cfg(test)]
mod tests;
mod unique;

pub(crate) use self::diagonal::Diagonal;
pub(crate) use self::exact::{Found, SeedRequest, Seeder, stretch};
pub(crate) use self::locate::{Locator, spaced_rows};
pub(crate) use self::rule::{SeedRule, SeedRules};
pub(crate) use self::seeds::{Pass, Seed, Seeds};
pub(crate) use self::short::{ShortRequest, ShortSearch, bound_per_mismatch};
pub(crate) use self::unique::{AlignedSpan, UniqueScan, UniqueSeeds};
