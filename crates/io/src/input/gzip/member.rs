//! A member of a gzip file (RFC 1952): its header, its trailer, and zlib-rs to stream what lies
//! between them when that cannot be cut into pieces.

use std::io::{self, BufRead, Chain, Cursor, Read};

use flate2::bufread::DeflateDecoder;

use super::splice;
use crate::input::damage::{corrupt, truncated};
use crate::input::raw::RawBytes;

pub(super) const TRAILER_LEN: usize = 8;
/// Beyond the 64 KiB of extra fields, it leaves as much for a name and a comment.
const MAX_HEADER_LEN: usize = 1 << 17;

/// The length of the header with which `bytes` start, if they hold all of one.
pub(super) fn header_len(bytes: &[u8]) -> Option<usize> {
    let [has_checksum, has_extra, has_name, has_comment] = [2, 4, 8, 16];
    let (&[0x1f, 0x8b, 8, flags @ ..32, ..], mut rest) = bytes.split_first_chunk::<10>()? else {
        return None;
    };
    if flags & has_extra != 0 {
        rest = rest.get(2 + usize::from(u16::from_le_bytes(*rest.first_chunk()?))..)?;
    }
    for _ in 0..(flags & (has_name | has_comment)).count_ones() {
        rest = &rest[memchr::memchr(0, rest)? + 1..];
    }
    if flags & has_checksum != 0 {
        rest = rest.get(2..)?;
    }
    Some(bytes.len() - rest.len())
}

/// The CRC-32 and the length of some text.
#[derive(Clone, Default)]
pub(super) struct Checksum {
    crc: crc32fast::Hasher,
    len: u32,
}

impl Checksum {
    pub(super) fn add(&mut self, text: &[u8]) {
        self.crc.update(text);
        self.len = self.len.wrapping_add(text.len() as u32);
    }

    pub(super) fn append(&mut self, next: &Self) {
        self.crc.combine(&next.crc);
        self.len = self.len.wrapping_add(next.len);
    }

    /// Compares it with a member's trailer, and starts anew.
    pub(super) fn verify(&mut self, trailer: [u8; TRAILER_LEN]) -> Result<(), &'static str> {
        let Self { crc, len } = std::mem::take(self);
        let agrees = [crc.finalize(), len].map(u32::to_le_bytes).as_flattened() == trailer;
        if agrees { Ok(()) } else { Err("its checksum is wrong") }
    }
}

/// A place between two blocks of a member: all that it takes to go on from there.
#[derive(Default)]
pub(in crate::input) struct Place {
    /// The bits of the next byte of input that are used up.
    pub(super) bit: usize,
    /// Empty at the start of a member.
    pub(super) history: Vec<u8>,
    pub(super) checksum: Checksum,
}

impl Place {
    /// Takes a member's header.
    pub(super) fn after_header(raw: &mut RawBytes) -> io::Result<Self> {
        let wanted = if header_len(raw.peek(1)?).is_some() { 1 } else { MAX_HEADER_LEN };
        let head = raw.peek(wanted)?;
        let len = header_len(head).ok_or_else(|| match head {
            [_, _, _, 32..=255, ..] => corrupt("gzip", "unknown flags in its header"),
            _ if head.len() < MAX_HEADER_LEN => truncated("gzip"),
            _ => corrupt("gzip", "its header does not end"),
        })?;
        raw.consume(len);
        Ok(Self::default())
    }
}

/// The text of a member from some place on.
pub(in crate::input) struct Rest<'a> {
    decoder: DeflateDecoder<Chain<Cursor<Vec<u8>>, &'a mut RawBytes>>,
    /// `None` once it is verified.
    checksum: Option<Checksum>,
}

impl<'a> Rest<'a> {
    pub(in crate::input) fn new(raw: &'a mut RawBytes, place: Place) -> io::Result<Self> {
        let (mut first, mut head) = ([0], Vec::new());
        raw.read_exact(&mut first).map_err(|_| truncated("gzip"))?;
        splice::open(&place.history, place.bit, &first, &mut head);
        let mut decoder = DeflateDecoder::new(Cursor::new(head).chain(raw));
        let skipped = decoder.read_exact(&mut vec![0; place.history.len()]);
        skipped.map_err(|error| corrupt("gzip", error))?;
        Ok(Self { decoder, checksum: Some(place.checksum) })
    }
}

impl Read for Rest<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(checksum) = &mut self.checksum else { return Ok(0) };
        let count = self.decoder.read(buffer)?;
        checksum.add(&buffer[..count]);
        if count == 0 && !buffer.is_empty() {
            let mut trailer = [0; TRAILER_LEN];
            self.decoder.get_mut().read_exact(&mut trailer)?;
            checksum.verify(trailer).map_err(io::Error::other)?;
            self.checksum = None;
        }
        Ok(count)
    }
}
