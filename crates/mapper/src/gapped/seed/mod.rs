//! Seeding: from a read to the diagonals that are worth a look.
//!
//! - [`exact`] cuts a read into seeds by backward search, each just long enough to be rare.
//! - [`short`] searches with mismatches, for a read too short to hold enough of those.
//! - [`unique`] has seeds for a read that has a place, without any search.
//! - [`locate`] turns each occurrence of a seed into a [`Diagonal`].
//!
//! What this stage knows of a read is in its [`Seeds`], which only this stage can change. Each step
//! works on many reads at once, so that their cache misses overlap.

mod diagonal;
mod exact;
mod locate;
mod seeds;
mod short;
#[cfg(test)]
mod tests;
mod unique;

pub(super) use self::diagonal::Diagonal;
pub(super) use self::exact::{Found, Order, Seeder, stretch};
pub(super) use self::locate::Locator;
pub(super) use self::seeds::{Seed, Seeds};
pub(super) use self::short::{ShortSearch, mismatches_wanted};
pub(super) use self::unique::{Footing, UniqueSeeds, Walk};
