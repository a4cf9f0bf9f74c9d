//! Which base a bisulfite read has lost: by the library's protocol, or by the look of the read.
//!
//! A read of an original strand has lost its Cs. A read of that strand's PCR copy has lost its Gs,
//! and the two mates of a pair are one of each.

use fmidx_index::Index;
use fmidx_index::internal::Conversion;
use fmidx_record::Read;

/// A read looks converted if it has `SKEW_RATIO` times as many Gs as Cs plus `SKEW_BASES`, or the
/// reverse.
const SKEW_RATIO: usize = 3;
const SKEW_BASES: usize = 3;
/// Fewer fragments than this say nothing of their library.
const FEW_FRAGMENTS: usize = 20;

/// How a bisulfite library was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Protocol {
    /// Single reads and first mates are of the original strands.
    #[default]
    Directional,
    /// `--pbat`: they are of the copies.
    Pbat,
    /// `--non-directional`: they are of either.
    NonDirectional,
}

impl Protocol {
    /// The conversion of a fragment's first read, if the protocol fixes it.
    pub(crate) fn conversion(self) -> Option<Conversion> {
        match self {
            Self::Directional => Some(Conversion::CToT),
            Self::Pbat => Some(Conversion::GToA),
            Self::NonDirectional => None,
        }
    }
}

/// The conversion of the first of a fragment's `reads`, if their letters leave little doubt. The
/// answer is the same whichever of their CpGs were methylated.
pub(crate) fn apparent_conversion(reads: &[Read<'_>]) -> Option<Conversion> {
    // A CpG reads as CG, TG or CA, so the Cs and Gs of those are left out.
    conversion_by_skew(reads, |read| {
        [count_pairs(read, *b"CC", *b"CT"), count_pairs(read, *b"GG", *b"AG")]
    })
}

/// The conversion that explains why `reads` have far fewer of one base, by their `cs_and_gs`.
fn conversion_by_skew(
    reads: &[Read<'_>],
    cs_and_gs: impl Fn(&Read<'_>) -> [usize; 2],
) -> Option<Conversion> {
    // For each conversion, the bases that are there although it would take them.
    let mut left = [0, 0];
    for (mate, [cs, gs]) in reads.iter().map(cs_and_gs).enumerate() {
        left[mate] += cs;
        left[1 - mate] += gs;
    }
    let is_clear =
        |&way: &Conversion| SKEW_RATIO * left[way as usize] + SKEW_BASES <= left[1 - way as usize];
    Conversion::BOTH.into_iter().find(is_clear)
}

fn count(read: &Read<'_>, letter: u8) -> usize {
    let is_it = |sum: u8, &base: &u8| sum.wrapping_add(u8::from(base == letter));
    read.bases.chunks(u8::MAX.into()).map(|some| usize::from(some.iter().fold(0, is_it))).sum()
}

/// How often two neighbouring bases are `one` or `other`.
fn count_pairs(read: &Read<'_>, one: [u8; 2], other: [u8; 2]) -> usize {
    let pairs = read.bases.iter().zip(read.bases.get(1..).unwrap_or_default());
    let is = |[a, b]: [u8; 2], first: u8, second: u8| (first == a) & (second == b);
    pairs.map(|(&a, &b)| u32::from(is(one, a, b) | is(other, a, b))).sum::<u32>() as usize
}

/// How many of some fragments look bisulfite-converted, and which way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Composition {
    fragments: usize,
    /// By the conversion that they seem to have.
    converted: [usize; 2],
}

/// How reads seem not to be those that an index and a protocol are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WrongConversion {
    /// They look converted, and the index is an ordinary one.
    Converted,
    /// They do not, and it is for bisulfite.
    NotConverted,
    /// They look like those of this other protocol.
    Protocol(Protocol),
}

impl Composition {
    /// If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn of(reads: &[Read<'_>], paired: bool) -> Self {
        let mut all = Self::default();
        for mates in reads.chunks(1 + usize::from(paired)) {
            all.fragments += 1;
            let cs_and_gs = |read: &Read<'_>| [count(read, b'C'), count(read, b'G')];
            if let Some(conversion) = conversion_by_skew(mates, cs_and_gs) {
                // A run of G, as from a dark cycle, lacks Cs without having their Ts.
                let gained = b"TA"[conversion as usize];
                let has_gained = 4 * count(&mates[0], gained) >= mates[0].bases.len();
                all.converted[conversion as usize] += usize::from(has_gained);
            }
        }
        all
    }

    pub fn wrong_conversion(&self, index: &Index, protocol: Protocol) -> Option<WrongConversion> {
        let ([originals, copies], all) = (self.converted, self.fragments);
        let converted = originals + copies;
        if all < FEW_FRAGMENTS {
            return None;
        } else if !index.is_bisulfite() {
            return (3 * converted >= 2 * all).then_some(WrongConversion::Converted);
        } else if 4 * converted < all {
            return Some(WrongConversion::NotConverted);
        }
        let seen = match (5 * originals >= converted, 5 * copies >= converted) {
            (true, true) => Protocol::NonDirectional,
            (true, false) => Protocol::Directional,
            (false, _) => Protocol::Pbat,
        };
        (![seen, Protocol::NonDirectional].contains(&protocol))
            .then_some(WrongConversion::Protocol(seen))
    }
}
