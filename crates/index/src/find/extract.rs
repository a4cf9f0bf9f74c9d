//! The reference's own letters, back out of the index.

use std::ops::Range;

use crate::index::Index;
use crate::internals::Internals;

impl Index {
    /// The letters `range`, counted from 0, of the contig at place `contig` among
    /// [`Self::contigs`]: in upper case, with N and the other IUPAC letters as they were,
    /// but T for U.
    /// `None` if there is no such contig, or the range does not lie in it.
    pub fn extract(&self, contig: usize, range: Range<u64>) -> Option<Vec<u8>> {
        let reference = self.reference();
        let mut letters = Vec::new();
        reference.letters(self.part(contig, range)?, &mut letters);
        Some(letters)
    }
}
