//! Learning a library's fragments from the first of its pairs.

use fmidx_index::Index;

use super::context::{CHUNK, Context, MAX_QUERY_LEN};
use super::finish::CONFIDENT;
use super::search::{Chooser, Query, Search};
use crate::fragments::{FragmentModel, LONGEST};
use crate::options::Options;
use crate::profile::Profile;
use fmidx_record::Read;

/// A model is fitted once this many pairs are placed with confidence. More would delay the start.
const SAMPLE: usize = 1500;

/// Places the reads of `pairs` each on its own, and fits a model to those that are sure. Also
/// returns whether those were as many as it wants.
pub(crate) fn learn(
    index: &Index,
    options: &Options,
    pairs: &[Read<'_>],
    profile: &mut Profile,
) -> (FragmentModel, bool) {
    let context = Context::for_learning(index, options);
    let (mut search, mut chooser) = (Search::new(&context), Chooser::default());
    // Short contigs part mates in any library.
    let is_long = |contig| context.reference.span(contig).count() > LONGEST as usize;
    let (mut sample, mut scattered) = (Vec::new(), 0);
    for chunk in pairs.chunks(CHUNK) {
        if sample.len() + scattered >= SAMPLE {
            break;
        }
        let heads = chunk.iter().map(|read| read.part(0..read.bases.len().min(MAX_QUERY_LEN)));
        search.load(&context, heads.map(|head| (head, [true; 2])), profile);
        search.settle_singly(&context, profile);
        for mates in search.queries().chunks_exact(2) {
            let mut sure = |query: &Query| {
                let choice =
                    chooser.single(&context, query).filter(|choice| choice.mapq >= CONFIDENT);
                choice.map(|choice| query.candidates[choice.candidate].clone())
            };
            let (Some(first), Some(second)) = (sure(&mates[0]), sure(&mates[1])) else { continue };
            if first.contig == second.contig {
                sample.push([first.footprint(), second.footprint()]);
            } else if is_long(first.contig) && is_long(second.contig) {
                scattered += 1;
            }
        }
    }
    let enough = sample.len() + scattered >= SAMPLE;
    (FragmentModel::learn(&sample, scattered, &options.pairing), enough)
}
