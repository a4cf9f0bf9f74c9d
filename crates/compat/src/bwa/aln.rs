//! `bwa aln`, `samse` and `sampe`.
//!
//! `aln` only checks its flags, and writes them as the `.sai` file. `samse` and `sampe` are given
//! the reads again, and do all the work.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fmidx_cli::common::warn;
use fmidx_io::{Input, InputContext, ReadOptions, SamOptions, Source, input_size};
use fmidx_mapper::{Options, Orientation, PairOptions, Reporting, Scoring};
use fmidx_options::Trimming;

use super::aln_writer::{AlnWriter, Limits, MaxDifferences, Rules};
use super::flags::ALN;
use super::header::Header;
use crate::args::{Args, Call, FMIDX};
use crate::index::{Family, IndexLocation};
use crate::overwrite::write_file;
use crate::rescore::ScoringScheme;
use crate::run::{Run, ShortReadSearch};

/// The start of a `.sai` file. The flags follow, each ended by a zero byte.
const MAGIC: &[u8] = b"fmidx: the flags of bwa aln\n";
const MAX_SAI_LEN: u64 = 1 << 16;
/// The most hits that are counted for X0 and X1.
const MAX_COUNTED_HITS: u64 = 256;
/// The mapper's lowest score: that of 25 bases with two mismatches.
const MIN_SCORE: i32 = 15;

pub fn aln(_: &Call, args: &Args) -> Result<()> {
    limits(args)?;
    args.threads("-t")?;
    let (location, reads) = (
        IndexLocation::find(Family::Bwa, args.operands[0].as_ref())?,
        Path::new(&args.operands[1]),
    );
    if input_size(reads)?.is_none() {
        // Whatever writes into a pipe would fail if it were left unread.
        std::io::copy(&mut Input::open(reads, &InputContext::new(1, warn))?, &mut std::io::sink())?;
    }
    let mut text = MAGIC.to_vec();
    for (name, value) in args.given.iter().filter(|given| given.0 != "-f") {
        text.extend([name.as_bytes(), value.as_bytes(), b"\0"].concat());
    }
    let path = args.path("-f").unwrap_or("-".into());
    let inputs = [location.files, vec![reads.to_owned()]].concat();
    write_file(&path, &inputs, |out| out.write_all(&text))
}

fn read_sai(path: &Path) -> Result<Args> {
    let (mut text, file) = (Vec::new(), if path == "-" { Path::new("/dev/stdin") } else { path });
    File::open(file)
        .and_then(|file| file.take(MAX_SAI_LEN).read_to_end(&mut text))
        .with_context(|| path.display().to_string())?;
    let Some(words) = text.strip_prefix(MAGIC) else {
        bail!("{}: {FMIDX} cannot read this; run its own `bwa aln` again", path.display());
    };
    let words = words.split(|&byte| byte == 0).filter(|word| !word.is_empty());
    Args::parse(&ALN, &words.map(|word| OsStr::from_bytes(word).into()).collect::<Vec<OsString>>())
}

fn limits(args: &Args) -> Result<Limits> {
    let up_to = |max, flag, default| args.number(flag, 0..=max).map(|n| n.unwrap_or(default));
    let count = |flag, default: i32| up_to(1_000_000, flag, default);
    let penalty = |flag, default| up_to(1000, flag, default);
    let max_differences = match args.text("-n") {
        Some(text) if !text.contains('.') => MaxDifferences::Fixed(count("-n", 0)?),
        _ => MaxDifferences::Missing(args.number("-n", 1e-12..=1.0)?.unwrap_or(0.04)),
    };
    let (mismatch, open, extend, gaps) =
        (penalty("-M", 3)?, penalty("-O", 11)?, penalty("-E", 4)?, count("-o", 1)?);
    let gap = [(open - extend).max(0), extend];
    Ok(Limits {
        scheme: ScoringScheme {
            matched: 0,
            mismatch: [mismatch; 256],
            ambiguous: mismatch,
            deletion: gap,
            insertion: gap,
            gap_barrier: if gaps == 0 { usize::MAX } else { count("-i", 5)?.max(1) as usize },
            local: false,
        },
        max_differences,
        gaps,
        extensions: args.number("-e", ..=1000)?.filter(|&bases| bases > 0),
        seed_len: count("-l", 32)? as usize,
        seed_differences: count("-k", 2)? as usize,
        trim_quality: count("-q", 0)?,
        barcode_len: count("-B", 0)? as usize,
        skip_filtered: args.has("-Y"),
        count_all: args.has("-N"),
        max_x0_for_x1: if args.has("-N") {
            i32::MAX
        } else {
            args.number("-R", 0..)?.unwrap_or(30)
        },
    })
}

/// Runs `samse` if `mates` is 1, and `sampe` if it is 2.
pub fn sam(call: &Call, args: &Args, mates: usize) -> Result<()> {
    let path = |number: usize| PathBuf::from(&args.operands[number]);
    let sais = (1..=mates).map(|number| read_sai(&path(number))).collect::<Result<Vec<_>>>()?;
    let max_xa = args.number("-n", 0..)?.unwrap_or(3);
    let mut rules = Rules {
        limits: sais.iter().map(limits).collect::<Result<_>>()?,
        max_xa: [if mates == 1 { max_xa } else { args.number("-N", 0..)?.unwrap_or(10) }, max_xa],
        rescue: !args.has("-s") && !args.has("-A"),
        max_insert: args.number("-a", 1..)?.unwrap_or(500),
        short_read_options: Vec::new(),
    };
    let max_xa = rules.max_xa.into_iter().max().unwrap_or(0) as u64;
    let mapping = Options {
        scoring: Scoring { min_score: Some(MIN_SCORE), ..Scoring::default() },
        reporting: Reporting {
            limit: Some(MAX_COUNTED_HITS.max(max_xa.saturating_add(2))),
            seen_only: !rules.limits[0].count_all,
            ..Reporting::default()
        },
        pairing: PairOptions {
            orientation: Some(Orientation::Inward),
            max_len: args.has("-A").then_some(rules.max_insert),
            ..PairOptions::default()
        },
        ..Options::default()
    };
    rules.short_read_options = ShortReadSearch::options(&mapping, mapping.strands);
    let source =
        if mates == 1 { Source::Single(path(2)) } else { Source::Paired(path(3), path(4)) };
    let run = Run {
        threads: sais[0].threads("-t")?,
        sources: vec![source],
        other_inputs: (1..=mates).map(path).collect(),
        reading: ReadOptions { phred64: sais[0].has("-I"), ..ReadOptions::default() },
        trimming: Trimming {
            five_prime: [0, mates - 1].map(|mate| rules.limits[mate].barcode_len),
            ..Trimming::default()
        },
        mapping,
        output: args.path("-f"),
        ..Run::default()
    };
    let header = Header::new(args, "-r")?;
    let sam = SamOptions { read_group: header.read_group.clone(), ..SamOptions::default() };
    let location = IndexLocation::find(Family::Bwa, &path(0))?;
    let index = run.open(&location)?;
    run.align(&location, &index, header.text(&index, &[], call), || {
        AlnWriter::new(&index, &sam, &rules)
    })?;
    Ok(())
}
