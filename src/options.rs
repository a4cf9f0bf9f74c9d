//! What may be chosen about alignment. These types are stable, where the mapper's own are not.

use std::path::PathBuf;

use fmidx_index::Strand;
use fmidx_mapper as mapper;
use fmidx_options::AdapterChoice;
use fmidx_options::flags::read_group_of_fields;

use crate::error::Error;

/// What counts as an alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The best gapped alignment, with an end clipped where that scores better. The default.
    Local,
    /// The best gapped alignment of the whole read.
    EndToEnd,
    /// Every ungapped alignment with at most this many mismatches, up to 4, as with `-v`.
    Mismatches(u8),
    /// Every locus within this many mismatches, insertions and deletions, up to 7.
    Edits(u8),
}

/// How hard the gapped modes search when a read may have a better alignment than the one found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Searches least: quickest, but misses some reads in repeats.
    VeryFast,
    /// Searches less than the default.
    Fast,
    /// The default.
    Sensitive,
    /// Searches most.
    VerySensitive,
}

/// How a bisulfite library was made: which strands its single reads and first mates are of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// The two original strands. The default.
    Directional,
    /// Their complements, as with `--pbat`.
    Pbat,
    /// All four, as with `--non-directional`.
    NonDirectional,
}

/// The scores of the gapped modes. Change the fields of [`Scoring::default`], which has BWA-MEM's.
///
/// No penalty is above 100, and a gap of `n` bases costs `open + n * extend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scoring {
    /// The score of a match, from 1 to 20.
    pub matched: u8,
    /// The penalty for a mismatch, at least 1.
    pub mismatch: u8,
    /// `(open, extend)` for a deletion; `extend` is at least 1.
    pub deletion: (u8, u8),
    /// The same for an insertion.
    pub insertion: (u8, u8),
    /// The penalty for clipping an end.
    pub clip: u8,
    /// The lowest score to report. By default it follows the read's and the genome's length.
    pub min_score: Option<i32>,
}

impl Default for Scoring {
    fn default() -> Self {
        let own = mapper::Scoring::default();
        Self {
            matched: own.matched as u8,
            mismatch: own.mismatch as u8,
            deletion: (own.deletion_open as u8, own.deletion_extend as u8),
            insertion: (own.insertion_open as u8, own.insertion_extend as u8),
            clip: own.clip as u8,
            min_score: own.min_score,
        }
    }
}

/// The settings of an [`Aligner`](crate::Aligner), which checks them. The default is that of
/// `fmidx-align` with no flags.
///
/// ```
/// use fmidx::{Mode, Options};
///
/// let every_site = Options::default().mode(Mode::Mismatches(3)).report_all();
/// let known_library = Options::default().insert_size("400,50")?;
/// # Ok::<(), fmidx::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options(pub(crate) fmidx_options::Options);

impl Options {
    /// Cuts adapters, poly-G tails and the poly-A tails of RNA off the reads, as `--trim` does.
    /// Otherwise [`Mode::Local`] keeps them as soft clips, and the other modes align them.
    pub fn trim(mut self) -> Self {
        self.0.trimming.cuts_adapters = true;
        self
    }

    /// Uses these adapters, instead of learning them from each batch. `sequences` is a value of
    /// `--adapter`: one sequence, or those of first and second mates with a comma between.
    pub fn adapter(mut self, sequences: &str) -> Result<Self, Error> {
        let adapters = sequences.parse().map_err(|cause| Error::Options(format!("{cause}")))?;
        self.0.trimming.adapters = AdapterChoice::Given(adapters);
        Ok(self)
    }

    /// Looks for neither adapters nor poly-G or poly-A tails.
    pub fn no_adapters(mut self) -> Self {
        self.0.trimming.adapters = AdapterChoice::Off;
        self
    }

    /// Cuts off each read's 3' end where its qualities fall below this, as `--trim-quality` does.
    pub fn trim_quality(mut self, quality: u8) -> Self {
        self.0.trimming.min_quality = quality;
        self
    }

    /// Moves each read's UMI to `RX` and drops the bases to skip. `structures` is a value of
    /// `--read-structure`, such as `5M2S+T,5M2S+T`. Second mates stay whole unless it has two.
    pub fn read_structure(mut self, structures: &str) -> Result<Self, Error> {
        let structures = structures.parse().map_err(|cause| Error::Options(format!("{cause}")))?;
        self.0.trimming.structures = Some(structures);
        Ok(self)
    }

    /// Cuts so many bases off the start of each read, as `-5` does. Its records then lack them.
    pub fn trim5(mut self, bases: usize) -> Self {
        self.0.trimming.five_prime = [bases; 2];
        self
    }

    /// Cuts so many bases off the end of each read, as `-3` does.
    pub fn trim3(mut self, bases: usize) -> Self {
        self.0.trimming.three_prime = bases;
        self
    }

    /// Sets what counts as an alignment.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.0.mapping.mode = match mode {
            Mode::Local => mapper::Mode::Local,
            Mode::EndToEnd => mapper::Mode::EndToEnd,
            Mode::Mismatches(limit) => mapper::Mode::Mismatches(limit),
            Mode::Edits(limit) => mapper::Mode::Edits(limit),
        };
        self
    }

    /// Sets the effort of the gapped modes.
    pub fn effort(mut self, effort: Effort) -> Self {
        self.0.mapping.effort = match effort {
            Effort::VeryFast => mapper::Effort::VeryFast,
            Effort::Fast => mapper::Effort::Fast,
            Effort::Sensitive => mapper::Effort::Sensitive,
            Effort::VerySensitive => mapper::Effort::VerySensitive,
        };
        self
    }

    /// Sets the scores of the gapped modes.
    pub fn scoring(mut self, scoring: Scoring) -> Self {
        let own = &mut self.0.mapping.scoring;
        let both = |(open, extend): (u8, u8)| (open.into(), extend.into());
        (own.matched, own.mismatch) = (scoring.matched.into(), scoring.mismatch.into());
        (own.deletion_open, own.deletion_extend) = both(scoring.deletion);
        (own.insertion_open, own.insertion_extend) = both(scoring.insertion);
        (own.clip, own.min_score) = (scoring.clip.into(), scoring.min_score);
        self
    }

    /// Aligns single reads, and the first reads of pairs, to one strand only.
    pub fn strand(mut self, strand: Strand) -> Self {
        self.0.mapping.strands = match strand {
            Strand::Forward => mapper::Strands::Forward,
            Strand::Reverse => mapper::Strands::Reverse,
        };
        self
    }

    /// Reports up to this many alignments for each read or pair, best first, as `-k` does.
    pub fn report(mut self, limit: u64) -> Self {
        self.0.mapping.reporting.limit = Some(limit);
        self
    }

    /// Reports all alignments, as `-a` does.
    pub fn report_all(self) -> Self {
        self.report(u64::MAX)
    }

    /// Uses this insert size, instead of learning it from each batch. `model` is a
    /// value of `--insert-size`, such as `400,50` for a mean and a standard deviation.
    pub fn insert_size(mut self, model: &str) -> Result<Self, Error> {
        let refuse = |cause| Error::Options(format!("'{model}' is not an insert size: {cause}"));
        self.0.given.fragments = Some(model.parse().map_err(refuse)?);
        Ok(self)
    }

    /// Uses `learned` instead of learning from the first reads of each batch. That is a
    /// value of `--sample`, such as `divergence=4`, or `learned` in the command's `--summary`.
    pub fn sample(mut self, learned: &str) -> Result<Self, Error> {
        let refuse =
            |cause| Error::Options(format!("'{learned}' is not a value of --sample: {cause}"));
        self.0.assume(learned.parse().map_err(refuse)?);
        Ok(self)
    }

    /// Chooses alignments and MAPQ in the gapped modes as if the reads had no qualities.
    pub fn ignore_qualities(mut self) -> Self {
        self.0.mapping.ignore_qualities = true;
        self
    }

    /// Sets how the library was made, for an index that [`Index::is_bisulfite`].
    pub fn protocol(mut self, protocol: Protocol) -> Self {
        self.0.mapping.protocol = match protocol {
            Protocol::Directional => mapper::Protocol::Directional,
            Protocol::Pbat => mapper::Protocol::Pbat,
            Protocol::NonDirectional => mapper::Protocol::NonDirectional,
        };
        self
    }

    /// Aligns RNA-seq reads across introns, as `--rna` does. Each call makes two passes over its
    /// reads, so a junction that some of them show places the others.
    pub fn rna(mut self) -> Self {
        self.0.mapping.splicing.get_or_insert_default();
        self
    }

    /// Aligns RNA with introns of at most so many bases, as `--rna --max-intron` does.
    pub fn max_intron(mut self, max_intron: u32) -> Self {
        self.0.mapping.splicing = Some(mapper::Splicing { max_intron });
        self
    }

    /// With [`Options::rna`], uses the genes of this GTF, GFF3 or BED12 file. It is read by
    /// [`Aligner::new`](crate::Aligner::new).
    pub fn annotation(mut self, file: impl Into<PathBuf>) -> Self {
        self.0.junction_files.annotation = Some(file.into());
        self
    }

    /// With [`Options::rna`], adds the junctions of this file, as `--known-junctions` does. It may
    /// be called for several.
    pub fn known_junctions(mut self, file: impl Into<PathBuf>) -> Self {
        self.0.junction_files.known.push(file.into());
        self
    }

    /// Treats the index's ALT contigs like any other, as `-j` does.
    pub fn ignore_alts(mut self) -> Self {
        self.0.mapping.alt_contigs = Some(Vec::new());
        self
    }

    /// Soft-clips the primers of this BED file, as `--primers` does. The file is read by
    /// [`Aligner::new`](crate::Aligner::new).
    pub fn primers(mut self, bed: impl Into<PathBuf>) -> Self {
        self.0.adjustments.primers = Some(bed.into());
        self
    }

    /// Leaves out the fragments with a lower MAPQ, as `--min-mapq` does. Their reads have no
    /// alignments, and no records.
    pub fn min_mapq(mut self, mapq: u8) -> Self {
        self.0.adjustments.min_mapq = mapq;
        self
    }

    /// Gives the header and the records a read group, of fields such as `ID:run1` and `SM:mouse`.
    pub fn read_group(mut self, fields: &[&str]) -> Result<Self, Error> {
        self.0.sam.read_group =
            Some(read_group_of_fields(fields.iter().copied()).map_err(Error::of_options)?);
        Ok(self)
    }
}
