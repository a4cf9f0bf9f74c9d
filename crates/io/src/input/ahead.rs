//! A thread that makes the bytes of an input ahead of its reader.
//!
//! A fixed set of buffers goes round: the producer fills a free one and sends it, and the reader
//! sends it back when it is used up. A slow reader therefore stops the producer.
//!
//! That would be a deadlock if one program wrote both mates to pipes, the one far ahead of the
//! other: it would wait for us on the full pipe while we wait for it on the empty one. So while
//! any pipe starves, the others are drained into a nameless temporary file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use super::context::{InputContext, Shared};
use super::pool::{Promise, died};
use super::window::fill;

/// The least size of a buffer. Larger ones change hands less often; smaller stay in the cache.
pub(super) const BLOCK_LEN: usize = 1 << 19;
/// The buffers of a pipe: how far one mate may run ahead of the other in memory.
const PIPE_DEPTH: usize = 16;
/// How long a pipe must give nothing to count as starving. A slow writer should not cause spills.
const PATIENCE: Duration = Duration::from_millis(500);

/// A buffer, and the part of it that is text.
pub(super) type Filled = (Vec<u8>, Range<usize>);

enum Block {
    Ready(Filled),
    /// Another thread is still making it.
    Promised(Promise<io::Result<Filled>>),
    Spilled {
        file: Arc<File>,
        offset: u64,
        len: usize,
    },
    Failed(io::Error),
    End,
}

/// The producer's end.
pub(super) struct Producer {
    blocks: Sender<Block>,
    free: Receiver<Vec<u8>>,
    /// The number of buffers.
    pub depth: usize,
}

impl Producer {
    /// Waits for a free buffer, of at least `BLOCK_LEN` bytes. It must be sent, even without text.
    pub(super) fn buffer(&self) -> io::Result<Vec<u8>> {
        self.free.recv().map(whole).map_err(|_| reader_left())
    }

    pub(super) fn send(&self, buffer: Vec<u8>, text: Range<usize>) -> io::Result<()> {
        self.pass(Block::Ready((buffer, text)))
    }

    pub(super) fn promise(&self, promise: Promise<io::Result<Filled>>) -> io::Result<()> {
        self.pass(Block::Promised(promise))
    }

    fn pass(&self, block: Block) -> io::Result<()> {
        self.blocks.send(block).map_err(|_| reader_left())
    }

    fn drain(&self, mut pipe: impl Read, shared: &Shared) -> io::Result<()> {
        let mut spill = Spill::default();
        loop {
            let wait = if shared.starving.load(Relaxed) { Duration::ZERO } else { PATIENCE / 8 };
            let len = match self.free.recv_timeout(wait).map(whole) {
                Ok(mut buffer) => {
                    let len = fill(&mut pipe, &mut buffer)?;
                    self.send(buffer, 0..len)?;
                    len
                }
                Err(RecvTimeoutError::Timeout) if wait.is_zero() => spill.take(&mut pipe, self)?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Err(reader_left()),
            };
            if len < BLOCK_LEN {
                return Ok(());
            }
        }
    }
}

fn whole(buffer: Vec<u8>) -> Vec<u8> {
    if buffer.len() < BLOCK_LEN { vec![0; BLOCK_LEN] } else { buffer }
}

fn reader_left() -> io::Error {
    io::Error::other("the input is no longer wanted")
}

/// The temporary file of a pipe. It lives as long as blocks that lie in it.
#[derive(Default)]
struct Spill {
    file: std::sync::Weak<File>,
    len: u64,
}

impl Spill {
    /// Moves one block from `pipe` to the file, and returns its length.
    fn take(&mut self, pipe: &mut impl Read, out: &Producer) -> io::Result<usize> {
        let failed = |error| {
            io::Error::other(format!(
                "this pipe is far ahead of another input, and a temporary file cannot hold the \
                 difference: {error}; set TMPDIR, or use --interleaved"
            ))
        };
        let file = match self.file.upgrade() {
            Some(file) => file,
            None => {
                let file = Arc::new(tempfile::tempfile().map_err(failed)?);
                *self = Self { file: Arc::downgrade(&file), len: 0 };
                file
            }
        };
        let mut buffer = whole(Vec::new());
        let len = fill(pipe, &mut buffer)?;
        file.as_ref().write_all(&buffer[..len]).map_err(failed)?;
        out.pass(Block::Spilled { file, offset: self.len, len })?;
        self.len += len as u64;
        Ok(len)
    }
}

/// The reader's end.
pub(super) struct Ahead {
    blocks: Receiver<Block>,
    free: Sender<Vec<u8>>,
    current: Vec<u8>,
    /// What is left of its text.
    left: Range<usize>,
    /// Whether `current` is one of the buffers that go round.
    borrowed: bool,
    ended: bool,
    /// Where a pipe reports that it starves.
    shared: Option<Arc<Shared>>,
}

impl Ahead {
    /// Runs `produce` with `depth` buffers. Its thread is never joined: it may be stuck on a pipe.
    pub(super) fn spawn(
        depth: usize,
        produce: impl FnOnce(&Producer) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (block_sender, blocks) = channel();
        let (free, free_receiver) = channel();
        (0..depth).for_each(|_| drop(free.send(Vec::new())));
        thread::Builder::new().name("input".into()).spawn(move || {
            let out = Producer { blocks: block_sender, free: free_receiver, depth };
            drop(out.pass(produce(&out).map_or_else(Block::Failed, |()| Block::End)));
        })?;
        let current = Vec::new();
        Ok(Self { blocks, free, current, left: 0..0, borrowed: false, ended: false, shared: None })
    }

    /// Opens a pipe and reads it, both on the new thread.
    pub(super) fn drain_pipe<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        context: &InputContext,
    ) -> io::Result<Self> {
        let shared = Arc::clone(&context.shared);
        let pipe = Self::spawn(PIPE_DEPTH, move |out| out.drain(open()?, &shared))?;
        Ok(Self { shared: Some(Arc::clone(&context.shared)), ..pipe })
    }

    fn next_block(&self) -> Option<Block> {
        let Some(shared) = &self.shared else { return self.blocks.recv().ok() };
        self.blocks.recv_timeout(PATIENCE).ok().or_else(|| {
            shared.starving.store(true, Relaxed);
            let block = self.blocks.recv().ok();
            shared.starving.store(false, Relaxed);
            block
        })
    }

    fn advance(&mut self) -> io::Result<()> {
        let spent = std::mem::take(&mut self.current);
        self.left = 0..0;
        if std::mem::take(&mut self.borrowed) {
            drop(self.free.send(spent));
        }
        match self.next_block().ok_or_else(died)? {
            Block::Ready(filled) => ((self.current, self.left), self.borrowed) = (filled, true),
            Block::Promised(promise) => {
                ((self.current, self.left), self.borrowed) = (promise.wait()??, true);
            }
            Block::Spilled { file, offset, len } => {
                self.current = vec![0; len];
                file.read_exact_at(&mut self.current, offset)?;
                self.left = 0..len;
            }
            Block::Failed(error) => return Err(error),
            Block::End => self.ended = true,
        }
        Ok(())
    }
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left.is_empty() && !self.ended {
            self.advance()?;
        }
        let count = (&self.current[self.left.clone()]).read(buffer)?;
        self.left.start += count;
        Ok(count)
    }
}
