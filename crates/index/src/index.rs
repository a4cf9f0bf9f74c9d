//! An index in use: the bytes of its file, and typed views of their sections.

use std::fmt;
use std::fs::File;
use std::path::Path;

use bytemuck::Pod;
use memmap2::Mmap;

use crate::build::{BuildOptions, Builder};
use crate::bwt::FlatBwt;
use crate::compact::CompactBwt;
use crate::coords::{ContigId, Row};
use crate::error::{BuildError, OpenError, OpenProblem};
use crate::fm::{AnyFm, Fm};
use crate::format::{COMPACT_LAYOUT, Header, Section, Tag, tag};
use crate::genome::Genome;
use crate::kmers::KmerTable;
use crate::pages::Pages;
use crate::reference::Reference;
use crate::text::Text;
use crate::{foreign, validate};

/// An FM-index of both strands of a reference, with the reference itself.
pub struct Index {
    /// The file, and perhaps padding after it.
    map: Mmap,
    pub(crate) header: Header,
    pub(crate) sections: Vec<Section>,
}

/// One sequence of the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Contig<'a> {
    /// The first word of its FASTA header.
    pub name: &'a str,
    /// The rest of that header, in whichever encoding the file had.
    pub description: &'a [u8],
    /// The number of bases, at least 1.
    pub length: u64,
    /// The MD5 of its letters in upper case, as in SAM's `M5`.
    pub md5: [u8; 16],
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
        let index = Self { map, header, sections };
        validate::check(&index)?;
        Ok(index)
    }

    /// Indexes `genome` in memory, on the threads of the current rayon pool.
    pub fn build(genome: Genome, options: &BuildOptions) -> Result<Self, BuildError> {
        Builder::new(genome, options)?.in_memory(&|_, _| ())
    }

    /// The contigs, in the order of the reference's files.
    pub fn contigs(&self) -> impl ExactSizeIterator<Item = Contig<'_>> + Clone {
        let reference = self.reference();
        let (names, descriptions) = (self.names(), self.descriptions());
        let md5s: &[[u8; 16]] = self.section(tag::MD5S);
        md5s.iter().enumerate().map(move |(number, &md5)| Contig {
            name: names.name(number),
            description: descriptions.get(number),
            length: reference.starts[number + 1] - reference.starts[number],
            md5,
        })
    }

    fn fm_with<B>(&self, bwt: B) -> Fm<'_, B> {
        let k = self.header.kmer_length as usize;
        Fm {
            bwt,
            kmers: KmerTable { k, entries: self.section(tag::KMERS) },
            samples: self.section(tag::SAMPLES),
            sample_rate: self.header.sample_rate.into(),
            bases: self.header.bases,
        }
    }

    fn names(&self) -> Labels<'_> {
        Labels { starts: self.section(tag::NAME_STARTS), bytes: self.section(tag::NAMES) }
    }

    fn descriptions(&self) -> Labels<'_> {
        let starts = self.section(tag::DESCRIPTION_STARTS);
        Labels { starts, bytes: self.section(tag::DESCRIPTIONS) }
    }

    pub(crate) fn entry(&self, tag: Tag) -> Option<&Section> {
        self.sections.iter().find(|section| section.tag == tag)
    }

    /// A section's items: none if it is missing, or is not a whole number of them.
    pub(crate) fn section<T: Pod>(&self, tag: Tag) -> &[T] {
        let bytes = self.entry(tag).map(|section| section.bytes(&self.map));
        bytes.and_then(|bytes| bytemuck::try_cast_slice(bytes).ok()).unwrap_or_default()
    }
}

/// What an [`Index`] does for the other fmidx crates. Like all of [`crate::internal`], it may change.
pub trait Internals: Sized {
    /// An index from a copy of the bytes of its file.
    fn from_bytes(bytes: &[u8]) -> Result<Self, OpenProblem>;

    /// An index, with the default options, of contigs given by name and letters.
    fn from_sequences(contigs: &[(&str, &[u8])]) -> Result<Self, BuildError>;

    /// The bytes of the index's file.
    fn as_bytes(&self) -> &[u8];

    /// The header's checksum, which covers those of all sections.
    fn checksum(&self) -> u32;

    fn reference(&self) -> Reference<'_>;

    fn fm(&self) -> AnyFm<'_>;

    fn contig_name(&self, contig: ContigId) -> &str;
}

impl Internals for Index {
    fn from_bytes(bytes: &[u8]) -> Result<Self, OpenProblem> {
        let mut copy = Pages::zeroed(bytes.len()).map_err(OpenProblem::Unreadable)?;
        copy.copy_from_slice(bytes);
        Self::from_map(copy.freeze().map_err(OpenProblem::Unreadable)?, bytes.len())
    }

    fn from_sequences(contigs: &[(&str, &[u8])]) -> Result<Self, BuildError> {
        Self::build(Genome::from_sequences(contigs)?, &BuildOptions::default())
    }

    fn as_bytes(&self) -> &[u8] {
        &self.map[..self.header.file_len as usize]
    }

    fn checksum(&self) -> u32 {
        self.header.checksum
    }

    fn reference(&self) -> Reference<'_> {
        Reference {
            text: Text::new(self.section(tag::TEXT)),
            starts: self.section(tag::CONTIG_STARTS),
            holes: self.section(tag::HOLES),
        }
    }

    fn fm(&self) -> AnyFm<'_> {
        const CHECKED: &str = "the sections' sizes were checked on opening";
        let sentinel = Row(self.header.sentinel);
        if self.header.layout == COMPACT_LAYOUT {
            let (chapters, pages) = (self.section(tag::CHAPTERS), self.section(tag::PAGES));
            let bwt = CompactBwt::new(chapters, pages, sentinel);
            return AnyFm::Compact(self.fm_with(bwt.expect(CHECKED)));
        }
        let (blocks, superblocks) = (self.section(tag::BLOCKS), self.section(tag::SUPERBLOCKS));
        AnyFm::Flat(self.fm_with(FlatBwt::new(blocks, superblocks, sentinel).expect(CHECKED)))
    }

    fn contig_name(&self, contig: ContigId) -> &str {
        self.names().name(contig.0 as usize)
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("bases", &self.header.bases).finish_non_exhaustive()
    }
}

/// A text for each contig.
#[derive(Clone, Copy)]
struct Labels<'a> {
    starts: &'a [u64],
    bytes: &'a [u8],
}

impl<'a> Labels<'a> {
    fn get(self, number: usize) -> &'a [u8] {
        &self.bytes[self.starts[number] as usize..self.starts[number + 1] as usize]
    }

    fn name(self, number: usize) -> &'a str {
        str::from_utf8(self.get(number)).expect("names were found to be ASCII on opening")
    }
}
