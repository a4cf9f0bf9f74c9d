//! The entry points: a [`Learner`] for the head of the input, then one [`Mapper`] for each thread.

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

use crate::exhaustive::Exhaustive;
use crate::folding::Folding;
use crate::fragments::FragmentModel;
use crate::gapped::{CHUNK, Gapped};
use crate::options::Options;
use crate::profile::{Profile, Stage};
use crate::sample::{Observations, Sample};

/// The most pairs, from the head of the input, that a [`Learner`] looks at; or twice as many single
/// reads. Pipelines that cut their input into chunks count on its never rising (`docs/pipelines.md`).
pub const LEARNING_PAIRS: usize = 16_384;
/// The reads, each mate counting as one, that share what is believed about the sample.
pub const WINDOW_READS: usize = CHUNK;

/// What the user has said of the sample, so that it need not be learned.
#[derive(Clone, Debug, Default)]
pub struct Given {
    /// `--sample`: it stands for the head of the input, and each window may revise it.
    pub sample: Option<Sample>,
    /// `--insert-size`: it holds for every window.
    pub fragments: Option<FragmentModel>,
}

/// Learns the [`Sample`] from the head of the input.
pub struct Learner<'a> {
    options: &'a Options,
    given: &'a Given,
    observer: Box<Gapped<'a>>,
    seen: Observations,
    reads: usize,
    /// Whether it has been shown any pair.
    paired: bool,
}

impl<'a> Learner<'a> {
    pub fn new(index: &'a Index, options: &'a Options, given: &'a Given) -> Self {
        let observer = Box::new(Gapped::for_learning(index, options));
        Self { options, given, observer, seen: Observations::default(), reads: 0, paired: false }
    }

    /// Whether it has a use for further reads, once it has been shown the first.
    pub fn wants_more(&self) -> bool {
        let given = self.given.sample.as_ref();
        let lacks_fragments = self.paired
            && self.given.fragments.as_ref().or(given.and_then(Sample::fragments)).is_none();
        (lacks_fragments || (given.is_none() && self.options.mode.is_gapped()))
            && self.reads < 2 * LEARNING_PAIRS
            && !self.seen.are_enough(self.paired, self.reads)
    }

    /// Looks at as many windows of `reads` as it wants. If `paired`, reads `2i` and `2i + 1` are mates.
    pub fn observe(&mut self, reads: &[Read<'_>], paired: bool) {
        self.paired |= paired;
        for window in reads.chunks(WINDOW_READS) {
            if self.wants_more() {
                self.observer.observe(window, paired, &mut self.seen);
                self.reads += window.len();
            }
        }
    }

    /// What has been learned. The learner is then ready for another input.
    pub fn finish(&mut self) -> Sample {
        let learned = self.seen.learn(self.options, self.paired);
        self.seen.clear();
        (self.reads, self.paired) = (0, false);
        let given = self.given.sample.as_ref().unwrap_or(&learned);
        let fragments = self.given.fragments.as_ref().or(given.fragments()).or(learned.fragments());
        Sample {
            divergence: given.divergence,
            ignores_qualities: given.ignores_qualities || self.options.ignore_qualities,
            fragments: fragments.cloned(),
            fragments_are_fixed: self.given.fragments.is_some(),
        }
    }
}

/// Aligns batches of reads. A read's records depend on nothing but its window and the sample.
pub struct Mapper<'a> {
    options: &'a Options,
    engine: Engine<'a>,
    folding: Option<Folding<'a>>,
    profile: Profile,
}

enum Engine<'a> {
    Gapped(Box<Gapped<'a>>),
    Exhaustive(Box<Exhaustive<'a>>),
}

impl Engine<'_> {
    fn align(
        &mut self,
        reads: &[Read<'_>],
        sample: &Sample,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        match (self, &sample.fragments) {
            (Self::Gapped(gapped), _) => gapped.align(reads, sample, sink, profile),
            (Self::Exhaustive(engine), Some(model)) => {
                engine.align_pairs(reads, model, sink, profile)
            }
            (Self::Exhaustive(engine), None) => engine.align_single(reads, sink, profile),
        }
    }
}

impl<'a> Mapper<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let engine = match Exhaustive::new(index, options) {
            Some(exhaustive) => Engine::Exhaustive(Box::new(exhaustive)),
            None => Engine::Gapped(Box::new(Gapped::new(index, options))),
        };
        Self { options, engine, folding: Folding::new(index), profile: Profile::default() }
    }

    /// If `paired`, reads `2i` and `2i + 1` are mates. The options' limits on pairs override the
    /// sample's. In the gapped modes, a batch must start where a window of the input does.
    pub fn align(
        &mut self,
        reads: &[Read<'_>],
        paired: bool,
        sample: &Sample,
        sink: &mut impl Sink,
    ) {
        let model = || sample.fragments.clone().unwrap_or_default().within(&self.options.pairing);
        let sample = Sample { fragments: paired.then(model), ..*sample };
        let profile = &mut self.profile;
        match &self.folding {
            Some(folding) => self.engine.align(
                reads,
                &sample,
                &mut folding.before(sink, sample.fragments.as_ref()),
                profile,
            ),
            None => self.engine.align(reads, &sample, sink, profile),
        }
        profile.enter(Stage::Idle);
    }

    /// The work done so far.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Whether that is to have times as well as counts.
    pub fn time_stages(&mut self, timed: bool) {
        self.profile.is_timed = timed;
    }
}
