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
use fmidx_cli::common::{refuse_overwrite, warn};
use fmidx_io::{Input, InputContext, OutputFile, ReadOptions, SamOptions, Source, input_size};
use fmidx_mapper::{Options, Orientation, PairOptions, Reporting, Scoring};
use fmidx_options::Trimming;

use super::aln_writer::{Allowance, AlnWriter, Limits, Rules};
use super::flags::ALN;
use super::header::Header;
use crate::args::{Args, Call, FMIDX};
use crate::index::{Family, Located};
use crate::overwrite::refuse_sequence_file;
use crate::rescore::Scale;
use crate::run::{Run, ShortReadSearch};

/// The start of a `.sai` file. The words of the flags follow, each ended by a zero byte.
const MAGIC: &[u8] = b"fmidx: the flags of bwa aln\n";
const MAX_SAI_LEN: u64 = 1 << 16;
/// The most places that are counted for X0 and X1.
const COUNTED: u64 = 256;
/// The mapper's lowest score: that of 25 bases with two mismatches.
const MIN_SCORE: i32 = 15;

pub fn aln(_: &Call, args: &Args) -> Result<()> {
    limits(args)?;
    args.threads("-t")?;
    let (located, reads) =
        (Located::find(Family::Bwa, args.operands[0].as_ref())?, Path::new(&args.operands[1]));
    if input_size(reads)?.is_none() {
        // Whatever writes into a pipe would fail if it were left unread.
        std::io::copy(&mut Input::open(reads, &InputContext::new(1, warn))?, &mut std::io::sink())?;
    }
    let mut text = MAGIC.to_vec();
    for (name, value) in args.given.iter().filter(|given| given.0 != "-f") {
        text.extend([name.as_bytes(), value.as_bytes(), b"\0"].concat());
    }
    let path = args.path("-f").unwrap_or("-".into());
    refuse_overwrite(&path, &[reads])?;
    refuse_overwrite(&path, &located.files)?;
    refuse_sequence_file(&path)?;
    let written = OutputFile::create(&path).and_then(|mut file| {
        file.write_all(&text)?;
        file.commit()
    });
    written.with_context(|| format!("{}: cannot write", path.display()))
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
    let small = |flag: &str, default: i32| {
        args.number(flag, 0..=1_000_000).map(|given| given.unwrap_or(default))
    };
    let allowance = match args.text("-n") {
        Some(text) if !text.contains('.') => Allowance::Fixed(small("-n", 0)?),
        _ => Allowance::Missing(args.number("-n", 1e-12..=1.0)?.unwrap_or(0.04)),
    };
    let penalty = |flag: &str, default: i32| {
        args.number(flag, 0..=1000).map(|given| given.unwrap_or(default))
    };
    let (mismatch, open, extend, gaps) =
        (penalty("-M", 3)?, penalty("-O", 11)?, penalty("-E", 4)?, small("-o", 1)?);
    let gap = [(open - extend).max(0), extend];
    Ok(Limits {
        scale: Scale {
            matched: 0,
            mismatch: [mismatch; 256],
            ambiguous: mismatch,
            deletion: gap,
            insertion: gap,
            barrier: if gaps == 0 { usize::MAX } else { small("-i", 5)?.max(1) as usize },
            local: false,
        },
        allowance,
        gaps,
        extensions: args.number("-e", ..=1000)?.filter(|&bases| bases > 0),
        seed_len: small("-l", 32)? as usize,
        seed_differences: small("-k", 2)? as usize,
        trim_quality: small("-q", 0)?,
        barcode_len: small("-B", 0)? as usize,
        skip_filtered: args.has("-Y"),
        count_all: args.has("-N"),
        most_for_x1: if args.has("-N") { i32::MAX } else { args.number("-R", 0..)?.unwrap_or(30) },
    })
}

/// `samse` or `sampe`, for 1 or 2 `mates`.
pub fn sam(call: &Call, args: &Args, mates: usize) -> Result<()> {
    let path = |number: usize| PathBuf::from(&args.operands[number]);
    let sais = (1..=mates).map(|number| read_sai(&path(number))).collect::<Result<Vec<_>>>()?;
    let mut rules = Rules {
        limits: sais.iter().map(limits).collect::<Result<_>>()?,
        most_alternatives: [
            args.number(if mates == 1 { "-n" } else { "-N" }, 0..)?.unwrap_or(if mates == 1 {
                3
            } else {
                10
            }),
            args.number("-n", 0..)?.unwrap_or(3),
        ],
        rescue: !args.has("-s") && !args.has("-A"),
        short_read_options: Vec::new(),
    };
    let longest = args.number("-a", 1..)?.unwrap_or(500);
    let listed = rules.most_alternatives.into_iter().max().unwrap_or(0) as u64;
    let mapping = Options {
        scoring: Scoring { min_score: Some(MIN_SCORE), ..Scoring::default() },
        reporting: Reporting {
            limit: Some(COUNTED.max(listed.saturating_add(2))),
            seen_only: !rules.limits[0].count_all,
            ..Reporting::default()
        },
        pairing: PairOptions {
            orientation: Some(Orientation::Inward),
            max_len: args.has("-A").then_some(longest),
            ..PairOptions::default()
        },
        ..Options::default()
    };
    rules.short_read_options = ShortReadSearch::options(&mapping, mapping.strands);
    let run = Run {
        threads: sais[0].threads("-t")?,
        sources: vec![if mates == 1 {
            Source::Single(path(2))
        } else {
            Source::Paired(path(3), path(4))
        }],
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
    let located = Located::find(Family::Bwa, &path(0))?;
    let index = run.open(&located)?;
    run.align(&located, &index, header.text(&index, &[], call), || {
        AlnWriter::new(&index, &sam, &rules)
    })?;
    Ok(())
}
