//! Where the time goes outside the mapper.

use std::time::{Duration, Instant};

use fmidx_io::{InputContext, SerialStage};

/// The time of each stage outside the mapper, summed over threads. The stages on the input's own
/// threads are CPU time. The others are by the clock, which is the same if every thread has a core.
#[derive(Default)]
pub struct Times {
    /// With many threads, this includes reading and parsing.
    pub decompress: Duration,
    /// Copying the reads that were claimed.
    pub load: Duration,
    /// Packing the reads of RNA after the first pass, and unpacking them for the second.
    pub keep: Duration,
    pub format: Duration,
    pub compress: Duration,
    /// Counting reads and records for quality control.
    pub qc: Duration,

    // One thread at a time does each of the rest.
    pub hand_out: Duration,
    pub gzip_history: Duration,
    pub first_reads: Duration,
    pub learn: Duration,
    pub cut_batches: Duration,
    pub junctions: Duration,
    pub order: Duration,
    pub write: Duration,
}

impl Times {
    pub(crate) fn add(&mut self, worker: &Self) {
        self.load += worker.load;
        self.keep += worker.keep;
        self.format += worker.format;
        self.compress += worker.compress;
        self.qc += worker.qc;
    }

    pub(crate) fn add_input(&mut self, context: &InputContext) {
        self.decompress += context.decompression_time();
        self.hand_out += context.serial_time(SerialStage::HandOut);
        self.gzip_history += context.serial_time(SerialStage::GzipHistory);
        self.cut_batches += context.serial_time(SerialStage::CutBatches);
    }
}

/// Adds the time that `work` takes to `total`.
pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    *total += began.elapsed();
    result
}
