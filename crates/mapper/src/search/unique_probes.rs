//! Unique seeds from an index that has no table of their lengths. Each length must be searched for,
//! so many reads take their steps together.

use std::ops::ControlFlow::Break;

use fmidx_index::internal::Probe;
use fmidx_index::with_fm;

use super::query::Query;
use crate::context::Context;

/// Does what [`Query::add_unique_seeds`] would, for the queries with these `numbers`.
pub fn add_unique_seeds_together(
    context: &Context<'_>,
    queries: &mut [Query],
    numbers: impl Iterator<Item = usize>,
) {
    let text = context.reference.text;
    let scans = numbers
        .filter_map(|number| Some((number, queries[number].unique_scan(context)?, None::<Probe>)));
    let mut scans = Vec::from_iter(scans);
    while !scans.is_empty() {
        with_fm!(context.fm, fm => context.simd.run(
            #[inline(always)]
            || {
                let mut turn = 0;
                while let Some((number, scan, probe)) = scans.get_mut(turn) {
                    let Query { read, seeds, .. } = &mut queries[*number];
                    turn += 1;
                    if let Some(probe) = probe {
                        let Break(len) = probe.advance(&fm, text) else { continue };
                        scan.take_length(context, read, len);
                    }
                    if let Some(lookup) = scan.next_lookup() {
                        *probe = Some(Probe::new(&fm, text, lookup));
                    } else {
                        seeds.add_unique(context, read, scan);
                        turn -= 1;
                        scans.swap_remove(turn);
                    }
                }
            }
        ));
    }
}
