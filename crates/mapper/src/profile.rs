//! Where the mapper's time goes: for each stage, the reads that reached it, its work and its time.

use std::fmt;
use std::ops::AddAssign;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Outside the mapper.
    #[default]
    Idle,
    Pack,
    Seed,
    Schemes,
    Locate,
    Verify,
    Junctions,
    Extend,
    Rescue,
    Decide,
    Report,
    Exhaustive,
}

/// Each stage after [`Stage::Idle`]: its name, and its unit of work.
const NAMES: [(&str, &str); 11] = [
    ("pack", "bases"),
    ("seed", "steps"),
    ("search schemes", "seeds"),
    ("locate", "rows"),
    ("verify", "diagonals"),
    ("find junctions", "anchors"),
    ("extend", "alignments"),
    ("rescue mate", "windows"),
    ("decide", "rounds"),
    ("report", "records"),
    ("exhaustive", "reads"),
];

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    reads: u64,
    work: u64,
    time: Duration,
}

/// The work of one mapper, or the sum over several. It prints as a table.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    tallies: [Tally; NAMES.len() + 1],
    stage: Stage,
    since: Option<Instant>,
    pub(crate) is_timed: bool,
}

impl Profile {
    /// Charges the time from now on to `stage`, and returns the stage that had it.
    #[inline]
    pub(crate) fn enter(&mut self, stage: Stage) -> Stage {
        if let Some(now) = self.is_timed.then(Instant::now)
            && let Some(since) = self.since.replace(now)
        {
            self.tallies[self.stage as usize].time += now - since;
        }
        std::mem::replace(&mut self.stage, stage)
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, stage: Stage, reads: u64, work: u64) {
        self.tallies[stage as usize].reads += reads;
        self.tallies[stage as usize].work += work;
    }
}

impl AddAssign<&Profile> for Profile {
    fn add_assign(&mut self, other: &Profile) {
        for (ours, theirs) in self.tallies.iter_mut().zip(&other.tallies) {
            *ours = Tally {
                reads: ours.reads + theirs.reads,
                work: ours.work + theirs.work,
                time: ours.time + theirs.time,
            };
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<16}{:>12}{:>10}{:>14}", "stage", "reads", "seconds", "work")?;
        for ((name, unit), Tally { reads, work, time }) in NAMES.iter().zip(&self.tallies[1..]) {
            if *work > 0 {
                writeln!(f, "{name:<16}{reads:>12}{:>10.3}{work:>14} {unit}", time.as_secs_f64())?;
            }
        }
        Ok(())
    }
}
