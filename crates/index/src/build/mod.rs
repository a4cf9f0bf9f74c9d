//! From a genome to an index.
//!
//! The contigs and the text are written first. Then [`crate::sort`] hands over the suffixes in
//! order, a range at a time, and each range adds its part to the BWT, the samples and the k-mer
//! table. None of these is ever held whole. The table of unique lengths is held whole, and is
//! written last.

mod bwt;
pub(crate) mod genome;
mod kmers;
pub(crate) mod memory;
mod output;
mod unique;
mod unroll;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Mutex;

use bytemuck::Zeroable;
use md5::{Digest, Md5};
use rayon::prelude::*;

use self::bwt::BwtWriter;
use self::genome::Genome;
use self::kmers::KmerWriter;
use self::output::{HEADER_ROOM, Output, PagedFile, Target};
use self::unique::UniqueTableBuilder;
use self::unroll::unrolled;
use crate::coords::ContigId;
use crate::error::BuildError;
use crate::file::format::{COMPACT_LAYOUT, FLAT_LAYOUT, Header, MAX_SAMPLE_RATE, feature, tag};
use crate::fm::compact;
use crate::fm::kmers::default_kmer_length;
use crate::fm::unique::UniqueLengths;
use crate::index::Index;
use crate::machine::pages::Pages;
use crate::progress::{Meter, Phase, Progress};
use crate::reference::circles::Circles;
use crate::reference::converted::converted_text;
use crate::reference::file_letters::{Stretch, restore_file_letters};
use crate::reference::text::Text;
use crate::reference::{MAX_BASES, Reference};
use crate::sort::{PackedText, Plan, sort_suffixes};

/// What a build takes besides the genome and the sort: the program, and the output's buffers.
const OVERHEAD: u64 = 40 << 20;

/// How to build an index.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Every how many positions the suffix array is sampled. A lower rate locates faster, and
    /// makes the index larger. By default it follows the genome's size.
    pub sample_rate: Option<u32>,
    /// The most memory to use, in bytes, not counting an index that is built in memory. Less
    /// makes the build slower, and never changes the index.
    pub memory: Option<u64>,
    /// Whether to compress the BWT, and by default take fewer samples. The index is then much
    /// smaller and a few times slower, and gives the same answers.
    pub compact: bool,
    /// Whether the index is for bisulfite or EM-seq reads, in which a T may stand for a C. It is
    /// then twice as large. Patterns are still counted and located in their real bases.
    pub bisulfite: bool,
    /// The names of the contigs that are other haplotypes of parts of the rest. A read is placed
    /// on one only if it has no other place, and none lowers the MAPQ of a place on the rest.
    pub alt_contigs: Vec<String>,
    /// The names of the contigs whose first base follows their last. Matches and alignments may
    /// then run across that origin.
    pub circular_contigs: Vec<String>,
}

/// Locating in repeats is the aligner's main cost, so small genomes are sampled densely. The
/// samples take `8 / rate` bytes a base.
fn default_sample_rate(bases: u64) -> u32 {
    let rate = match bases {
        ..=256_000_000 => 2,
        256_000_001..=1_500_000_000 => 4,
        _ => 8,
    };
    least_sample_rate(bases).next_power_of_two().max(rate)
}

/// Samples, and their number, must fit in 32 bits.
fn least_sample_rate(bases: u64) -> u32 {
    (2 * bases + 1).div_ceil(u32::MAX.into()) as u32
}

impl Index {
    /// Indexes `genome` in memory, on the threads of the current rayon pool.
    pub fn build(genome: Genome, options: &BuildOptions) -> Result<Self, BuildError> {
        Builder::new(genome, options)?.in_memory(&|_, _| ())
    }
}

/// The fields of [`Header`] that are chosen.
pub(crate) struct Parameters {
    pub features: u64,
    pub layout: u32,
    pub sample_rate: u32,
    pub kmer_length: u32,
}

/// A build that has been found possible. It runs on the threads of the current rayon pool.
pub struct Builder {
    genome: Genome,
    header: Header,
    plan: Plan,
    /// The checksum of an index that is to be made again.
    pub(crate) original: Option<u32>,
}

impl Builder {
    pub fn new(genome: Genome, options: &BuildOptions) -> Result<Self, BuildError> {
        let circles = genome.numbers_of(&options.circular_contigs)?;
        let mut genome = unrolled(genome, circles)?;
        genome.alts = genome.numbers_of(&options.alt_contigs)?;
        let features = (feature::BISULFITE * u64::from(options.bisulfite))
            | (feature::ALTS * u64::from(!genome.alts.is_empty()))
            | (feature::CIRCLES * u64::from(!genome.circles.is_empty()));
        let bases = Header { bases: genome.bases(), features, ..Header::zeroed() }.searched_bases();
        let (mut layout, mut rate, mut k) =
            (FLAT_LAYOUT, default_sample_rate(bases), default_kmer_length(bases) as u32);
        if options.compact {
            layout = COMPACT_LAYOUT;
            (rate, k) = compact::parameters(rate, k);
        }
        let sample_rate = options.sample_rate.unwrap_or(rate);
        let parameters = Parameters { features, layout, sample_rate, kmer_length: k };
        Self::with_parameters(genome, parameters, options.memory)
    }

    /// A build that leaves nothing to this release's defaults.
    pub(crate) fn with_parameters(
        genome: Genome,
        Parameters { features, layout, sample_rate, kmer_length }: Parameters,
        memory: Option<u64>,
    ) -> Result<Self, BuildError> {
        let bases = genome.bases();
        if bases == 0 {
            return Err(BuildError::Empty);
        }
        let header =
            Header { bases, features, layout, sample_rate, kmer_length, ..Header::zeroed() };
        let searched = header.searched_bases();
        if searched > MAX_BASES {
            return Err(BuildError::TooLargeForBisulfite);
        }
        let (least, most) = (least_sample_rate(searched), MAX_SAMPLE_RATE);
        if !(least..=most).contains(&sample_rate) {
            return Err(BuildError::SampleRate { given: sample_rate, least, most });
        }
        let held = genome.table_bytes() + UniqueLengths::bytes_for(searched);
        let plan = plan_sort(held, 2 * searched, memory)?;
        Ok(Self { genome, header, plan, original: None })
    }

    /// The size that the file will have, or slightly more.
    pub fn file_size(&self) -> u64 {
        let (genome, header) = (&self.genome, &self.header);
        let contigs = 40 * genome.starts.len()
            + genome.names.bytes.len()
            + genome.descriptions.bytes.len()
            + size_of_val(&genome.alts[..])
            + size_of_val(&genome.circles[..])
            + size_of_val(&genome.holes[..])
            + size_of_val(&genome.file_letters.stretches[..]);
        // The second header's worth covers the padding between sections.
        (2 * HEADER_ROOM + contigs + genome.packed.len()) as u64
            + if header.has(feature::BISULFITE) { header.searched_bases().div_ceil(4) } else { 0 }
            + (8 << (2 * header.kmer_length))
            + 4 * header.samples()
            + BwtWriter::size(header)
            + UniqueLengths::bytes_for(header.searched_bases())
    }

    /// Writes the index to an empty regular file, and returns its size.
    pub fn write(self, file: &File, progress: Progress) -> Result<u64, BuildError> {
        let mut file = PagedFile::new(file);
        let len = self.write_to(&mut file, progress)?;
        file.finish()?;
        Ok(len)
    }

    pub fn in_memory(self, progress: Progress) -> Result<Index, BuildError> {
        let mut memory = Pages::zeroed(self.file_size() as usize)?;
        let len = self.write_to(&mut memory, progress)?;
        let index = Index::from_map(memory.freeze()?, len as usize);
        Ok(index.map_err(io::Error::other)?)
    }

    fn write_to(self, target: &mut dyn Target, progress: Progress) -> io::Result<u64> {
        let Self { genome, mut header, plan, original } = self;
        let mut output = Output::new(target);
        write_reference(&genome, &mut output, progress)?;
        let searched = searched_text(genome, &header, &mut output)?;
        let text = PackedText::both_strands(Text::new(&searched), header.searched_bases())?;
        drop(searched);

        let mut kmers = KmerWriter::new(&header, &mut output)?;
        let mut bwt = BwtWriter::new(&header, &mut output)?;
        let mut unique = UniqueTableBuilder::new(&text, header.searched_bases())?;
        let mut row = 0;
        let shared = Mutex::new(&mut output);
        sort_suffixes(&text, &plan, progress, |ranges| {
            let write_kmers = || ranges.iter().try_for_each(|&rows| kmers.push(rows, &shared));
            let write_bwt = || {
                ranges.iter().try_for_each(|&suffixes| {
                    if let Some(offset) = suffixes.whole_text() {
                        header.sentinel = row + offset as u64;
                    }
                    row += suffixes.len() as u64;
                    bwt.push(suffixes, &shared)
                })
            };
            let (kmers, (bwt, ())) =
                rayon::join(write_kmers, || rayon::join(write_bwt, || unique.push(ranges)));
            kmers.and(bwt)
        })?;
        kmers.finish(&shared)?;
        bwt.finish(&mut output)?;
        // An archive does not say whether its index had this section, but its checksum does.
        if original != Some(output.checksum(header)) {
            output.section(tag::UNIQUE_LENGTHS, &unique.finish())?;
        }
        output.finish(header)
    }
}

/// How to sort `text_len` bases beside `tables` bytes, within `cap`, or else within the machine.
pub(crate) fn plan_sort(tables: u64, text_len: u64, cap: Option<u64>) -> Result<Plan, BuildError> {
    let allowed = cap.or_else(|| Some(memory::available()? / 10 * 9)).unwrap_or(u64::MAX);
    // The tables are freed before the sort, but the allocator may keep their memory.
    let others = OVERHEAD + tables;
    Plan::within(text_len, allowed.saturating_sub(others), rayon::current_num_threads())
        .map_err(|least| BuildError::Memory { needed: least + others, allowed })
}

fn write_reference(genome: &Genome, output: &mut Output, progress: Progress) -> io::Result<()> {
    let meter = Meter::new(progress, Phase::Contigs, genome.bases());
    let contigs = (0..genome.contig_count() as u32).into_par_iter().with_max_len(64);
    let (reference, stretches) = (genome.reference(), &genome.file_letters.stretches);
    let circles = Circles { numbers: &genome.circles, starts: &genome.starts };
    let md5s: Vec<[u8; 16]> = contigs
        .map_init(Vec::new, |letters, id| {
            md5(reference, stretches, circles.own_span(ContigId(id)), letters, &meter)
        })
        .collect();
    output.section(tag::CONTIG_STARTS, &genome.starts)?;
    output.section(tag::NAME_STARTS, &genome.names.starts)?;
    output.section(tag::NAMES, &genome.names.bytes)?;
    output.section(tag::DESCRIPTION_STARTS, &genome.descriptions.starts)?;
    output.section(tag::DESCRIPTIONS, &genome.descriptions.bytes)?;
    output.section(tag::MD5S, &md5s)?;
    output.section(tag::HOLES, &genome.holes)?;
    if !stretches.is_empty() {
        output.section(tag::FILE_LETTERS, stretches)?;
    }
    for (tag, numbers) in [(tag::ALTS, &genome.alts), (tag::CIRCLES, &genome.circles)] {
        if !numbers.is_empty() {
            output.section(tag, numbers)?;
        }
    }
    output.section(tag::TEXT, &genome.packed)
}

/// The packed bases of the strand that is to be searched. If it is not the reference, it is written.
fn searched_text(genome: Genome, header: &Header, output: &mut Output) -> io::Result<Vec<u8>> {
    if !header.has(feature::BISULFITE) {
        return Ok(genome.packed);
    }
    let converted = converted_text(genome.reference());
    output.section(tag::CONVERTED_TEXT, &converted)?;
    Ok(converted)
}

/// The MD5 of the own letters of the contig at `span`, in upper case (SAMv1, section 1.3.2).
pub(crate) fn md5(
    reference: Reference,
    stretches: &[Stretch],
    span: Range<i64>,
    letters: &mut Vec<u8>,
    meter: &Meter,
) -> [u8; 16] {
    /// How many letters are unpacked at a time: few enough to stay in the cache.
    const PIECE: i64 = 1 << 16;
    let mut digest = Md5::new();
    for start in span.clone().step_by(PIECE as usize) {
        letters.clear();
        reference.letters(start..span.end.min(start + PIECE), letters);
        restore_file_letters(stretches, start as u64, letters);
        digest.update(&letters);
        meter.add(letters.len() as u64);
    }
    digest.finalize().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_rate_keeps_samples_within_32_bits() {
        let sizes = [1, (1 << 31) - 1, 1 << 31, 4_800_000_000, 17_200_000_000, MAX_BASES];
        assert_eq!(sizes.map(least_sample_rate), [1, 1, 2, 3, 9, 15]);
        assert_eq!(sizes.map(default_sample_rate), [2, 8, 8, 8, 16, 16]);
    }
}
