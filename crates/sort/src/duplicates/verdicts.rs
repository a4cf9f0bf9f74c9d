//! What becomes of each fragment, in a bit or two.

use super::rules::Removal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Keep,
    Mark,
    Remove,
}

pub(crate) struct Verdicts {
    removal: Removal,
    duplicate: Vec<u64>,
    /// Empty unless it is these that are removed.
    optical: Vec<u64>,
}

impl Verdicts {
    pub(super) fn new(fragments: u64, removal: Removal) -> Self {
        let words = fragments as usize / 64 + 1;
        let optical = vec![0; if removal == Removal::Optical { words } else { 0 }];
        Self { removal, duplicate: vec![0; words], optical }
    }

    pub(super) fn set_duplicate(&mut self, fragment: u64) {
        self.duplicate[fragment as usize / 64] |= 1 << (fragment % 64);
    }

    pub(super) fn set_optical(&mut self, fragment: u64) {
        if let Some(word) = self.optical.get_mut(fragment as usize / 64) {
            *word |= 1 << (fragment % 64);
        }
    }

    pub fn of(&self, fragment: u64) -> Verdict {
        let is_in = |bits: &[u64]| bits[fragment as usize / 64] >> (fragment % 64) & 1 == 1;
        match self.removal {
            _ if !is_in(&self.duplicate) => Verdict::Keep,
            Removal::All => Verdict::Remove,
            Removal::Optical if is_in(&self.optical) => Verdict::Remove,
            _ => Verdict::Mark,
        }
    }
}
