//! The search schemes themselves: in which order a pattern is matched, with how many errors.
//!
//! Cut a pattern with at most `k` errors into `k + 1` parts, and those into two halves. If `p`
//! parts hold fewer than `p` errors, the same is true of one of their halves, and so on down to
//! one part with none. So there is one search for each part: match it exactly, then take in the
//! other half at each level on the way up, always allowing one error fewer than there are parts.
//! A search that comes up from a right half may insist that the left half has too many errors to
//! have been chosen, so that no two searches find the same place. For `k = 3`:
//!
//! | parts in order | fewest errors so far | most errors so far |
//! |---|---|---|
//! | 1, 2, 3 4 | 0, 0, 0 | 0, 1, 3 |
//! | 2, 1, 3 4 | 0, 1, 1 | 0, 1, 3 |
//! | 3, 4, 2 1 | 0, 0, 2 | 0, 1, 3 |
//! | 4, 3, 2 1 | 0, 1, 3 | 0, 1, 3 |

use std::ops::Range;

use fmidx_index::internal::default_kmer_length;

/// The most errors that a pattern may be given.
pub(crate) const MAX_ERRORS: usize = 7;
/// Only this much of a pattern is searched: what is close to the whole is close to its start.
pub(super) const MAX_SPAN: usize = 256;
/// A branch may stop once it is this many bases longer than a chance match. Each base more costs
/// true places a step, and spares three in four of the false ones their locating.
const MARGIN: f64 = 2.0;
/// How much longer a chance match is for each error that it may have.
const BASES_PER_ERROR: f64 = 2.5;

/// One base of one search, or the search's end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    /// The base to match, among a pattern's codes as they are stored: backwards, and then their
    /// complements forwards. A step to the right is a step to the left on the reverse complement. So
    /// until a search turns, each step takes the next code.
    pub code: u16,
    /// Where the part that is matched before this step begins in the pattern, and its length.
    pub offset: u16,
    pub depth: u16,
    /// The bounds on the errors after this step.
    pub fewest: u8,
    pub most: u8,
    /// A narrow branch with fewer errors than this is probably no chance match, and stops here.
    pub trusted: u8,
    pub search: u8,
    pub rightward: bool,
    /// Whether the next step goes the other way, and whether this or any later one is followed so.
    pub turns: bool,
    pub will_turn: bool,
    /// Whether no k-mer table reaches past this step, so that every index takes it.
    pub counted: bool,
    pub is_end: bool,
    /// For a branch with up to three errors that matches exactly from here on: the steps before rows
    /// that drop out matter, and the steps until it ends, turns, or has too few errors.
    pub exact: [[u8; 2]; 4],
}

impl Step {
    #[inline(always)]
    pub fn allows(&self, errors: u8) -> bool {
        (self.fewest <= errors) & (errors <= self.most)
    }
}

/// The steps of every scheme that has been asked for.
pub(super) struct Plans {
    pub steps: Vec<Step>,
    /// By length and errors: the scheme's first step, if it has been made.
    first_steps: Vec<[Option<u32>; MAX_ERRORS + 1]>,
    chance_len: f64,
    pub longest_kmer: usize,
    /// The stages of a search, by the number of parts and its own.
    stages: fn(usize, usize) -> Vec<Stage>,
}

impl Plans {
    pub fn new(bases: u64) -> Self {
        Self {
            steps: Vec::new(),
            first_steps: vec![[None; MAX_ERRORS + 1]; MAX_SPAN + 1],
            chance_len: (2.0 * bases as f64).log2() / 2.0,
            longest_kmer: default_kmer_length(bases),
            stages,
        }
    }

    /// With a quicker scheme for two errors, which [`responsible_search`] does not know.
    pub fn with_fewest_steps(bases: u64) -> Self {
        let stages = |parts, search| {
            if parts == 3 { two_error_stages(search) } else { stages(parts, search) }
        };
        Self { stages, ..Self::new(bases) }
    }

    /// The first step of each search for `len` bases within `errors`. Each has `len + 1` steps.
    #[inline(always)]
    pub fn searches(&mut self, len: usize, errors: u8) -> impl Iterator<Item = usize> + use<> {
        let errors = usize::from(errors);
        let first = self.first_steps[len][errors].unwrap_or_else(|| self.make(len, errors));
        (0..errors + 1).map(move |search| first as usize + search * (len + 1))
    }

    #[cold]
    fn make(&mut self, len: usize, errors: usize) -> u32 {
        let first = self.steps.len() as u32;
        for search in 0..=errors {
            self.add_search(len, errors + 1, search);
        }
        *self.first_steps[len][errors].insert(first)
    }

    fn add_search(&mut self, len: usize, parts: usize, search: usize) {
        let first = self.steps.len();
        let mut matched = 0..0;
        for stage in (self.stages)(parts, search) {
            let bases = bases_of(&stage.parts, parts, len);
            if matched.is_empty() {
                let start = if stage.rightward { bases.start } else { bases.end };
                matched = start..start;
            }
            for remaining in (0..bases.len()).rev() {
                self.steps.push(Step {
                    code: if stage.rightward { len + matched.end } else { len - matched.start }
                        as u16,
                    fewest: stage.fewest.saturating_sub(remaining) as u8,
                    most: stage.most as u8,
                    rightward: stage.rightward,
                    ..self.step_after(&matched, search)
                });
                if stage.rightward { matched.end += 1 } else { matched.start -= 1 }
            }
        }
        let rightward = self.steps[first..].last().is_some_and(|step| step.rightward);
        self.steps.push(Step { rightward, is_end: true, ..self.step_after(&matched, search) });
        for i in (first..first + len).rev() {
            let next = self.steps[i + 1];
            let step = &mut self.steps[i];
            step.turns = step.rightward != next.rightward;
            step.will_turn = step.turns || next.will_turn;
            for errors in 0..4 {
                let [quiet, steps] =
                    next.exact[usize::from(errors)].map(|count| count.saturating_add(1));
                step.exact[usize::from(errors)] = [
                    if step.will_turn || errors < step.most { 0 } else { quiet },
                    if step.turns || errors < step.fewest { 1 } else { steps },
                ];
            }
        }
    }

    fn step_after(&self, matched: &Range<usize>, search: usize) -> Step {
        let counted = matched.len() >= self.longest_kmer;
        let spare = matched.len() as f64 - self.chance_len - MARGIN;
        Step {
            offset: matched.start as u16,
            depth: matched.len() as u16,
            trusted: if counted { (spare / BASES_PER_ERROR + 1.0) as u8 } else { 0 },
            search: search as u8,
            counted,
            ..Step::default()
        }
    }
}

/// Neighbouring parts that a search takes in at once, and its bounds on the errors after them.
struct Stage {
    parts: Range<usize>,
    rightward: bool,
    fewest: usize,
    most: usize,
}

fn halves(parts: &Range<usize>) -> [Range<usize>; 2] {
    let middle = parts.start + parts.len() / 2;
    [parts.start..middle, middle..parts.end]
}

fn bases_of(some: &Range<usize>, parts: usize, len: usize) -> Range<usize> {
    (some.start * len).div_ceil(parts)..(some.end * len).div_ceil(parts)
}

/// The stages of the search that begins with part `search`.
fn stages(parts: usize, search: usize) -> Vec<Stage> {
    let mut stages = Vec::new();
    let mut group = 0..parts;
    while group.len() > 1 {
        let [left, right] = halves(&group);
        let (most, rightward) = (group.len() - 1, left.contains(&search));
        let (fewest, own, other) =
            if rightward { (0, left, right) } else { (left.len(), right, left) };
        stages.push(Stage { parts: other, rightward, fewest, most });
        group = own;
    }
    let rightward = stages.last().is_none_or(|next| next.rightward);
    stages.push(Stage { parts: group, rightward, fewest: 0, most: 0 });
    stages.reverse();
    for i in 1..stages.len() {
        stages[i].fewest += stages[i - 1].fewest;
    }
    stages
}

/// The optimal scheme for two errors in three parts (Kianfar et al. 2018). No two of its searches find
/// the same place.
fn two_error_stages(search: usize) -> Vec<Stage> {
    // The parts in order, each with the fewest and the most errors so far.
    let parts = [
        [(0, 0, 0), (1, 0, 1), (2, 2, 2)],
        [(1, 0, 0), (2, 1, 1), (0, 1, 2)],
        [(2, 0, 0), (1, 0, 2), (0, 0, 2)],
    ][search];
    let stage = |(part, fewest, most): (usize, usize, usize)| {
        let rightward = search < 2 && part >= search;
        Stage { parts: part..part + 1, rightward, fewest, most }
    };
    parts.map(stage).into()
}

/// The one search that is bound to find a place whose `mismatches`, at most `errors` of them, are
/// at these offsets in a pattern of `len` bases. Others may offer it too, by stopping early.
#[inline(always)]
pub(crate) fn responsible_search(len: usize, errors: u8, mismatches: &[u32]) -> u8 {
    let parts = usize::from(errors) + 1;
    let mut group = 0..parts;
    while group.len() > 1 {
        let [left, right] = halves(&group);
        let bases = bases_of(&left, parts, len.min(MAX_SPAN));
        let in_left = mismatches.iter().filter(|&&at| bases.contains(&(at as usize))).count();
        group = if in_left < left.len() { left } else { right };
    }
    group.start as u8
}
