//! Pairing: what two reads of one fragment say about each other's places.
//!
//! - [`insert_sizes`] says what a fragment costs, and where a mate may lie.
//! - [`pairings`] lists the proper ways to pair the reads' candidates, and finds the cheapest.
//! - [`rescue`] looks for a read beside its mate, where no seed has put it, by a [`scan`] of the text.
//! - [`quick_rescue`] tries that first for most reads, in place of seeding them.

mod insert_sizes;
mod pairings;
pub(crate) mod quick_rescue;
mod rescue;
mod scan;
#[cfg(test)]
mod tests;

pub(crate) use self::insert_sizes::{Anchor, InsertSizes};
pub(crate) use self::pairings::{Pairing, Pairings};
pub(crate) use self::rescue::{Mates, PlannedRescue, Rescuer};
