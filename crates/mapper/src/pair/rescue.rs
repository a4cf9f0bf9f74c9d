//! Mate rescue: extending a read on the diagonals that a scan finds beside its mate.

use super::insert_sizes::{Anchor, InsertSizes};
use super::pairings::Pairing;
use super::scan::Scanner;
use crate::context::Context;
use crate::extend::{Candidates, Extender, RivalRange};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};

/// The two reads of a pair, and the places found for each.
pub struct Mates<'a> {
    pub reads: [&'a PackedRead; 2],
    pub places: [&'a mut Candidates; 2],
}

/// A candidate beside which to look for the mate. They sort with the most promising first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PlannedRescue {
    /// Its cost over that of its read's best.
    pub behind: i32,
    /// Its read: 0 or 1.
    pub mate: usize,
    pub candidate: usize,
}

#[derive(Default)]
pub struct Rescuer {
    /// To be filled before [`Self::rescue`].
    pub planned: Vec<PlannedRescue>,
    scanner: Scanner,
}

impl Rescuer {
    /// Looks beside each of the planned candidates for what could rival `best`.
    pub fn rescue(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        Mates { reads, places }: Mates<'_>,
        best: Option<Pairing>,
        extender: &mut Extender,
        profile: &mut Profile,
    ) {
        let interrupted = profile.enter(Stage::Rescue);
        let first_time = places.iter().all(|known| known.iter().all(|known| !known.scanned));
        profile.count(Stage::Rescue, u64::from(first_time), self.planned.len() as u64);
        for &PlannedRescue { mate, candidate, .. } in &self.planned {
            let anchor = Anchor { mate, place: &places[mate][candidate] };
            Scanner::prefetch(context, sizes, anchor, reads[1 - mate].len());
        }

        let mut best_loss = best.map_or(i32::MAX / 2, |best| {
            let [first, second] = best.chosen([places[0], places[1]]);
            let apart = context.model.likelihood.in_points(sizes.apart);
            first.fit.loss + second.fit.loss + if best.proper { 0 } else { apart }
        });
        for &PlannedRescue { mate, candidate, .. } in &self.planned {
            if places[1 - mate].len() >= context.limits.enough_places {
                continue;
            }
            places[mate].mark_scanned(candidate);
            let anchor = places[mate][candidate].clone();
            let (read, found) = (reads[1 - mate], &mut *places[1 - mate]);
            let (usual, known) = (found.min_score(), found.len());
            found.set_min_score(context.min_score_beside_mate(read.len()));
            found.reconsider(context);
            let limit =
                (best_loss + context.rival_range - anchor.fit.loss).min(found.max_loss(context));
            let diagonals = self.scanner.scan(
                context,
                sizes,
                Anchor { mate, place: &anchor },
                read,
                known > 0,
                limit,
            );
            let range = RivalRange::uncut(limit - found.best_loss());
            extender.extend(context, read, found, diagonals, range, profile);
            found.set_min_score(usual);
            for new in &found[known..] {
                best_loss = best_loss.min(anchor.fit.loss + new.fit.loss);
            }
        }
        profile.enter(interrupted);
    }
}
