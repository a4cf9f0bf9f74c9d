//! The default mode: the best gapped alignment of each read or pair, and how sure it is.
//!
//! The folders are the algorithm, and `docs/internals/default-mode.md` follows a read through them:
//!
//! | folder | job |
//! |---|---|
//! | [`seed`] | from a read to diagonals, by backward search |
//! | [`extend`] | from diagonals to alignments |
//! | [`pair`] | pairing the mates' alignments, and mate rescue |
//! | [`search`] | the loop over those three: what is still in doubt, and the cheapest next step |
//! | [`mapq`] | what an alignment costs, and how sure the chosen one is |
//! | [`finish`] | split reads, long reads, secondary places, records |
//!
//! Each imports only those above it, except that all may ask [`mapq`], which imports none. They
//! share a [`context`], and [`effort`] limits them. [`learning`] observes the sample. On a
//! bisulfite index, [`conversions`] says how each read is converted, and [`bisulfite`] scores it.

mod bisulfite;
mod context;
mod conversions;
mod effort;
mod extend;
mod finish;
mod learning;
pub(crate) mod mapq;
mod pair;
mod search;
mod seed;
#[cfg(test)]
mod testing;

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

pub(crate) use self::context::CHUNK;
use self::context::{Context, MAX_QUERY_LEN};
use self::conversions::Conversions;
use self::finish::trimmed::{Trimmer, has_tiny_contigs};
use self::finish::{AltPlaces, Outcomes, long, secondary, split};
use self::pair::InsertSizes;
use self::search::{Chooser, Search};
use crate::options::{Options, Orientation, Strands};
use crate::profile::{Profile, Stage};
use crate::sample::{Observations, Sample};

pub(crate) struct Gapped<'a> {
    options: &'a Options,
    context: Context<'a>,
    /// The context for listing a read's secondary places, if that takes a search of its own.
    listing: Option<Context<'a>>,
    has_tiny_contigs: bool,
    /// The fragments of the window at hand, if it is of pairs.
    sizes: Option<InsertSizes>,
    seen: Observations,
    conversions: Conversions,
    search: Search,
    /// For parts of reads, while `search` holds the reads themselves.
    side_search: Search,
    chooser: Chooser,
    outcomes: Outcomes,
    alts: AltPlaces,
}

impl<'a> Gapped<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let lists = options.reporting.limit.is_some() && !options.reporting.seen_only;
        let gapped = Self::with(Context::new(index, options), options);
        let lengths = index.contigs().map(|contig| contig.length);
        Self {
            listing: lists.then(|| Context::for_listing(index, options)),
            has_tiny_contigs: has_tiny_contigs(&gapped.context, lengths),
            ..gapped
        }
    }

    /// One that is only to [`Self::observe`].
    pub fn for_learning(index: &'a Index, options: &'a Options) -> Self {
        let mut context = Context::for_learning(index, options);
        context.model.likelihood.ignore_qualities(true);
        Self::with(context, options)
    }

    fn with(context: Context<'a>, options: &'a Options) -> Self {
        let (listing, has_tiny_contigs, sizes, seen, chooser, outcomes) = Default::default();
        let (search, side_search) = (Search::new(&context), Search::new(&context));
        Self {
            options,
            context,
            listing,
            has_tiny_contigs,
            sizes,
            seen,
            conversions: Conversions::default(),
            search,
            side_search,
            chooser,
            outcomes,
            alts: AltPlaces::default(),
        }
    }

    /// Places each of `reads` on its own, and adds what they show to `seen`.
    pub fn observe(&mut self, reads: &[Read<'_>], paired: bool, seen: &mut Observations) {
        let heads = reads.iter().map(|read| read.part(0..read.bases.len().min(MAX_QUERY_LEN)));
        let profile = &mut Profile::default();
        self.choose_conversions(reads, paired, profile);
        self.search.load(&self.context, heads.map(|head| (head, [true; 2])), profile);
        self.search.convert(self.conversions.all());
        self.search.settle_singly(&self.context, profile);
        learning::observe(&self.context, self.search.queries(), (paired, u32::MAX), seen);
    }

    /// Aligns single reads, or if the `sample` has fragments, pairs whose mates are adjacent.
    pub fn align(
        &mut self,
        reads: &[Read<'_>],
        sample: &Sample,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        let (paired, counted) =
            (sample.fragments.is_some(), self.options.reporting.limit.is_some());
        for (number, window) in reads.chunks(CHUNK).enumerate() {
            self.believe(sample);
            self.choose_conversions(window, paired, profile);
            self.begin(window, sample, profile);
            self.seen.clear();
            let wanted = (paired, learning::WINDOW_BASES);
            learning::observe(&self.context, self.search.queries(), wanted, &mut self.seen);
            if let Some(revised) = self.seen.revise(sample, self.options) {
                self.believe(&revised);
                self.begin(window, &revised, profile);
            }
            self.settle(profile);
            self.finish(window, profile);
            if let Some(real_bases) = &self.context.real_bases {
                self.conversions.limit_mapq(&mut self.outcomes);
                real_bases.adjust(&self.context, window, &mut self.outcomes);
            }
            profile.enter(Stage::Report);
            let records =
                self.outcomes.report(self.context.reference, number * CHUNK, paired, counted, sink);
            profile.count(Stage::Report, window.len() as u64, records);
        }
    }

    fn choose_conversions(&mut self, reads: &[Read<'_>], paired: bool, profile: &mut Profile) {
        let rules = (&self.context, self.options.protocol);
        self.conversions.choose(rules, &mut self.side_search, (reads, paired), profile);
    }

    /// Takes on what `sample` says of the reads' bases.
    fn believe(&mut self, sample: &Sample) {
        for context in [&mut self.context].into_iter().chain(&mut self.listing) {
            context.model.divergence = sample.divergence.into();
            context.limits.set_diverged(sample.divergence > 0);
            context.model.likelihood.ignore_qualities(sample.ignores_qualities);
        }
    }

    /// Takes on what `sample` says of fragments, and runs the first round for `reads`.
    fn begin(&mut self, reads: &[Read<'_>], sample: &Sample, profile: &mut Profile) {
        let (options, model) = (self.options, sample.fragments.as_ref());
        if self.sizes.as_ref().map(|sizes| &sizes.model) != model {
            self.sizes = model.map(|model| {
                InsertSizes::new(model.clone(), &options.pairing, &self.context.model)
            });
        }
        let orientation = model.map(|model| model.orientation());
        let strands =
            |read: usize| allowed_strands(options.strands, orientation.filter(|_| read % 2 == 1));
        let reads = reads.iter().enumerate().map(|(i, &read)| (read, strands(i)));
        self.search.load(&self.context, reads, profile);
        self.search.convert(self.conversions.all());
        self.search.take_as_sample();
        match if_linked(&self.sizes) {
            Some(sizes) => self.search.begin_pairs(&self.context, sizes, profile),
            None => self.search.begin(&self.context, true, profile),
        }
    }

    /// Searches to the end, and chooses each read's place.
    fn settle(&mut self, profile: &mut Profile) {
        let Self { context, search, chooser, outcomes, .. } = self;
        outcomes.clear();
        outcomes.conversions.extend(self.conversions.all());
        if let Some(sizes) = if_linked(&self.sizes) {
            search.settle_pairs(context, sizes, profile);
            for mates in search.queries().as_chunks().0 {
                let ([first, second], proper) = chooser.pair(context, sizes, mates);
                outcomes.push(context, &mates[0], first, proper);
                outcomes.push(context, &mates[1], second, proper);
            }
        } else {
            search.settle_singly(context, profile);
            for query in search.queries() {
                outcomes.push(context, query, chooser.single(context, query), false);
            }
        }
    }

    fn finish(&mut self, reads: &[Read<'_>], profile: &mut Profile) {
        let Self { options, context, side_search: search, chooser, outcomes, .. } = self;
        let linked = if_linked(&self.sizes);
        let rules = (&*context, linked, options.reporting.limit.is_some());
        self.alts.find(rules, (&mut self.search, chooser), outcomes, profile);
        if context.may_clip {
            split::place_clipped_ends(context, search, reads, outcomes, profile);
            let mut trimmer = Trimmer { context, search, chooser, reads, outcomes, profile };
            trimmer.rate_parts();
            // A lowest score that the user has set holds for all.
            if options.scoring.min_score.is_none() {
                linked.into_iter().for_each(|sizes| trimmer.place_tiny_fragments(sizes));
                if self.has_tiny_contigs {
                    trimmer.place_whole_contigs();
                }
            }
        }
        for (i, &read) in reads.iter().enumerate() {
            let is_long = read.bases.len() > MAX_QUERY_LEN;
            if is_long {
                long::place(
                    context,
                    search,
                    (i, read, outcomes.reads[i].strands),
                    outcomes,
                    profile,
                );
                self.alts.find_long(context, search, (i, read), outcomes, profile);
            }
            let outcome = &mut outcomes.reads[i];
            if !outcome.supplementary.is_empty() {
                split::choose_primary(outcome, options.reporting.five_prime_primary);
            }
            let is_new = is_long || (outcome.primary.is_some() && outcome.candidate.is_none());
            if let Some(sizes) = linked.filter(|_| is_new) {
                outcomes.judge_pair(context, sizes, i & !1);
            }
        }
        if let Some(sizes) = linked.filter(|_| !context.circles.is_empty()) {
            outcomes.judge_pairs_on_circles(context, sizes);
        }
        let paired = self.sizes.is_some();
        if paired && options.pairing.no_mixed {
            outcomes.drop_unpaired(options.pairing.no_discordant);
        }
        match (options.reporting.limit, &self.listing) {
            (Some(limit), Some(listing)) => {
                secondary::list(listing, &mut self.search, linked, paired, limit, outcomes, profile)
            }
            (Some(limit), None) => {
                secondary::list_seen(context, self.search.queries(), limit, outcomes)
            }
            (None, _) => {}
        }
        self.alts.report(context, options.reporting.limit, outcomes);
    }
}

/// Those `sizes`, if they tie a read to its mate.
fn if_linked(sizes: &Option<InsertSizes>) -> Option<&InsertSizes> {
    sizes.as_ref().filter(|sizes| sizes.model.is_linked())
}

/// Whether a read may align forward, and in reverse. A second mate follows its `orientation`.
fn allowed_strands(strands: Strands, orientation: Option<Orientation>) -> [bool; 2] {
    let first = [strands != Strands::Reverse, strands != Strands::Forward];
    [false, true].map(|reverse| {
        first[usize::from(orientation.map_or(reverse, |way| way.mate_reverse(reverse)))]
    })
}
