//! A read's secondary places, for `-k` and `-a`.
//!
//! The primary place and its MAPQ are settled first, so these flags cannot change them. The search
//! then runs again, without stopping early.

use super::outcomes::{Outcomes, Place};
use crate::context::Context;
use crate::pair::{InsertSizes, Pairings};
use crate::profile::Profile;
use crate::search::{Choice, Purpose, Query, Search, candidates_of};

/// Adds secondary places to `outcomes`, up to `limit` places for a read in all.
pub fn list(
    context: &Context<'_>,
    search: &mut Search,
    sizes: Option<&InsertSizes>,
    limit: u64,
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    for (query, outcome) in search.queries().iter_mut().zip(&outcomes.reads) {
        query.purpose = Purpose::Secondary;
        // A place counts if it is within half of the primary's score, which may be negative. A tie
        // always counts, even with a primary that scores enough only beside its mate.
        if let Some(&Place { score, .. }) = outcome.primary.as_ref() {
            let least = query.candidates.min_score().clamp(score - (score.abs() + 1) / 2, score);
            query.candidates.set_min_score(least);
        }
    }
    search.find_all_places(context, profile);

    let (queries, mut pairings) = (&*search.queries(), Pairings::default());
    let size = 1 + usize::from(sizes.is_some());
    for first in (0..queries.len()).step_by(size) {
        let chosen = [outcomes.reads[first].candidate, outcomes.reads[first + size - 1].candidate];
        if let (Some(sizes), true, [Some(a), Some(b)], Some(mates)) =
            (sizes, outcomes.reads[first].proper, chosen, queries[first..].first_chunk())
        {
            pairings.collect(sizes, candidates_of(mates));
            let others = pairings.iter().filter(|other| other.candidates != [a, b]);
            keep(
                context,
                first,
                mates,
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
                let others = query
                    .candidates
                    .rivals(chosen)
                    .map(|(i, rival)| (rival.fit.cost, [i]))
                    .collect();
                keep(context, read, std::array::from_ref(query), others, limit, outcomes);
            }
        }
    }
}

/// Like [`list`], but only from the rivals that each read's search has seen anyway.
pub fn list_seen(context: &Context<'_>, queries: &[Query], limit: u64, outcomes: &mut Outcomes) {
    for (read, query) in queries.iter().enumerate().filter(|(_, query)| query.candidates.len() > 1)
    {
        if let Some(chosen) = outcomes.reads[read].candidate {
            let others = query.candidates.rivals(chosen).map(|(i, rival)| (rival.fit.cost, [i]));
            keep(context, read, std::array::from_ref(query), others.collect(), limit, outcomes);
        }
    }
}

/// Reports the best of `others`, each a cost and a candidate for each of the reads from `first` on.
fn keep<const N: usize>(
    context: &Context<'_>,
    first: usize,
    queries: &[Query; N],
    mut others: Vec<(i32, [usize; N])>,
    limit: u64,
    outcomes: &mut Outcomes,
) {
    let loss = |candidates: [usize; N]| {
        (0..N).map(|i| queries[i].candidates[candidates[i]].fit.loss).sum::<i32>()
    };
    others.retain(|&(_, candidates)| {
        (0..N).all(|i| {
            queries[i].candidates[candidates[i]].fit.score >= queries[i].candidates.min_score()
        })
    });
    others.sort_by_key(|&(cost, candidates)| {
        (loss(candidates), cost, queries[0].candidates.tie_rank(candidates[0]))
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
            outcomes.reads[first + i].lists_pairs = N == 2;
        }
    }
}
