//! A read's other places, for `-k` and `-a`.
//!
//! The primary place and its MAPQ are settled first, so these flags cannot change them. The search
//! then runs again without stopping at a proof.

use super::Context;
use super::library::Library;
use super::pairings::Pairings;
use super::query::Query;
use super::report::{Outcomes, Place};
use super::search::Search;
use super::single::Choice;
use crate::profile::Profile;

/// Adds secondary places to `outcomes`, up to `limit` places for a read in all.
pub(super) fn list(
    context: &Context<'_>,
    search: &mut Search,
    library: Option<&Library>,
    paired: bool,
    limit: u64,
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    for (query, outcome) in search.queries().iter_mut().zip(&outcomes.reads) {
        // A place counts if it is within half of the primary's score, which may be negative. A tie
        // always counts, even with a primary that scores enough only beside its mate.
        if let Some(&Place { score, .. }) = outcome.primary.as_ref() {
            query.min_score = query.min_score.clamp(score - (score.abs() + 1) / 2, score);
        }
    }
    search.exhaust(context, profile);

    let (queries, mut pairings) = (&*search.queries(), Pairings::default());
    let size = 1 + usize::from(paired);
    for first in (0..queries.len()).step_by(size) {
        let chosen = [outcomes.reads[first].candidate, outcomes.reads[first + size - 1].candidate];
        if let (Some(library), true, [Some(a), Some(b)], Some(mates)) =
            (library, outcomes.reads[first].proper, chosen, queries[first..].first_chunk())
        {
            pairings.collect(library, mates);
            let others = pairings.list.iter().filter(|other| other.candidates != [a, b]);
            keep(
                context,
                (first, mates),
                others.map(|other| (other.cost, other.candidates)).collect(),
                limit,
                outcomes,
            );
            continue;
        }
        for (read, query) in (first..first + size).zip(&queries[first..]) {
            if let (Some(chosen), false) =
                (outcomes.reads[read].candidate, outcomes.reads[read].proper)
            {
                let others = query.rivals(chosen).map(|(i, rival)| (rival.cost, [i])).collect();
                keep(context, (read, std::array::from_ref(query)), others, limit, outcomes);
            }
        }
    }
}

/// Reports the best of `others`, each a cost and a candidate for each of the reads from `first` on.
fn keep<const N: usize>(
    context: &Context<'_>,
    (first, queries): (usize, &[Query; N]),
    mut others: Vec<(i32, [usize; N])>,
    limit: u64,
    outcomes: &mut Outcomes,
) {
    let loss = |candidates: [usize; N]| {
        (0..N).map(|i| queries[i].candidates[candidates[i]].loss).sum::<i32>()
    };
    others.retain(|&(_, candidates)| {
        (0..N).all(|i| queries[i].candidates[candidates[i]].score >= queries[i].min_score)
    });
    let hash = queries[0].read.tie_hash();
    others.sort_by_key(|&(cost, candidates)| {
        (loss(candidates), cost, queries[0].lot(hash, candidates[0]))
    });
    for (_, candidates) in others.into_iter().take(limit.saturating_sub(1) as usize) {
        for (i, query) in queries.iter().enumerate() {
            let place = outcomes.place(
                context,
                query,
                Choice { candidate: candidates[i], mapq: 0 },
                [0, 0],
            );
            outcomes.reads[first + i].secondary.push(place);
        }
    }
}
