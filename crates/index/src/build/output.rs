//! Writing the sections of an index, several at once, to a file or to memory.
//!
//! A section's place is reserved first and filled bit by bit, so that it is never held whole.
//! A file gets its bytes in whole, aligned huge pages. Linux then caches it in such pages, and
//! can map it with them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

use crate::file::format::{ALIGNMENT, Header, Section, Tag};
use crate::machine::pages::{HUGE_PAGE, Pages};

/// The room for the header and the section table.
pub(super) const HEADER_ROOM: usize = 1024;

/// Where the bytes go. Each is written exactly once, in any order.
pub(crate) trait Target: Send {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
}

/// Memory, which grows if it must.
impl Target for Pages<u8> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let end = offset as usize + bytes.len();
        if end > self.len() {
            let mut larger = Self::zeroed(2 * end)?;
            larger[..self.len()].copy_from_slice(self);
            *self = larger;
        }
        self[offset as usize..end].copy_from_slice(bytes);
        Ok(())
    }
}

/// A file, written a huge page at a time.
pub(super) struct PagedFile<'a> {
    file: &'a File,
    /// The pages that are partly filled, by offset, and how many bytes each has been given.
    open: BTreeMap<u64, (Vec<u8>, usize)>,
    spare: Vec<Vec<u8>>,
}

impl<'a> PagedFile<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, open: BTreeMap::new(), spare: Vec::new() }
    }

    /// Writes the last page, which the end of the file cuts short.
    pub fn finish(self) -> io::Result<()> {
        let write = |(&start, (page, filled)): (_, &(Vec<u8>, _))| {
            self.file.write_all_at(&page[..*filled], start)
        };
        self.open.iter().try_for_each(write)
    }
}

impl Target for PagedFile<'_> {
    fn write_at(&mut self, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let within = offset as usize % HUGE_PAGE;
            let start = offset - within as u64;
            let (piece, rest) = bytes.split_at(bytes.len().min(HUGE_PAGE - within));
            let fresh = || (self.spare.pop().unwrap_or_else(|| vec![0; HUGE_PAGE]), 0);
            let (page, filled) = self.open.entry(start).or_insert_with(fresh);
            page[within..][..piece.len()].copy_from_slice(piece);
            *filled += piece.len();
            if *filled == HUGE_PAGE {
                self.file.write_all_at(page, start)?;
                self.spare.extend(self.open.remove(&start).map(|(page, _)| page));
            }
            (offset, bytes) = (offset + piece.len() as u64, rest);
        }
        Ok(())
    }
}

/// An index being written.
pub(crate) struct Output<'a> {
    target: &'a mut dyn Target,
    sections: Vec<Section>,
    /// For each section, how much of it is written, and the checksum of that.
    written: Vec<(u64, crc32fast::Hasher)>,
    len: u64,
}

/// An [`Output`] while its sections are made side by side.
pub(super) type SharedOutput<'o, 'a> = Mutex<&'o mut Output<'a>>;

/// Waits for the use of `output`. A thread that has panicked ends the build anyway.
pub(super) fn lock<'m, 'o, 'a>(
    output: &'m SharedOutput<'o, 'a>,
) -> MutexGuard<'m, &'o mut Output<'a>> {
    output.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A section that has its place, and awaits its content.
#[derive(Clone, Copy)]
pub(crate) struct Reserved(usize);

impl<'a> Output<'a> {
    pub fn new(target: &'a mut dyn Target) -> Self {
        Self { target, sections: Vec::new(), written: Vec::new(), len: HEADER_ROOM as u64 }
    }

    /// Sets aside room for `count` items of type `T`.
    pub fn reserve<T: Pod>(&mut self, tag: Tag, count: u64) -> io::Result<Reserved> {
        let offset = self.len.next_multiple_of(ALIGNMENT);
        self.target.write_at(self.len, &[0; ALIGNMENT as usize][..(offset - self.len) as usize])?;
        let len = count * size_of::<T>() as u64;
        self.len = offset + len;
        self.sections.push(Section { tag, checksum: 0, offset, len });
        self.written.push((0, crc32fast::Hasher::new()));
        Ok(Reserved(self.sections.len() - 1))
    }

    /// Writes the next items of a section.
    pub fn append<T: Pod>(&mut self, section: Reserved, items: &[T]) -> io::Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let (written, checksum) = &mut self.written[section.0];
        self.target.write_at(self.sections[section.0].offset + *written, bytes)?;
        checksum.update(bytes);
        *written += bytes.len() as u64;
        Ok(())
    }

    /// Lengthens the section that was reserved last, for one whose size is not known beforehand.
    pub fn extend_last(&mut self, bytes: &[u8]) -> io::Result<()> {
        let last = self.sections.len() - 1;
        self.sections[last].len += bytes.len() as u64;
        self.len += bytes.len() as u64;
        self.append(Reserved(last), bytes)
    }

    /// Writes a whole section.
    pub fn section<T: Pod>(&mut self, tag: Tag, items: &[T]) -> io::Result<()> {
        let section = self.reserve::<T>(tag, items.len() as u64)?;
        self.append(section, items)
    }

    /// The table of the sections so far, which must all be written.
    fn table(&self) -> Vec<Section> {
        let sealed = self.sections.iter().zip(&self.written).map(|(section, (written, crc))| {
            assert_eq!(*written, section.len, "section {}", section.tag.escape_ascii());
            Section { checksum: crc.clone().finalize(), ..*section }
        });
        sealed.collect()
    }

    /// The checksum that `header` would get if the file ended here.
    pub fn checksum(&self, header: Header) -> u32 {
        header.completed(&self.table(), self.len).checksum
    }

    /// Writes the header, and returns the length of the file.
    pub fn finish(self, header: Header) -> io::Result<u64> {
        let mut start = [0; HEADER_ROOM];
        let encoded = header.encode(&self.table(), self.len);
        start[..encoded.len()].copy_from_slice(&encoded);
        self.target.write_at(0, &start)?;
        Ok(self.len)
    }
}
