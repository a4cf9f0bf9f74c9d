//! `bowtie`. Its rules are those of the mapper's exhaustive modes.

mod columns;
mod files;
mod flags;
mod writer;

use std::process::ExitCode;

use anyhow::Result;
use fmidx_cli::common::note;
use fmidx_index::Index;
use fmidx_mapper::{Mode, Options, Orientation, PairOptions, Reporting};

use self::columns::Columns;
use self::files::ReadFile;
pub use self::flags::TOOL;
use self::writer::{BowtieWriter, Counts, Rules};
use crate::args::{Args, Call};
use crate::bowties::{self, share};
use crate::index::{Family, IndexLocation};
use crate::rescore::ScoringScheme;
use crate::run::{Compression, contig_lines};

pub fn main(call: &Call) -> Result<ExitCode> {
    bowties::start(call, Family::Bowtie, &TOOL, |args| align(call, args))
}

fn align(call: &Call, args: &Args) -> Result<ExitCode> {
    let seed_len = args.number("-l", 5..)?.unwrap_or(28);
    let mode = match args.number("-v", 0..=3)? {
        Some(limit) if args.last_of(&["-v", "-n"]) == Some("-v") => Mode::Mismatches(limit),
        _ => Mode::Seeded {
            mismatches: args.number("-n", 0..=3)?.unwrap_or(2),
            seed_len,
            quality_sum: args.number("-e", 1..)?.unwrap_or(70),
            rounded: !args.has("--nomaqround"),
        },
    };
    let max_hits = bowties::max_hits(args)?.unwrap_or(1);
    let suppress_above = args.number("-m", 1..)?;
    let sample_above = args.number::<u64, _>("-M", 1..)?;
    let (prefix, mut run) = bowties::reads::run(args)?;
    let pairing = bowties::pairing(args, 250)?;
    // Bowtie applies `-I` and `-X` to the insert size before trimming.
    let [start, end] =
        [run.trimming.five_prime[0], run.trimming.three_prime].map(|len| len.min(1 << 20) as u32);
    let outer_ends = match pairing.orientation {
        Some(Orientation::Outward) => 2 * end,
        Some(Orientation::Tandem) => start + end,
        _ => 2 * start,
    };
    let trimmed = |len: Option<u32>| len.map(|len| len.saturating_sub(outer_ends).max(1));
    let (min_len, max_len) = (trimmed(pairing.min_len), trimmed(pairing.max_len));
    run.mapping = Options {
        mode,
        strands: bowties::strands(args)?,
        reporting: Reporting {
            limit: Some(sample_above.map_or(max_hits, |max| max_hits.max(max.saturating_add(1)))),
            suppress_above: suppress_above.filter(|_| sample_above.is_none()),
            best_stratum: args.has("--strata"),
            ..Reporting::default()
        },
        pairing: PairOptions {
            min_len,
            max_len,
            no_mixed: true,
            no_discordant: true,
            no_dovetail: true,
            ..pairing
        },
        ..Options::default()
    };
    let files = ReadFile::all(args, &run);
    run.files = files.iter().map(|file| (file.path.clone(), Compression::Plain)).collect();
    let (columns, mapq) = (Columns::new(args)?, args.number("--mapq", 0..)?.unwrap_or(255));

    let location = IndexLocation::find(Family::Bowtie, &prefix)?;
    let index = run.open(&location)?;
    let rules = Rules {
        scheme: scheme(args),
        seed_len: matches!(mode, Mode::Seeded { .. }).then_some(seed_len as usize),
        max_hits: max_hits as usize,
        sample_above: sample_above.map_or(usize::MAX, |max| max as usize),
        may_contain: args.has("--allow-contain"),
        columns: (!args.has("-S")).then_some(columns),
        sam: Default::default(),
        names: bowties::contig_names(args, &index),
        mapq,
        omit_unaligned: args.has("--no-unal"),
        whole_names: args.has("--sam-no-qname-trunc"),
        files,
    };
    let header = header(call, args, &index, &rules.names);
    let writers = run.align(&location, &index, header, || BowtieWriter::new(&index, &rules))?;
    rules.files.iter().for_each(ReadFile::remove_if_unused);
    let counts = writers.iter().map(|writer| writer.counts).fold(Counts::default(), Counts::add);
    note(summary(&counts, sample_above.is_some()));
    Ok(ExitCode::SUCCESS)
}

/// A hit's score is minus the sum of its mismatches' qualities, which `-e` limits.
fn scheme(args: &Args) -> ScoringScheme {
    let rounds = !args.has("--nomaqround");
    let mismatch = std::array::from_fn(|letter| match (letter as i32 - 33).max(0) {
        quality if rounds => ((quality + 5) / 10 * 10).min(30),
        quality => quality,
    });
    ScoringScheme {
        matched: 0,
        mismatch,
        ambiguous: 0,
        deletion: [0; 2],
        insertion: [0; 2],
        gap_barrier: usize::MAX,
        local: false,
    }
}

fn header(call: &Call, args: &Args, index: &Index, names: &[Vec<u8>]) -> Vec<u8> {
    if !args.has("-S") || args.has("--sam-nohead") {
        return Vec::new();
    }
    let mut text = b"@HD\tVN:1.0\tSO:unsorted\n".to_vec();
    if !args.has("--sam-nosq") {
        text.extend(contig_lines(index, names, &[]));
    }
    let group: String =
        args.values("--sam-RG").map(|field| format!("\t{}", field.display())).collect();
    if !group.is_empty() {
        text.extend(format!("@RG{group}\n").bytes());
    }
    text.extend(bowties::program_line("Bowtie", Family::Bowtie, call).bytes());
    text
}

/// MultiQC and many scripts parse this, so the words are Bowtie's.
fn summary(counts: &Counts, samples: bool) -> String {
    let ([aligned, unaligned, too_many], all) = (counts.outcomes, counts.outcomes.iter().sum());
    let mut text = format!(
        "# reads processed: {all}\n# reads with at least one alignment: {}\n# reads that failed to align: {}\n",
        share(aligned + too_many, all),
        share(unaligned, all)
    );
    if too_many > 0 {
        let how = if samples { "sampled due to -M" } else { "suppressed due to -m" };
        text += &format!("# reads with alignments {how}: {}\n", share(too_many, all));
    }
    text + &match counts.reported {
        [0, 0] => "No alignments".to_owned(),
        [singles, 0] => format!("Reported {singles} alignments"),
        [0, pairs] => format!("Reported {pairs} paired-end alignments"),
        [singles, pairs] => {
            format!("Reported {pairs} paired-end alignments and {singles} singleton alignments")
        }
    }
}
