//! The flags of the files that a run writes: what goes into each, and how it is encoded.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_io::{Format, Level, Source};
use fmidx_pipeline::{Destination, Fragments, Selection};

use crate::common::{Usage, refuse, warn};

#[derive(clap::Args, Debug)]
pub(super) struct OutputArgs {
    /// Write to FILE: BAM if it ends in .bam, CRAM if in .cram, and otherwise SAM [default: SAM on
    /// standard output]
    #[arg(short, long, visible_short_alias = 'S', value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// How hard to compress, from 0 (not at all) to 9 [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_level)]
    pub compression_level: Option<Level>,
    /// Leave unaligned reads out of the alignments
    #[arg(long)]
    pub no_unal: bool,
    /// Write the single reads that do not align to FILE. This flag and the next four compress a
    /// FILE that ends in .gz, or any FILE if -gz is added to the flag
    #[arg(long, value_name = "FILE")]
    pub un: Option<PathBuf>,
    /// Write the single reads that align
    #[arg(long, value_name = "FILE")]
    pub al: Option<PathBuf>,
    /// Write the pairs that do not align as a proper pair to two files: a % in FILE becomes 1 and 2, or else .1
    /// and .2 go before its extension
    #[arg(long, value_name = "FILE")]
    pub un_conc: Option<PathBuf>,
    /// Write the proper pairs to two files, named as for --un-conc
    #[arg(long, value_name = "FILE")]
    pub al_conc: Option<PathBuf>,
    /// Write the pairs of which neither mate aligns to two files, named as for --un-conc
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
    /// Write the run's counts as JSON. MultiQC shows a FILE named SAMPLE_mqc.json
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
}

fn parse_level(text: &str) -> Result<Level, String> {
    text.parse().ok().and_then(Level::new).ok_or(format!("the levels are 0 to {}", Level::MAX))
}

pub(super) struct OutputFiles {
    /// The alignments, then the files of reads.
    pub destinations: Vec<Destination>,
    pub format: Format,
    /// One for each file of reads.
    pub selections: Vec<Selection>,
}

pub(super) fn files(
    args: &OutputArgs,
    sources: &[Source],
    track: Option<&PathBuf>,
) -> Result<OutputFiles, Usage> {
    let (alignments, format) = alignments(args.output.as_deref().unwrap_or(Path::new("-")))?;
    let (mut destinations, mut selections) = (vec![alignments], Vec::new());
    let flags = [
        (Fragments::UnalignedSingles, &args.un, &args.un_gz),
        (Fragments::AlignedSingles, &args.al, &args.al_gz),
        (Fragments::ImproperPairs, &args.un_conc, &args.un_conc_gz),
        (Fragments::ProperPairs, &args.al_conc, &args.al_conc_gz),
        (Fragments::UnalignedPairs, &args.un_pairs, &args.un_pairs_gz),
    ];
    let mut any_applies = false;
    for (fragments, plain, gz) in flags {
        for (path, gz) in plain.iter().map(|path| (path, false)).chain(gz.iter().map(|p| (p, true)))
        {
            let compressed = gz || wants_compression(path)?;
            let paths = if fragments.are_pairs() { mates_paths(path)? } else { vec![path.clone()] };
            for (mate, path) in paths.into_iter().enumerate() {
                destinations.push(Destination { path, compressed });
                selections.push(Selection { fragments, mate });
            }
            any_applies |=
                sources.iter().any(|s| s.is_paired() == fragments.are_pairs() || may_hold_both(s));
        }
    }
    // Both kinds together are a script that serves any input. One kind alone would lose the reads.
    if !selections.is_empty() && !any_applies {
        return refuse(if sources[0].is_paired() {
            "--un and --al write single reads; for pairs use --un-pairs, --un-conc or --al-conc"
        } else {
            "--un-pairs, --un-conc and --al-conc write pairs; for single reads use --un or --al"
        });
    }
    let paths = destinations.iter().map(|destination| &destination.path);
    let paths = paths.chain(&args.summary).chain(track);
    if paths.filter(|path| *path == Path::new("-")).count() > 1 {
        return refuse("only one output can be standard output; name the alignments' with -o");
    }
    Ok(OutputFiles { destinations, format, selections })
}

/// SAM, BAM and CRAM say of each read whether it has a mate.
fn may_hold_both(source: &Source) -> bool {
    matches!(extension(source.paths()[0]).as_str(), "sam" | "bam" | "ubam" | "cram")
}

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(super) fn wants_compression(path: &Path) -> Result<bool, Usage> {
    match extension(path).as_str() {
        "gz" | "bgz" => Ok(true),
        "bz2" | "xz" | "zst" | "lz4" => {
            refuse(format!("{}: output can be compressed only as .gz", path.display()))
        }
        _ => Ok(false),
    }
}

fn alignments(path: &Path) -> Result<(Destination, Format), Usage> {
    let compressed = wants_compression(path)?;
    let inner = if compressed { path.with_extension("") } else { path.to_owned() };
    let format = match extension(&inner).as_str() {
        "bam" => Format::Bam,
        "cram" if compressed => return refuse("CRAM is compressed already; leave out the .gz"),
        "cram" => Format::Cram,
        "idx" | "fa" | "fasta" | "fna" | "fq" | "fastq" => {
            return refuse(format!(
                "{} is named like an input or an index, but -o and -S name the output, as in \
                 Bowtie 2; the output is SAM without them",
                path.display()
            ));
        }
        _ => Format::Sam,
    };
    format.misleading_name(path).iter().for_each(|warning| warn(warning));
    let compressed = compressed || format == Format::Bam;
    Ok((Destination { path: path.to_owned(), compressed }, format))
}

/// The two files for pairs, named as Bowtie 2 names them.
fn mates_paths(path: &Path) -> Result<Vec<PathBuf>, Usage> {
    let Some(name) = path.file_name().filter(|name| *name != "-" && !path.is_dir()) else {
        return refuse(format!("'{}' cannot name two files; try mates_%.fq", path.display()));
    };
    let name = name.as_bytes();
    let numbered = |digit: u8| {
        let name = if name.contains(&b'%') {
            name.iter().map(|&byte| if byte == b'%' { digit } else { byte }).collect()
        } else {
            let dot = name.iter().rposition(|&byte| byte == b'.').unwrap_or(name.len());
            [&name[..dot], &[b'.', digit], &name[dot..]].concat()
        };
        let discarded = path == Path::new("/dev/null");
        if discarded { path.to_owned() } else { path.with_file_name(OsStr::from_bytes(&name)) }
    };
    Ok(vec![numbered(b'1'), numbered(b'2')])
}
