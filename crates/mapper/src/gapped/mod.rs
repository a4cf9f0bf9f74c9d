//! The default mode: the best gapped alignment of each read or pair, and how sure it is.
//!
//! The folders are the algorithm, and `docs/default-mode.md` follows a read through them:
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
//! share a [`context`], and [`effort`] limits them. [`learning`] comes before any pair is aligned.

mod context;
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
use self::finish::{Outcomes, long, secondary, split};
pub(crate) use self::learning::learn;
use self::pair::InsertSizes;
use self::search::{Chooser, Search};
use crate::fragments::FragmentModel;
use crate::options::{Options, Orientation, Strands};
use crate::profile::{Profile, Stage};

pub(crate) struct Gapped<'a> {
    options: &'a Options,
    context: Context<'a>,
    /// The context for listing a read's other places, and how many places are wanted, if any.
    listing: Option<(Context<'a>, u64)>,
    search: Search,
    /// For parts of reads, while `search` holds the reads themselves.
    side_search: Search,
    chooser: Chooser,
    outcomes: Outcomes,
    sizes: Option<InsertSizes>,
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
            chooser: Chooser::default(),
            outcomes: Outcomes::default(),
            sizes: None,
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
        if self.sizes.as_ref().map(|sizes| &sizes.model) != model {
            self.sizes = model.map(|model| {
                InsertSizes::new(model.clone(), &self.options.pairing, &self.context.model)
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
        let Self { options, context, search, side_search, chooser, outcomes, .. } = self;
        let linked = self.sizes.as_ref().filter(|sizes| sizes.model.is_linked());
        let orientation = self.sizes.as_ref().map(|sizes| sizes.orientation);
        let strands =
            |read: usize| allowed_strands(options.strands, orientation.filter(|_| read % 2 == 1));
        search.load(
            context,
            reads.iter().enumerate().map(|(i, &read)| (read, strands(i))),
            profile,
        );
        outcomes.clear();
        if let Some(sizes) = linked {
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

        if context.may_clip {
            split::place_clipped_ends(context, side_search, reads, outcomes, profile);
        }
        for (i, &read) in reads.iter().enumerate() {
            let is_long = read.bases.len() > MAX_QUERY_LEN;
            if is_long {
                long::place(context, side_search, (i, read, strands(i)), outcomes, profile);
            }
            if (is_long || split::promote_best_part(&mut outcomes.reads[i]))
                && let Some(sizes) = linked
            {
                outcomes.judge_pair(sizes, i & !1);
            }
        }
        if orientation.is_some() && options.pairing.no_mixed {
            outcomes.drop_unpaired(options.pairing.no_discordant);
        }
        if let Some((listing, limit)) = &self.listing {
            secondary::list(
                listing,
                search,
                linked,
                orientation.is_some(),
                *limit,
                outcomes,
                profile,
            );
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
