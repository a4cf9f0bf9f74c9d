//! The output of many threads, written in the order of the input, in bounded memory.
//!
//! There is no writing thread. A worker whose turn it is writes its buffers, while they are still in
//! that core's cache, and then any others that have become due. A worker that is early parks its
//! buffers and carries on with spare ones; only when too much is parked does it wait.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::Error;
use crate::lock::lock;
use crate::writing::encoder::Buffers;
use crate::writing::outputs::Outputs;

/// The memory that may be parked for each thread. More rides out a longer stall of one worker.
const PARKED_PER_THREAD: usize = 8 << 20;
/// Buffers that have grown beyond this, for a read with very many places, are not kept as spares.
const MAX_SPARE_FOOTPRINT: usize = 2 << 20;

/// A place in the order of the output. Most batches are written in one piece.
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
    outputs: Mutex<Outputs>,
}

#[derive(Default)]
struct State {
    due: Turn,
    /// Each with whether it ends its batch.
    parked: BTreeMap<Turn, (Buffers, bool)>,
    parked_bytes: usize,
    spares: Vec<Buffers>,
    waiting: usize,
    failure: Option<Error>,
}

fn footprint(buffers: &Buffers) -> usize {
    buffers.iter().map(|text| text.footprint()).sum()
}

impl Ordered {
    pub(crate) fn new(outputs: Outputs, threads: usize) -> Self {
        Self {
            state: Mutex::default(),
            changed: Condvar::new(),
            max_parked: threads * PARKED_PER_THREAD,
            outputs: Mutex::new(outputs),
        }
    }

    /// Takes what is in `buffers`, and leaves them empty.
    pub(crate) fn submit(
        &self,
        turn: Turn,
        ends_batch: bool,
        buffers: &mut Buffers,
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
            let fresh = || buffers.iter().map(|_| Default::default()).collect();
            let spare = state.spares.pop().unwrap_or_else(fresh);
            state.parked_bytes += footprint(buffers);
            state.parked.insert(turn, (std::mem::replace(buffers, spare), ends_batch));
            return Ok(());
        }
        drop(state);

        let mut state = self.write(buffers, ends_batch)?;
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

    /// Writes the buffers that are due, and passes the turn on.
    fn write(
        &self,
        buffers: &mut Buffers,
        ends_batch: bool,
    ) -> Result<MutexGuard<'_, State>, Stopped> {
        lock(&self.outputs).write(buffers).map_err(|error| self.fail(error))?;
        buffers.iter_mut().for_each(|text| text.clear());

        let mut state = lock(&self.state);
        state.due = state.due.next(ends_batch);
        // A notification is a system call even if nobody waits.
        if state.waiting > 0 {
            self.changed.notify_all();
        }
        Ok(state)
    }

    /// Stops every worker when it next submits. The first failure is the one that is reported.
    pub(crate) fn fail(&self, error: Error) -> Stopped {
        lock(&self.state).failure.get_or_insert(error);
        self.changed.notify_all();
        Stopped
    }

    pub(crate) fn into_outputs(self) -> Result<Outputs, Error> {
        match lock(&self.state).failure.take() {
            Some(error) => Err(error),
            None => Ok(self.outputs.into_inner().unwrap_or_else(PoisonError::into_inner)),
        }
    }
}
