//! Memory that one thread fills: values from its start, and their keys from its end.
//!
//! So its size is an exact bound whatever the values' lengths, and only what is filled takes memory.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};
use memmap2::{MmapMut, MmapOptions};

use super::{Item, Key};
use crate::error::Error;

/// A key, and where its value lies in an arena or in a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Entry<K> {
    pub key: K,
    pub start: u32,
    pub len: u32,
}

impl<K: Key> Entry<K> {
    pub fn item<'a>(&self, bytes: &'a [u8]) -> Item<'a, K> {
        Item { key: self.key, value: &bytes[self.start as usize..][..self.len as usize] }
    }
}

pub(super) struct Arena<K> {
    map: MmapMut,
    values_end: usize,
    entries_start: usize,
    keys: PhantomData<K>,
}

impl<K: Key> Arena<K> {
    pub fn new(bytes: usize) -> Result<Self, Error> {
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon();
        let map = map.map_err(|cause| Error::Memory { bytes, cause })?;
        // Values are read back in no order, and would miss the TLB each time.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map, values_end: 0, entries_start: bytes, keys: PhantomData })
    }

    pub fn capacity(&self) -> usize {
        self.map.len()
    }

    /// The bytes that are still free.
    pub fn room(&self) -> usize {
        self.entries_start - self.values_end
    }

    pub fn is_empty(&self) -> bool {
        self.room() == self.capacity()
    }

    /// There must be room for [`Item::stored_len`].
    #[inline]
    pub fn push(&mut self, Item { key, value }: Item<'_, K>) {
        let entry = Entry { key, start: self.values_end as u32, len: value.len() as u32 };
        self.map[self.values_end..][..value.len()].copy_from_slice(value);
        self.values_end += value.len();
        self.entries_start -= size_of_val(&entry);
        self.map[self.entries_start..][..size_of_val(&entry)]
            .copy_from_slice(bytemuck::bytes_of(&entry));
    }

    pub fn sort(&mut self) {
        let entries: &mut [Entry<K>] =
            bytemuck::cast_slice_mut(&mut self.map[self.entries_start..]);
        entries.sort_unstable_by_key(|entry| entry.key);
    }

    pub fn entries(&self) -> &[Entry<K>] {
        bytemuck::cast_slice(&self.map[self.entries_start..])
    }

    pub fn values(&self) -> &[u8] {
        &self.map[..self.values_end]
    }

    pub fn clear(&mut self) {
        (self.values_end, self.entries_start) = (0, self.capacity());
    }
}

impl<K> Drop for Arena<K> {
    /// Linux lets many threads give pages back at once in this way, but only one unmap.
    fn drop(&mut self) {
        // SAFETY: the mapping's contents are lost, and nothing will read them again.
        let _ = unsafe { self.map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    }
}
