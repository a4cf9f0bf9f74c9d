//! The bytes of an input, whatever it is and however it is packed.
//!
//! ```text
//! file or pipe -> gzip, BGZF, bzip2, xz or zstd, told by content -> UTF-16 or a byte-order mark
//! ```
//!
//! Decompression and the reading of a pipe each run [`ahead`] on a thread of their own, which hands
//! stretches of gzip and BGZF to a [`pool`]. A plain file is read by the caller's own thread, straight
//! into its buffer, unless the run has many threads: then a pool reads that too ([`plain`]).

mod ahead;
mod bgzf;
mod compression;
mod context;
mod damage;
mod gzip;
mod plain;
mod pool;
mod raw;
mod text;
mod unicode;

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::ahead::Ahead;
pub(crate) use self::bgzf::EndBlock;
use self::compression::Codec;
use self::context::Shared;
pub use self::context::{InputContext, SerialStage};
pub(crate) use self::damage::{corrupt, truncated};
pub(crate) use self::pool::{Pool, Promise};
pub(crate) use self::raw::{Bytes, fill, peek};
use self::raw::{FileCursor, Origin, RawBytes, uninterrupted};
pub(crate) use self::text::Text;
pub(crate) use self::unicode::BOM;
use crate::error::InputError;

/// The size of an input on disk, or `None` for a pipe. It is not opened, so a pipe is undisturbed.
pub fn input_size(path: &Path) -> Result<Option<u64>, InputError> {
    let metadata = if path == Path::new("-") {
        open_file(path).and_then(|file| file.metadata())
    } else {
        fs::metadata(path)
    };
    match metadata {
        Ok(metadata) if metadata.is_dir() => Err(InputError::new(path, "is a folder, not a file")),
        Ok(metadata) => Ok(metadata.is_file().then_some(metadata.len())),
        Err(error) => Err(InputError::new(path, format_args!("cannot open: {error}"))),
    }
}

fn open_file(path: &Path) -> io::Result<File> {
    if path == Path::new("-") {
        Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
    } else {
        File::open(path)
    }
}

/// One thread that inflates a file keeps about this many aligning threads busy, if a second file
/// holds the mates.
const THREADS_FED: usize = 3;
/// The buffers for a codec that only one thread can decode.
const STREAM_BUFFERS: usize = 6;
/// The most buffers that the reader of an [`Input`] may hold text of when it asks for more.
pub(crate) const MAX_HELD_BUFFERS: usize = 4;

/// The decompressed text of a file, a pipe or `-`, without a byte-order mark and never in UTF-16.
pub struct Input {
    path: PathBuf,
    context: InputContext,
    /// Text that was put back, and comes first.
    unread: VecDeque<Text>,
    supply: Supply,
    /// The threads that may decompress it.
    threads: usize,
    parses: bool,
    pub(crate) end_block: EndBlock,
}

enum Supply {
    /// The first read looks at the content, so that opening never waits for a pipe's writer.
    Unopened(RawBytes),
    Stream(Bytes),
    Buffers(Ahead),
    /// The next read is to report this.
    Failed(io::Error),
}

impl Input {
    pub fn open(path: &Path, context: &InputContext) -> Result<Self, InputError> {
        let shared = Arc::clone(&context.shared);
        let origin = match input_size(path)? {
            Some(len) => open_file(path).map(|mut file| match file.stream_position() {
                // Standard input is shared with the shell, which may read on from where we stop.
                Ok(offset) if path != "-" => {
                    Origin::File(FileCursor { file: file.into(), offset, len })
                }
                _ => Origin::Stream(Box::new(Counted { file, shared })),
            }),
            None => {
                let path = path.to_owned();
                let open = move || Ok(Counted { file: open_file(&path)?, shared });
                Ahead::drain_pipe(open, context).map(|pipe| Origin::Stream(Box::new(pipe)))
            }
        };
        let origin =
            origin.map_err(|error| InputError::new(path, format_args!("cannot open: {error}")))?;
        let raw = RawBytes::new(origin, Some(Arc::clone(&context.shared)));
        Ok(Self::new(Supply::Unopened(raw), path, context))
    }

    /// Text that is made from the file at `path`.
    pub(crate) fn of_text(text: Bytes, path: &Path, context: &InputContext) -> Self {
        Self::new(Supply::Stream(text), path, context)
    }

    fn new(supply: Supply, path: &Path, context: &InputContext) -> Self {
        Self {
            path: path.to_owned(),
            context: context.clone(),
            unread: VecDeque::new(),
            supply,
            threads: context.threads.div_ceil(THREADS_FED).max(context.threads.min(2)),
            parses: false,
            end_block: EndBlock::default(),
        }
    }

    /// Says that this is one of so many `files` of reads that feed a run of many threads together.
    /// If `parse`, the threads that make its text find the FASTQ records in it. Call it first.
    pub(crate) fn feed_many_threads(&mut self, files: usize, parse: bool) {
        self.threads = (2 * self.context.threads).div_ceil(THREADS_FED * files);
        self.parses = parse;
    }

    pub(crate) fn parses(&self) -> bool {
        self.parses
    }

    /// The first `count` bytes, or all if there are fewer. They are still to be read.
    pub(crate) fn peek(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut head = vec![0; count];
        let len = fill(self, &mut head)?;
        head.truncate(len);
        self.put_back(Text::new(head.clone(), false));
        Ok(head)
    }

    pub(crate) fn put_back(&mut self, text: Text) {
        if !text.bytes().is_empty() {
            self.unread.push_front(text);
        }
    }

    /// The next text, without copying it. If there is none, `read` gives what follows, or says why.
    pub(crate) fn next_text(&mut self) -> Option<Text> {
        self.unread.pop_front().or_else(|| {
            let Supply::Buffers(buffers) = &mut self.supply else { return None };
            buffers.next_text().map_err(|error| self.supply = Supply::Failed(error)).ok()?
        })
    }

    fn decode(&self, mut raw: RawBytes) -> io::Result<Supply> {
        let head = raw.peek(compression::MAGIC_LEN)?;
        let extension = self.path.extension().and_then(|extension| extension.to_str());
        if head.is_empty() && matches!(extension, Some("gz" | "bgz" | "bz2" | "xz" | "zst")) {
            return Err(truncated("compressed"));
        }
        let (codec, is_bgzf) = (Codec::of(head), bgzf::block_len(head).is_some());
        let Self { threads, parses, .. } = *self;
        let (path, end_block) = (self.path.clone(), self.end_block.clone());
        let context = self.context.clone();
        let buffers = match codec {
            None if !parses || raw.file().is_none() => return Ok(Supply::Stream(Box::new(raw))),
            Some(Codec::Gzip) if !is_bgzf => gzip::buffers(threads, &context),
            Some(Codec::Bzip2 | Codec::Xz | Codec::Zstd) => STREAM_BUFFERS,
            _ if parses => 4 * threads,
            _ => 2 * threads + 2,
        };
        let buffers = buffers + if parses { MAX_HELD_BUFFERS } else { 0 };
        let text = Ahead::spawn(buffers, parses, &self.context, move |out| match codec {
            Some(_) => compression::decode(raw, out, &path, &end_block, threads, &context),
            None => plain::read(raw, out, threads, &context),
        })?;
        Ok(Supply::Buffers(text))
    }

    /// Drops a byte-order mark, and converts the UTF-16 that it may announce.
    fn decode_unicode(&mut self) -> io::Result<()> {
        let head = self.peek(BOM.len())?;
        if head == BOM {
            self.read_exact(&mut [0; BOM.len()])?;
        } else if let Some(order) = unicode::utf16_order(&head) {
            self.read_exact(&mut [0; 2])?;
            let mut utf16 = Self::of_text(Box::new(io::empty()), &self.path, &self.context);
            std::mem::swap(&mut utf16.unread, &mut self.unread);
            std::mem::swap(&mut utf16.supply, &mut self.supply);
            self.supply = Supply::Stream(unicode::from_utf16(Box::new(utf16), order));
        }
        Ok(())
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(mut text) = self.unread.pop_front() {
            let count = text.bytes().read(buffer)?;
            text.advance(count);
            self.put_back(text);
            return Ok(count);
        }
        match &mut self.supply {
            Supply::Stream(bytes) => bytes.read(buffer),
            Supply::Buffers(buffers) => buffers.read(buffer),
            Supply::Failed(error) => Err(std::mem::replace(error, pool::died())),
            Supply::Unopened(raw) => {
                let raw = std::mem::take(raw);
                self.supply = self.decode(raw).unwrap_or_else(Supply::Failed);
                self.decode_unicode()?;
                self.read(buffer)
            }
        }
    }
}

/// A file that counts what is read from it.
struct Counted {
    file: File,
    shared: Arc<Shared>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = uninterrupted(|| self.file.read(buffer))?;
        self.shared.bytes_read.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}
