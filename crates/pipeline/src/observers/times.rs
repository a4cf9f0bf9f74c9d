//! Where the time goes outside the mapper.

use std::time::{Duration, Instant};

/// The time of each stage outside the mapper, summed over threads.
#[derive(Default)]
pub struct Times {
    pub decompress: Duration,
    pub read: Duration,
    pub learn: Duration,
    pub format: Duration,
    pub compress: Duration,
    pub write: Duration,
}

impl Times {
    pub(super) fn add(&mut self, worker: &Self) {
        self.read += worker.read;
        self.format += worker.format;
        self.compress += worker.compress;
    }
}

/// Adds the time that `work` takes to `total`.
pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    *total += began.elapsed();
    result
}
