//! Tasks done on every thread of the pool, and their results taken one at a time, in order.
//!
//! A thread whose result is early parks it and takes another task. The thread that finds the next
//! result ready hands it on, so there is no writing thread.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Tasks that may be begun but not yet taken, for each thread. More rides out a longer stall.
pub(crate) const AHEAD_PER_THREAD: usize = 4;

struct State<T, E> {
    begun: usize,
    taken: usize,
    parked: BTreeMap<usize, T>,
    stopped: bool,
    failure: Option<E>,
}

/// A panic is reported by the pool; until then the other threads need only get out.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `work` gets the number of its thread, and that of a task below `tasks`.
pub(crate) fn in_order<T: Send, E: Send>(
    tasks: usize,
    work: impl Fn(usize, usize) -> T + Sync,
    take: impl FnMut(T) -> Result<(), E> + Send,
) -> Result<(), E> {
    let state =
        State { begun: 0, taken: 0, parked: BTreeMap::new(), stopped: false, failure: None };
    let (shared, changed, take) = (Mutex::new(state), Condvar::new(), Mutex::new(take));
    rayon::broadcast(|thread| {
        let _guard = OnPanic(|| {
            lock(&shared).stopped = true;
            changed.notify_all();
        });
        let mut state = lock(&shared);
        while !state.stopped && state.begun < tasks {
            if state.begun - state.taken >= AHEAD_PER_THREAD * thread.num_threads() {
                state = changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let task = state.begun;
            state.begun += 1;
            drop(state);
            let result = work(thread.index(), task);
            state = lock(&shared);
            state.parked.insert(task, result);
            while let (due, false) = (state.taken, state.stopped)
                && let Some(result) = state.parked.remove(&due)
            {
                drop(state);
                let taken = lock(&take)(result);
                state = lock(&shared);
                state.taken += 1;
                state.stopped |= taken.is_err();
                state.failure = taken.err();
                changed.notify_all();
            }
        }
    });
    lock(&shared).failure.take().map_or(Ok(()), Err)
}

struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0();
        }
    }
}
