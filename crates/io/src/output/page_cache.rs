//! Getting a file's pages ready on many threads, ahead of the one thread that writes them.
//!
//! Linux lets only one thread at a time write to a file, and with dozens of threads that is what a
//! sort waits for. Half of a write's time or more goes into finding pages to cache it in. Reading
//! needs no such lock, so the file is kept longer than its contents, and other threads read its
//! empty end, which touches no disk. The write then only copies. This takes more CPU time in all,
//! so it is for many threads.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{MmapOptions, MmapRaw};

use super::file::OutputFile;

/// A huge page.
const PIECE_LEN: u64 = 2 << 20;
/// How far the pages are ahead of the bytes that have been made, once the file is that long.
const LEAD: u64 = 32 << 20;
/// The most by which the file is extended at a time. Threads may be far ahead of the writing.
const MAX_EXTENSION: u64 = 256 << 20;
/// The addresses through which the file is read. Beyond them it is only written.
const MAPPED_LEN: usize = 1 << 40;

pub struct PagePreparer {
    file: File,
    /// It is made once, since every thread that touches a new page waits while a mapping changes.
    map: MmapRaw,
    /// The file's length once all that has been made is written.
    expected: AtomicU64,
    /// The end of the pieces that some thread has taken.
    prepared: AtomicU64,
    /// The file's length, with its empty end.
    allocated: AtomicU64,
}

impl PagePreparer {
    /// For a file that has `len` bytes so far, unless it is a stream or not on ext4. Elsewhere,
    /// reading an empty file may cost a trip to a server.
    pub fn new(output: &OutputFile, len: u64) -> Option<Self> {
        let file = output.file().try_clone().ok().filter(|_| output.is_regular_on_ext4())?;
        Self::of_file(file, len)
    }

    fn of_file(file: File, len: u64) -> Option<Self> {
        // They would count against `ulimit -v`, but hardly any limit is so high as to grant them.
        let map = MmapOptions::new().len(MAPPED_LEN).map_raw_read_only(&file).ok()?;
        #[cfg(target_os = "linux")]
        for advice in [memmap2::Advice::HugePage, memmap2::Advice::Random] {
            let _ = map.advise(advice);
        }
        let prepared = len.next_multiple_of(PIECE_LEN).into();
        Some(Self { file, map, expected: len.into(), prepared, allocated: len.into() })
    }

    /// Is called by the thread that writes, since this needs the same lock.
    pub fn extend_file(&self) {
        let (expected, allocated) = (self.expected.load(Relaxed), self.allocated.load(Relaxed));
        let extension = (4 * expected).min(MAX_EXTENSION);
        if allocated < expected + extension / 2 {
            allocate(&self.file, allocated, expected + extension - allocated);
            self.allocated.store(expected + extension, Relaxed);
        }
    }

    /// Is told, by any thread, that `len` more bytes will be written.
    pub fn expect(&self, len: usize) {
        let expected = self.expected.fetch_add(len as u64, Relaxed) + len as u64;
        let wanted = (expected + expected.min(LEAD)).min(self.allocated.load(Relaxed));
        let wanted = wanted.min(MAPPED_LEN as u64);
        let take_piece = |start| (start + PIECE_LEN <= wanted).then_some(start + PIECE_LEN);
        while let Ok(start) = self.prepared.fetch_update(Relaxed, Relaxed, take_piece) {
            prepare(&self.map, start as usize);
        }
    }

    /// Cuts the file back to the bytes that were expected, which must all have been written.
    pub fn finish(self) -> io::Result<()> {
        self.file.set_len(self.expected.into_inner())
    }
}

/// A failure does no harm: the write is then slower, or reports the full disk itself.
#[cfg(target_os = "linux")]
fn allocate(file: &File, start: u64, len: u64) {
    use std::os::fd::AsRawFd;
    // SAFETY: `fallocate` touches no memory of ours.
    unsafe { libc::fallocate(file.as_raw_fd(), 0, start as _, len as _) };
}

/// The pages stay in the system's cache, and do not count as this process's memory.
#[cfg(target_os = "linux")]
fn prepare(map: &MmapRaw, start: usize) {
    use memmap2::{Advice, UncheckedAdvice};
    let _ = map.advise_range(Advice::PopulateRead, start, PIECE_LEN as usize);
    // SAFETY: the mapping is read-only, and never looked at.
    let _ =
        unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, start, PIECE_LEN as usize) };
}

#[cfg(not(target_os = "linux"))]
fn allocate(_: &File, _: u64, _: u64) {}

#[cfg(not(target_os = "linux"))]
fn prepare(_: &MmapRaw, _: usize) {}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_file_ends_up_with_just_what_was_written() {
        let bytes: Vec<u8> = (0..5 * PIECE_LEN / 2).map(|i| (i % 251) as u8).collect();
        let named = tempfile::NamedTempFile::new().unwrap();
        let mut file = named.as_file();
        // The temporary folder need not be on ext4.
        let pages = PagePreparer::of_file(file.try_clone().unwrap(), 0).unwrap();
        for part in bytes.chunks(700_001) {
            pages.expect(part.len());
            pages.extend_file();
            file.write_all(part).unwrap();
        }
        pages.finish().unwrap();
        file.write_all(b"end").unwrap();
        assert!(std::fs::read(&named).unwrap() == [&bytes[..], b"end"].concat());
    }
}
