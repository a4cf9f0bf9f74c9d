//! The bytes of an input before they are decompressed, and ways to look ahead in them.
//!
//! A pipe can be read only once, by one thread. Of a file on disk, that thread need only say which
//! stretch is next, and leave the reading to whichever thread will work on it.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::context::Shared;

/// The least that is read at a time.
const READ_LEN: usize = 1 << 17;
/// Reads of this size go straight into the caller's buffer.
const UNBUFFERED_LEN: usize = 1 << 12;

pub(crate) type Bytes = Box<dyn Read + Send>;

/// The first `count` bytes, or all if there are fewer, and a reader that still starts with them.
pub(crate) fn peek(mut bytes: Bytes, count: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = vec![0; count];
    let len = fill(&mut bytes, &mut head)?;
    head.truncate(len);
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// Reads until `buffer` is full or the input ends; returns how much was read.
pub(crate) fn fill(bytes: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match bytes.read(&mut buffer[len..])? {
            0 => break,
            count => len += count,
        }
    }
    Ok(len)
}

/// A position in a file on disk. Each clone reads on by itself.
#[derive(Clone)]
pub(super) struct FileCursor {
    pub file: Arc<File>,
    pub offset: u64,
    /// The file's length when it was opened.
    pub len: u64,
}

impl Read for FileCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = uninterrupted(|| self.file.read_at(buffer, self.offset))?;
        self.offset += count as u64;
        Ok(count)
    }
}

pub(super) fn uninterrupted(mut read: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match read() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Bytes that are taken from an input, for another thread to work on.
pub(super) enum Stretch {
    InMemory(Vec<u8>),
    OnDisk(FileCursor, usize),
}

impl Stretch {
    /// Fewer bytes than were taken, if the file has ended.
    pub(super) fn load(self) -> io::Result<Vec<u8>> {
        match self {
            Self::InMemory(bytes) => Ok(bytes),
            Self::OnDisk(mut file, len) => {
                let mut bytes = vec![0; len];
                let len = fill(&mut file, &mut bytes)?;
                bytes.truncate(len);
                Ok(bytes)
            }
        }
    }
}

pub(super) enum Origin {
    Stream(Bytes),
    File(FileCursor),
}

/// A buffered reader that can look a given distance ahead.
pub(super) struct RawBytes {
    origin: Origin,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The bytes that were put back, and are not yet taken again.
    backlog: usize,
    /// Whether more was asked for after the last byte had been taken.
    pub ran_out: bool,
    /// Where progress through a file is reported, and up to which offset it has been.
    progress: Option<(Arc<Shared>, u64)>,
}

impl Default for RawBytes {
    fn default() -> Self {
        Self::new(Origin::Stream(Box::new(io::empty())), None)
    }
}

impl RawBytes {
    pub(super) fn new(origin: Origin, progress: Option<Arc<Shared>>) -> Self {
        let progress = progress.map(|shared| (shared, 0));
        Self { origin, buffer: Vec::new(), start: 0, end: 0, backlog: 0, ran_out: false, progress }
    }

    /// The position of the next byte, if this is a file on disk.
    pub(super) fn file(&self) -> Option<FileCursor> {
        let Origin::File(file) = &self.origin else { return None };
        Some(FileCursor { offset: file.offset - (self.end - self.start) as u64, ..file.clone() })
    }

    /// Goes on from this position, be it ahead or behind.
    pub(super) fn seek(&mut self, to: FileCursor) {
        let from = self.file().map_or(0, |file| file.offset);
        self.backlog = (self.backlog as u64 + from).saturating_sub(to.offset) as usize;
        (self.origin, self.start, self.end, self.ran_out) = (Origin::File(to), 0, 0, false);
        self.report_progress();
    }

    fn report_progress(&mut self) {
        if let (Origin::File(file), Some((shared, reported))) = (&self.origin, &mut self.progress) {
            let offset = file.offset.min(file.len).max(*reported);
            shared.bytes_read.fetch_add(offset - std::mem::replace(reported, offset), Relaxed);
        }
    }

    /// Copies bytes that lie `distance` ahead. Returns how many, which is all unless the input ends.
    pub(super) fn peek_at(&mut self, distance: usize, bytes: &mut [u8]) -> io::Result<usize> {
        match self.file() {
            Some(mut file) => {
                file.offset += distance as u64;
                fill(&mut file, bytes)
            }
            None => self.peek(distance + bytes.len())?.get(distance..).unwrap_or(&[]).read(bytes),
        }
    }

    /// Takes `len` bytes, or all if there are fewer. Those of a file are not yet read.
    pub(super) fn take_stretch(&mut self, len: usize) -> io::Result<Stretch> {
        if let Some(file) = self.file() {
            self.seek(FileCursor { offset: file.offset + len as u64, ..file.clone() });
            return Ok(Stretch::OnDisk(file, len));
        }
        let bytes = self.peek(len)?;
        let bytes = bytes[..len.min(bytes.len())].to_vec();
        self.consume(bytes.len());
        Ok(Stretch::InMemory(bytes))
    }

    /// The next bytes: at least `count`, unless the input ends first.
    pub(super) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.end - self.start < count {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            let wanted = count.max(READ_LEN);
            self.buffer.resize(self.buffer.len().max(wanted), 0);
            self.end += fill(&mut self.origin, &mut self.buffer[self.end..wanted])?;
            self.ran_out = self.end == 0;
            self.report_progress();
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// Undoes the taking of `bytes`.
    pub(super) fn put_back(&mut self, mut bytes: Vec<u8>) {
        self.backlog += bytes.len();
        bytes.extend_from_slice(&self.buffer[self.start..self.end]);
        (self.start, self.end, self.ran_out) = (0, bytes.len(), false);
        self.buffer = bytes;
    }

    pub(super) fn has_backlog(&self) -> bool {
        self.backlog > 0
    }

    pub(super) fn skip_zeros(&mut self) -> io::Result<()> {
        loop {
            match self.peek(1)?.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(()),
                zeros => self.consume(zeros),
            }
        }
    }
}

impl BufRead for RawBytes {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
        self.backlog = self.backlog.saturating_sub(count);
    }
}

impl Read for RawBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end && buffer.len() >= UNBUFFERED_LEN {
            let count = self.origin.read(buffer)?;
            (self.backlog, self.ran_out) = (self.backlog.saturating_sub(count), count == 0);
            self.report_progress();
            return Ok(count);
        }
        let count = self.peek(1)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Read for Origin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Stream(bytes) => bytes.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}
