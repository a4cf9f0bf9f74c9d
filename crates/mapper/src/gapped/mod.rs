//! The default mode: the best gapped alignment of each read or pair, and how sure it is.
//!
//! The path of a read, with one file for each stage:
//!
//! 1. [`cut`] cuts it into rare pieces by backward search, as [`effort`] rules.
//! 2. [`rounds`] locates their occurrences, each of which gives a diagonal.
//! 3. [`verify`] compares the read with the text there: first [`ungapped`], and if [`clues`] show
//!    that a gap could pay, [`extend`] aligns it with gaps.
//! 4. [`single`] or [`pair`] asks [`proof`] whether any other place could matter. If so, it puts
//!    more work in a [`plan`]: step 1 again, a search scheme if the read is [`short`], or
//!    [`rescue`] beside the mate. [`search`] is that loop.
//! 5. [`single`] or [`pairings`] chooses by [`crate::likelihood`], and [`mapq`] says how sure that is.
//! 6. [`split`], [`long`] and [`others`] add further records, and [`report`] hands all over.
//!
//! Before any pair is aligned, [`learning`] fits the fragment model that [`library`] then applies.

mod candidate;
mod clues;
mod context;
mod cut;
mod effort;
mod extend;
mod learning;
mod library;
mod long;
mod mapq;
mod others;
mod pair;
mod pairings;
mod plan;
mod proof;
mod query;
mod report;
mod rescue;
mod rounds;
mod search;
mod short;
mod single;
mod split;
mod ungapped;
mod verify;
mod words;

use fmidx_index::Index;

use self::context::Context;
pub(crate) use self::learning::learn;
use self::library::Library;
use self::report::Outcomes;
use self::search::Search;
use crate::fragments::FragmentModel;
use crate::options::{Options, Orientation, Strands};
use crate::profile::{Profile, Stage};
use fmidx_record::{Read, Sink};

/// The longest read that is searched in one piece. Its scores must fit in 16 bits.
const MAX_QUERY_LEN: usize = 640;
/// The reads that go through the stages together: enough that even the few hard ones keep the
/// memory busy, few enough that their state stays in the cache. Even, so that it holds whole pairs.
pub(crate) const CHUNK: usize = 512;
/// The quality from which a read counts as placed with confidence.
const CONFIDENT: u8 = 20;

pub(crate) struct Gapped<'a> {
    options: &'a Options,
    context: Context<'a>,

    /// The context for listing a read's other places, and how many places are wanted, if any.
    listing: Option<(Context<'a>, u64)>,
    search: Search,
    /// For parts of reads, while `search` holds the reads themselves.
    side_search: Search,
    outcomes: Outcomes,
    library: Option<Library>,
}

impl<'a> Gapped<'a> {
    pub fn new(index: &'a Index, options: &'a Options) -> Self {
        let context = Context::new(index, options);
        let listing = |limit| (Context::for_listing(index, options), limit);
        Self {
            options,
            listing: options.reporting.limit.map(listing),

            search: Search::new(&context),
            side_search: Search::new(&context),
            context,
            outcomes: Outcomes::default(),
            library: None,
        }
    }

    /// Aligns single reads, or with a `model`, pairs whose mates are adjacent.
    pub fn align(
        &mut self,
        reads: &[Read<'_>],
        model: Option<&FragmentModel>,
        sink: &mut impl Sink,
        profile: &mut Profile,
    ) {
        if self.library.as_ref().map(|library| &library.model) != model {
            self.library = model.map(|model| {
                Library::new(model.clone(), &self.options.pairing, self.context.genome_cost)
            });
        }
        for (number, chunk) in reads.chunks(CHUNK).enumerate() {
            self.align_chunk(chunk, profile);
            profile.enter(Stage::Report);
            let records = self.outcomes.report(
                self.context.reference,
                number * CHUNK,
                model.is_some(),
                self.options.reporting.limit.is_some(),
                sink,
            );
            profile.count(Stage::Report, chunk.len() as u64, records);
        }
    }

    fn align_chunk(&mut self, reads: &[Read<'_>], profile: &mut Profile) {
        let Self { options, context, search, side_search, outcomes, .. } = self;
        let linked = self.library.as_ref().filter(|library| library.model.is_linked());
        let orientation = self.library.as_ref().map(|library| library.orientation);
        let strands =
            |read: usize| allowed_strands(options.strands, orientation.filter(|_| read % 2 == 1));
        search.load(
            context,
            reads.iter().enumerate().map(|(i, &read)| (read, strands(i))),
            profile,
        );
        outcomes.clear();
        match linked {
            Some(library) => search.place_pairs(context, library, outcomes, profile),
            None => search.place_singly(context, outcomes, profile),
        }

        if context.may_clip {
            split::place_clipped_ends(context, side_search, reads, outcomes, profile);
        }
        for (i, &read) in reads.iter().enumerate() {
            let is_long = read.bases.len() > MAX_QUERY_LEN;
            if is_long {
                long::place(context, side_search, (i, read, strands(i)), outcomes, profile);
            }
            if (is_long || split::promote_best_part(&mut outcomes.reads[i]))
                && let Some(library) = linked
            {
                outcomes.judge_pair(library, i & !1);
            }
        }
        if orientation.is_some() && options.pairing.no_mixed {
            outcomes.drop_unpaired(options.pairing.no_discordant);
        }
        if let Some((listing, limit)) = &self.listing {
            others::list(listing, search, linked, orientation.is_some(), *limit, outcomes, profile);
        }
    }
}

/// Whether a read may align forward, and in reverse. A second mate follows its `orientation`.
fn allowed_strands(strands: Strands, orientation: Option<Orientation>) -> [bool; 2] {
    let first = [strands != Strands::Reverse, strands != Strands::Forward];
    [false, true].map(|reverse| {
        first[usize::from(orientation.map_or(reverse, |way| way.mate_reverse(reverse)))]
    })
}
