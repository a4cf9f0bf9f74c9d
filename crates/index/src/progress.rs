//! Telling the caller how far a build has come.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

/// The long phases of a build, in order, and those of checking and unpacking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Contigs,
    Sample,
    Suffixes,
    Counting,
    Inverting,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Contigs => "checksumming contigs",
            Self::Sample => "ranking a sample",
            Self::Suffixes => "sorting suffixes",
            Self::Counting => "counting rows",
            Self::Inverting => "inverting the BWT",
        })
    }
}

/// Is called, from any thread, with the phase and the fraction of it that is done.
pub type Progress<'a> = &'a (dyn Fn(Phase, f64) + Sync);

/// Adds up the work that threads have done in one phase.
pub(crate) struct Meter<'a> {
    progress: Progress<'a>,
    phase: Phase,
    done: AtomicU64,
    total: u64,
}

impl<'a> Meter<'a> {
    pub fn new(progress: Progress<'a>, phase: Phase, total: u64) -> Self {
        progress(phase, 0.0);
        Self { progress, phase, done: AtomicU64::new(0), total: total.max(1) }
    }

    /// Reports only on passing a thousandth of the total, so it may be called often.
    pub fn add(&self, work: u64) {
        let before = self.done.fetch_add(work, Ordering::Relaxed);
        if 1000 * (before + work) / self.total > 1000 * before / self.total {
            (self.progress)(self.phase, (before + work) as f64 / self.total as f64);
        }
    }
}
