//! Searching for a part of a read as a read of its own.

use std::ops::Range;

use fmidx_record::Read;

use super::outcomes::{Outcomes, Place};
use crate::context::Context;
use crate::profile::Profile;
use crate::search::{Choice, Chooser, Purpose, Search};

/// Some bases of a read, counted as it was sequenced.
#[derive(Clone)]
pub struct Part {
    /// The read's number in its block.
    pub read: usize,
    pub bases: Range<usize>,
}

/// A block of reads whose main search is over, with a second [`Search`] for parts of them.
pub struct PartAligner<'a> {
    pub context: &'a Context<'a>,
    pub search: &'a mut Search,
    pub chooser: &'a mut Chooser,
    pub reads: &'a [Read<'a>],
    pub outcomes: &'a mut Outcomes,
    pub profile: &'a mut Profile,
}

impl PartAligner<'_> {
    /// Makes each of `parts` a query of the search.
    pub fn load(&mut self, parts: &[Part], purpose: Purpose) {
        let reads = parts.iter().map(|Part { read, bases }| {
            (self.reads[*read].part(bases.clone()), self.outcomes.reads[*read].target)
        });
        self.search.load(self.context, reads, purpose, self.profile);
    }

    /// The place of each of the `parts` that were loaded, as a single read.
    pub fn place_singly(&mut self, parts: &[Part]) -> Vec<Option<Place>> {
        self.search.settle_singly(self.context, self.profile);
        let places = parts.iter().enumerate().map(|(i, part)| {
            let choice = self.chooser.single(self.context, &self.search.queries()[i])?;
            Some(self.place(i, part, choice))
        });
        places.collect()
    }

    /// The alignment of the whole read that puts its `part` at `choice` and clips the rest. `query`
    /// is the part's number in the search.
    pub fn place(&mut self, query: usize, part: &Part, choice: Choice) -> Place {
        let outside = [part.bases.start, self.reads[part.read].bases.len() - part.bases.end];
        self.outcomes.place(self.context, &self.search.queries()[query], choice, outside)
    }
}
