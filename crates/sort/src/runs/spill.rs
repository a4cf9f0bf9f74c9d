//! Sorted runs on disk.
//!
//! All runs share one file, so their number meets no limit on open files. The file has no name, so
//! nothing can leave it behind. A run is a list of blocks, each a zstd frame of some keys followed
//! by their payloads, which any thread can write or read by itself.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use zstd::bulk::{Compressor, Decompressor};

use super::{Key, Window};
use crate::error::Error;
use crate::in_order::lock;

/// The quickest level that has Huffman codes, without which qualities do not shrink.
const ZSTD_LEVEL: i32 = 1;

pub(crate) type Run<K> = Vec<Block<K>>;

/// Where a block is.
pub(crate) struct Block<K> {
    /// The rank of its first key.
    pub first: K,
    offset: u64,
    stored_len: usize,
    keys: usize,
    /// Of the keys and the payloads.
    pub len: usize,
}

/// A block in memory. Its payloads lie one after the other, in the order of the keys.
pub(super) struct Loaded<K> {
    pub keys: Vec<K>,
    pub bytes: Vec<u8>,
}

/// What a thread keeps from one block to the next.
#[derive(Default)]
struct Tools {
    compressor: Option<Compressor<'static>>,
    decompressor: Decompressor<'static>,
    plain: Vec<u8>,
    stored: Vec<u8>,
}

pub(crate) struct SpillFile {
    file: File,
    folder: PathBuf,
    len: AtomicU64,
    idle_tools: Mutex<Vec<Tools>>,
}

impl SpillFile {
    pub fn new(folder: &Path) -> Result<Self, Error> {
        let folder = folder.to_owned();
        // A missing folder is looked for first, as the other error would name a random file in it.
        match folder.metadata().and_then(|_| tempfile::tempfile_in(&folder)) {
            Ok(file) => Ok(Self { file, folder, len: 0.into(), idle_tools: Mutex::default() }),
            Err(cause) => Err(Error::Temporary { folder, action: "create", cause }),
        }
    }

    pub fn another(&self) -> Result<Self, Error> {
        Self::new(&self.folder)
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// Adds a run to `runs`, unless the window is empty.
    pub fn write_run<K: Key>(
        &self,
        window: Window<'_, K>,
        block_len: usize,
        runs: &mut Vec<Run<K>>,
    ) -> Result<(), Error> {
        if !window.keys.is_empty() {
            runs.push(self.write(window, block_len)?);
        }
        Ok(())
    }

    pub fn write<K: Key>(&self, window: Window<'_, K>, block_len: usize) -> Result<Run<K>, Error> {
        let write = |part| self.with_tools("write", |tools| self.write_block(part, tools));
        window.parts(block_len).into_par_iter().map(write).collect()
    }

    fn write_block<K: Key>(&self, part: Window<'_, K>, tools: &mut Tools) -> io::Result<Block<K>> {
        let Tools { compressor, plain, stored, .. } = tools;
        plain.clear();
        plain.resize(size_of_val(part.keys), 0);
        for (i, (key, payload)) in part.iter().enumerate() {
            // Addresses would not compress, and can be worked out again.
            plain[i * size_of::<K>()..][..size_of::<K>()]
                .copy_from_slice(bytemuck::bytes_of(&key.moved_to(0)));
            plain.extend_from_slice(payload);
        }
        let compressor = match compressor {
            Some(compressor) => compressor,
            None => compressor.insert(Compressor::new(ZSTD_LEVEL)?),
        };
        compressor.include_checksum(true)?;
        stored.clear();
        stored.reserve(zstd::zstd_safe::compress_bound(plain.len()));
        let stored_len = compressor.compress_to_buffer(plain, stored)?;
        let offset = self.len.fetch_add(stored_len as u64, Relaxed);
        self.file.write_all_at(stored, offset)?;
        let (first, keys) = (part.keys[0].rank(), part.keys.len());
        Ok(Block { first, offset, stored_len, keys, len: plain.len() })
    }

    pub(super) fn read<K: Key>(&self, block: &Block<K>) -> Result<Loaded<K>, Error> {
        self.with_tools("read", |Tools { decompressor, stored, .. }| {
            stored.resize(block.stored_len, 0);
            self.file.read_exact_at(stored, block.offset)?;
            let mut bytes = Vec::with_capacity(block.len);
            decompressor.decompress_to_buffer(stored, &mut bytes)?;
            let mut address = block.keys * size_of::<K>();
            let keys = bytes[..address].chunks_exact(size_of::<K>()).map(|key| {
                let key = bytemuck::pod_read_unaligned::<K>(key).moved_to(address);
                address += key.payload(&bytes).len();
                key
            });
            Ok(Loaded { keys: keys.collect(), bytes })
        })
    }

    fn with_tools<T>(
        &self,
        action: &'static str,
        work: impl FnOnce(&mut Tools) -> io::Result<T>,
    ) -> Result<T, Error> {
        let mut tools = lock(&self.idle_tools).pop().unwrap_or_default();
        let result = work(&mut tools);
        lock(&self.idle_tools).push(tools);
        result.map_err(|cause| Error::Temporary { folder: self.folder.clone(), action, cause })
    }
}
