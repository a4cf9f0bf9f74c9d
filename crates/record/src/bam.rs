//! A look into a record of BAM (SAMv1 §4.2), for the stages that come after it has been encoded.

use std::ops::Range;

use crate::fields::SamOpKind;
use crate::fields::flag::{FIRST, MATE_UNALIGNED, PAIRED, SECONDARY, SUPPLEMENTARY, UNALIGNED};

/// Where FLAG lies, counting from the start of `block_size`.
pub const FLAG_BYTES: Range<usize> = 18..20;
/// `block_size` and the fields of fixed size.
const FIXED_LEN: usize = 36;

/// One record, with its `block_size`. Every field before the tags is known to be there.
#[derive(Clone, Copy, Debug)]
pub struct BamRecord<'a>(&'a [u8]);

/// One operation of a CIGAR, as BAM packs it.
#[derive(Clone, Copy, Debug)]
pub struct PackedOp(u32);

impl PackedOp {
    pub fn count(self) -> u32 {
        self.0 >> 4
    }

    /// Whether BAM defines its operation.
    pub fn is_valid(self) -> bool {
        self.0 & 15 == self.kind() as u32
    }

    /// One that is not valid counts as padding, which takes no bases.
    #[inline]
    pub fn kind(self) -> SamOpKind {
        use SamOpKind::*;
        let kinds =
            [Match, Insertion, Deletion, Skip, SoftClip, HardClip, Padding, Same, Different];
        kinds.get(self.0 as usize & 15).copied().unwrap_or(Padding)
    }
}

/// An optional field. A text has lost its NUL; an array begins with its type and its count.
#[derive(Clone, Copy, Debug)]
pub struct Tag<'a> {
    pub name: [u8; 2],
    pub kind: u8,
    pub value: &'a [u8],
}

impl Tag<'_> {
    /// The bytes of a number, as one without a sign.
    pub fn bits(&self) -> u32 {
        self.value.iter().rfold(0, |bits, &byte| bits << 8 | u32::from(byte))
    }

    /// Whether it holds a CIGAR that was too long for its field (§4.2.2).
    pub fn is_long_cigar(&self) -> bool {
        (&self.name, self.kind) == (b"CG", b'B')
    }
}

impl<'a> BamRecord<'a> {
    /// The record that `bytes` begins with, unless it is cut short or too small for its fields.
    #[inline]
    pub fn first(bytes: &'a [u8]) -> Option<Self> {
        let len = u32::from_le_bytes(*bytes.first_chunk()?) as usize + 4;
        let record = Self(bytes.get(..len).filter(|_| len >= FIXED_LEN)?);
        (record.0[12] > 0 && record.tags_start() <= len).then_some(record)
    }

    /// The records of `bytes`, up to the first that is not whole.
    #[inline]
    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> + Clone {
        std::iter::from_fn(move || Self::first(bytes).inspect(|r| bytes = &bytes[r.0.len()..]))
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    #[inline]
    fn field<const N: usize>(self, at: usize) -> [u8; N] {
        *self.0[at..].first_chunk().expect("the fixed fields are there")
    }

    #[inline]
    fn unless_negative(self, at: usize) -> Option<u32> {
        i32::from_le_bytes(self.field(at)).try_into().ok()
    }

    #[inline]
    pub fn contig(self) -> Option<u32> {
        self.unless_negative(4)
    }

    /// From 0.
    #[inline]
    pub fn position(self) -> Option<u32> {
        self.unless_negative(8)
    }

    #[inline]
    pub fn mapq(self) -> u8 {
        self.0[13]
    }

    #[inline]
    pub fn flags(self) -> u16 {
        u16::from_le_bytes(self.field(FLAG_BYTES.start))
    }

    /// Whether any of `flags` is set.
    #[inline]
    pub fn is(self, flags: u16) -> bool {
        self.flags() & flags != 0
    }

    #[inline]
    pub fn is_primary(self) -> bool {
        !self.is(SECONDARY | SUPPLEMENTARY)
    }

    pub fn mate_contig(self) -> Option<u32> {
        self.unless_negative(24)
    }

    pub fn mate_position(self) -> Option<u32> {
        self.unless_negative(28)
    }

    pub fn template_len(self) -> i32 {
        i32::from_le_bytes(self.field(32))
    }

    #[inline]
    pub fn read_len(self) -> usize {
        u32::from_le_bytes(self.field(20)) as usize
    }

    #[inline]
    fn cigar_start(self) -> usize {
        FIXED_LEN + usize::from(self.0[12])
    }

    #[inline]
    pub fn bases_start(self) -> usize {
        self.cigar_start() + 4 * usize::from(u16::from_le_bytes(self.field(16)))
    }

    #[inline]
    pub fn qualities_start(self) -> usize {
        self.bases_start() + self.read_len().div_ceil(2)
    }

    #[inline]
    pub fn tags_start(self) -> usize {
        self.qualities_start() + self.read_len()
    }

    #[inline]
    pub fn name(self) -> &'a [u8] {
        &self.0[FIXED_LEN..self.cigar_start() - 1]
    }

    /// The real CIGAR, even if it was too long for its field and went into a tag.
    #[inline]
    pub fn cigar(self) -> impl DoubleEndedIterator<Item = PackedOp> + Clone + use<'a> {
        let unpack = |op: &[u8; 4]| PackedOp(u32::from_le_bytes(*op));
        let mut ops = self.0[self.cigar_start()..self.bases_start()].as_chunks().0;
        if let [_, skip] = ops
            && unpack(skip).kind() == SamOpKind::Skip
            && let Some(Tag { value, .. }) = self.tags().find(Tag::is_long_cigar)
        {
            ops = value[5..].as_chunks().0;
        }
        ops.iter().map(unpack)
    }

    /// The bases of the reference that the alignment covers.
    #[inline]
    pub fn span(self) -> u64 {
        self.cigar().filter(|op| op.kind().takes_reference()).map(|op| u64::from(op.count())).sum()
    }

    pub fn bases(self) -> impl Iterator<Item = u8> + use<'a> {
        let pairs = &self.0[self.bases_start()..self.qualities_start()];
        (0..self.read_len()).map(move |offset| letter(pairs, offset))
    }

    /// `offset` is below [`BamRecord::read_len`].
    #[inline]
    pub fn base(self, offset: usize) -> u8 {
        letter(&self.0[self.bases_start()..], offset)
    }

    /// Phred values; none if QUAL is `*`.
    #[inline]
    pub fn qualities(self) -> &'a [u8] {
        let qualities = &self.0[self.qualities_start()..self.tags_start()];
        if qualities.first() == Some(&0xff) { &[] } else { qualities }
    }

    /// The tags, up to the first that is malformed.
    #[inline]
    pub fn tags(self) -> impl Iterator<Item = Tag<'a>> {
        let mut rest = &self.0[self.tags_start()..];
        std::iter::from_fn(move || {
            let (&[first, second, kind], after) = rest.split_first_chunk()?;
            let (len, terminator) = match (kind, after) {
                (b'Z' | b'H', _) => (after.iter().position(|&byte| byte == 0)?, 1),
                (b'B', &[kind, a, b, c, d, ..]) => {
                    (5 + number_size(kind)? * u32::from_le_bytes([a, b, c, d]) as usize, 0)
                }
                (b'A', _) => (1, 0),
                _ => (number_size(kind)?, 0),
            };
            rest = after.get(len + terminator..)?;
            Some(Tag { name: [first, second], kind, value: &after[..len] })
        })
    }

    /// Whether all that follows the qualities is tags, and no text among them holds a tab.
    pub fn has_sound_tags(self) -> bool {
        let len = |tag: Tag| match tag.kind {
            b'Z' | b'H' => (!tag.value.contains(&b'\t')).then_some(3 + tag.value.len() + 1),
            _ => Some(3 + tag.value.len()),
        };
        self.tags().map(len).sum::<Option<usize>>() == Some(self.0.len() - self.tags_start())
    }

    pub fn tag(self, name: [u8; 2]) -> Option<Tag<'a>> {
        self.tags().find(|tag| tag.name == name)
    }

    /// Whether this primary record is the mate of `previous`, the primary record before it.
    /// Unaligned records may have been left out, so being next to each other is not enough.
    #[inline]
    pub fn is_mate_of(self, previous: Self) -> bool {
        (self.is(PAIRED) && previous.is(PAIRED))
            && (previous.is(FIRST) && !self.is(FIRST))
            && self.is(UNALIGNED) == previous.is(MATE_UNALIGNED)
            && self.is(MATE_UNALIGNED) == previous.is(UNALIGNED)
    }
}

/// One of the bases that are packed two to a byte.
#[inline]
fn letter(pairs: &[u8], offset: usize) -> u8 {
    b"=ACMGRSVTWYHKDBN"[usize::from(pairs[offset / 2] >> (4 - offset % 2 * 4) & 15)]
}

/// The bytes in a number of the type `kind`.
pub fn number_size(kind: u8) -> Option<usize> {
    match kind {
        b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        _ => None,
    }
}
