//! `bwa mem`. fmidx has the same scores, so the mapper's alignments are written as they are.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use fmidx_cli::common::{set_quiet, warn};
use fmidx_io::{ReadOptions, SamOptions, Source};
use fmidx_mapper::{FragmentModel, Options, PairOptions, Reporting, Scoring};
use fmidx_record::fields::FieldOptions;

use super::alts::Alts;
use super::header::Header;
use super::mem_select::Rules;
use super::mem_writer::MemWriter;
use crate::args::{Args, Call, FMIDX};
use crate::index::{Family, IndexLocation};
use crate::run::Run;

/// The default of `-T`, in matches. The mapper's default limit is never higher.
const DEFAULT_MIN_SCORE: i32 = 30;
/// The default of `-k`.
const DEFAULT_SEED_LEN: i32 = 19;

pub fn main(call: &Call, args: &Args) -> Result<()> {
    set_quiet(args.number::<i32, _>("-v", ..)?.is_some_and(|level| level < 3));
    let mut scoring = scoring(args)?;
    let limit = 1_000_000;
    let seed_len = args.number("-k", 0..=limit)?;
    let seed_score = scoring.matched * seed_len.unwrap_or(DEFAULT_SEED_LEN);
    let default_min_score = DEFAULT_MIN_SCORE * scoring.matched;
    let min_score = args.number("-T", ..=limit)?.unwrap_or(default_min_score).max(seed_score);
    // The mapper has one limit for all reads, and `-T` must not drop the mate of a proper pair.
    let mappers_limit = min_score.min(seed_score.max(DEFAULT_SEED_LEN * scoring.matched));
    scoring.min_score = (min_score < default_min_score).then_some(mappers_limit);
    let max_xa: Vec<u32> = args.numbers("-h", ..)?;
    let mut rules = Rules {
        min_score,
        min_score_in_pair: seed_score,
        seed_len: seed_len.map(|len| len as usize),
        five_prime_primary: args.has("-5"),
        keep_supplementary_mapq: args.has("-5") || args.has("-q"),
        all: args.has("-a"),
        max_xa: max_xa.first().map_or(5, |&count| count as usize),
        max_xa_with_alt: max_xa.last().map_or(200, |&count| count as usize),
        xa_share: args.number("-z", 0.0..=1.0)?.unwrap_or(0.8),
        xa_scores: args.has("-u"),
        descriptions: args.has("-V"),
        soft_clips: args.has("-Y"),
        alts: Alts::default(),
        alt_search: None,
    };
    let pairing = PairOptions { independent: args.has("-P"), ..PairOptions::default() };
    let mut run = Run {
        threads: args.threads("-t")?,
        sources: vec![source(args)],
        other_inputs: args.values("-H").map(PathBuf::from).collect(),
        reading: ReadOptions { mixed: args.has("-p"), ..ReadOptions::default() },
        mapping: Options { scoring, pairing, ..Options::default() },
        fragments: fragments(args)?,
        output: args.path("-o"),
        ..Run::default()
    };
    let header = Header::new(args, "-R")?;
    let sam = SamOptions {
        read_group: header.read_group.clone(),
        comments: args.has("-C"),
        fields: FieldOptions {
            parts_as_secondary: args.has("-M"),
            soft_clip_parts: args.has("-Y"),
            ..FieldOptions::default()
        },
        ..SamOptions::default()
    };

    let prefix = Path::new(&args.operands[0]);
    let location = IndexLocation::find(Family::Bwa, prefix)?;
    let index = run.open(&location)?;
    if !args.has("-j") {
        rules.alts = Alts::load(prefix, &index)?;
    }
    run.mapping.alt_contigs = Some(rules.alts.contigs.clone());
    run.mapping.reporting = reporting(&rules);
    rules.alt_search = (!rules.alts.contigs.is_empty() && !rules.all).then(|| Options {
        scoring,
        reporting: Reporting { seen_only: false, ..run.mapping.reporting },
        alt_contigs: Some(Vec::new()),
        ..Options::default()
    });
    run.align(&location, &index, header.text(&index, &rules.alts.contigs, call), || {
        MemWriter::new(&index, &sam, &rules)
    })?;
    Ok(())
}

fn reporting(rules: &Rules) -> Reporting {
    let max_xa = if rules.alts.contigs.is_empty() { rules.max_xa } else { rules.max_xa_with_alt };
    // Beside the primary, one more than may be listed shows that there are too many.
    let limit = if rules.all { u64::MAX } else { max_xa as u64 + 2 };
    Reporting { limit: Some(limit), seen_only: !rules.all, ..Reporting::default() }
}

fn source(args: &Args) -> Source {
    let path = |number: usize| PathBuf::from(&args.operands[number]);
    match (args.has("-p"), args.operands.len()) {
        (false, 2) => Source::Single(path(1)),
        (false, _) => Source::Paired(path(1), path(2)),
        (true, count) => {
            if count > 2 {
                warn("with -p, the second file of reads is not read");
            }
            Source::Interleaved(path(1))
        }
    }
}

fn scoring(args: &Args) -> Result<Scoring> {
    let matched = args.number("-A", 1..=Scoring::MAX_MATCHED)?.unwrap_or(1);
    let (factor, mismatch, open) = match args.text("-x").as_deref() {
        None => (matched, 4, 6),
        Some("intractg") => (1, 9, 16),
        Some(kind @ ("pacbio" | "pbref" | "ont2d")) => {
            bail!(
                "{FMIDX}, which stands in for this tool, cannot honour -x {kind}: it is made for short reads"
            )
        }
        Some(kind) => bail!("-x: unknown read type '{kind}'"),
    };
    let both = |flag: &str, min: i32, default: i32| -> Result<[i32; 2]> {
        let given = args.numbers(flag, min..=Scoring::MAX_PENALTY)?;
        let default = (default * factor).min(Scoring::MAX_PENALTY);
        Ok([given.first(), given.last()].map(|value| value.copied().unwrap_or(default)))
    };
    let (open, extend, clips) =
        (both("-O", 0, open)?, both("-E", 1, 1)?, args.numbers::<u32, _>("-L", ..)?);
    // Pipelines forbid clipping with a huge penalty, so it is capped and not refused.
    let clip = clips.iter().map(|&clip| clip.min(Scoring::MAX_PENALTY as u32) as i32).sum::<i32>();
    Ok(Scoring {
        matched,
        mismatch: both("-B", 1, mismatch)?[0],
        deletion_open: open[0],
        deletion_extend: extend[0],
        insertion_open: open[1],
        insertion_extend: extend[1],
        clip: clip.checked_div(clips.len() as i32).unwrap_or(5 * factor),
        ..Scoring::default()
    })
}

fn fragments(args: &Args) -> Result<Option<FragmentModel>> {
    let given: Vec<f64> = args.numbers("-I", 0.0..1e9)?;
    let Some(&mean) = given.first() else { return Ok(None) };
    let or = |number: usize, default: f64| given.get(number).copied().unwrap_or(default);
    let deviation = or(1, mean / 10.0);
    let (max, min) = (or(2, mean + 4.0 * deviation), or(3, mean - 4.0 * deviation).max(1.0));
    let model = format!("{mean},{deviation},{max},{min}").parse();
    model
        .map(Some)
        .map_err(|_| anyhow!("-I: the shortest fragment, {min}, is above the longest, {max}"))
}
