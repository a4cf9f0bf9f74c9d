//! The parts of an index that the other fmidx crates work on.

use std::ops::Range;

use crate::build::BuildOptions;
use crate::build::genome::Genome;
use crate::coords::{ContigId, Row};
use crate::error::{BuildError, OpenProblem};
use crate::file::format::{COMPACT_LAYOUT, tag};
use crate::fm::bwt::FlatBwt;
use crate::fm::compact::CompactBwt;
use crate::fm::kmers::KmerTable;
use crate::fm::unique::UniqueLengths;
use crate::fm::{AnyFm, Fm};
use crate::index::Index;
use crate::machine::pages::{HUGE_PAGE, Pages, collapse};
use crate::reference::Reference;
use crate::reference::circles::Circles;
use crate::reference::file_letters::restore_file_letters;
use crate::reference::text::Text;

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

    fn circles(&self) -> Circles<'_>;

    /// What [`Self::fm`] is an index of: the reference, converted if the index is for bisulfite.
    fn searched(&self) -> Reference<'_>;

    fn fm(&self) -> AnyFm<'_>;

    /// Those of [`Self::searched`].
    fn unique_lengths(&self) -> UniqueLengths<'_>;

    /// For messages. It differs from [`Self::contig_name_bytes`] only where that is not UTF-8.
    fn contig_name(&self, contig: ContigId) -> &str;

    /// The name as the FASTA file had it.
    fn contig_name_bytes(&self, contig: ContigId) -> &[u8];

    /// As [`Index::extract`], but with U and `.` where the FASTA file had them.
    fn own_letters(&self, contig: usize, range: Range<u64>) -> Option<Vec<u8>>;

    /// Whether the mapped bytes are still those that were opened, by their checksums. It reads
    /// the whole file.
    fn is_intact(&self) -> bool;

    /// Tries to make one huge page of the index's part with this `number`, which takes a millisecond
    /// unless it is one. False if there is no such part, or the system will not.
    fn make_page_huge(&self, number: usize) -> bool;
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
        self.contents().bytes
    }

    fn checksum(&self) -> u32 {
        self.header.checksum
    }

    fn reference(&self) -> Reference<'_> {
        self.stored_reference()
    }

    fn circles(&self) -> Circles<'_> {
        self.stored_circles()
    }

    fn searched(&self) -> Reference<'_> {
        match self.is_bisulfite() {
            true => self.doubled.with_text(Text::new(self.section(tag::CONVERTED_TEXT))),
            false => self.reference(),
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

    fn unique_lengths(&self) -> UniqueLengths<'_> {
        let codes = self.section(tag::UNIQUE_LENGTHS);
        UniqueLengths { codes, fm: self.fm(), text: self.searched().text }
    }

    fn contig_name(&self, contig: ContigId) -> &str {
        self.shown_name(contig.0 as usize, self.contig_name_bytes(contig))
    }

    fn contig_name_bytes(&self, contig: ContigId) -> &[u8] {
        self.names().get(contig.0 as usize)
    }

    fn own_letters(&self, contig: usize, range: Range<u64>) -> Option<Vec<u8>> {
        let reference = self.reference();
        let (mut letters, span) = (Vec::new(), self.part(contig, range)?);
        reference.letters(span.clone(), &mut letters);
        restore_file_letters(self.section(tag::FILE_LETTERS), span.start as u64, &mut letters);
        Some(letters)
    }

    fn make_page_huge(&self, number: usize) -> bool {
        self.as_bytes().chunks_exact(HUGE_PAGE).nth(number).is_some_and(collapse)
    }

    fn is_intact(&self) -> bool {
        let file = self.as_bytes();
        file.starts_with(bytemuck::bytes_of(&self.header))
            && self.sections.iter().all(|section| section.verify(file).is_ok())
    }
}

impl Index {
    fn fm_with<B>(&self, bwt: B) -> Fm<'_, B> {
        let k = self.header.kmer_length as usize;
        Fm {
            bwt,
            kmers: KmerTable { k, entries: self.section(tag::KMERS) },
            samples: self.section(tag::SAMPLES),
            sample_rate: self.header.sample_rate.into(),
            bases: self.header.searched_bases(),
        }
    }
}
