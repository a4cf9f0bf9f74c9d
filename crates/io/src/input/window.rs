//! Ways to look ahead in bytes that cannot be read twice.

use std::io::{self, BufRead, Cursor, Read};

/// The least that is read at a time.
const WINDOW_LEN: usize = 1 << 17;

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

/// A buffered reader that can look a given distance ahead.
pub(super) struct Window {
    source: Bytes,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The bytes that were put back, and are not yet taken again.
    backlog: usize,
    /// Whether more was asked for after the last byte had been taken.
    pub starved: bool,
}

impl Window {
    pub(super) fn new(source: Bytes) -> Self {
        Self { source, buffer: Vec::new(), start: 0, end: 0, backlog: 0, starved: false }
    }

    /// The next bytes: at least `count`, unless the input ends first.
    pub(super) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.end - self.start < count {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            let wanted = count.max(WINDOW_LEN);
            self.buffer.resize(self.buffer.len().max(wanted), 0);
            self.end += fill(&mut self.source, &mut self.buffer[self.end..wanted])?;
            self.starved = self.end == 0;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// Undoes the taking of `bytes`.
    pub(super) fn put_back(&mut self, mut bytes: Vec<u8>) {
        self.backlog += bytes.len();
        bytes.extend_from_slice(&self.buffer[self.start..self.end]);
        (self.start, self.end, self.starved) = (0, bytes.len(), false);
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

impl BufRead for Window {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
        self.backlog = self.backlog.saturating_sub(count);
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
