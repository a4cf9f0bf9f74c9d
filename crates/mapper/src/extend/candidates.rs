//! The places found for one read so far, and what a further one must score to be of interest.

use std::ops::Deref;

use fmidx_record::cigar::{CigarOp, Op};

use super::candidate::Candidate;
use super::counted::CountedRivals;
use super::examined::Examined;
use crate::context::Context;
use crate::mapq::Fit;
use crate::packed::mix;
use crate::seed::Diagonal;
use crate::short_list::ShortList;

/// Fewer runs of dynamic programming than usual, for as long as the best place loses too much.
#[derive(Clone, Copy)]
pub struct ReducedBudget {
    pub above_loss: i32,
    pub alignments: u32,
}

/// How far behind a read's best place another is kept.
#[derive(Clone, Copy)]
pub struct RivalRange {
    pub(super) points: i32,
    /// The further points that are left to mate rescue.
    pub(super) cut: i32,
}

impl RivalRange {
    pub fn uncut(points: i32) -> Self {
        Self { points, cut: 0 }
    }
}

/// What extension knows of one read. It dereferences to a slice of its candidates.
#[derive(Default)]
pub struct Candidates {
    list: ShortList<[Candidate; 2]>,
    pub(super) cigars: Vec<CigarOp>,
    read_len: usize,
    pub counted: CountedRivals,
    pub(super) thresholds: Thresholds,
    pub(super) work: Work,
    pub reduced_budget: Option<ReducedBudget>,
}

/// What a place must reach to be kept.
#[derive(Clone, Copy, Default)]
pub(super) struct Thresholds {
    pub min_score: i32,
    /// The lowest loss seen, or at first the highest that could be reported.
    pub best_loss: i32,
    /// For a single read, the second lowest loss of a candidate that has no clip.
    rival_loss: i32,
    is_single: bool,
}

/// What has been done for a read, so that it is not done twice or for ever.
#[derive(Default)]
pub(super) struct Work {
    pub examined: Examined,
    /// Whether diagonals that fit poorly are put off, and those that have been. By the time that
    /// they are extended a good place is mostly known, and rules them out for little.
    pub postpones_poor: bool,
    pub postponed: Vec<Diagonal>,
    /// The diagonals from which a long gap has been sought.
    pub joined: Vec<Diagonal>,
    /// How often dynamic programming has run.
    pub alignments: u32,
    /// How many candidates have scored enough.
    pub offers: u32,
    /// Whether a new candidate may be at the place of an old one.
    pub may_duplicate: bool,
    /// Whether the read has been seen to resemble a further place, which need not have been kept.
    pub has_lookalike: bool,
    /// Whether an alignment has put a base of the read on an N of the reference.
    pub covers_reference_n: bool,
}

impl Deref for Candidates {
    type Target = [Candidate];

    #[inline(always)]
    fn deref(&self) -> &[Candidate] {
        &self.list
    }
}

impl Candidates {
    /// Starts on a read of `len` bases that must score `min_score`.
    #[inline(always)]
    pub fn start(&mut self, context: &Context<'_>, len: usize, min_score: i32) {
        self.list.clear();
        self.cigars.clear();
        self.counted.clear();
        self.work.examined.clear();
        (self.read_len, self.work.alignments, self.work.may_duplicate) = (len, 0, false);
        (self.work.covers_reference_n, self.work.postpones_poor) = (false, false);
        self.work.has_lookalike = false;
        self.work.postponed.clear();
        self.work.joined.clear();
        let best_loss = context.max_loss(len, min_score);
        self.thresholds =
            Thresholds { min_score, best_loss, rival_loss: i32::MAX / 2, ..Thresholds::default() };
        self.reduced_budget = None;
    }

    /// Forgets where the search has been, but not what it has found.
    pub fn start_over(&mut self) {
        self.work.joined.clear();
        self.work.examined.clear();
        (self.work.alignments, self.work.may_duplicate, self.thresholds.is_single) =
            (0, true, false);
        self.reduced_budget = None;
    }

    /// Sets whether diagonals that fit poorly are put off until [`super::Extender::extend_postponed`].
    #[inline(always)]
    pub fn postpone_poor(&mut self, postpones_poor: bool) {
        self.work.postpones_poor = postpones_poor;
    }

    #[inline(always)]
    pub fn has_postponed(&self) -> bool {
        !self.work.postponed.is_empty()
    }

    /// Forgets each postponed diagonal that does not `matter`.
    #[inline(always)]
    pub fn retain_postponed(&mut self, matter: impl FnMut(&Diagonal) -> bool) {
        self.work.postponed.retain(matter);
    }

    /// A diagonal of each candidate, and those that are postponed.
    pub fn diagonals(&self) -> impl Iterator<Item = Diagonal> {
        let own = self.list.iter().map(|place| place.diagonals(self.read_len)[0]);
        own.chain(self.work.postponed.iter().copied())
    }

    /// Marks the read as single: only its best places matter, as no mate can favour a worse one.
    #[inline(always)]
    pub fn set_single(&mut self) {
        self.thresholds.is_single = true;
    }

    #[inline(always)]
    pub fn is_single(&self) -> bool {
        self.thresholds.is_single
    }

    /// The range for places that seeds lead to. A pairing within the context's range has one read
    /// within half of that, beside which mate rescue finds the other.
    #[inline(always)]
    pub fn rival_range(&self, context: &Context<'_>) -> RivalRange {
        let cut = if self.is_single() { 0 } else { context.scoring.mismatch_loss() };
        RivalRange { points: context.rival_range - cut, cut }
    }

    /// Whether it resembles a further place, which need not have been kept.
    #[inline(always)]
    pub fn has_lookalike(&self) -> bool {
        self.work.has_lookalike
    }

    /// Whether more than one place has been seen, for any of its bases.
    #[inline(always)]
    pub fn has_other_places(&self) -> bool {
        self.len() > 1 || self.work.has_lookalike || self.counted.fits().next().is_some()
    }

    /// The lowest score that may be reported.
    #[inline(always)]
    pub fn min_score(&self) -> i32 {
        self.thresholds.min_score
    }

    #[inline(always)]
    pub fn set_min_score(&mut self, min_score: i32) {
        self.thresholds.min_score = min_score;
    }

    /// If there is no candidate, lets the diagonals that were turned down have another look.
    pub fn reconsider(&mut self, context: &Context<'_>) {
        if self.list.is_empty() {
            self.work.examined.clear();
            self.work.joined.clear();
            self.thresholds.best_loss = self.max_loss(context);
        }
    }

    /// Notes that the text beside candidate `i` has been scanned for the mate.
    pub fn mark_scanned(&mut self, i: usize) {
        self.list[i].scanned = true;
    }

    #[inline(always)]
    pub fn read_len(&self) -> usize {
        self.read_len
    }

    #[inline(always)]
    pub fn best_loss(&self) -> i32 {
        self.thresholds.best_loss
    }

    /// The highest loss of an alignment that reaches the lowest score.
    #[inline(always)]
    pub fn max_loss(&self, context: &Context<'_>) -> i32 {
        context.max_loss(self.read_len, self.thresholds.min_score)
    }

    /// How often dynamic programming may run for the read, as things stand.
    #[inline(always)]
    pub(super) fn budget(&self, context: &Context<'_>) -> u32 {
        self.reduced().map_or(context.limits.alignments, |less| less.alignments)
    }

    #[inline(always)]
    pub(super) fn has_reduced_budget(&self) -> bool {
        self.reduced().is_some()
    }

    #[inline(always)]
    fn reduced(&self) -> Option<ReducedBudget> {
        self.reduced_budget.filter(|less| self.best_loss() > less.above_loss)
    }

    /// Whether any candidate may cover an N of the reference.
    #[inline(always)]
    pub fn covers_reference_n(&self) -> bool {
        self.work.covers_reference_n
    }

    /// A counter that goes up whenever a candidate may have been added or improved.
    #[inline(always)]
    pub fn change_count(&self) -> u32 {
        self.work.offers
    }

    /// The diagonals that need no second look.
    #[inline(always)]
    pub fn examined(&self) -> &[Diagonal] {
        self.work.examined.all()
    }

    /// The highest loss that is still of interest: `range` beyond the best, but for a single
    /// read only one `mismatch` beyond the closest rival, which outweighs all worse ones.
    #[inline(always)]
    pub(super) fn loss_limit(&self, range: i32, mismatch: i32) -> i32 {
        let Thresholds { best_loss, rival_loss, is_single, .. } = self.thresholds;
        let beyond_rival = if rival_loss == 0 { 0 } else { rival_loss + mismatch };
        (best_loss + range).min(if is_single { beyond_rival } else { i32::MAX })
    }

    /// Adds a candidate that scores enough, or lets it improve on the one at the same place.
    #[inline(always)]
    pub(super) fn offer(&mut self, candidate: Candidate) {
        let (thresholds, loss) = (&mut self.thresholds, candidate.fit.loss);
        if candidate.fit.score + candidate.reference_n_penalty < thresholds.min_score {
            return;
        }
        self.work.offers = self.work.offers.wrapping_add(1);
        for on in candidate.diagonals_between_gaps(&self.cigars, self.read_len) {
            if !self.work.examined.contains(on) {
                self.work.examined.push(on);
            }
        }
        if !self.work.may_duplicate {
            if candidate.clips == [0, 0] && !self.list.is_empty() {
                thresholds.rival_loss = thresholds.rival_loss.min(thresholds.best_loss.max(loss));
            }
            thresholds.best_loss = thresholds.best_loss.min(loss);
            self.list.push(candidate);
            return;
        }
        thresholds.best_loss = thresholds.best_loss.min(loss);
        let near = |known: &Candidate| {
            known.span.start < candidate.span.end && candidate.span.start < known.span.end
        };
        let len = self.read_len;
        match self.list.iter_mut().find(|known| near(known) && known.same_place(&candidate, len)) {
            Some(known) if loss < known.fit.loss => *known = candidate,
            Some(_) => {}
            None => self.list.push(candidate),
        }
    }

    /// The index of a cheapest candidate.
    #[inline(always)]
    pub fn cheapest(&self) -> Option<usize> {
        (0..self.list.len()).min_by_key(|&i| self.list[i].fit.cost)
    }

    /// The other candidates for the same bases as candidate `chosen`, with their indexes.
    #[inline(always)]
    pub fn rivals(&self, chosen: usize) -> impl Iterator<Item = (usize, &Candidate)> {
        self.list.iter().enumerate().filter(move |&(i, _)| self.is_rival(i, chosen))
    }

    /// The fits of those, and of the rivals that were only counted.
    #[inline(always)]
    pub fn rival_fits(&self, chosen: usize) -> impl Iterator<Item = &Fit> {
        self.rivals(chosen).map(|(_, rival)| &rival.fit).chain(self.counted.fits())
    }

    /// Counts so many `places` as rivals: see [`CountedRivals::add`].
    pub fn count_rivals(&mut self, fit: Fit, places: u64) {
        self.counted.add(fit, places, &self.list);
    }

    #[inline(always)]
    pub fn is_rival(&self, i: usize, chosen: usize) -> bool {
        let (other, best, len) = (&self.list[i], &self.list[chosen], self.read_len);
        // A gapped alignment replaces only one of those that it joins.
        i != chosen
            && other.competes_with(best, len)
            && (best.cigar.is_empty() || !other.same_place(best, len))
    }

    /// The rank of candidate `i` among equally good ones: the lowest wins. It is a hash of where the
    /// read's 5' end lies, and of nothing else. So copies of one molecule go to the same copy of a
    /// repeat, where they are seen to be duplicates, and different molecules spread evenly.
    pub fn tie_rank(&self, i: usize) -> u64 {
        let [first, last] = self.list[i].diagonals(self.read_len);
        let past_read = Diagonal::new(last.start() + self.read_len as i64, true);
        mix(0, if first.reverse() { past_read } else { first }.key())
    }

    /// Visits the operations of a candidate's CIGAR. Some may be empty.
    pub fn for_each_op(&self, candidate: &Candidate, mut visit: impl FnMut(Op, usize)) {
        if candidate.cigar.is_empty() {
            visit(Op::Clip, candidate.clips[0] as usize);
            visit(Op::Match, candidate.read_span(self.read_len).len());
            visit(Op::Clip, candidate.clips[1] as usize);
        }
        for step in &self.cigars[candidate.cigar.start as usize..candidate.cigar.end as usize] {
            visit(step.op, step.len as usize);
        }
    }
}
