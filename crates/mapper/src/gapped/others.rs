//! A read's other places, for `-k`, `-a` and `-m`.
//!
//! The primary place and its MAPQ are settled first, so these flags cannot change them. The search
//! then runs again without stopping at a proof.

use super::Context;
use super::library::Library;
use super::pairings::Pairings;
use super::query::Query;
use super::report::{Outcome, Outcomes};
use super::search::Search;
use super::single::Choice;
use crate::options::Reporting;
use crate::profile::Profile;

/// Adds secondary places to `outcomes`, or takes all places away from a read that has too many.
pub(super) fn list(
    context: &Context<'_>,
    search: &mut Search,
    (library, paired): (Option<&Library>, bool),
    reporting: &Reporting,
    outcomes: &mut Outcomes,
    profile: &mut Profile,
) {
    for (query, outcome) in search.queries().iter_mut().zip(&outcomes.reads) {
        // A place counts if it has half the primary's score.
        query.min_score =
            query.min_score.max(outcome.primary.as_ref().map_or(0, |place| place.score / 2));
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
                [a, b],
                others.map(|other| (other.cost, other.candidates)).collect(),
                reporting,
                outcomes,
            );
            continue;
        }
        for (read, query) in (first..first + size).zip(&queries[first..]) {
            if let (Some(chosen), false) =
                (outcomes.reads[read].candidate, outcomes.reads[read].proper)
            {
                let others = query.rivals(chosen).map(|(i, rival)| (rival.cost, [i])).collect();
                keep(
                    context,
                    (read, std::array::from_ref(query)),
                    [chosen],
                    others,
                    reporting,
                    outcomes,
                );
            }
        }
    }
}

/// Reports the best of `others`, each a cost and a candidate for each of the reads from `first` on.
fn keep<const N: usize>(
    context: &Context<'_>,
    (first, queries): (usize, &[Query; N]),
    chosen: [usize; N],
    mut others: Vec<(i32, [usize; N])>,
    reporting: &Reporting,
    outcomes: &mut Outcomes,
) {
    let loss = |candidates: [usize; N]| {
        (0..N).map(|i| queries[i].candidates[candidates[i]].loss).sum::<i32>()
    };
    others.retain(|&(_, candidates)| {
        let scores_enough =
            (0..N).all(|i| queries[i].candidates[candidates[i]].score >= queries[i].min_score);
        scores_enough && (!reporting.best_stratum || loss(candidates) <= loss(chosen))
    });
    if reporting.suppress_above.is_some_and(|most| others.len() as u64 >= most) {
        outcomes.reads[first..first + N]
            .fill_with(|| Outcome { suppressed: true, ..Outcome::default() });
        return;
    }
    let hash = queries[0].read.tie_hash();
    others.sort_by_key(|&(cost, candidates)| {
        (loss(candidates), cost, queries[0].lot(hash, candidates[0]))
    });
    for (_, candidates) in
        others.into_iter().take(reporting.limit.unwrap_or(1).saturating_sub(1) as usize)
    {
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
