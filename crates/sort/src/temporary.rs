//! Room on disk for blocks of bytes, which any thread can write or read by itself.
//!
//! All blocks share a few files, so their number meets no limit on open files. The files have no
//! names, so nothing can leave them behind.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::Error;

/// Most file systems let only one thread at a time write to a file.
const THREADS_PER_FILE: usize = 4;
const MAX_FILES: usize = 16;

pub struct TempSpace {
    pub(crate) folder: PathBuf,
    /// Each with its length.
    pub(crate) files: Vec<(File, AtomicU64)>,
    blocks_written: AtomicUsize,
}

/// Where a block has been written.
#[derive(Clone, Copy)]
pub struct Location {
    offset: u64,
    file: u32,
    len: u32,
}

impl TempSpace {
    /// For so many `threads` to write to.
    pub fn new(folder: &Path, threads: usize) -> Result<Self, Error> {
        let count = threads.div_ceil(THREADS_PER_FILE).clamp(1, MAX_FILES);
        let create = |_| tempfile::tempfile_in(folder).map(|file| (file, 0.into()));
        // A missing folder is looked for first, as the other error would name a random file in it.
        let files = folder.metadata().and_then(|_| (0..count).map(create).collect());
        let folder = folder.to_owned();
        match files {
            Ok(files) => Ok(Self { folder, files, blocks_written: 0.into() }),
            Err(cause) => Err(Error::Temporary { folder, action: "create", cause }),
        }
    }

    pub fn bytes_written(&self) -> u64 {
        self.files.iter().map(|(_, len)| len.load(Relaxed)).sum()
    }

    pub fn write(&self, block: &[u8]) -> Result<Location, Error> {
        let number = self.blocks_written.fetch_add(1, Relaxed) % self.files.len();
        let (file, file_len) = &self.files[number];
        let offset = file_len.fetch_add(block.len() as u64, Relaxed);
        file.write_all_at(block, offset).map_err(|cause| self.failure("write", cause))?;
        Ok(Location { offset, file: number as u32, len: block.len() as u32 })
    }

    /// Refills `block`.
    pub fn read(&self, location: Location, block: &mut Vec<u8>) -> Result<(), Error> {
        block.resize(location.len as usize, 0);
        let read = self.files[location.file as usize].0.read_exact_at(block, location.offset);
        read.map_err(|cause| self.failure("read", cause))
    }

    pub fn failure(&self, action: &'static str, cause: io::Error) -> Error {
        Error::Temporary { folder: self.folder.clone(), action, cause }
    }
}
