//! Locking that carries on after a panic, and can tell how long it took.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::observers::timed;

/// A panic is reported when its thread is joined; until then the others need only get out.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A mutex that adds up the time for which it is held.
pub(crate) struct TimedMutex<T>(Mutex<(T, Duration)>);

impl<T> TimedMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Mutex::new((value, Duration::ZERO)))
    }

    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let (value, held) = &mut *lock(&self.0);
        timed(held, || work(value))
    }

    pub(crate) fn time_held(&self) -> Duration {
        lock(&self.0).1
    }

    pub(crate) fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).0
    }
}
