//! The bytes of an input, whatever it is and however it is packed.
//!
//! ```text
//! file or pipe -> gzip, BGZF, bzip2, xz or zstd, told by content -> UTF-16 or a byte-order mark
//! ```
//!
//! A plain file is read by the caller's own thread, straight into its buffer. Decompression and
//! the reading of a pipe each run [`ahead`] on a thread of their own. Nothing ever seeks.

mod ahead;
mod bgzf;
mod compression;
mod context;
mod damage;
mod gzip;
mod pool;
mod unicode;
mod window;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::ahead::Ahead;
pub(crate) use self::bgzf::EndBlock;
use self::compression::Codec;
pub use self::context::InputContext;
use self::context::Shared;
pub(crate) use self::damage::{corrupt, truncated};
pub(crate) use self::pool::{Pool, Promise};
pub(crate) use self::unicode::BOM;
pub(crate) use self::window::{Bytes, fill, peek};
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

/// The decompressed text of a file, a pipe or `-`, without a byte-order mark and never in UTF-16.
pub struct Input {
    path: PathBuf,
    context: InputContext,
    bytes: Bytes,
    /// The first read looks at the content, so that opening never waits for a pipe's writer.
    decoded: bool,
    pub(crate) end_block: EndBlock,
}

impl Input {
    pub fn open(path: &Path, context: &InputContext) -> Result<Self, InputError> {
        let shared = Arc::clone(&context.shared);
        let bytes: io::Result<Bytes> = if input_size(path)?.is_some() {
            open_file(path).map(|file| Box::new(Counted { file, shared }) as Bytes)
        } else {
            let path = path.to_owned();
            let open = move || Ok(Counted { file: open_file(&path)?, shared });
            Ahead::drain_pipe(open, context).map(|pipe| Box::new(pipe) as Bytes)
        };
        let bytes =
            bytes.map_err(|error| InputError::new(path, format_args!("cannot open: {error}")))?;
        Ok(Self {
            path: path.to_owned(),
            context: context.clone(),
            bytes,
            decoded: false,
            end_block: EndBlock::default(),
        })
    }

    fn decode(&self, raw: Bytes) -> io::Result<Bytes> {
        let (head, raw) = peek(raw, compression::MAGIC_LEN)?;
        let extension = self.path.extension().and_then(|extension| extension.to_str());
        if head.is_empty() && matches!(extension, Some("gz" | "bgz" | "bz2" | "xz" | "zst")) {
            return Err(truncated("compressed"));
        }
        if Codec::of(&head).is_none() {
            return unicode::decode(raw);
        }
        let (path, context) = (self.path.clone(), self.context.clone());
        let depth = compression::blocks_in_flight(&head, context.threads);
        let end_block = self.end_block.clone();
        let text = Ahead::spawn(depth, move |out| {
            compression::decode(raw, out, &path, &end_block, &context)
        })?;
        unicode::decode(Box::new(text))
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.decoded {
            let raw = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
            self.bytes = self.decode(raw)?;
            self.decoded = true;
        }
        self.bytes.read(buffer)
    }
}

/// A file that counts what is read from it.
struct Counted {
    file: File,
    shared: Arc<Shared>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Ok(count) => {
                    self.shared.bytes_read.fetch_add(count as u64, Relaxed);
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}
