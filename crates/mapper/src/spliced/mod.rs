//! The mode for RNA: the best alignments of each read or pair, across introns.
//!
//! It takes two passes over the reads, and only the first searches the index.
//!
//! ```text
//! first pass     seeding -> anchors -> reads with two anchors show junctions
//!                              |                      |
//! second pass               extend across the junctions of all reads -> places -> choose -> records
//! ```
//!
//! `docs/internals/spliced-mode.md` has the method and its words.

mod anchor;
mod choose;
mod costs;
mod extend;
mod first_pass;
mod junctions;
mod motif;
mod oriented;
mod pairs;
mod places;
mod records;
mod second_pass;
mod seeding;
mod strands;
#[cfg(test)]
mod tests;

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

use self::extend::Rules;
use self::first_pass::FirstPass;
pub use self::junctions::{FoundJunctions, Junctions};
use self::second_pass::SecondPass;
use crate::context::{BLOCK_READS, Context, MAX_QUERY_LEN};
use crate::options::{Effort, Options};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};
use crate::reference::RealCoordinates;

/// Aligns batches of RNA reads. A read's records depend on nothing but its mate and the junctions.
pub struct SplicedMapper<'a> {
    context: Context<'a>,
    max_intron: i64,
    coordinates: Option<RealCoordinates<'a>>,
    /// A block of reads.
    packed: Vec<PackedRead>,
    first_pass: FirstPass,
    second_pass: SecondPass,
    profile: Profile,
}

impl<'a> SplicedMapper<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let mut context = Context::new(index, options, Effort::VeryFast);
        context.model.likelihood.ignore_qualities(options.ignore_qualities);
        Self {
            max_intron: options.splicing.unwrap_or_default().max_intron.into(),
            coordinates: RealCoordinates::new(index),
            packed: Vec::new(),
            first_pass: FirstPass::new(&context, options.strands),
            second_pass: SecondPass::new(options.reporting.limit),
            profile: Profile::default(),
            context,
        }
    }

    /// Seeds `reads`, and adds the junctions that they show to `found`. Returns what the second pass
    /// needs of them. If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn first_pass(
        &mut self,
        reads: &[Read<'_>],
        paired: bool,
        junctions: &Junctions,
        found: &mut FoundJunctions,
    ) -> Vec<u32> {
        let Self { context, packed, first_pass, profile, .. } = self;
        let rules = Rules { context, junctions, max_intron: self.max_intron, is_last_pass: false };
        let mut seeds = Vec::with_capacity(8 * reads.len());
        for block in reads.chunks(BLOCK_READS) {
            let block = pack(context, block, packed, profile);
            first_pass.run(&rules, block, 1 + usize::from(paired), &mut seeds, found, profile);
        }
        profile.enter(Stage::Idle);
        seeds
    }

    /// Aligns the same reads, given the `seeds` that the first pass returned for them.
    pub fn second_pass(
        &mut self,
        reads: &[Read<'_>],
        paired: bool,
        junctions: &Junctions,
        seeds: &[u32],
        sink: &mut impl Sink,
    ) {
        let Self { context, second_pass, profile, .. } = self;
        let rules = Rules { context, junctions, max_intron: self.max_intron, is_last_pass: true };
        let mates = 1 + usize::from(paired);
        match &self.coordinates {
            Some(real) => {
                second_pass.run(&rules, reads, mates, seeds, &mut real.before(sink, None), profile)
            }
            None => second_pass.run(&rules, reads, mates, seeds, sink, profile),
        }
        profile.enter(Stage::Idle);
    }

    /// The work done so far.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Sets whether [`Self::profile`] records times as well as counts.
    pub fn time_stages(&mut self, timed: bool) {
        self.profile.is_timed = timed;
    }
}

/// Packs `reads` into the front of `packed`. Of a long read, only the first bases are aligned.
fn pack<'p>(
    context: &Context<'_>,
    reads: &[Read<'_>],
    packed: &'p mut Vec<PackedRead>,
    profile: &mut Profile,
) -> &'p [PackedRead] {
    profile.enter(Stage::Pack);
    packed.resize_with(reads.len().max(packed.len()), PackedRead::default);
    context.simd.run(
        #[inline(always)]
        || {
            for (packed, read) in packed.iter_mut().zip(reads) {
                packed.load(read.part(0..read.bases.len().min(MAX_QUERY_LEN)));
                profile.count(Stage::Pack, 1, packed.len() as u64);
            }
        },
    );
    &packed[..reads.len()]
}
