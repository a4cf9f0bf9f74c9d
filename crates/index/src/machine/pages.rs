//! Memory on huge pages. An index and its builder jump about in gigabytes, and with 4 KiB pages
//! nearly every jump would also miss the TLB.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Asks Linux to move `bytes`, which are mapped, into huge pages. For a file that holds in the page
/// cache, so for every process. False if it is no use to ask again.
#[cfg(target_os = "linux")]
pub(crate) fn collapse(bytes: &[u8]) -> bool {
    /// Since Linux 6.1. It would overrule an administrator's "never", so that is looked up.
    const MADV_COLLAPSE: i32 = 25;
    static ALLOWED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled")
            .is_ok_and(|modes| !modes.contains("[never]"))
    });
    // SAFETY: this advice changes where the bytes lie, and never what they are.
    let ask = || unsafe { libc::madvise(bytes.as_ptr() as _, bytes.len(), MADV_COLLAPSE) };
    *ALLOWED && (ask() == 0 || io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn collapse(_: &[u8]) -> bool {
    false
}

/// A zeroed array, which takes memory only where it is written to.
pub(crate) struct Pages<T> {
    map: MmapMut,
    len: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(len: usize) -> io::Result<Self> {
        let bytes = len * size_of::<T>();
        // Linux starts a mapping on a huge page only if it is a whole number of them long.
        let rounded = if bytes < HUGE_PAGE { bytes } else { bytes.next_multiple_of(HUGE_PAGE) };
        let map = MmapMut::map_anon(rounded).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot get {} MiB: {error}", rounded >> 20))
        })?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map, len, items: PhantomData })
    }

    /// The mapping, which may be longer than the array.
    pub fn freeze(self) -> io::Result<Mmap> {
        self.map.make_read_only()
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}
