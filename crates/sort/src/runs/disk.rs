//! Sorted runs on disk.
//!
//! A run is a list of blocks, each a zstd frame of some keys followed by their values, which any
//! thread can write or read by itself.

use std::io;
use std::path::Path;
use std::sync::Arc;

use zstd::bulk::{Compressor, Decompressor};

use super::arena::Entry;
use super::{Item, Key, prefetching, split_evenly};
use crate::error::Error;
use crate::temporary::{Location, TempSpace};
use crate::threads::Threads;

/// The quickest level that has Huffman codes, without which qualities do not shrink.
const ZSTD_LEVEL: i32 = 1;

/// Where a block is, and which keys it spans.
pub(super) struct Block<K> {
    pub first: K,
    pub last: K,
    location: Location,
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
    space: TempSpace,
    pub threads: Arc<Threads>,
}

impl TempFiles {
    pub fn new(folder: &Path, threads: Arc<Threads>) -> Result<Self, Error> {
        Ok(Self { space: TempSpace::new(folder, threads.count)?, threads })
    }

    /// More files in the same folder.
    pub fn another_set(&self) -> Result<Self, Error> {
        Self::new(&self.space.folder, self.threads.clone())
    }

    pub fn len(&self) -> u64 {
        self.space.bytes_written()
    }

    /// Writes sorted items as blocks of about `block_len` bytes.
    pub fn write<K: Key>(
        &self,
        items: &[Item<'_, K>],
        block_len: usize,
        codec: &mut Codec,
    ) -> Result<Vec<Block<K>>, Error> {
        let write = |items: &[Item<'_, K>]| {
            Self::compress(items, codec).map_err(|cause| self.space.failure("write", cause))?;
            Ok(Block {
                first: items[0].key,
                last: items[items.len() - 1].key,
                location: self.space.write(&codec.compressed)?,
                len: codec.plain.len() as u32,
                items: items.len() as u32,
            })
        };
        split_evenly(items, block_len).map(write).collect()
    }

    fn compress<K: Key>(items: &[Item<K>], codec: &mut Codec) -> io::Result<()> {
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
        compressor.compress_to_buffer(plain, compressed).map(drop)
    }

    pub fn read<K: Key>(&self, block: &Block<K>, codec: &mut Codec) -> Result<LoadedBlock, Error> {
        let Codec { decompressor, compressed, .. } = codec;
        self.space.read(block.location, compressed)?;
        let mut bytes = Vec::with_capacity(block.len as usize);
        let inflated =
            decompressor.get_or_insert_default().decompress_to_buffer(compressed, &mut bytes);
        inflated.map_err(|cause| self.space.failure("read", cause))?;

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
            self.threads.map(self.space.files, drop);
        }
    }
}
