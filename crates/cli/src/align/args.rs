//! The command line of `fmidx-align`, as typed. [`super::config`] makes sense of it.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Parser, value_parser as range};
use fmidx_mapper::FragmentModel;

use super::values::{self, Costs};
use crate::common::CommonArgs;

const USAGE: &str = "\
fmidx-align [OPTIONS] <INDEX> <READS> [MATES]
       fmidx-align [OPTIONS] -x <INDEX> {-U <READS> | -1 <READS> -2 <MATES> | --interleaved <PAIRS>}";

const EXAMPLES: &str = "\
Examples:
  fmidx-align ref.idx reads.fq.gz > out.sam
  fmidx-align ref.idx r1.fq.gz r2.fq.gz -R '@RG\\tID:run1\\tSM:mouse' | samtools sort -o out.bam
  fmidx-align ref.fa reads.fq -o out.bam          # index a small reference in memory
  fmidx-align ref.idx guides.fa -v 3 -a           # every place with at most 3 mismatches
  fmidx-align host.idx r1.fq r2.fq --un-pairs clean_%.fq.gz -o /dev/null

Accepted because they always hold: -q, -f, --phred33, --mm, --reorder, --best, --dovetail, -y,
--sam, -j, -K N.";

/// Align DNA reads to a reference, and write SAM or BAM
#[derive(Parser, Debug)]
#[command(name = "fmidx-align", version, override_usage = USAGE, after_help = EXAMPLES)]
#[command(args_override_self = true, arg_required_else_help = true, max_term_width = 100)]
pub(super) struct Args {
    /// An index or a FASTA reference; then reads in FASTQ or FASTA, and their mates. Files may be
    /// compressed, and - is standard input
    #[arg(value_name = "INDEX READS MATES")]
    pub files: Vec<OsString>,

    #[command(flatten)]
    pub common: CommonArgs,

    /// Print the work and the time of each stage
    #[arg(long)]
    pub profile: bool,

    #[command(flatten, next_help_heading = "Input")]
    pub input: InputArgs,
    #[command(flatten, next_help_heading = "Mode")]
    pub mode: ModeArgs,
    #[command(flatten, next_help_heading = "Effort")]
    pub effort: EffortArgs,
    #[command(flatten, next_help_heading = "Scoring")]
    pub scoring: ScoringArgs,
    #[command(flatten, next_help_heading = "Reporting")]
    pub reporting: ReportingArgs,
    #[command(flatten, next_help_heading = "Pairs")]
    pub pairs: PairArgs,
    #[command(flatten, next_help_heading = "Output")]
    pub output: OutputArgs,
    #[command(flatten, next_help_heading = "Header and tags")]
    pub tags: TagArgs,
    #[command(flatten)]
    _always: AlwaysTrue,
}

#[derive(clap::Args, Debug)]
pub(super) struct InputArgs {
    /// The index, or a FASTA reference
    #[arg(short = 'x', long, value_name = "INDEX")]
    pub index: Option<PathBuf>,
    /// Single reads: a file, or several with commas between
    #[arg(short = 'U', value_name = "FILES")]
    pub single: Vec<OsString>,
    /// The first reads of pairs
    #[arg(short = '1', value_name = "FILES", requires = "second")]
    pub first: Vec<OsString>,
    /// Their mates, in the same order
    #[arg(short = '2', value_name = "FILES", requires = "first")]
    pub second: Vec<OsString>,
    /// Pairs, each read followed by its mate
    #[arg(long, value_name = "FILES")]
    pub interleaved: Vec<OsString>,
    /// Trim N bases from the start of each read
    #[arg(short = '5', long, value_name = "N")]
    pub trim5: Option<usize>,
    /// Trim N bases from the end of each read
    #[arg(short = '3', long, value_name = "N")]
    pub trim3: Option<usize>,
    /// Skip the first N reads or pairs
    #[arg(short, long, value_name = "N")]
    pub skip: Option<u64>,
    /// Stop after N reads or pairs, not counting those skipped
    #[arg(short, long, alias = "qupto", value_name = "N")]
    pub upto: Option<u64>,
    /// Qualities are Phred+64, as from Illumina 1.3 to 1.7
    #[arg(long, aliases = ["phred64-quals", "solexa1.3-quals"], conflicts_with = "phred33")]
    pub phred64: bool,
}

#[derive(clap::Args, Debug)]
#[command(group(clap::ArgGroup::new("lossless").multiple(true)
    .args(["mismatches", "seedmms", "seedlen", "maqerr", "edits"])
    .conflicts_with_all(["local", "EffortArgs", "ScoringArgs"])))]
pub(super) struct ModeArgs {
    /// The best gapped alignment, with an end clipped where that scores better [default]
    #[arg(long, conflicts_with = "end_to_end")]
    pub local: bool,
    /// The best gapped alignment of the whole read
    #[arg(long)]
    pub end_to_end: bool,
    /// Search for every ungapped alignment with at most K mismatches, up to 4
    #[arg(short = 'v', value_name = "K", value_parser = range!(u8).range(..=4))]
    #[arg(conflicts_with_all = ["seedmms", "seedlen", "maqerr", "edits"])]
    pub mismatches: Option<u8>,
    /// Search for every ungapped alignment with at most K mismatches in the seed, up to 3, as
    /// Bowtie does [default with -l or -e: 2]
    #[arg(short = 'n', long, value_name = "K", value_parser = range!(u8).range(..=3))]
    pub seedmms: Option<u8>,
    /// For -n: the seed is the read's first LEN bases [default: 28]
    #[arg(short = 'l', long, value_name = "LEN", value_parser = range!(u32).range(5..))]
    pub seedlen: Option<u32>,
    /// For -n: the most that the qualities of all mismatches may add up to [default: 70]
    #[arg(short = 'e', long, value_name = "SUM")]
    pub maqerr: Option<u32>,
    /// Search for every locus within K mismatches, insertions and deletions, up to 7
    #[arg(long, value_name = "K", value_parser = range!(u8).range(..=7))]
    #[arg(conflicts_with_all = ["seedmms", "seedlen", "maqerr"])]
    pub edits: Option<u8>,
    /// Align reads, or first mates, to the forward strand only
    #[arg(long, conflicts_with = "nofw")]
    pub norc: bool,
    /// Align reads, or first mates, to the reverse strand only
    #[arg(long)]
    pub nofw: bool,
}

#[derive(clap::Args, Debug)]
#[group(multiple = false)]
pub(super) struct EffortArgs {
    /// Give up soonest on a read whose best place cannot be proved. All four may end in -local
    #[arg(long)]
    pub very_fast: bool,
    /// Give up sooner
    #[arg(long)]
    pub fast: bool,
    /// The default
    #[arg(long)]
    pub sensitive: bool,
    /// Search longest
    #[arg(long)]
    pub very_sensitive: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub very_fast_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub fast_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub sensitive_local: bool,
    #[arg(long, hide = true, conflicts_with = "end_to_end")]
    pub very_sensitive_local: bool,
}

#[derive(clap::Args, Debug)]
pub(super) struct ScoringArgs {
    /// The score of a match [default: 1]
    #[arg(long, value_name = "N", value_parser = values::match_score)]
    pub ma: Option<i32>,
    /// The penalty for a mismatch [default: 4]
    #[arg(short = 'B', long, value_name = "N", value_parser = values::mismatch_penalty)]
    pub mp: Option<i32>,
    /// A gap of n bases in the read (a deletion) costs OPEN + n x EXTEND [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND", value_parser = values::gap_costs)]
    pub rdg: Option<Costs>,
    /// The same for a gap in the reference (an insertion) [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND", value_parser = values::gap_costs)]
    pub rfg: Option<Costs>,
    /// The penalty for clipping an end [default: 5]
    #[arg(long, value_name = "N", value_parser = values::penalty, conflicts_with = "end_to_end")]
    pub clip_penalty: Option<i32>,
    /// The lowest score to report [default: follows the length of the read and of the genome]
    #[arg(short = 'T', long, value_name = "N", value_parser = values::min_score)]
    #[arg(allow_negative_numbers = true)]
    pub score_min: Option<i32>,
    /// As in BWA: --ma, and the default penalties times N
    #[arg(short = 'A', value_name = "N", value_parser = values::match_score, conflicts_with = "ma")]
    pub scale: Option<i32>,
    /// As in BWA: OPEN, for deletions and insertions
    #[arg(short = 'O', value_name = "DEL[,INS]", value_parser = values::open_costs)]
    #[arg(conflicts_with_all = ["rdg", "rfg"])]
    pub open: Option<Costs>,
    /// As in BWA: EXTEND, for deletions and insertions
    #[arg(short = 'E', value_name = "DEL[,INS]", value_parser = values::extend_costs)]
    #[arg(conflicts_with_all = ["rdg", "rfg"])]
    pub extend: Option<Costs>,
}

#[derive(clap::Args, Debug)]
pub(super) struct ReportingArgs {
    /// Report up to N places for each read or pair, best first
    #[arg(short, long, value_name = "N", value_parser = range!(u64).range(1..))]
    pub khits: Option<u64>,
    /// Report all places
    #[arg(short, long, conflicts_with = "khits")]
    pub all: bool,
    /// With -v, -n or --edits: leave a read unaligned if it has more than N places
    #[arg(short = 'm', value_name = "N", value_parser = range!(u64).range(1..))]
    pub max_places: Option<u64>,
    /// With -v, -n or --edits: count only the places with the fewest differences
    #[arg(long)]
    pub strata: bool,
    /// Write no records for unaligned reads
    #[arg(long)]
    pub no_unal: bool,
    /// Write = and X in the CIGAR, in place of M
    #[arg(long)]
    pub xeq: bool,
    /// Flag the further parts of a split read as secondary, not supplementary
    #[arg(short = 'M')]
    pub parts_as_secondary: bool,
    /// Soft-clip those parts, so that each has the whole read
    #[arg(short = 'Y')]
    pub soft_clip_parts: bool,
}

#[derive(clap::Args, Debug)]
pub(super) struct PairArgs {
    /// The shortest fragment of a proper pair [default: learned from the reads]
    #[arg(short = 'I', long, value_name = "LEN")]
    pub minins: Option<u32>,
    /// The longest fragment of a proper pair [default: learned from the reads]
    #[arg(short = 'X', long, value_name = "LEN")]
    pub maxins: Option<u32>,
    /// Mates face each other [default: learned from the reads]
    #[arg(long, group = "orientation")]
    pub fr: bool,
    /// Mates face away from each other
    #[arg(long, group = "orientation")]
    pub rf: bool,
    /// Mates lie on one strand, the first upstream
    #[arg(long, group = "orientation")]
    pub ff: bool,
    /// Align both mates or neither
    #[arg(long)]
    pub no_mixed: bool,
    /// Do not count two mates that align uniquely, but not properly, as a pair
    #[arg(long)]
    pub no_discordant: bool,
    /// Mates that reach past each other's start are not proper
    #[arg(long, conflicts_with = "dovetail")]
    pub no_dovetail: bool,
    /// The fragment lengths as an earlier run's summary printed them, instead of learning them
    #[arg(long, value_name = "MODEL", value_parser = values::fragment_model)]
    pub insert_size: Option<FragmentModel>,
    /// Place each mate on its own, as for Hi-C
    #[arg(long, short_alias = 'P')]
    #[arg(conflicts_with_all = ["minins", "maxins", "orientation", "no_mixed", "no_discordant"])]
    #[arg(conflicts_with_all = ["no_dovetail"])]
    pub no_pairing: bool,
}

#[derive(clap::Args, Debug)]
pub(super) struct OutputArgs {
    /// Write to FILE: BAM if it ends in .bam, else SAM [default: SAM on standard output]
    #[arg(short, long, visible_short_alias = 'S', value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the single reads that do not align to FILE. This flag and the next four compress a
    /// FILE that ends in .gz, or any FILE if -gz is added to the flag
    #[arg(long, value_name = "FILE")]
    pub un: Option<PathBuf>,
    /// Write the single reads that align
    #[arg(long, value_name = "FILE")]
    pub al: Option<PathBuf>,
    /// Write the pairs that are not proper to two files: a % in FILE becomes 1 and 2, or else .1
    /// and .2 go before its extension
    #[arg(long, value_name = "FILE")]
    pub un_conc: Option<PathBuf>,
    /// Write the proper pairs, likewise
    #[arg(long, value_name = "FILE")]
    pub al_conc: Option<PathBuf>,
    /// Write the pairs of which neither mate aligns, likewise
    #[arg(long, value_name = "FILE")]
    pub un_pairs: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub un_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub al_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub un_conc_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub al_conc_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub un_pairs_gz: Option<PathBuf>,
    /// Write the summary as JSON. MultiQC shows a FILE named SAMPLE_mqc.json
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
}

#[derive(clap::Args, Debug)]
pub(super) struct TagArgs {
    /// The read group, as a header line like '@RG\tID:x\tSM:y'
    #[arg(short = 'R', value_name = "LINE", conflicts_with_all = ["rg_id", "rg"])]
    pub rg_line: Option<String>,
    /// The read group's ID
    #[arg(long, value_name = "ID")]
    pub rg_id: Option<String>,
    /// A further field of the read group, like SM:y; may be repeated
    #[arg(long, alias = "sam-RG", value_name = "FIELD")]
    pub rg: Vec<String>,
    /// Copy each read's comment to its records: SAM tags as they are, other text as CO:Z
    #[arg(short = 'C', long)]
    pub sam_append_comment: bool,
}

// Flags of Bowtie and BWA that ask for what fmidx always does.
#[derive(clap::Args, Debug)]
struct AlwaysTrue {
    #[arg(short = 'q', hide = true)]
    fastq: bool,
    #[arg(short = 'f', hide = true)]
    fasta: bool,
    #[arg(long, alias = "phred33-quals", hide = true)]
    phred33: bool,
    #[arg(long, hide = true)]
    mm: bool,
    #[arg(long, hide = true)]
    reorder: bool,
    #[arg(long, hide = true)]
    best: bool,
    #[arg(long, hide = true)]
    dovetail: bool,
    #[arg(short = 'y', long, hide = true)]
    tryhard: bool,
    #[arg(long, hide = true)]
    sam: bool,
    /// BWA: treat ALT contigs like any other.
    #[arg(short = 'j', hide = true)]
    no_alt: bool,
    /// BWA: give the same output whatever the threads.
    #[arg(short = 'K', hide = true)]
    reproducible: Option<u64>,
}
