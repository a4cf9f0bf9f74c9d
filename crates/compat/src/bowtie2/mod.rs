//! `bowtie2`.
//!
//! The mapper searches in its default mode, whatever the flags. Each hit that it finds is aligned
//! again with Bowtie 2's [`scores`]. Those that pass are paired and ranked ([`select`]).

mod concordance;
mod files;
mod flags;
mod mapq;
mod scores;
mod select;
mod summary;
mod writer;

use std::process::ExitCode;

use anyhow::{Result, anyhow};
use fmidx_cli::common::{self, note};
use fmidx_io::{ReadGroup, SamOptions};
use fmidx_mapper::{Options, Orientation, Reporting, Strands};
use fmidx_options::Keep;
use fmidx_record::fields::FieldOptions;

use self::concordance::Concordance;
use self::files::ReadFile;
pub use self::flags::TOOL;
use self::scores::Scores;
use self::select::Rules;
use self::summary::Counts;
use self::writer::{Bowtie2Writer, OutputOptions};
use crate::args::{Args, Call};
use crate::bowties;
use crate::index::{Family, IndexLocation};
use crate::overwrite::refuse_sequence_file;
use crate::run::{Compression, ShortReadSearch, contig_lines};

/// Bowtie 2's status when it finds no index.
const NO_INDEX: u8 = 255;
/// The hits asked for beyond `-k`, because Bowtie 2's scores may rank them in another order.
const EXTRA_HITS: u64 = 3;
/// `-L` under `--very-sensitive`.
const SHORTEST_PRESET_SEED: u32 = 20;

pub fn main(call: &Call) -> Result<ExitCode> {
    bowties::start(call, Family::Bowtie2, &TOOL, |args| align(call, args))
}

fn align(call: &Call, args: &Args) -> Result<ExitCode> {
    let pairing = bowties::pairing(args, 500)?;
    let scores = Scores::new(args)?;
    let (prefix, mut run) = bowties::reads::run(args)?;
    let max_hits = bowties::max_hits(args)?.unwrap_or(1);
    run.mapping = Options {
        scoring: scores.search,
        strands: bowties::strands(args)?,
        ignore_qualities: args.has("--ignore-quals"),
        reporting: Reporting {
            limit: Some(max_hits.saturating_add(EXTRA_HITS)),
            seen_only: max_hits == 1,
            ..Reporting::default()
        },
        pairing,
        ..Options::default()
    };
    let rules = rules(args, scores, &run.mapping)?;
    let files = ReadFile::all(args);
    run.files = files.iter().map(|file| (file.path.clone(), file.compression)).collect();
    if let Some(path) = args.path("--met-file") {
        refuse_sequence_file(&path)?;
        run.files.push((path, Compression::Plain));
    }
    let (read_group, group_line) = read_group(args)?.unzip();
    let fields = FieldOptions { xeq: args.has("--xeq"), ..FieldOptions::default() };
    let sam = SamOptions {
        read_group,
        comments: args.has("--sam-append-comment") || args.has("--preserve-tags"),
        fields,
        ..SamOptions::default()
    };
    run.trimming.keep = trim_to(args)?;

    let location = match IndexLocation::find(Family::Bowtie2, &prefix) {
        Ok(location) => location,
        Err(error) => {
            common::print(format_args!("{}: error: {error}", call.name));
            return Ok(NO_INDEX.into());
        }
    };
    let index = run.open(&location)?;
    let output = OutputOptions {
        sam,
        names: bowties::contig_names(args, &index),
        files,
        only_pairs: args.has("-b").then(|| args.has("--align-paired-reads")),
        omit_unaligned: args.has("--no-unal"),
        omit_secondary_bases: args.has("--omit-sec-seq"),
        whole_names: args.has("--sam-no-qname-trunc"),
        tlen_with_clips: !args.has("--soft-clipped-unmapped-tlen"),
    };
    let mut header = Vec::new();
    if !args.has("--no-head") {
        header.extend(b"@HD\tVN:1.5\tSO:unsorted\tGO:query\n");
        if !args.has("--no-sq") {
            header.extend(contig_lines(&index, &output.names, &[]));
        }
        header.extend(group_line.unwrap_or_default().bytes());
        header.extend(bowties::program_line("bowtie2", Family::Bowtie2, call).bytes());
    }
    let writers =
        run.align(&location, &index, header, || Bowtie2Writer::new(&index, &rules, &output))?;
    let counts = writers.iter().map(|writer| writer.counts).fold(Counts::default(), Counts::add);
    note(counts.summary(rules.discordant, rules.mixed));
    Ok(ExitCode::SUCCESS)
}

fn rules(args: &Args, scores: Scores, mapping: &Options) -> Result<Rules> {
    let pairing = mapping.pairing;
    // Bowtie 2 always finds a read with one mismatch. More take a seed that is short, or inexact.
    let has_sensitive_seeds = args.number::<u32, _>("-N", ..)?.is_some_and(|count| count > 0)
        || args.number::<u32, _>("-L", ..)?.is_some_and(|len| len < SHORTEST_PRESET_SEED);
    let second_strands = match (mapping.strands, pairing.orientation) {
        (same, Some(Orientation::Tandem)) | (same @ Strands::Both, _) => same,
        (Strands::Forward, _) => Strands::Reverse,
        (Strands::Reverse, _) => Strands::Forward,
    };
    let choice = |yes: &str, no: &str| args.last_of(&[yes, no]).map(|last| last == yes);
    Ok(Rules {
        scores,
        concordance: Concordance {
            orientation: pairing.orientation.unwrap_or(Orientation::Inward),
            lengths: pairing.min_len.unwrap_or(0).into()..=pairing.max_len.unwrap_or(0).into(),
            may_overlap: choice("--overlap", "--no-overlap").unwrap_or(true),
            may_contain: choice("--contain", "--no-contain").unwrap_or(true),
            may_dovetail: choice("--dovetail", "--no-dovetail").unwrap_or(false),
        },
        max_hits: bowties::max_hits(args)?,
        discordant: !args.has("--no-discordant"),
        mixed: !args.has("--no-mixed"),
        filter: args.has("--qc-filter"),
        short_read_mismatches: if has_sensitive_seeds { 2 } else { 1 },
        short_read_options: [mapping.strands, second_strands]
            .map(|strands| ShortReadSearch::options(mapping, strands)),
    })
}

/// The group and its header line, if it has an ID.
fn read_group(args: &Args) -> Result<Option<(ReadGroup, String)>> {
    let id = args.text("--rg-id").map(|id| format!("ID:{id}"));
    let fields = args.values("--rg").map(|field| field.to_string_lossy().into_owned());
    let (ids, others): (Vec<_>, Vec<_>) =
        fields.chain(id).partition(|field| field.starts_with("ID:"));
    let Some(id) = ids.last() else { return Ok(None) };
    let group =
        ReadGroup::new(id.split('\t').take(1)).map_err(|cause| anyhow!("--rg-id: {cause}"))?;
    let others: String = others.iter().flat_map(|field| ["\t", field]).collect();
    Ok(Some((group, format!("@RG\t{id}{others}\n"))))
}

fn trim_to(args: &Args) -> Result<Option<Keep>> {
    let Some(text) = args.text("--trim-to") else { return Ok(None) };
    let (end, len) = text.split_once(':').unwrap_or(("3", &text));
    match (end, len.parse()) {
        ("3", Ok(len)) => Ok(Some(Keep::First(len))),
        ("5", Ok(len)) => Ok(Some(Keep::Last(len))),
        _ => Err(anyhow!("--trim-to takes a length, like 50, 3:50 or 5:50, and not '{text}'")),
    }
}
