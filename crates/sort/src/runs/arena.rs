//! One mapping that many threads fill: payloads from its start, and keys from its end.
//!
//! So its size is an exact bound whatever the records' lengths, and only what is filled takes memory.

use std::marker::PhantomData;
use std::sync::Mutex;

use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};

use super::Key;
use crate::error::Error;
use crate::in_order::lock;

/// Linux starts a mapping on a huge page only if it is a whole number of them long.
const HUGE_PAGE: usize = 2 << 20;

pub(crate) struct Arena<K> {
    map: MmapRaw,
    /// A whole number of keys.
    len: usize,
    /// Where the payloads end, and where the keys begin.
    free: Mutex<(usize, usize)>,
    keys: PhantomData<K>,
}

impl<K: Key> Arena<K> {
    pub fn new(bytes: usize) -> Result<Self, Error> {
        let mapped = bytes.max(1).next_multiple_of(HUGE_PAGE);
        let map = MmapOptions::new().len(mapped).no_reserve_swap().map_anon();
        let map = map.map_err(|cause| Error::Memory { bytes, cause })?;
        // Records are read back in no order, and would miss the TLB each time.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let len = bytes - bytes % size_of::<K>();
        Ok(Self { map: map.into(), len, free: Mutex::new((0, len)), keys: PhantomData })
    }

    /// Copies in keys whose addresses refer to `bytes`, if there is room.
    pub fn add(&self, keys: &mut [K], bytes: &[u8]) -> bool {
        let mut free = lock(&self.free);
        let (bytes_at, keys_end) = *free;
        if keys_end - bytes_at < bytes.len() + size_of_val(keys) {
            return false;
        }
        let keys_at = keys_end - size_of_val(keys);
        *free = (bytes_at + bytes.len(), keys_at);
        drop(free);

        keys.iter_mut().for_each(|key| *key = key.moved_to(bytes_at + key.address()));
        // SAFETY: both ranges lie in the mapping, and were given to this call alone. Nothing reads
        // the mapping but `contents`, which needs the arena to itself.
        unsafe {
            self.write(bytes_at, bytes);
            self.write(keys_at, keys);
        }
        true
    }

    /// # Safety
    /// The range must lie in the mapping, and no other thread may be using it.
    unsafe fn write<T: Pod>(&self, at: usize, items: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        // SAFETY: the caller's promise.
        unsafe {
            self.map.as_mut_ptr().add(at).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }

    pub fn contents(&mut self) -> (&mut [K], &[u8]) {
        let (bytes_end, keys_at) = *lock(&self.free);
        // SAFETY: the mapping is at least this long, starts as zeros, and is borrowed with `self`.
        let all = unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr(), self.len) };
        let (bytes, keys) = all.split_at_mut(keys_at);
        (bytemuck::cast_slice_mut(keys), &bytes[..bytes_end])
    }

    pub fn clear(&mut self) {
        *lock(&self.free) = (0, self.len);
    }
}
