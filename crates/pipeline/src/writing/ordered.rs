//! The output of many threads, written in the order of the input, in bounded memory.
//!
//! There is no writing thread. A worker posts its buffers, and if nobody is writing, it writes all
//! that are due: mostly its own, while they are still in that core's cache. Otherwise it carries on
//! with spare ones. Written buffers go back to their worker, which waits only if it has too many out.
//! So no worker waits for a lock, and none is woken but by its own buffers.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use fmidx_io::Buffer;

use crate::error::Error;
use crate::lock::TimedMutex;
use crate::writing::encoder::Buffers;
use crate::writing::outputs::Outputs;

/// The memory that a worker may have out. More rides out a longer stall of another worker.
const MAX_POSTED: usize = 8 << 20;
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
    post: Sender<(Turn, Piece)>,
    /// The pieces that no writer has answered for yet. Whoever raises it from 0 becomes the writer.
    unseen: AtomicUsize,
    writer: TimedMutex<Writer>,
    has_failed: AtomicBool,
}

struct Piece {
    buffers: Buffers,
    ends_batch: bool,
    owner: Sender<Buffers>,
}

struct Writer {
    posted: Receiver<(Turn, Piece)>,
    early: BTreeMap<Turn, Piece>,
    due: Turn,
    outputs: Outputs,
    /// With the number of the batch at which it happened.
    failure: Option<(u64, Error)>,
}

/// One worker's buffers, other than those that it is filling.
pub(crate) struct Spares {
    owner: Sender<Buffers>,
    written: Receiver<Buffers>,
    /// The one that was written last comes last.
    free: Vec<Buffers>,
    posted_bytes: usize,
}

impl Default for Spares {
    fn default() -> Self {
        let (owner, written) = channel();
        Self { owner, written, free: Vec::new(), posted_bytes: 0 }
    }
}

fn footprint(buffers: &Buffers) -> usize {
    buffers.iter().map(|text| text.footprint()).sum()
}

/// An empty buffer that need not grow step by step to hold about `len` bytes.
fn with_room(len: usize) -> Buffer {
    let mut buffer = Buffer::default();
    buffer.write(len.min(MAX_SPARE_FOOTPRINT / 2), |_| ());
    buffer
}

impl Ordered {
    pub(crate) fn new(outputs: Outputs) -> Self {
        let (post, posted) = channel();
        let (early, due) = Default::default();
        let writer = TimedMutex::new(Writer { posted, early, due, outputs, failure: None });
        Self { post, unseen: 0.into(), writer, has_failed: false.into() }
    }

    /// Takes what is in `buffers`, and leaves them empty.
    pub(crate) fn submit(
        &self,
        turn: Turn,
        ends_batch: bool,
        buffers: &mut Buffers,
        spares: &mut Spares,
    ) -> Result<(), Stopped> {
        let lens: Vec<_> = buffers.iter().map(Buffer::len).collect();
        spares.posted_bytes += footprint(buffers);
        let piece =
            Piece { buffers: std::mem::take(buffers), ends_batch, owner: spares.owner.clone() };
        _ = self.post.send((turn, piece));
        if self.unseen.fetch_add(1, SeqCst) == 0 {
            let mut seen = 1;
            while seen > 0 {
                if !self.writer.with(Writer::write_all_due) {
                    self.has_failed.store(true, SeqCst);
                }
                seen = self.unseen.fetch_sub(seen, SeqCst) - seen;
            }
        }

        while self.check().is_ok()
            && let Some(mut written) = match spares.posted_bytes > MAX_POSTED {
                true => spares.written.recv().ok(),
                false => spares.written.try_recv().ok(),
            }
        {
            spares.posted_bytes -= footprint(&written);
            if footprint(&written) <= MAX_SPARE_FOOTPRINT {
                written.iter_mut().for_each(|text| text.clear());
                spares.free.push(written);
            }
        }
        *buffers = spares.free.pop().unwrap_or_else(|| lens.into_iter().map(with_room).collect());
        self.check()
    }

    pub(crate) fn check(&self) -> Result<(), Stopped> {
        if self.has_failed.load(SeqCst) { Err(Stopped) } else { Ok(()) }
    }

    /// Stops every worker when it next submits. The first failure is the one that is reported.
    pub(crate) fn fail(&self, error: Error) -> Stopped {
        self.fail_at(0, error)
    }

    /// Of several faults in the input, the earliest is reported, whichever worker meets its own first.
    pub(crate) fn fail_at(&self, batch: u64, error: Error) -> Stopped {
        self.has_failed.store(true, SeqCst);
        self.writer.with(|writer| {
            if writer.failure.as_ref().is_none_or(|(known, _)| batch < *known) {
                writer.failure = Some((batch, error));
            }
            writer.write_all_due();
        });
        Stopped
    }

    /// The time for which any worker was the writer.
    pub(crate) fn time_held(&self) -> Duration {
        self.writer.time_held()
    }

    pub(crate) fn into_outputs(self) -> Result<Outputs, Error> {
        let Writer { failure, outputs, .. } = self.writer.into_inner();
        failure.map_or(Ok(outputs), |(_, error)| Err(error))
    }
}

impl Writer {
    /// Returns false if the run has failed. All buffers then go back unwritten, so that none is waited for.
    fn write_all_due(&mut self) -> bool {
        self.early.extend(self.posted.try_iter());
        while let Some(first) = self.early.first_entry()
            && (*first.key() == self.due || self.failure.is_some())
        {
            let Piece { mut buffers, ends_batch, owner } = first.remove();
            if self.failure.is_none() {
                self.failure = self.outputs.write(&mut buffers).err().map(|error| (0, error));
            }
            self.due = self.due.next(ends_batch);
            _ = owner.send(buffers);
        }
        self.failure.is_none()
    }
}
