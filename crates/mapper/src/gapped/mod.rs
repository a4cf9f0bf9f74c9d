//! The default mode: the best gapped alignment of each read or pair, and how sure it is.
//!
//! [`Gapped::align`] takes a block of reads through a [`Search`], which seeds, extends and pairs
//! them, and chooses each one's place. For most reads that is all. [`Gapped::finish`] does the rest:
//!
//! | module | job |
//! |---|---|
//! | [`parts`] | searches for a part of a read as a read of its own, for the next three modules |
//! | [`split`] | supplementary alignments, for ends that were clipped |
//! | [`tiny`] | fragments and contigs that are far shorter than their reads |
//! | [`long`] | reads that are too long to search whole |
//! | [`secondary`] | the other places that `-k` and `-a` ask for |
//!
//! They all add to the block's [`outcomes`], which then become [`records`].

pub(crate) mod long;
mod outcomes;
mod parts;
mod records;
mod secondary;
mod split;
#[cfg(test)]
mod tests;
mod tiny;

use fmidx_index::Index;
use fmidx_record::{Read, Sink};

pub(crate) use self::outcomes::{Outcomes, Place};
pub(crate) use self::parts::PartAligner;
use crate::context::{BLOCK_READS, Context, MAX_QUERY_LEN};
use crate::options::{Options, Orientation, Strands};
use crate::pair::InsertSizes;
use crate::profile::{Profile, Stage};
use crate::reference::alts::AltPlaces;
use crate::reference::bisulfite::Conversions;
use crate::reference::circles;
use crate::sample::{BLOCK_BASES, Observations, Sample};
use crate::search::{Chooser, Purpose, Search};

pub(crate) struct Gapped<'a> {
    options: &'a Options,
    context: Context<'a>,
    /// The context for listing secondary places, if that takes a search of its own.
    secondary: Option<Context<'a>>,
    has_tiny_contigs: bool,
    /// The insert sizes of the current block, if it holds pairs.
    sizes: Option<InsertSizes>,
    /// What the current block shows of its sample.
    seen: Observations,
    search: Search,
    /// For parts of reads, while `search` holds the reads themselves.
    part_search: Search,
    chooser: Chooser,
    outcomes: Outcomes,
    conversions: Conversions,
    alts: AltPlaces,
}

impl<'a> Gapped<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let context = Context::new(index, options, options.effort);
        let lists = options.reporting.limit.is_some() && !options.reporting.seen_only;
        Self {
            options,
            secondary: lists.then(|| Context::for_secondary(index, options)),
            has_tiny_contigs: tiny::has_tiny_contigs(&context, index),
            sizes: None,
            seen: Observations::default(),
            search: Search::new(&context),
            part_search: Search::new(&context),
            chooser: Chooser::default(),
            outcomes: Outcomes::default(),
            conversions: Conversions::new(options.protocol),
            alts: AltPlaces::new(options.reporting.limit),
            context,
        }
    }

    /// Aligns single reads, or if the `sample` has fragments, pairs whose mates are adjacent.
    pub fn align(
        &mut self,
        reads: &[Read<'_>],
        sample: &Sample,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        let paired = sample.fragments.is_some();
        for (first, block) in (0..).step_by(BLOCK_READS).zip(reads.chunks(BLOCK_READS)) {
            self.assume(sample);
            self.conversions.choose(&self.context, &mut self.search, block, paired, profile);
            self.run_first_round(block, profile);
            // That round may show the block to be unlike the head of the input.
            self.seen.clear();
            self.seen.observe(&self.context, self.search.queries(), paired, BLOCK_BASES);
            if let Some(revised) = self.seen.revise(sample, self.options) {
                self.assume(&revised);
                self.run_first_round(block, profile);
            }
            self.choose_places(profile);
            self.finish(block, profile);
            profile.enter(Stage::Report);
            let with_nh = self.options.reporting.limit.is_some();
            let records = self.outcomes.report(&self.context, first, paired, with_nh, sink);
            profile.count(Stage::Report, block.len() as u64, records);
        }
    }

    fn assume(&mut self, sample: &Sample) {
        self.context.assume(sample);
        self.secondary.iter_mut().for_each(|context| context.assume(sample));
        let (model, pairing) = (sample.fragments.as_ref(), &self.options.pairing);
        if self.sizes.as_ref().map(|sizes| &sizes.model) != model {
            self.sizes =
                model.map(|model| InsertSizes::new(model.clone(), pairing, &self.context.model));
        }
    }

    fn run_first_round(&mut self, reads: &[Read<'_>], profile: &mut Profile) {
        let orientation = self.sizes.as_ref().map(|sizes| sizes.model.orientation());
        let reads = reads.iter().enumerate().map(|(i, &read)| {
            let strands = allowed_strands(self.options.strands, orientation.filter(|_| i % 2 == 1));
            (read, self.conversions.target(i, strands))
        });
        self.search.load(&self.context, reads, Purpose::Read, profile);
        self.search.watch_for_foreign_reads();
        match if_linked(&self.sizes) {
            Some(sizes) => self.search.begin_pairs(&self.context, sizes, profile),
            None => self.search.begin(&self.context, true, profile),
        }
    }

    /// Searches to the end, and chooses each read's place.
    fn choose_places(&mut self, profile: &mut Profile) {
        let Self { context, search, chooser, outcomes, .. } = self;
        outcomes.clear();
        if let Some(sizes) = if_linked(&self.sizes) {
            search.settle_pairs(context, sizes, profile);
            context.simd.run(
                #[inline(always)]
                || {
                    for mates in search.queries().as_chunks().0 {
                        let ([first, second], proper) = chooser.pair(context, sizes, mates);
                        outcomes.push(context, &mates[0], first, proper);
                        outcomes.push(context, &mates[1], second, proper);
                    }
                },
            );
        } else {
            search.settle_singly(context, profile);
            context.simd.run(
                #[inline(always)]
                || {
                    for query in search.queries() {
                        outcomes.push(context, query, chooser.single(context, query), false);
                    }
                },
            );
        }
    }

    fn finish(&mut self, reads: &[Read<'_>], profile: &mut Profile) {
        let Self { options, context, part_search, chooser, outcomes, alts, .. } = self;
        let (linked, paired) = (if_linked(&self.sizes), self.sizes.is_some());
        alts.find(context, linked, &mut self.search, chooser, outcomes, profile);

        let mut parts =
            PartAligner { context, search: part_search, chooser, reads, outcomes, profile };
        if context.may_clip {
            split::place_clipped_ends(&mut parts);
            // These two accept low scores, so a minimum score set by the user turns them off.
            if options.scoring.min_score.is_none() {
                linked.into_iter().for_each(|sizes| tiny::place_fragments(&mut parts, sizes));
                if self.has_tiny_contigs {
                    tiny::place_whole_contigs(&mut parts);
                }
            }
        }
        for (i, read) in reads.iter().enumerate() {
            let is_long = read.bases.len() > MAX_QUERY_LEN;
            if is_long {
                long::place(&mut parts, i);
                alts.find_long(&mut parts, i);
            }
            let outcome = &mut parts.outcomes.reads[i];
            if !outcome.supplementary.is_empty() {
                split::choose_primary(outcome, options.reporting.five_prime_primary);
            }
            let has_moved = is_long || (outcome.primary.is_some() && outcome.candidate.is_none());
            if let Some(sizes) = linked.filter(|_| has_moved) {
                parts.outcomes.judge_pair(context, sizes, i & !1);
            }
        }

        linked.into_iter().for_each(|sizes| circles::pair_across_origins(context, sizes, outcomes));
        if paired && options.pairing.no_mixed {
            outcomes.drop_unpaired(options.pairing.no_discordant);
        }
        match (options.reporting.limit, &self.secondary) {
            (Some(limit), Some(thorough)) => {
                secondary::list(thorough, &mut self.search, linked, limit, outcomes, profile)
            }
            (Some(limit), None) => {
                secondary::list_seen(context, self.search.queries(), limit, outcomes)
            }
            (None, _) => {}
        }
        alts.report(context, outcomes);
        self.conversions.finish(context, reads, outcomes);
    }
}

/// The insert sizes, unless the reads are single or their mates may lie anywhere, as in Hi-C.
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
