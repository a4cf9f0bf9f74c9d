//! The limits of the options. Each message names the flag, which is also Python's keyword.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use fmidx_index::Index;
use fmidx_mapper::{Effort, Mode, Orientation, Protocol, Scoring, Splicing, Unsuited};
use fmidx_record::MAX_MAPQ;

use crate::Options;

/// More threads than this is a typing mistake.
pub const MAX_THREADS: u64 = 4096;

/// An option is out of range, or does not suit the others or the index.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

pub(crate) fn invalid<T>(cause: impl Into<String>) -> Result<T, Invalid> {
    Err(Invalid(cause.into()))
}

impl Options {
    /// No read may be aligned with options that fail this, or [`Options::check_index`].
    pub fn check(&self) -> Result<(), Invalid> {
        let fmidx_mapper::Options { mode, effort, scoring, reporting, .. } = &self.mapping;
        self.check_rna()?;
        check_mode(*mode)?;
        check_scoring(scoring)?;
        within("--trim-quality: the quality", self.trimming.min_quality, &(0..=93))?;
        within("--min-mapq: the lowest MAPQ", self.adjustments.min_mapq, &(0..=MAX_MAPQ))?;
        let is_tuned = *scoring != Scoring::default() || *effort != Effort::default();
        let counts_places = reporting.suppress_above.is_some() || reporting.best_stratum;
        if is_tuned && !mode.is_gapped() {
            invalid(
                "the scores and the effort belong to the gapped modes, not to -v, -n or --edits",
            )
        } else if counts_places && mode.is_gapped() {
            invalid(
                "-m and --strata need a mode that finds every alignment: add -v K, --edits K, or \
                 -n 2 for Bowtie's default; or keep unique reads with --min-mapq 1",
            )
        } else if reporting.limit == Some(0) {
            invalid("-k: at least one alignment must be reported")
        } else if reporting.suppress_above == Some(0) {
            invalid("-m: at least one alignment must be allowed")
        } else {
            Ok(())
        }
    }

    fn check_rna(&self) -> Result<(), Invalid> {
        let Some(Splicing { max_intron }) = self.mapping.splicing else {
            return match (&self.junction_files.annotation, &self.junction_files.known[..]) {
                (None, []) => Ok(()),
                (Some(_), _) => invalid("--annotation is for RNA-seq reads: add --rna"),
                (None, _) => invalid("--known-junctions is for RNA-seq reads: add --rna"),
            };
        };
        within("--max-intron: the longest intron", max_intron, &Splicing::MAX_INTRON)?;
        match self.unsuited_to_rna().into_iter().find(|(is_given, ..)| *is_given) {
            Some((_, flags, reason)) => {
                invalid(format!("--rna cannot be used with {flags}: {reason}"))
            }
            None => Ok(()),
        }
    }

    /// What the spliced aligner would ignore: whether it is asked for, its flags, and the reason.
    fn unsuited_to_rna(&self) -> [(bool, &'static str, &'static str); 14] {
        let fmidx_mapper::Options { mode, effort, scoring, reporting, pairing, .. } = &self.mapping;
        let has_sizes =
            pairing.min_len.or(pairing.max_len).is_some() || self.given.fragments.is_some();
        let is_turned = pairing.orientation.is_some_and(|way| way != Orientation::Inward);
        let counts_places = reporting.suppress_above.is_some() || reporting.best_stratum;
        let own_pairs =
            "it has its own rules for pairs; keep the proper ones with `samtools view -f 2`";
        [
            (!mode.is_gapped(), "-v, -n or --edits", "those modes know no introns"),
            (
                *mode == Mode::EndToEnd,
                "--end-to-end",
                "an end that cannot be placed must be clipped",
            ),
            (*scoring != Scoring::default(), "the flags of scoring", "its scores are fixed"),
            (
                *effort != Effort::default(),
                "--fast, --very-sensitive and their kin",
                "it has one level of effort",
            ),
            (reporting.limit == Some(u64::MAX), "-a", "give the most alignments to report with -k"),
            (counts_places, "-m or --strata", "keep unique reads with --min-mapq, or by NH"),
            (pairing.independent, "--hic or --no-pairing", "it aligns mates together"),
            (
                is_turned,
                "--rf or --ff",
                "mates must face each other; a stranded library needs no flag",
            ),
            (
                has_sizes,
                "-I, -X or --insert-size",
                "introns may lie between mates; see --max-intron",
            ),
            (pairing.no_mixed, "--no-mixed", own_pairs),
            (pairing.no_discordant, "--no-discordant", own_pairs),
            (pairing.no_dovetail, "--no-dovetail", own_pairs),
            (self.mapping.alt_contigs.is_some(), "-j", "it does not treat ALT contigs apart"),
            (
                self.mapping.protocol != Protocol::default(),
                "--pbat or --non-directional",
                "those are for bisulfite reads",
            ),
        ]
    }

    /// Whether the options can be used on this kind of index.
    pub fn check_index(&self, index: &Index) -> Result<(), Invalid> {
        if self.is_rna() && index.is_bisulfite() {
            return invalid("--rna needs an index built without --bisulfite");
        }
        self.mapping.suit(index).or_else(|unsuited| match unsuited {
            Unsuited::Mode => invalid(
                "only the gapped modes can use a bisulfite index; -v, -n and --edits need an index \
                 built without --bisulfite",
            ),
            Unsuited::Protocol => invalid(
                "--pbat and --non-directional need a bisulfite index, built with `fmidx-build \
                 --bisulfite`",
            ),
        })
    }
}

fn check_mode(mode: Mode) -> Result<(), Invalid> {
    invalid(match mode {
        Mode::Mismatches(k @ 5..) => {
            format!("-v: at most 4 mismatches can be searched for, not {k}")
        }
        Mode::Edits(k @ 8..) => format!("--edits: at most 7 edits can be searched for, not {k}"),
        Mode::Seeded { mismatches: k @ 4.., .. } => {
            format!("-n: the seed can have at most 3 mismatches, not {k}")
        }
        Mode::Seeded { seed_len: len @ ..5, .. } => {
            format!("-l: the seed must have at least 5 bases, not {len}")
        }
        _ => return Ok(()),
    })
}

fn check_scoring(scoring: &Scoring) -> Result<(), Invalid> {
    let (per_base, per_event) = (&Scoring::PER_BASE, &Scoring::PER_EVENT);
    within("--ma or -A: the score of a match", scoring.matched, &Scoring::MATCHED)?;
    within("--mp: the penalty for a mismatch", scoring.mismatch, per_base)?;
    within("--rdg or -O: the cost of opening a deletion", scoring.deletion_open, per_event)?;
    within("--rdg or -E: the cost of extending a deletion", scoring.deletion_extend, per_base)?;
    within("--rfg or -O: the cost of opening an insertion", scoring.insertion_open, per_event)?;
    within("--rfg or -E: the cost of extending an insertion", scoring.insertion_extend, per_base)?;
    within("--clip-penalty: the penalty for clipping", scoring.clip, per_event)?;
    within("--score-min: the lowest score", scoring.min_score.unwrap_or(0), &Scoring::MIN_SCORE)
}

/// The threads to use. The default is the cores that the process may use.
pub fn threads(given: Option<i64>) -> Result<usize, Invalid> {
    let Some(threads) = given else {
        return Ok(std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
    };
    within("--threads: the number of threads", threads, &(1..=MAX_THREADS as i64))?;
    Ok(threads as usize)
}

fn within<T>(what: &str, value: T, range: &RangeInclusive<T>) -> Result<(), Invalid>
where
    T: PartialOrd + std::fmt::Display,
{
    if range.contains(&value) {
        return Ok(());
    }
    invalid(format!("{what} is {value}, but must be from {} to {}", range.start(), range.end()))
}
