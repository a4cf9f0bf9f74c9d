//! The entry point: one [`Mapper`] for each thread, whatever the mode.

use fmidx_index::Index;

use crate::exhaustive::Exhaustive;
use crate::fragments::FragmentModel;
use crate::gapped::{CHUNK, Gapped, learn};
use crate::options::Options;
use crate::profile::{Profile, Stage};
use fmidx_record::{Read, Sink};

/// How many pairs, from the head of the input, [`Mapper::learn_fragments`] is to be given.
/// Pipelines that cut their input into chunks count on its never rising (`docs/pipelines.md`).
pub const LEARNING_PAIRS: usize = 16_384;
/// How many pairs [`Mapper::learn_fragments_early`] is to be given. Most libraries need no more.
pub const EARLY_LEARNING_PAIRS: usize = 4 * CHUNK;

/// Aligns batches of reads. A read's records depend on nothing but the read, or the pair and the
/// fragment model: not on its batch, nor on what came before.
pub struct Mapper<'a> {
    index: &'a Index,
    options: &'a Options,
    engine: Engine<'a>,
    profile: Profile,
}

enum Engine<'a> {
    Gapped(Box<Gapped<'a>>),
    Exhaustive(Box<Exhaustive<'a>>),
}

impl<'a> Mapper<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let engine = match Exhaustive::new(index, options) {
            Some(exhaustive) => Engine::Exhaustive(Box::new(exhaustive)),
            None => Engine::Gapped(Box::new(Gapped::new(index, options))),
        };
        Self { index, options, engine, profile: Profile::default() }
    }

    pub fn align_single(&mut self, reads: &[Read<'_>], sink: &mut impl Sink) {
        match &mut self.engine {
            Engine::Gapped(gapped) => gapped.align(reads, None, sink, &mut self.profile),
            Engine::Exhaustive(exhaustive) => {
                exhaustive.align_single(reads, sink, &mut self.profile)
            }
        }
        self.profile.enter(Stage::Idle);
    }

    /// Reads `2i` and `2i + 1` are mates. The options' limits on pairs override the model's.
    pub fn align_pairs(&mut self, reads: &[Read<'_>], model: &FragmentModel, sink: &mut impl Sink) {
        let model = model.within(&self.options.pairing);
        match &mut self.engine {
            Engine::Gapped(gapped) => gapped.align(reads, Some(&model), sink, &mut self.profile),
            Engine::Exhaustive(exhaustive) => {
                exhaustive.align_pairs(reads, &model, sink, &mut self.profile)
            }
        }
        self.profile.enter(Stage::Idle);
    }

    /// Learns the library's fragments from the first [`LEARNING_PAIRS`] pairs, or all if fewer.
    pub fn learn_fragments(&mut self, reads: &[Read<'_>]) -> FragmentModel {
        let (model, _) = learn(self.index, self.options, reads, &mut self.profile);
        self.profile.enter(Stage::Idle);
        model
    }

    /// What [`Mapper::learn_fragments`] would return, if the first [`EARLY_LEARNING_PAIRS`] pairs
    /// settle it.
    pub fn learn_fragments_early(&mut self, reads: &[Read<'_>]) -> Option<FragmentModel> {
        let (model, enough) = learn(self.index, self.options, reads, &mut self.profile);
        self.profile.enter(Stage::Idle);
        enough.then_some(model)
    }

    /// The work done so far.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }
}
