//! `bwa mem`. Its scores are fmidx's own, so the mapper's alignments stand as they are.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use fmidx_cli::common::{set_quiet, warn};
use fmidx_index::Index;
use fmidx_index::internal::ContigId;
use fmidx_io::{AltFile, InputContext, ReadOptions, SamOptions, Source};
use fmidx_mapper::{FragmentModel, Options, PairOptions, Reporting, Scoring};
use fmidx_record::fields::FieldOptions;

use super::header::Header;
use super::mem_writer::{MemWriter, Rules};
use crate::args::{Args, Call, FMIDX};
use crate::index::{ALT_ENDINGS, Family, Located, with_ending};
use crate::run::Run;

/// The default of `-T`, in matches. The mapper's own limit is no higher, and is lower beside a mate.
const USUAL_MIN_SCORE: i32 = 30;

pub fn main(call: &Call, args: &Args) -> Result<()> {
    set_quiet(args.number::<i32, _>("-v", ..)?.is_some_and(|level| level < 3));
    let mut scoring = scoring(args)?;
    let limit = 1_000_000;
    let seed_score = scoring.matched * args.number("-k", 0..=limit)?.unwrap_or(19);
    let usual = USUAL_MIN_SCORE * scoring.matched;
    let min_score = args.number("-T", ..=limit)?.unwrap_or(usual).max(seed_score);
    scoring.min_score = (min_score < usual).then_some(min_score);
    let most_listed: Vec<u32> = args.numbers("-h", ..)?;
    let mut rules = Rules {
        min_score,
        five_prime_first: args.has("-5"),
        own_mapq: args.has("-5") || args.has("-q"),
        all: args.has("-a"),
        most_alternatives: most_listed.first().map_or(5, |&most| most as usize),
        most_with_alts: most_listed.last().map_or(200, |&most| most as usize),
        alts: Vec::new(),
        alternative_share: args.number("-z", 0.0..=1.0)?.unwrap_or(0.8),
        alternative_scores: args.has("-u"),
        descriptions: args.has("-V"),
        soft_clips: args.has("-Y"),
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
    let located = Located::find(Family::Bwa, prefix)?;
    let index = run.open(&located)?;
    if !args.has("-j") {
        rules.alts = alt_contigs(prefix, &index)?;
    }
    run.mapping.alt_contigs = Some(rules.alts.clone());
    run.mapping.reporting = reporting(&rules);
    run.align((&located, &index), header.text(&index, &rules.alts, call), || {
        MemWriter::new(&index, &sam, &rules)
    })?;
    Ok(())
}

/// BWA reads their names each time that it aligns, so the file may be newer than the index.
fn alt_contigs(prefix: &Path, index: &Index) -> Result<Vec<ContigId>> {
    let paths = ALT_ENDINGS.map(|ending| with_ending(prefix, ending));
    let Some(path) = paths.iter().find(|path| path.exists()) else {
        return Ok(Options::default().alts(index));
    };
    let file = AltFile::read(path, &InputContext::new(1, warn))?;
    let named = index.contigs().zip(0..).filter(|(contig, _)| file.has(contig.name_bytes));
    Ok(named.map(|(_, number)| ContigId(number)).collect())
}

fn reporting(rules: &Rules) -> Reporting {
    let most = if rules.alts.is_empty() { rules.most_alternatives } else { rules.most_with_alts };
    match rules.all {
        true => Reporting { limit: Some(u64::MAX), ..Reporting::default() },
        // One more than may be listed shows that there are too many.
        false => {
            Reporting { limit: Some(most as u64 + 2), seen_only: true, ..Reporting::default() }
        }
    }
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
    let (scale, mismatch, open) = match args.text("-x").as_deref() {
        None => (matched, 4, 6),
        Some("intractg") => (1, 9, 16),
        Some(kind @ ("pacbio" | "pbref" | "ont2d")) => {
            bail!(
                "{FMIDX}, which stands in for this tool, cannot honour -x {kind}: it is made for short reads"
            )
        }
        Some(kind) => bail!("-x: unknown read type '{kind}'"),
    };
    let both = |flag: &str, least: i32, default: i32| -> Result<[i32; 2]> {
        let given = args.numbers(flag, least..=Scoring::MAX_PENALTY)?;
        let default = (default * scale).min(Scoring::MAX_PENALTY);
        Ok([given.first(), given.last()].map(|value| value.copied().unwrap_or(default)))
    };
    let (open, extend, clips) =
        (both("-O", 0, open)?, both("-E", 1, 1)?, args.numbers::<u32, _>("-L", ..)?);
    // Pipelines forbid clipping by a penalty of any size.
    let clip = clips.iter().map(|&clip| clip.min(Scoring::MAX_PENALTY as u32) as i32).sum::<i32>();
    Ok(Scoring {
        matched,
        mismatch: both("-B", 1, mismatch)?[0],
        deletion_open: open[0],
        deletion_extend: extend[0],
        insertion_open: open[1],
        insertion_extend: extend[1],
        clip: clip.checked_div(clips.len() as i32).unwrap_or(5 * scale),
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
