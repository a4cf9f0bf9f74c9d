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
    /// Set while the run is held up by a pipe that gives nothing.
    pub starving: AtomicBool,
}

impl InputContext {
    /// `threads` is the size of the whole run; `warn` shows a warning to the user.
    pub fn new(threads: usize, warn: fn(&str)) -> Self {
        Self { threads, warn, shared: Arc::default() }
    }

    /// The bytes taken from the inputs so far, before decompression: compare [`input_size`].
    pub fn bytes_read(&self) -> u64 {
        self.shared.bytes_read.load(Relaxed)
    }

    /// The time spent decompressing, summed over threads.
    pub fn decompression_time(&self) -> Duration {
        Duration::from_nanos(self.shared.decompression_nanos.load(Relaxed))
    }

    pub(crate) fn warn(&self, path: &Path, message: &str) {
        (self.warn)(&format!("{}: {message}", input_name(path)));
    }

    pub(crate) fn decompressing<T>(&self, work: impl FnOnce() -> T) -> T {
        let began = std::time::Instant::now();
        let result = work();
        self.shared.decompression_nanos.fetch_add(began.elapsed().as_nanos() as u64, Relaxed);
        result
    }
}
