//! Sorted runs on disk.
//!
//! A run is a list of blocks, each a zstd frame of some keys followed by their values, which any
//! thread can write or read by itself. All runs share a few files, so their number meets no limit on
//! open files. The files have no names, so nothing can leave them behind.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use zstd::bulk::{Compressor, Decompressor};

use super::arena::Entry;
use super::{Item, Key, prefetching, split_evenly};
use crate::error::Error;
use crate::threads::Threads;

/// The quickest level that has Huffman codes, without which qualities do not shrink.
const ZSTD_LEVEL: i32 = 1;
/// Most file systems let only one thread at a time write to a file.
const THREADS_PER_FILE: usize = 4;
const MAX_FILES: usize = 16;

/// Where a block is, and which keys it spans.
pub(super) struct Block<K> {
    pub first: K,
    pub last: K,
    offset: u64,
    file: u32,
    compressed_len: u32,
    len: u32,
    items: u32,
}

/// A block that has been read back.
pub(super) struct LoadedBlock {
    pub bytes: Vec<u8>,
    entries_len: usize,
}

impl LoadedBlock {
    pub fn entries<K: Key>(&self) -> &[Entry<K>] {
        bytemuck::cast_slice(&self.bytes[..self.entries_len])
    }
}

/// What a thread keeps from one block to the next.
#[derive(Default)]
pub(super) struct Codec {
    compressor: Option<Compressor<'static>>,
    decompressor: Option<Decompressor<'static>>,
    plain: Vec<u8>,
    compressed: Vec<u8>,
}

pub(super) struct TempFiles {
    folder: PathBuf,
    pub threads: Arc<Threads>,
    /// Each with its length.
    files: Vec<(File, AtomicU64)>,
    blocks_written: AtomicUsize,
}

impl TempFiles {
    pub fn new(folder: &Path, threads: Arc<Threads>) -> Result<Self, Error> {
        let count = threads.count.div_ceil(THREADS_PER_FILE).clamp(1, MAX_FILES);
        let create = |_| tempfile::tempfile_in(folder).map(|file| (file, 0.into()));
        // A missing folder is looked for first, as the other error would name a random file in it.
        let files = folder.metadata().and_then(|_| (0..count).map(create).collect());
        let folder = folder.to_owned();
        match files {
            Ok(files) => Ok(Self { folder, threads, files, blocks_written: 0.into() }),
            Err(cause) => Err(Error::Temporary { folder, action: "create", cause }),
        }
    }

    /// More files in the same folder.
    pub fn another_set(&self) -> Result<Self, Error> {
        Self::new(&self.folder, self.threads.clone())
    }

    pub fn len(&self) -> u64 {
        self.files.iter().map(|(_, len)| len.load(Relaxed)).sum()
    }

    /// Writes sorted items as blocks of about `block_len` bytes.
    pub fn write<K: Key>(
        &self,
        items: &[Item<'_, K>],
        block_len: usize,
        codec: &mut Codec,
    ) -> Result<Vec<Block<K>>, Error> {
        let blocks = split_evenly(items, block_len).map(|items| self.write_block(items, codec));
        blocks.collect::<io::Result<_>>().map_err(|cause| self.failure("write", cause))
    }

    fn write_block<K: Key>(&self, items: &[Item<K>], codec: &mut Codec) -> io::Result<Block<K>> {
        let Codec { compressor, plain, compressed, .. } = codec;
        plain.clear();
        for &Item { key, value } in items {
            // Starts would not compress, and can be worked out again.
            let entry = Entry { key, start: 0, len: value.len() as u32 };
            plain.extend_from_slice(bytemuck::bytes_of(&entry));
        }
        prefetching(items).for_each(|item| plain.extend_from_slice(item.value));
        let compressor = match compressor {
            Some(compressor) => compressor,
            None => compressor.insert(Compressor::new(ZSTD_LEVEL)?),
        };
        compressor.include_checksum(true)?;
        compressed.clear();
        compressed.reserve(zstd::zstd_safe::compress_bound(plain.len()));
        compressor.compress_to_buffer(plain, compressed)?;

        let number = self.blocks_written.fetch_add(1, Relaxed) % self.files.len();
        let (file, file_len) = &self.files[number];
        let offset = file_len.fetch_add(compressed.len() as u64, Relaxed);
        file.write_all_at(compressed, offset)?;
        Ok(Block {
            first: items[0].key,
            last: items[items.len() - 1].key,
            offset,
            file: number as u32,
            compressed_len: compressed.len() as u32,
            len: plain.len() as u32,
            items: items.len() as u32,
        })
    }

    pub fn read<K: Key>(&self, block: &Block<K>, codec: &mut Codec) -> Result<LoadedBlock, Error> {
        let Codec { decompressor, compressed, .. } = codec;
        compressed.resize(block.compressed_len as usize, 0);
        let mut bytes = Vec::with_capacity(block.len as usize);
        let read = self.files[block.file as usize].0.read_exact_at(compressed, block.offset);
        let decompressor = decompressor.get_or_insert_default();
        read.and_then(|()| decompressor.decompress_to_buffer(compressed, &mut bytes))
            .map_err(|cause| self.failure("read", cause))?;

        let entries_len = block.items as usize * size_of::<Entry<K>>();
        let mut start = entries_len as u32;
        for entry in bytemuck::cast_slice_mut::<u8, Entry<K>>(&mut bytes[..entries_len]) {
            entry.start = start;
            start += entry.len;
        }
        Ok(LoadedBlock { bytes, entries_len })
    }

    /// Closing a large file takes long, as the system frees its pages.
    pub fn close(self) {
        if self.len() > 0 {
            self.threads.map(self.files, drop);
        }
    }

    fn failure(&self, action: &'static str, cause: io::Error) -> Error {
        Error::Temporary { folder: self.folder.clone(), action, cause }
    }
}
