//! Running a scheme when insertions and deletions are errors too.
//!
//! Many alignments match the same text, and following each would multiply the work. Two rules
//! keep nearly only one, and lose no string, since both only put errors off: a base that can match
//! does, and a gap is followed by more of itself or by a match.

use fmidx_index::internal::{BiInterval, Bwt, Fm, Row};

use super::searcher::Searcher;
use super::seed::{Pattern, Seed};

/// How many branches are prefetched and then extended together. The search is otherwise depth
/// first, so that its memory stays small however large its tree.
const IN_FLIGHT: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    None,
    Deletion,
    /// With a bit for each base that was skipped: had it come next, it would have been matched.
    Insertion(u8),
}

#[derive(Clone, Copy)]
struct Branch {
    /// Turned so that the next step extends it to the left.
    matched: BiInterval,
    step: usize,
    errors: u8,
    gap: Gap,
    /// The bases of `matched` before and after the *anchor*, the base that the search began with.
    before: i16,
    after: i16,
}

impl Searcher {
    /// Calls `visit` with seeds of one base each, and the number of bases by which that base
    /// follows the start of their rows. Every alignment within the pattern's errors passes through
    /// one of them. Returns false if it gave up: at the cap, to which `visit` adds what it returns,
    /// or because the pattern is too short to cut. Call it inside `Simd::run`.
    #[inline(always)]
    pub fn search_with_gaps<B: Bwt>(
        &mut self,
        fm: &Fm<B>,
        pattern: Pattern,
        mut visit: impl FnMut(Seed, u64) -> u64,
    ) -> bool {
        self.clear();
        let len = self.add(&pattern);
        if len <= pattern.errors.into() {
            return false;
        }
        let matched = BiInterval { rows: fm.all_rows(), complement: Row(0) };
        let root = Branch { matched, step: 0, errors: 0, gap: Gap::None, before: -1, after: 0 };
        let roots = self.plans.searches(len, pattern.errors).map(|step| Branch { step, ..root });
        let mut stack: Vec<Branch> = roots.collect();
        let mut in_flight = Vec::with_capacity(IN_FLIGHT);
        let mut work = 0;
        while !stack.is_empty() {
            in_flight.extend(stack.drain(stack.len().saturating_sub(IN_FLIGHT)..));
            for branch in &in_flight {
                fm.bwt.prefetch_ends(branch.matched.rows);
            }
            for branch in in_flight.drain(..) {
                let step = &self.plans.steps[branch.step];
                work += 1;
                if step.stops(branch.matched.rows, branch.errors) {
                    let anchor = self.plans.steps[branch.step - usize::from(step.depth) + 1].offset;
                    let seed = step.seed(branch.matched.rows, 0, branch.errors);
                    work += visit(Seed { offset: anchor, len: 1, ..seed }, branch.before as u64);
                } else {
                    self.grow(fm, branch, &mut stack);
                }
                if work > pattern.work_cap.into() {
                    return false;
                }
            }
        }
        true
    }

    /// Pushes the children of `branch`. The scheme's lower bounds do not hold under the two rules.
    #[inline(always)]
    fn grow<B: Bwt>(&self, fm: &Fm<B>, branch: Branch, stack: &mut Vec<Branch>) {
        let step = &self.plans.steps[branch.step];
        let wanted = self.codes[usize::from(step.code)];
        let stepped = |child: Branch| {
            let child = Branch { step: child.step + 1, ..child };
            if step.turns {
                let (matched, before, after) = (child.matched.flipped(), child.after, child.before);
                Branch { matched, before, after, gap: Gap::None, ..child }
            } else {
                child
            }
        };
        let (may_err, errors) = (branch.errors < step.most, branch.errors + 1);
        let skipped = if let Gap::Insertion(bases) = branch.gap { bases } else { 0 };
        if may_err && branch.gap != Gap::Deletion {
            let gap = Gap::Insertion(skipped | 1 << wanted);
            stack.push(stepped(Branch { errors, gap, ..branch }));
        }
        for (base, matched) in (0..).zip(fm.extend_all(branch.matched)) {
            if matched.rows.is_empty() || skipped >> base & 1 == 1 {
                continue;
            }
            let child = Branch { matched, before: branch.before + 1, gap: Gap::None, ..branch };
            if base == wanted {
                stack.push(stepped(child));
            } else if may_err && skipped == 0 {
                stack.push(Branch { errors, gap: Gap::Deletion, ..child });
                if branch.gap == Gap::None {
                    stack.push(stepped(Branch { errors, ..child }));
                }
            }
        }
    }
}
