//! Bisulfite reads, which are aligned in three letters.
//!
//! The library's [`protocol`] or the read itself says which base it has lost, and [`conversions`]
//! decides the rest. Once a read is placed, [`real_bases`] corrects its score and its gaps.

mod conversions;
mod protocol;
mod real_bases;

pub(crate) use self::conversions::Conversions;
pub use self::protocol::{Composition, Protocol, WrongConversion};
pub(super) use self::real_bases::RealBases;

/// A base that matches by chance in three letters, on the Phred scale: three in eight.
pub(super) const CHANCE_BASE: i32 = 4;
