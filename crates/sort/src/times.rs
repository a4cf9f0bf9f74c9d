//! The time that more threads cannot shorten, measured where it is spent.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Summed over threads. Those that are CPU times hold even if the threads outnumber the cores.
#[derive(Clone, Copy, Debug, Default)]
pub struct SerialTimes {
    /// CPU time for taking, holding and leaving the locks that all threads share.
    pub locks: Duration,
    /// Wall time of waiting for a spill to free memory, or for another thread to read a block.
    pub waiting: Duration,
    /// Wall time on one thread between the stages that follow the last record, mostly for planning.
    pub between_stages: Duration,
    /// CPU time for the sets of duplicates at the boundaries between the threads' ranges.
    pub boundary_duplicates: Duration,
    /// CPU time for taking the encoded parts in order, which is to index and write them.
    pub writing: Duration,
}

/// A sum of times, to which any thread can add.
#[derive(Default)]
pub(crate) struct Stopwatch(AtomicU64);

impl Stopwatch {
    pub fn cpu_time<T>(&self, work: impl FnOnce() -> T) -> T {
        let _running = self.start();
        work()
    }

    pub fn wall_time<T>(&self, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let result = work();
        self.add(began.elapsed());
        result
    }

    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }

    /// Locks `mutex`, and counts the CPU time while it is held. A panic that has poisoned it is
    /// reported when its thread is joined; until then the other threads need only get out.
    pub fn lock<'a, T>(&'a self, mutex: &'a Mutex<T>) -> TimedGuard<'a, T> {
        // Linux may end a thread's turn when it reads this clock, so that is done outside the lock.
        let running = self.start();
        let guard = mutex.lock().unwrap_or_else(PoisonError::into_inner);
        TimedGuard { guard, _running: running }
    }

    fn start(&self) -> Running<'_> {
        Running { stopwatch: self, since: cpu_time_of_thread() }
    }

    fn add(&self, time: Duration) {
        self.0.fetch_add(time.as_nanos() as u64, Relaxed);
    }
}

fn cpu_time_of_thread() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `clock_gettime` writes only to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

struct Running<'a> {
    stopwatch: &'a Stopwatch,
    since: Duration,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.stopwatch.add(cpu_time_of_thread() - self.since);
    }
}

pub(crate) struct TimedGuard<'a, T> {
    guard: MutexGuard<'a, T>,
    /// Dropped after the guard.
    _running: Running<'a>,
}

impl<T> TimedGuard<'_, T> {
    pub fn wait(self, condition: &Condvar) -> Self {
        Self { guard: condition.wait(self.guard).unwrap_or_else(PoisonError::into_inner), ..self }
    }
}

impl<T> Deref for TimedGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for TimedGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
