//! An index in use: the bytes of its file, and typed views of their sections.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use bytemuck::Pod;
use memmap2::Mmap;

use crate::coords::ContigId;
use crate::error::{OpenError, OpenProblem};
use crate::file::format::{Contents, Header, Section, Tag, feature, tag};
use crate::file::{foreign, validate};
use crate::reference::Reference;
use crate::reference::circles::Circles;
use crate::reference::converted::Doubled;
use crate::reference::plain::PlainBlocks;
use crate::reference::text::Text;

/// An FM-index of both strands of a reference, with the reference itself.
pub struct Index {
    /// The file, and perhaps padding after it.
    map: Mmap,
    pub(crate) header: Header,
    pub(crate) sections: Vec<Section>,
    /// By contig, the names that are not UTF-8, as [`Contig::name`] gives them.
    mended_names: BTreeMap<usize, String>,
    plain: PlainBlocks,
    /// Empty unless it is a bisulfite index.
    pub(crate) doubled: Doubled,
}

/// One sequence of the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Contig<'a> {
    /// The first word of its FASTA header, with U+FFFD for any bytes that are not UTF-8.
    pub name: &'a str,
    /// That word as the file had it.
    pub name_bytes: &'a [u8],
    /// The rest of that header, in whichever encoding the file had.
    pub description: &'a [u8],
    /// The number of bases, at least 1.
    pub length: u64,
    /// The MD5 of the letters that it was given, in upper case, as in SAM's `M5`.
    pub md5: [u8; 16],
    /// See [`crate::BuildOptions::alt_contigs`].
    pub is_alt: bool,
    /// See [`crate::BuildOptions::circular_contigs`].
    pub is_circular: bool,
}

impl Index {
    /// Maps an index file into memory, and checks all that can be checked in milliseconds.
    ///
    /// While the index is open its file may be removed or replaced, but not written to.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, OpenError> {
        let path = path.as_ref();
        Self::map(path).map_err(|problem| {
            let not_ours = match &problem {
                OpenProblem::NotAnIndex | OpenProblem::NotAFile => true,
                OpenProblem::Unreadable(error) => error.kind() == std::io::ErrorKind::NotFound,
                _ => false,
            };
            let aligner = not_ours.then(|| foreign::aligner_of(path)).flatten();
            OpenError { path: path.into(), problem: aligner.map_or(problem, OpenProblem::Foreign) }
        })
    }

    fn map(path: &Path) -> Result<Self, OpenProblem> {
        // Asked before opening, which would wait for the writer of a FIFO.
        if !path.metadata().map_err(OpenProblem::Unreadable)?.is_file() {
            return Err(OpenProblem::NotAFile);
        }
        let file = File::open(path).map_err(OpenProblem::Unreadable)?;
        // SAFETY: the map is only read, and fmidx never writes to a finished index: a new one
        // takes its name by a rename. No unchecked access depends on the mapped bytes' values.
        let map = unsafe { Mmap::map(&file) }.map_err(OpenProblem::Unreadable)?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let len = map.len();
        Self::from_map(map, len)
    }

    /// The index in the first `len` bytes of `map`.
    pub(crate) fn from_map(map: Mmap, len: usize) -> Result<Self, OpenProblem> {
        let (header, sections) = Header::decode(&map[..len])?;
        let (mended_names, plain, doubled) = Default::default();
        let mut index = Self { map, header, sections, mended_names, plain, doubled };
        validate::check(index.contents())?;
        index.plain = PlainBlocks::new(index.stored_reference());
        if index.is_bisulfite() {
            index.doubled = Doubled::new(index.stored_reference());
        }
        let names = index.names();
        if !names.bytes.is_ascii() {
            let all = (0..names.starts.len() - 1).map(|number| (number, names.get(number)));
            index.mended_names = all
                .filter(|(_, name)| str::from_utf8(name).is_err())
                .map(|(number, name)| (number, String::from_utf8_lossy(name).into_owned()))
                .collect();
        }
        Ok(index)
    }

    /// The contigs, in the order of the reference's files.
    pub fn contigs(&self) -> impl ExactSizeIterator<Item = Contig<'_>> + Clone {
        let circles = self.stored_circles();
        let (names, descriptions) = (self.names(), self.descriptions());
        let md5s: &[[u8; 16]] = self.section(tag::MD5S);
        let alts: &[u32] = self.section(tag::ALTS);
        md5s.iter().enumerate().map(move |(number, &md5)| Contig {
            name: self.shown_name(number, names.get(number)),
            name_bytes: names.get(number),
            description: descriptions.get(number),
            length: circles.own_span(ContigId(number as u32)).count() as u64,
            md5,
            is_alt: alts.binary_search(&(number as u32)).is_ok(),
            is_circular: circles.length(ContigId(number as u32)).is_some(),
        })
    }

    /// Whether it was built for bisulfite reads: see [`crate::BuildOptions::bisulfite`].
    pub fn is_bisulfite(&self) -> bool {
        self.header.has(feature::BISULFITE)
    }

    pub(crate) fn stored_reference(&self) -> Reference<'_> {
        Reference {
            text: Text::new(self.section(tag::TEXT)),
            starts: self.section(tag::CONTIG_STARTS),
            holes: self.section(tag::HOLES),
            plain: &self.plain,
        }
    }

    pub(crate) fn stored_circles(&self) -> Circles<'_> {
        Circles { numbers: self.section(tag::CIRCLES), starts: self.section(tag::CONTIG_STARTS) }
    }

    /// Where the bases `range` of contig number `contig` lie, if it has them.
    pub(crate) fn part(&self, contig: usize, range: Range<u64>) -> Option<Range<i64>> {
        let circles = self.stored_circles();
        let own = (contig < circles.starts.len() - 1)
            .then(|| circles.own_span(ContigId(contig as u32)))?;
        (range.start <= range.end && range.end <= (own.end - own.start) as u64)
            .then(|| own.start + range.start as i64..own.start + range.end as i64)
    }

    /// The `name` of contig `number`, as text.
    pub(crate) fn shown_name<'a>(&'a self, number: usize, name: &'a [u8]) -> &'a str {
        str::from_utf8(name)
            .unwrap_or_else(|_| self.mended_names.get(&number).map_or("", |name| name))
    }

    pub(crate) fn names(&self) -> Labels<'_> {
        Labels { starts: self.section(tag::NAME_STARTS), bytes: self.section(tag::NAMES) }
    }

    fn descriptions(&self) -> Labels<'_> {
        let starts = self.section(tag::DESCRIPTION_STARTS);
        Labels { starts, bytes: self.section(tag::DESCRIPTIONS) }
    }

    pub(crate) fn contents(&self) -> Contents<'_> {
        let bytes = &self.map[..self.header.file_len as usize];
        Contents { bytes, header: &self.header, sections: &self.sections }
    }

    pub(crate) fn section<T: Pod>(&self, tag: Tag) -> &[T] {
        self.contents().section(tag)
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("bases", &self.header.bases).finish_non_exhaustive()
    }
}

/// A text for each contig.
#[derive(Clone, Copy)]
pub(crate) struct Labels<'a> {
    starts: &'a [u64],
    bytes: &'a [u8],
}

impl<'a> Labels<'a> {
    pub fn get(self, number: usize) -> &'a [u8] {
        &self.bytes[self.starts[number] as usize..self.starts[number + 1] as usize]
    }
}
