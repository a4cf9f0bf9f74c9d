//! What all the inputs of a run share: its size, its way to warn, and some counters.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::error::input_name;

/// What all the inputs of a run share. Clones share their counters.
#[derive(Clone)]
pub struct InputContext {
    pub(crate) threads: usize,
    warn: fn(&str),
    pub(super) shared: Arc<Shared>,
}

#[derive(Default)]
pub(super) struct Shared {
    pub bytes_read: AtomicU64,
    decompression_nanos: AtomicU64,
    serial_nanos: [AtomicU64; 3],
    /// Set while the run is held up by a pipe that gives nothing.
    pub stalled: AtomicBool,
}

/// The work on an input that only one thread can do. Each has a thread to itself.
#[derive(Clone, Copy)]
pub enum SerialStage {
    /// Handing stretches of a file to other threads; reading a pipe; any codec but gzip and BGZF.
    HandOut,
    /// Passing the last 32 KiB of each piece of gzip on to the next.
    GzipHistory,
    /// Cutting the reads into batches, and parsing those that no other thread has parsed.
    CutBatches,
}

/// The most threads that one thread can parse for, and one inflate each file for.
const FEW_THREADS: usize = 4;

impl InputContext {
    /// `threads` is the size of the whole run; `warn` shows a warning to the user.
    pub fn new(threads: usize, warn: fn(&str)) -> Self {
        Self { threads, warn, shared: Arc::default() }
    }

    /// The bytes taken from the inputs so far, before decompression: compare [`input_size`].
    pub fn bytes_read(&self) -> u64 {
        self.shared.bytes_read.load(Relaxed)
    }

    /// The CPU time spent decompressing, summed over threads.
    pub fn decompression_time(&self) -> Duration {
        Duration::from_nanos(self.shared.decompression_nanos.load(Relaxed))
    }

    /// Whether the run has so many threads that reading must be shared out too.
    pub fn has_many_threads(&self) -> bool {
        self.threads > FEW_THREADS
    }

    /// The CPU time of a serial stage, summed over the inputs.
    pub fn serial_time(&self, stage: SerialStage) -> Duration {
        Duration::from_nanos(self.shared.serial_nanos[stage as usize].load(Relaxed))
    }

    /// Counts the CPU time of `work` as that of `stage`.
    pub fn serially<T>(&self, stage: SerialStage, work: impl FnOnce() -> T) -> T {
        cpu_timed(&self.shared.serial_nanos[stage as usize], work)
    }

    pub(crate) fn warn(&self, path: &Path, message: &str) {
        (self.warn)(&format!("{}: {message}", input_name(path)));
    }

    pub(crate) fn decompressing<T>(&self, work: impl FnOnce() -> T) -> T {
        cpu_timed(&self.shared.decompression_nanos, work)
    }
}

/// Adds this thread's CPU time to `nanos`, so that time spent waiting does not count.
fn cpu_timed<T>(nanos: &AtomicU64, work: impl FnOnce() -> T) -> T {
    let now = || {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: `clock_gettime` writes only to `time`.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    };
    let began = now();
    let result = work();
    nanos.fetch_add(now().saturating_sub(began).as_nanos() as u64, Relaxed);
    result
}
