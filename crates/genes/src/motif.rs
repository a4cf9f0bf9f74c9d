//! The two bases at each end of an intron.

use fmidx_index::Index;
use fmidx_record::{Intron, Strand};

/// The motifs that the spliceosomes cut, as the forward strand reads: GT-AG, GC-AG and AT-AC, each
/// followed by its reverse complement. This is the order in which STAR numbers them, from 1.
const MOTIFS: [[u8; 4]; 6] = [*b"GTAG", *b"CTAC", *b"GCAG", *b"CTGC", *b"ATAC", *b"GTAT"];

#[derive(Clone, Copy)]
pub(crate) struct Motif([u8; 4]);

impl Motif {
    /// `None` if the intron is too short to have one, or ends in bases that are not known.
    pub(crate) fn of(intron: &Intron, index: &Index) -> Option<Self> {
        let two = |start: u32| {
            index.extract(intron.contig.0 as usize, start.into()..u64::from(start) + 2)
        };
        let last = intron.end.checked_sub(2).filter(|&last| last >= intron.start + 2)?;
        let (first, last) = (two(intron.start)?, two(last)?);
        let letters = [first[0], first[1], last[0], last[1]];
        (!letters.contains(&b'N')).then_some(Self(letters))
    }

    /// As in `SJ.out.tab`: 0 for any other than [`MOTIFS`].
    pub(crate) fn number(self) -> usize {
        MOTIFS.iter().position(|&motif| motif == self.0).map_or(0, |place| place + 1)
    }

    /// The strand on which it is one of the usual motifs.
    pub(crate) fn strand(self) -> Option<Strand> {
        self.number().checked_sub(1).map(|place| [Strand::Forward, Strand::Reverse][place % 2])
    }
}
