//! What becomes of each fragment, in a bit or two that any thread can set.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::rules::Removal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Keep,
    Mark,
    Remove,
}

pub(crate) struct Verdicts {
    removal: Removal,
    duplicate: Bits,
    /// Only if it is these that are removed.
    optical: Option<Bits>,
}

impl Verdicts {
    pub(super) fn new(fragments: u64, removal: Removal) -> Self {
        let optical = (removal == Removal::Optical).then(|| Bits::new(fragments));
        Self { removal, duplicate: Bits::new(fragments), optical }
    }

    pub(super) fn set_duplicate(&self, fragment: u64) {
        self.duplicate.set(fragment);
    }

    pub(super) fn set_optical(&self, fragment: u64) {
        self.optical.iter().for_each(|bits| bits.set(fragment));
    }

    pub fn of(&self, fragment: u64) -> Verdict {
        let is_optical = || self.optical.as_ref().is_some_and(|bits| bits.get(fragment));
        if !self.duplicate.get(fragment) {
            Verdict::Keep
        } else if self.removal == Removal::All || is_optical() {
            Verdict::Remove
        } else {
            Verdict::Mark
        }
    }
}

struct Bits(Vec<AtomicU64>);

impl Bits {
    fn new(len: u64) -> Self {
        Self((0..=len / 64).map(|_| AtomicU64::new(0)).collect())
    }

    fn set(&self, bit: u64) {
        self.0[bit as usize / 64].fetch_or(1 << (bit % 64), Relaxed);
    }

    fn get(&self, bit: u64) -> bool {
        self.0[bit as usize / 64].load(Relaxed) >> (bit % 64) & 1 == 1
    }
}
