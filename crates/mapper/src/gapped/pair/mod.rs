//! Pairing: what two reads of one fragment say about each other's places.
//!
//! - [`insert_sizes`] says what a fragment costs, and where a mate may lie.
//! - [`pairings`] lists the proper ways to pair the reads' candidates, and finds the cheapest.
//! - [`rescue`] looks for a read beside its mate, where no seed has put it, by a [`scan`] of the text.

pub(super) mod glance;
mod insert_sizes;
mod pairings;
mod rescue;
mod scan;
#[cfg(test)]
mod tests;

pub(super) use self::insert_sizes::InsertSizes;
pub(super) use self::pairings::{Pairing, Pairings};
pub(super) use self::rescue::{Anchor, Rescuer};
