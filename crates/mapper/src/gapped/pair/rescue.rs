//! Mate rescue: extending a read on the diagonals that a scan finds beside its mate.

use super::insert_sizes::InsertSizes;
use super::pairings::Pairing;
use super::scan::Scanner;
use crate::gapped::context::Context;
use crate::gapped::extend::{Candidates, Extender};
use crate::packed::PackedRead;
use crate::profile::{Profile, Stage};

/// A pair whose reads are like none of their places gets this fraction of the usual rescues.
const STRANGERS_SHARE: usize = 16;
/// A read with this many places for each rescue allowed lies in a tandem repeat, and needs no more.
const ENOUGH_PLACES: usize = 4;

/// A candidate beside which to look. The least go first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchor {
    /// Its cost over that of its read's best.
    pub behind: i32,
    /// Its read: 0 or 1.
    pub mate: usize,
    pub candidate: usize,
}

#[derive(Default)]
pub struct Rescuer {
    /// To be filled before [`Self::rescue`].
    pub anchors: Vec<Anchor>,
    scanner: Scanner,
}

impl Rescuer {
    /// Looks beside as many of the anchors as the effort allows, for what could rival `best`.
    pub fn rescue(
        &mut self,
        context: &Context<'_>,
        sizes: &InsertSizes,
        (reads, places): ([&PackedRead; 2], [&mut Candidates; 2]),
        best: Option<Pairing>,
        extender: &mut Extender,
        profile: &mut Profile,
    ) {
        let interrupted = profile.enter(Stage::Rescue);
        let first_time = places.iter().all(|known| known.iter().all(|known| !known.scanned));
        let strangers = places.iter().all(|known| known.is_stranger(context));
        self.anchors.sort_unstable();
        self.anchors.truncate(context.limits.rescues.div_ceil(if strangers {
            STRANGERS_SHARE
        } else {
            1
        }));
        profile.count(Stage::Rescue, u64::from(first_time), self.anchors.len() as u64);
        for &Anchor { mate, candidate, .. } in &self.anchors {
            let anchor = (mate, &places[mate][candidate]);
            Scanner::prefetch(context, sizes, anchor, reads[1 - mate].len());
        }

        let mut best_loss = best.map_or(i32::MAX / 2, |best| {
            let [first, second] = best.chosen([places[0], places[1]]);
            let apart = context.model.likelihood.in_points(sizes.apart);
            first.fit.loss + second.fit.loss + if best.proper { 0 } else { apart }
        });
        for &Anchor { mate, candidate, .. } in &self.anchors {
            if places[1 - mate].len() >= ENOUGH_PLACES * context.limits.rescues {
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
            let diagonals =
                self.scanner.scan(context, sizes, (mate, &anchor), read, known > 0, limit);
            let range = limit - found.best_loss();
            extender.extend(context, read, found, diagonals, range, profile);
            found.set_min_score(usual);
            for new in &found[known..] {
                best_loss = best_loss.min(anchor.fit.loss + new.fit.loss);
            }
        }
        profile.enter(interrupted);
    }
}
