//! The entry points: a [`Learner`] for the head of the input, then one [`Mapper`] for each thread.

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

use crate::context::{BLOCK_READS, Context, MAX_QUERY_LEN};
use crate::exhaustive::Exhaustive;
use crate::fragments::FragmentModel;
use crate::gapped::Gapped;
use crate::options::{Effort, Options};
use crate::profile::{Profile, Stage};
use crate::reference::RealCoordinates;
use crate::reference::bisulfite::Conversions;
use crate::sample::{Observations, Sample};
use crate::search::{Purpose, Search};

/// The most pairs, from the head of the input, that a [`Learner`] looks at; or twice as many single
/// reads. Pipelines that cut their input into chunks rely on this number never rising
/// (`docs/pipelines.md`).
pub const LEARNING_PAIRS: usize = 16_384;

/// What the user has said of the sample, so that it need not be learned.
#[derive(Clone, Debug, Default)]
pub struct Given {
    /// `--sample`: used in place of learning from the first reads. Each block may revise it.
    pub sample: Option<Sample>,
    /// `--insert-size`: it holds for every block.
    pub fragments: Option<FragmentModel>,
}

/// Learns the [`Sample`] from the head of the input.
pub struct Learner<'a> {
    options: &'a Options,
    given: &'a Given,
    context: Context<'a>,
    search: Search,
    conversions: Conversions,
    seen: Observations,
    reads: usize,
    /// Whether it has been shown any pair.
    paired: bool,
}

impl<'a> Learner<'a> {
    pub fn new(index: &'a Index, options: &'a Options, given: &'a Given) -> Self {
        // Only the reads that are easy to place are needed, and their qualities are yet to be judged.
        let mut context = Context::new(index, options, Effort::VeryFast);
        context.model.likelihood.ignore_qualities(true);
        let (search, conversions) = (Search::new(&context), Conversions::new(options.protocol));
        let seen = Observations::default();
        Self { options, given, context, search, conversions, seen, reads: 0, paired: false }
    }

    /// Whether more reads should be observed. Ask only once the first block has been.
    pub fn wants_more(&self) -> bool {
        let given = self.given.sample.as_ref();
        let lacks_fragments = self.paired
            && self.given.fragments.as_ref().or(given.and_then(Sample::fragments)).is_none();
        (lacks_fragments || (given.is_none() && self.options.mode.is_gapped()))
            && self.reads < 2 * LEARNING_PAIRS
            && !self.seen.are_enough(self.paired, self.reads)
    }

    /// Observes `reads` block by block, while [`Self::wants_more`]. If `paired`, reads `2i` and `2i
    /// + 1` are mates.
    pub fn observe(&mut self, reads: &[Read<'_>], paired: bool) {
        self.paired |= paired;
        for block in reads.chunks(BLOCK_READS) {
            if !self.wants_more() {
                return;
            }
            let Self { context, search, conversions, .. } = self;
            let profile = &mut Profile::default();
            conversions.choose(context, search, block, paired, profile);
            let heads = block.iter().enumerate().map(|(i, read)| {
                let head = read.part(0..read.bases.len().min(MAX_QUERY_LEN));
                (head, conversions.target(i, [true; 2]))
            });
            search.load(context, heads, Purpose::Read, profile);
            search.settle_singly(context, profile);
            self.seen.observe(context, search.queries(), paired, u32::MAX);
            self.reads += block.len();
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

/// Aligns batches of reads. A read's records depend on nothing but its block and the sample.
pub struct Mapper<'a> {
    options: &'a Options,
    mode: Mode<'a>,
    coordinates: Option<RealCoordinates<'a>>,
    profile: Profile,
}

enum Mode<'a> {
    Gapped(Box<Gapped<'a>>),
    Exhaustive(Box<Exhaustive<'a>>),
}

impl Mode<'_> {
    fn align(
        &mut self,
        reads: &[Read<'_>],
        sample: &Sample,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        match (self, &sample.fragments) {
            (Self::Gapped(gapped), _) => gapped.align(reads, sample, sink, profile),
            (Self::Exhaustive(mode), Some(model)) => mode.align_pairs(reads, model, sink, profile),
            (Self::Exhaustive(mode), None) => mode.align_single(reads, sink, profile),
        }
    }
}

impl<'a> Mapper<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let mode = match Exhaustive::new(index, options) {
            Some(exhaustive) => Mode::Exhaustive(Box::new(exhaustive)),
            None => Mode::Gapped(Box::new(Gapped::new(index, options))),
        };
        Self {
            options,
            mode,
            coordinates: RealCoordinates::new(index),
            profile: Profile::default(),
        }
    }

    /// If `paired`, reads `2i` and `2i + 1` are mates. The options' limits on pairs override the
    /// sample's. In the gapped modes, a batch must start where a block of the input does.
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
        match &self.coordinates {
            Some(coordinates) => self.mode.align(
                reads,
                &sample,
                &mut coordinates.before(sink, sample.fragments.as_ref()),
                profile,
            ),
            None => self.mode.align(reads, &sample, sink, profile),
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
