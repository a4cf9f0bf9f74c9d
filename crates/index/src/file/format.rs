//! The index file: a header, a table of sections, and the sections, each in the form in which it
//! is used in memory. `docs/internals/index-format.md` specifies it.

use bytemuck::{Pod, Zeroable};

use crate::error::OpenProblem;

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("an index is used in place, which takes a little-endian 64-bit machine");

/// Not text, and changed by any transfer that takes it for text.
pub(crate) const MAGIC: [u8; 8] = *b"\x89FMIDX\r\n";
/// The same for an archive.
pub(crate) const ARCHIVE_MAGIC: [u8; 8] = *b"\x89FMARC\r\n";
/// The version of an index that has no [`feature`].
const PLAIN_VERSION: u32 = 1;
/// That of one that has any, which a reader of version 1 would misread.
const FEATURED_VERSION: u32 = 2;
/// Every section starts on a cache line.
pub(crate) const ALIGNMENT: u64 = 64;
/// The highest sample rate. It bounds the walk from a row to a sample.
pub const MAX_SAMPLE_RATE: u32 = 1024;
/// [`Header::layout`] for [`crate::fm::bwt::FlatBwt`].
pub(crate) const FLAT_LAYOUT: u32 = 0;
/// And for [`crate::fm::compact::CompactBwt`].
pub(crate) const COMPACT_LAYOUT: u32 = 1;

/// The bits of [`Header::features`]. Readers refuse any that they do not know.
pub(crate) mod feature {
    /// The rows are those of [`crate::reference::converted`].
    pub const BISULFITE: u64 = 1;
    /// Some contigs are alternates of others.
    pub const ALTS: u64 = 2;
    /// Some are unrolled: see [`crate::reference::circles`].
    pub const CIRCLES: u64 = 4;
    pub const KNOWN: u64 = BISULFITE | ALTS | CIRCLES;
}

/// A section's name.
pub(crate) type Tag = [u8; 4];

/// The sections. Readers pass over any that they do not know.
pub(crate) mod tag {
    use super::Tag;

    pub const CONTIG_STARTS: Tag = *b"CTGS";
    pub const NAME_STARTS: Tag = *b"NAMO";
    pub const NAMES: Tag = *b"NAME";
    pub const DESCRIPTION_STARTS: Tag = *b"DSCO";
    pub const DESCRIPTIONS: Tag = *b"DESC";
    pub const MD5S: Tag = *b"MD5S";
    pub const HOLES: Tag = *b"HOLE";
    /// Only if it has any items.
    pub const FILE_LETTERS: Tag = *b"SPEL";
    /// Each only with its feature.
    pub const ALTS: Tag = *b"ALTS";
    pub const CIRCLES: Tag = *b"CIRC";
    pub const TEXT: Tag = *b"TEXT";
    /// Only in a bisulfite index.
    pub const CONVERTED_TEXT: Tag = *b"CONV";
    pub const KMERS: Tag = *b"KMER";
    pub const SAMPLES: Tag = *b"SAMP";
    /// An index does without it, but is slower.
    pub const UNIQUE_LENGTHS: Tag = *b"UNIQ";
    pub const BLOCKS: Tag = *b"BWTB";
    pub const SUPERBLOCKS: Tag = *b"BWTS";
    pub const PAGES: Tag = *b"BWTP";
    pub const CHAPTERS: Tag = *b"BWTC";
}

/// The first 64 bytes of the file.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Header {
    pub magic: [u8; 8],
    pub version: u32,
    /// CRC-32 of the rest of the header and of the section table.
    pub checksum: u32,
    pub file_len: u64,
    /// The length of the forward strand.
    pub bases: u64,
    /// The row of the whole text.
    pub sentinel: u64,
    pub layout: u32,
    pub sample_rate: u32,
    pub kmer_length: u32,
    pub section_count: u32,
    pub features: u64,
}

/// An entry of the table that follows the header.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Section {
    pub tag: Tag,
    /// CRC-32 of the section's bytes.
    pub checksum: u32,
    pub offset: u64,
    pub len: u64,
}

impl Header {
    pub fn has(&self, feature: u64) -> bool {
        self.features & feature != 0
    }

    /// The length of the strand that is searched.
    pub fn searched_bases(&self) -> u64 {
        self.bases << u8::from(self.has(feature::BISULFITE))
    }

    pub fn rows(&self) -> u64 {
        2 * self.searched_bases() + 1
    }

    fn least_version(&self) -> u32 {
        if self.features == 0 { PLAIN_VERSION } else { FEATURED_VERSION }
    }

    /// How many of the positions `0..rows` the sample rate divides.
    pub fn samples(&self) -> u64 {
        self.rows().div_ceil(self.sample_rate.into())
    }

    fn checksum_with(&self, sections: &[Section]) -> u32 {
        let mut crc = crc32fast::Hasher::new();
        crc.update(&bytemuck::bytes_of(self)[std::mem::offset_of!(Self, file_len)..]);
        crc.update(bytemuck::cast_slice(sections));
        crc.finalize()
    }

    /// The header of a file of `file_len` bytes with these sections.
    pub fn completed(self, sections: &[Section], file_len: u64) -> Self {
        let (version, section_count) = (self.least_version(), sections.len() as u32);
        let mut header = Self { magic: MAGIC, version, file_len, section_count, ..self };
        header.checksum = header.checksum_with(sections);
        header
    }

    /// The bytes that begin such a file.
    pub fn encode(self, sections: &[Section], file_len: u64) -> Vec<u8> {
        let header = self.completed(sections, file_len);
        [bytemuck::bytes_of(&header), bytemuck::cast_slice(sections)].concat()
    }

    /// Reads the header and the table, and checks that each section lies within `file`.
    pub fn decode(file: &[u8]) -> Result<(Self, Vec<Section>), OpenProblem> {
        if file.is_empty() || !file.iter().zip(MAGIC).all(|(&found, magic)| found == magic) {
            let packed = file.starts_with(&ARCHIVE_MAGIC);
            return Err(if packed { OpenProblem::Archive } else { OpenProblem::NotAnIndex });
        }
        let found = file.len() as u64;
        let (header, rest) =
            file.split_at_checked(size_of::<Self>()).ok_or(OpenProblem::Truncated(found))?;
        let header: Self = bytemuck::pod_read_unaligned(header);
        if header.version > FEATURED_VERSION {
            return Err(OpenProblem::Newer(format!("format version {}", header.version)));
        }
        let table = rest.chunks_exact(size_of::<Section>()).take(header.section_count as usize);
        if table.len() < header.section_count as usize {
            let cut = found < header.file_len;
            return Err(if cut { OpenProblem::Truncated(found) } else { damaged_header() });
        }
        let sections: Vec<Section> = table.map(bytemuck::pod_read_unaligned).collect();
        if header.version != header.least_version()
            || header.checksum != header.checksum_with(&sections)
        {
            return Err(damaged_header());
        }
        if header.has(!feature::KNOWN) {
            return Err(OpenProblem::Newer(format!("features {:#x}", header.features)));
        }
        if found < header.file_len {
            return Err(OpenProblem::Truncated(found));
        }
        if found > header.file_len {
            let extra = found - header.file_len;
            return Err(OpenProblem::Damaged(format!("{extra} stray bytes follow its end")));
        }
        for section in &sections {
            let inside = section.offset.checked_add(section.len).is_some_and(|end| end <= found);
            if !inside || !section.offset.is_multiple_of(ALIGNMENT) {
                return Err(damaged_section(section.tag, "is out of place"));
            }
        }
        Ok((header, sections))
    }
}

impl Section {
    /// The section's part of the file in which [`Header::decode`] found it.
    pub fn bytes<'a>(&self, file: &'a [u8]) -> &'a [u8] {
        &file[self.offset as usize..][..self.len as usize]
    }

    pub fn verify(&self, file: &[u8]) -> Result<(), OpenProblem> {
        let intact = crc32fast::hash(self.bytes(file)) == self.checksum;
        intact.then_some(()).ok_or_else(|| damaged_section(self.tag, "fails its checksum"))
    }
}

/// A file's bytes, with the table that [`Header::decode`] found in them.
#[derive(Clone, Copy)]
pub(crate) struct Contents<'a> {
    pub bytes: &'a [u8],
    pub header: &'a Header,
    pub sections: &'a [Section],
}

impl<'a> Contents<'a> {
    pub fn entry(self, tag: Tag) -> Option<&'a Section> {
        self.sections.iter().find(|section| section.tag == tag)
    }

    /// A section's items: none if it is missing, or is not a whole number of them.
    pub fn section<T: Pod>(self, tag: Tag) -> &'a [T] {
        let bytes = self.entry(tag).map(|section| section.bytes(self.bytes));
        bytes.and_then(|bytes| bytemuck::try_cast_slice(bytes).ok()).unwrap_or_default()
    }
}

fn damaged_header() -> OpenProblem {
    OpenProblem::Damaged("its header fails its checksum".into())
}

pub(crate) fn damaged_section(tag: Tag, fault: &str) -> OpenProblem {
    OpenProblem::Damaged(format!("section {} {fault}", tag.escape_ascii()))
}
