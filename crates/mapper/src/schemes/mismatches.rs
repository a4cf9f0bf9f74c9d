//! Running a scheme when the only errors are mismatches.

use fmidx_index::internal::{AMBIGUOUS, BiInterval, Bwt, Fm, Interval, NEAR, Row, in_bursts};

use super::kmers::{look_up_kmers, spell_kmers};
use super::searcher::{Branch, Searcher};
use super::seed::Pattern;

impl Searcher {
    /// Finds the seeds of up to 65,536 patterns. Call it inside `Simd::run`.
    #[inline(always)]
    pub fn search<'p, B: Bwt>(
        &mut self,
        fm: &Fm<B>,
        patterns: impl IntoIterator<Item = Pattern<'p>>,
    ) {
        self.clear();
        self.branches.clear();
        self.next_branches.clear();
        for (number, pattern) in patterns.into_iter().enumerate() {
            let number = u16::try_from(number).expect("a batch has at most 65,536 patterns");
            let len = self.add(&pattern);
            for step in self.plans.searches(len, pattern.errors) {
                let matched = BiInterval { rows: fm.all_rows(), complement: Row(0) };
                let root =
                    Branch { matched, step: step as u32, pattern: number, ..Branch::default() };
                if len < fm.kmers.k() || fm.kmers.k() == 0 {
                    self.branches.push(root);
                } else {
                    let steps = &self.plans.steps[step..=step + fm.kmers.k()];
                    let codes = &self.codes[self.codes.len() - 2 * len..];
                    spell_kmers(steps, codes, &[], root, 0, &mut self.next_branches);
                }
            }
        }
        look_up_kmers(fm, &self.plans.steps, fm.kmers.k(), &mut self.next_branches);
        self.branches.append(&mut self.next_branches);
        let mut live = self.branches.len();
        while live > 0 {
            live = self.sweep(fm, live);
            if self.progress.iter().any(|pattern| pattern.work > pattern.work_cap) {
                live = self.stop_capped(live);
            }
        }
        self.group_seeds();
    }

    /// Takes each of the first `live` branches one base further. Returns how many that makes.
    #[inline(always)]
    fn sweep<B: Bwt>(&mut self, fm: &Fm<B>, live: usize) -> usize {
        let (branches, steps, codes) =
            (&self.branches[..live], &self.plans.steps[..], &self.codes[..]);
        let (progress, bwt) = (&mut self.progress[..], fm.bwt);
        let mut born = 0;
        let prefetch = |branch: &Branch| bwt.prefetch_ends(branch.matched.rows);
        let mut near = branches.iter().skip(NEAR);
        for (ahead, now) in in_bursts(branches) {
            ahead.iter().for_each(prefetch);
            if self.next_branches.len() < born + 4 * now.len() {
                self.next_branches.resize(born + 1024, Branch::default());
            }
            let children = &mut self.next_branches[..];
            for branch in now {
                near.next().into_iter().for_each(prefetch);
                let (step, rows) = (&steps[branch.step as usize], branch.matched.rows);
                if step.stops(rows, branch.errors) {
                    self.found.push(step.seed(rows, branch.pattern.into(), branch.errors));
                    continue;
                }
                let progress = &mut progress[usize::from(branch.pattern)];
                progress.work = progress.work.saturating_add(step.counted.into());
                let wanted = codes[progress.codes as usize + usize::from(step.code)];
                let next = Branch { step: branch.step + 1, ..*branch };
                // In a damaged index the children might outnumber their parent, without end.
                let is_within = |child: Interval, most: u64| child.len().wrapping_sub(1) < most;
                // Most branches have no error to spare, and no use for their complement.
                if (branch.errors == step.most) & !step.will_turn {
                    let child = bwt.extend(rows, wanted & 3);
                    children[born] =
                        Branch { matched: BiInterval { rows: child, ..next.matched }, ..next };
                    born += usize::from(is_within(child, rows.len()) & (wanted < AMBIGUOUS));
                    continue;
                }
                let mut rows_left = rows.len();
                let mut add = |base: u8, child: BiInterval| {
                    let errors = branch.errors + u8::from(base != wanted);
                    children[born] =
                        Branch { matched: child.flipped_if(step.turns), errors, ..next };
                    born += usize::from(is_within(child.rows, rows_left) & step.allows(errors));
                    rows_left = rows_left.saturating_sub(child.rows.len());
                };
                if rows.len() == 1 {
                    let base = bwt.previous(rows.start).0 & 3;
                    add(base, BiInterval { rows: bwt.extend(rows, base), ..branch.matched });
                    continue;
                }
                let all = fm.extend_all(branch.matched);
                if branch.errors < step.most {
                    (0..).zip(all).for_each(|(base, child)| add(base, child));
                } else {
                    add(wanted & 3, all[usize::from(wanted & 3)]);
                }
            }
        }
        std::mem::swap(&mut self.branches, &mut self.next_branches);
        born
    }

    /// Makes seeds of the branches of patterns that passed their cap. Returns how many are left.
    fn stop_capped(&mut self, live: usize) -> usize {
        let mut kept = 0;
        for turn in 0..live {
            let branch = self.branches[turn];
            if self.capped(branch.pattern.into()) {
                let step = &self.plans.steps[branch.step as usize];
                self.found.push(step.seed(
                    branch.matched.rows,
                    branch.pattern.into(),
                    branch.errors,
                ));
            } else {
                self.branches[kept] = branch;
                kept += 1;
            }
        }
        kept
    }
}
