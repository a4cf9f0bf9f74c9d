//! UMIs that need not be equal to be of one molecule.
//!
//! If they may have errors, each signature is sorted with its UMI's letters. The signatures of one
//! place are held until the last has come. Their UMIs are then grouped, and they go on to [`Sets`]
//! as if all of a group had the same UMI.

mod directional;
pub(super) mod duplex;

use std::cmp::Reverse;
use std::ops::Range;

#[cfg(test)]
pub(crate) use self::directional::tests::naive_groups;
use self::directional::{Tally, group};
use super::metrics::Metrics;
use super::sets::Sets;
use super::signature::{Kind, Signature};

/// The pass over sorted signatures, with the grouping of UMIs before it.
pub(super) struct Grouping<'a> {
    sets: Sets<'a>,
    edits: usize,
    /// Those of the current place. In place of its UMI's hash, each has its number in `umis`.
    signatures: Vec<Signature>,
    /// The last of them, as it came.
    previous: Option<Signature>,
    /// Where each different UMI is in `letters`.
    umis: Vec<Range<usize>>,
    letters: Vec<u8>,
    /// How many numbers have been given to groups. None is used twice.
    numbered: usize,
}

impl<'a> Grouping<'a> {
    pub fn new(sets: Sets<'a>, edits: u8) -> Self {
        let (signatures, previous, umis, letters, numbered) = Default::default();
        Self { sets, edits: edits.into(), signatures, previous, umis, letters, numbered }
    }

    #[inline]
    pub fn next(&mut self, signature: &Signature, umi: &[u8]) {
        if self.edits == 0 { self.sets.next(signature) } else { self.hold(signature, umi) }
    }

    /// The counts of the duplicates that were found.
    pub fn finish(mut self) -> Metrics {
        self.close_place();
        self.sets.finish()
    }

    #[inline(never)]
    fn hold(&mut self, signature: &Signature, umi: &[u8]) {
        let previous = self.previous.replace(*signature);
        if !previous.is_some_and(|previous| previous.shares_a_place(signature)) {
            self.close_place();
        }
        if !previous.is_some_and(|previous| previous.shares_an_end(signature)) {
            self.umis.push(self.letters.len()..self.letters.len() + umi.len());
            self.letters.extend(umi);
        }
        self.signatures.push(signature.with_umi(self.umis.len() - 1));
    }

    /// A pair's UMI is grouped with those of the pairs that share both its ends. A single read's is
    /// grouped with those of all reads at its end, as it loses to any pair there.
    fn close_place(&mut self) {
        let mut signatures = std::mem::take(&mut self.signatures);
        let has_singles = signatures.iter().any(|it| it.kind() == Kind::Single);
        if has_singles {
            self.decide(&mut Vec::from_iter(signatures.iter().map(Signature::as_one_end)));
        }
        signatures.retain(|it| it.kind() == Kind::Pair);
        signatures.sort_unstable_by_key(|pair| (pair.other_end(), pair.umi()));
        for pairs in signatures.chunk_by_mut(|a, b| a.other_end() == b.other_end()) {
            self.decide(pairs);
        }
        signatures.clear();
        self.signatures = signatures;
        self.umis.clear();
        self.letters.clear();
    }

    /// Groups the UMIs of `signatures`, in which equal ones stand together, and passes them on.
    fn decide(&mut self, signatures: &mut [Signature]) {
        let mut copies = Vec::from_iter(signatures.chunk_by_mut(|a, b| a.umi() == b.umi()));
        // Of UMIs that are equally common, the first in the input leads, as in UMI-tools.
        copies.sort_by_cached_key(|copies| {
            (Reverse(copies.len()), copies.iter().map(Signature::fragment).min())
        });
        let tallies = Vec::from_iter(copies.iter().map(|copies| Tally {
            umi: &self.letters[self.umis[copies[0].umi()].clone()],
            reads: copies.len(),
        }));
        for (copies, group) in copies.into_iter().zip(group(&tallies, self.edits)) {
            copies.iter_mut().for_each(|copy| *copy = copy.with_umi(self.numbered + group));
        }
        self.numbered += tallies.len();
        signatures.sort_unstable();
        signatures.iter().for_each(|signature| self.sets.next(signature));
    }
}
