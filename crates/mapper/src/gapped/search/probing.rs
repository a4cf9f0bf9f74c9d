//! Unique seeds from an index that has no table of their lengths. Each length must be searched for,
//! so many reads take their steps together.

use std::ops::ControlFlow::Break;

use fmidx_index::internal::Probe;
use fmidx_index::with_fm;

use super::query::Query;
use crate::gapped::context::Context;

/// Does what [`Query::vouch`] would, for the queries with these `numbers`.
pub fn vouch_all(
    context: &Context<'_>,
    queries: &mut [Query],
    numbers: impl Iterator<Item = usize>,
) {
    let text = context.reference.text;
    let walks =
        numbers.filter_map(|number| Some((number, queries[number].walk(context)?, None::<Probe>)));
    let mut walks = Vec::from_iter(walks);
    while !walks.is_empty() {
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || {
                let mut turn = 0;
                while let Some((number, walk, probe)) = walks.get_mut(turn) {
                    let Query { read, seeds, .. } = &mut queries[*number];
                    turn += 1;
                    if let Some(probe) = probe {
                        let Break(len) = probe.advance(&fm, text) else { continue };
                        walk.answer(context, read, len);
                    }
                    if let Some(question) = walk.question() {
                        *probe = Some(Probe::new(&fm, text, question));
                    } else {
                        seeds.add_unique(context, read, walk);
                        turn -= 1;
                        walks.swap_remove(turn);
                    }
                }
            }
        ));
    }
}
