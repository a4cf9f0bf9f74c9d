//! The temporary file of aligned blocks. Any thread appends to it, and any reads from it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fmidx_sort::Error;

/// The bases in a window: as many as a [`Block`] can tell apart.
pub(crate) const WINDOW_LEN: u32 = 1 << 16;

/// Its first and its last base, as offsets in its window.
pub(crate) type Block = [u16; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Window {
    pub contig: u32,
    /// A multiple of [`WINDOW_LEN`].
    pub start: u32,
}

impl Window {
    #[inline(always)]
    pub fn at(contig: u32, position: u32) -> Self {
        Self { contig, start: position - position % WINDOW_LEN }
    }
}

/// Where some of a window's blocks are in the file.
#[derive(Clone, Copy)]
pub(crate) struct Stored {
    pub window: Window,
    /// The blocks before them in the file.
    pub first: u64,
    pub count: u32,
}

pub(crate) struct Store {
    folder: PathBuf,
    file: File,
    blocks: AtomicU64,
}

impl Store {
    pub fn new(folder: &Path) -> Result<Self, Error> {
        Ok(Self { folder: folder.to_owned(), file: temporary_file(folder)?, blocks: 0.into() })
    }

    pub fn another_file(&self) -> Result<File, Error> {
        temporary_file(&self.folder)
    }

    /// Returns how many blocks are before these.
    pub fn append(&self, blocks: &[Block]) -> Result<u64, Error> {
        let first = self.blocks.fetch_add(blocks.len() as u64, Relaxed);
        let written = self.file.write_all_at(bytemuck::cast_slice(blocks), offset(first));
        written.map(|()| first).map_err(failure(&self.folder, "write"))
    }

    pub fn read(&self, stored: &Stored, blocks: &mut Vec<Block>) -> Result<(), Error> {
        blocks.resize(stored.count as usize, Block::default());
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(blocks), offset(stored.first));
        read.map_err(failure(&self.folder, "read"))
    }
}

fn offset(blocks: u64) -> u64 {
    blocks * size_of::<Block>() as u64
}

/// It has no name, so nothing is left of it however the run ends.
fn temporary_file(folder: &Path) -> Result<File, Error> {
    tempfile::tempfile_in(folder).map_err(failure(folder, "create"))
}

fn failure(folder: &Path, action: &'static str) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Temporary { folder: folder.to_owned(), action, cause }
}
