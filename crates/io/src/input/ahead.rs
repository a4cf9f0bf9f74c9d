//! A thread that makes the bytes of an input ahead of its reader.
//!
//! A fixed set of buffers goes round: the producer fills a free one and sends it, and it comes
//! back when its text is used up. A slow reader therefore stops the producer.
//!
//! That would be a deadlock if one program wrote both mates to pipes, the one far ahead of the
//! other: it would wait for us on the full pipe while we wait for it on the empty one. So while
//! any pipe gives nothing, the others are drained into a nameless temporary file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use super::context::{InputContext, SerialStage, Shared};
use super::pool::{Promise, died};
use super::raw::fill;
use super::text::{Filled, Text};

/// The least size of a buffer. Larger ones change hands less often; smaller stay in the cache.
pub(super) const BLOCK_LEN: usize = 1 << 19;
/// The buffers of a pipe: how far one mate may run ahead of the other in memory.
const PIPE_DEPTH: usize = 16;
/// How long a pipe must give nothing to count as stalled. A slow writer should not cause spills.
const PATIENCE: Duration = Duration::from_millis(500);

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
    /// Whether threads that make text in parallel should also find the FASTQ records in it.
    pub parses: bool,
}

impl Producer {
    /// Waits for a free buffer, of at least `BLOCK_LEN` bytes. It must be sent, even without text.
    pub(super) fn buffer(&self) -> io::Result<Vec<u8>> {
        self.free.recv().map(whole).map_err(|_| reader_left())
    }

    /// A buffer, if one is free now.
    pub(super) fn try_buffer(&self) -> Option<Vec<u8>> {
        self.free.try_recv().ok().map(whole)
    }

    pub(super) fn send(&self, filled: Filled) -> io::Result<()> {
        self.pass(Block::Ready(filled))
    }

    /// Sends one buffer of what `text` gives. Returns whether more may follow.
    fn send_from(&self, text: &mut impl Read, mut buffer: Vec<u8>) -> io::Result<bool> {
        let len = fill(text, &mut buffer)?;
        let is_full = len == buffer.len();
        self.send(Filled::new(buffer, 0..len, false)).map(|()| is_full)
    }

    /// Sends all that `text` gives.
    pub(super) fn send_all(&self, mut text: impl Read) -> io::Result<()> {
        while self.send_from(&mut text, self.buffer()?)? {}
        Ok(())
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
            let wait = if shared.stalled.load(Relaxed) { Duration::ZERO } else { PATIENCE / 8 };
            let has_more = match self.free.recv_timeout(wait).map(whole) {
                Ok(buffer) => self.send_from(&mut pipe, buffer)?,
                Err(RecvTimeoutError::Timeout) if wait.is_zero() => {
                    spill.take(&mut pipe, self)? == BLOCK_LEN
                }
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Err(reader_left()),
            };
            if !has_more {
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
    ended: bool,
    /// Where a pipe reports that it has stalled.
    shared: Option<Arc<Shared>>,
    /// What `read` has left of a block.
    current: Option<Text>,
}

impl Ahead {
    /// Runs `produce` with so many `buffers`. Its thread is never joined: it may be stuck on a pipe.
    pub(super) fn spawn(
        buffers: usize,
        parses: bool,
        context: &InputContext,
        produce: impl FnOnce(&Producer) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (block_sender, blocks) = channel();
        let (free, free_receiver) = channel();
        (0..buffers).for_each(|_| drop(free.send(Vec::new())));
        let context = context.clone();
        thread::Builder::new().name("input".into()).spawn(move || {
            let out = Producer { blocks: block_sender, free: free_receiver, parses };
            let result = context.serially(SerialStage::HandOut, || produce(&out));
            drop(out.pass(result.map_or_else(Block::Failed, |()| Block::End)));
        })?;
        Ok(Self { blocks, free, ended: false, shared: None, current: None })
    }

    /// Opens a pipe and reads it, both on the new thread.
    pub(super) fn drain_pipe<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        context: &InputContext,
    ) -> io::Result<Self> {
        let shared = Arc::clone(&context.shared);
        let pipe = Self::spawn(PIPE_DEPTH, false, context, move |out| out.drain(open()?, &shared))?;
        Ok(Self { shared: Some(Arc::clone(&context.shared)), ..pipe })
    }

    fn next_block(&self) -> Option<Block> {
        let Some(shared) = &self.shared else { return self.blocks.recv().ok() };
        self.blocks.recv_timeout(PATIENCE).ok().or_else(|| {
            shared.stalled.store(true, Relaxed);
            let block = self.blocks.recv().ok();
            shared.stalled.store(false, Relaxed);
            block
        })
    }

    /// The next text, which may be empty; `None` at the end.
    pub(super) fn next_text(&mut self) -> io::Result<Option<Text>> {
        if self.ended || self.current.is_some() {
            return Ok(self.current.take());
        }
        let filled = match self.next_block().ok_or_else(died)? {
            Block::Ready(filled) => filled,
            Block::Promised(promise) => promise.wait()??,
            Block::Spilled { file, offset, len } => {
                let mut bytes = vec![0; len];
                file.read_exact_at(&mut bytes, offset)?;
                return Ok(Some(Text::new(bytes, false)));
            }
            Block::Failed(error) => return Err(error),
            Block::End => {
                self.ended = true;
                return Ok(None);
            }
        };
        Ok(Some(Text::lent(filled, Some(self.free.clone()))))
    }
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut text) = self.next_text()? {
            if !text.bytes().is_empty() {
                let count = text.bytes().read(buffer)?;
                text.advance(count);
                self.current = Some(text).filter(|text| !text.bytes().is_empty());
                return Ok(count);
            }
        }
        Ok(0)
    }
}
