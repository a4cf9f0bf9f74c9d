//! Parcels from many threads, written in the order of the input, in bounded memory.
//!
//! There is no writing thread. A worker whose parcel is due writes it, while it is still in that
//! core's cache, and then any that have become due. A worker that is early parks its parcel and
//! carries on with a spare one; only when too much is parked does it wait.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::lock::lock;
use crate::writing::encoder::Parcel;
use crate::writing::outputs::Outputs;

/// The memory that may be parked for each thread. More rides out a longer stall of one worker.
const PARKED_PER_THREAD: usize = 8 << 20;
/// A parcel that has grown beyond this, for a read with very many places, is not kept as a spare.
const MAX_SPARE_FOOTPRINT: usize = 2 << 20;

/// A parcel's place in the output. Most batches have one piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Turn {
    pub batch: u64,
    pub piece: u64,
}

impl Turn {
    pub(crate) fn next(self, ends_batch: bool) -> Self {
        match ends_batch {
            true => Self { batch: self.batch + 1, piece: 0 },
            false => Self { piece: self.piece + 1, ..self },
        }
    }
}

/// The run has failed, and the queue has the reason.
#[derive(Clone, Copy)]
pub(crate) struct Stopped;

pub(crate) struct Ordered {
    state: Mutex<State>,
    changed: Condvar,
    max_parked: usize,
    /// Locked only by the worker whose turn it is.
    outputs: Mutex<(Outputs, Duration)>,
}

#[derive(Default)]
struct State {
    due: Turn,
    /// Each with whether it ends its batch.
    parked: BTreeMap<Turn, (Parcel, bool)>,
    parked_bytes: usize,
    spares: Vec<Parcel>,
    waiting: usize,
    failure: Option<Error>,
}

fn footprint(parcel: &Parcel) -> usize {
    parcel.iter().map(|text| text.footprint()).sum()
}

impl Ordered {
    pub(crate) fn new(outputs: Outputs, threads: usize) -> Self {
        Self {
            state: Mutex::default(),
            changed: Condvar::new(),
            max_parked: threads * PARKED_PER_THREAD,
            outputs: Mutex::new((outputs, Duration::ZERO)),
        }
    }

    /// Takes what is in `parcel`, and leaves it empty.
    pub(crate) fn submit(
        &self,
        turn: Turn,
        ends_batch: bool,
        parcel: &mut Parcel,
    ) -> Result<(), Stopped> {
        let mut state = lock(&self.state);
        while state.failure.is_none() && state.due != turn && state.parked_bytes > self.max_parked {
            state.waiting += 1;
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        }
        if state.failure.is_some() {
            return Err(Stopped);
        } else if state.due != turn {
            let fresh = || parcel.iter().map(|_| Default::default()).collect();
            let spare = state.spares.pop().unwrap_or_else(fresh);
            state.parked_bytes += footprint(parcel);
            state.parked.insert(turn, (std::mem::replace(parcel, spare), ends_batch));
            return Ok(());
        }
        drop(state);

        let mut state = self.write(parcel, ends_batch)?;
        while let due = state.due
            && let Some((mut parked, ends_batch)) = state.parked.remove(&due)
        {
            drop(state);
            state = self.write(&mut parked, ends_batch)?;
            state.parked_bytes -= footprint(&parked);
            if footprint(&parked) <= MAX_SPARE_FOOTPRINT {
                state.spares.push(parked);
            }
        }
        Ok(())
    }

    /// Writes the parcel that is due, and passes the turn on.
    fn write(
        &self,
        parcel: &mut Parcel,
        ends_batch: bool,
    ) -> Result<MutexGuard<'_, State>, Stopped> {
        let began = Instant::now();
        let mut outputs = lock(&self.outputs);
        outputs.0.write(parcel).map_err(|error| self.fail(error))?;
        outputs.1 += began.elapsed();
        drop(outputs);
        parcel.iter_mut().for_each(|text| text.clear());

        let mut state = lock(&self.state);
        state.due = state.due.next(ends_batch);
        // A notification is a system call even if nobody waits.
        if state.waiting > 0 {
            self.changed.notify_all();
        }
        Ok(state)
    }

    /// Stops every worker at its next parcel. The first failure is the one that is reported.
    pub(crate) fn fail(&self, error: Error) -> Stopped {
        lock(&self.state).failure.get_or_insert(error);
        self.changed.notify_all();
        Stopped
    }

    /// The files, and the time spent writing them.
    pub(crate) fn into_outputs(self) -> Result<(Outputs, Duration), Error> {
        match lock(&self.state).failure.take() {
            Some(error) => Err(error),
            None => Ok(self.outputs.into_inner().unwrap_or_else(PoisonError::into_inner)),
        }
    }
}
