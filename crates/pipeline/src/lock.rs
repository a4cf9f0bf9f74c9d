//! Locking that carries on after a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic is reported when its thread is joined; until then the others need only get out.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
