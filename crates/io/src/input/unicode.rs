//! Text as Windows saves it: with a byte-order mark, and perhaps in UTF-16.

use std::io::{self, Read};

use super::raw::{Bytes, fill};

/// UTF-8's byte-order mark. Joined files may have one before any record.
pub(crate) const BOM: &[u8] = b"\xef\xbb\xbf";
/// The bytes of UTF-16 that are converted at a time.
const PIECE_LEN: usize = 1 << 16;

/// Makes a code unit of two bytes.
type ByteOrder = fn([u8; 2]) -> u16;

/// The byte order, if `head` starts with a byte-order mark of UTF-16.
pub(super) fn utf16_order(head: &[u8]) -> Option<ByteOrder> {
    match head {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// The same text in UTF-8.
pub(super) fn from_utf16(bytes: Bytes, unit: ByteOrder) -> Bytes {
    Box::new(Utf16 { bytes, unit, units: Vec::new(), text: io::Cursor::default() })
}

struct Utf16 {
    bytes: Bytes,
    unit: ByteOrder,
    /// Between pieces, the first half of a surrogate pair.
    units: Vec<u16>,
    text: io::Cursor<String>,
}

impl Utf16 {
    fn convert_piece(&mut self) -> io::Result<()> {
        let mut piece = vec![0; PIECE_LEN];
        let len = fill(&mut self.bytes, &mut piece)?;
        let (pairs, odd) = piece[..len].as_chunks();
        if !odd.is_empty() {
            return Err(io::Error::other("the UTF-16 text is truncated: it ends in a character"));
        }
        self.units.extend(pairs.iter().copied().map(self.unit));
        let half = self.units.pop_if(|unit| len == PIECE_LEN && (0xd800..0xdc00).contains(unit));
        self.text = io::Cursor::new(String::from_utf16_lossy(&self.units));
        self.units = half.into_iter().collect();
        Ok(())
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.convert_piece()?;
        }
        self.text.read(buffer)
    }
}
