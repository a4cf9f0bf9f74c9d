//! The arguments, checked against each other and turned once into what the run needs.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_io::{ReadGroup, ReadOptions, SamOptions, Source, Trim};
use fmidx_mapper::{
    Effort, FragmentModel, Mode, Options, Orientation, PairOptions, Reporting, Scoring, Strands,
};

use super::args::{Args, EffortArgs, ModeArgs, PairArgs, ReportingArgs, ScoringArgs, TagArgs};
use super::destinations::{self, Destination};
use super::values::Costs;
use crate::common::Usage;

pub(super) struct Config {
    pub index: PathBuf,
    /// Pairs come before single reads.
    pub sources: Vec<Source>,
    pub reading: ReadOptions,
    pub trim: Trim,
    pub mapping: Options,
    /// `--insert-size`
    pub fragments: Option<FragmentModel>,
    pub sam: SamOptions,
    pub omit_unaligned: bool,
    /// The alignments first, then any files of reads.
    pub destinations: Vec<Destination>,
    pub summary: Option<PathBuf>,
    pub threads: usize,
    pub profile: bool,
}

pub(super) fn refuse<T>(message: impl Into<String>) -> Result<T, Usage> {
    Err(Usage(message.into()))
}

impl Config {
    pub(super) fn new(args: &Args) -> Result<Self, Usage> {
        let (index, sources) = inputs(args)?;
        let Args { input, reporting, .. } = args;
        let mode = mode(&args.mode);
        let mapping = Options {
            mode,
            effort: effort(&args.effort),
            scoring: scoring(&args.scoring)?,
            strands: match args.mode {
                ModeArgs { norc: true, .. } => Strands::Forward,
                ModeArgs { nofw: true, .. } => Strands::Reverse,
                _ => Strands::Both,
            },
            reporting: self::reporting(reporting, mode)?,
            pairing: pairing(&args.pairs)?,
        };
        let sam = SamOptions {
            read_group: read_group(&args.tags)?,
            xeq: reporting.xeq,
            comments: args.tags.sam_append_comment,
            parts_as_secondary: reporting.parts_as_secondary,
            soft_clip_parts: reporting.soft_clip_parts,
        };
        let skip = input.skip.unwrap_or(0);
        Ok(Self {
            destinations: destinations::plan(&args.output, &sources)?,
            index,
            sources,
            reading: ReadOptions { phred64: input.phred64, skip, limit: input.upto },
            trim: Trim { start: input.trim5.unwrap_or(0), end: input.trim3.unwrap_or(0) },
            mapping,
            fragments: args.pairs.insert_size.clone(),
            sam,
            omit_unaligned: reporting.no_unal,
            summary: args.output.summary.clone(),
            threads: args.common.apply(),
            profile: args.profile,
        })
    }

    /// The files of reads.
    pub(super) fn read_paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.iter().flat_map(Source::paths)
    }
}

fn inputs(args: &Args) -> Result<(PathBuf, Vec<Source>), Usage> {
    let input = &args.input;
    for word in args.files.iter().filter(|word| !Path::new(word).exists()) {
        match word.to_str() {
            Some("mem") => return refuse("there is no `mem`: run `fmidx-align INDEX READS`"),
            Some(number) if number.parse::<u64>().is_ok() => {
                return refuse(format!(
                    "{number} is not a file, and the flag before it takes no value; for Bowtie's \
                     -M N use -m N, or nothing, as a tie gets one place and MAPQ 0"
                ));
            }
            _ => {}
        }
    }
    let (index, files) = match (&input.index, &args.files[..]) {
        (Some(index), files) => (index.clone(), files),
        (None, [index, files @ ..]) => (index.into(), files),
        (None, []) => return refuse("no index is given; run `fmidx-align INDEX READS`"),
    };

    let mut sources = paired(&input.first, &input.second)?;
    sources.extend(list(&input.interleaved)?.into_iter().map(Source::Interleaved));
    sources.extend(list(&input.single)?.into_iter().map(Source::Single));
    match files {
        [] if sources.is_empty() => {
            return refuse("both an index and reads are needed: `fmidx-align INDEX READS [MATES]`");
        }
        [] => {}
        [_] if sources.is_empty() => sources.extend(list(files)?.into_iter().map(Source::Single)),
        [_, _] if sources.is_empty() => sources = paired(&files[..1], &files[1..])?,
        [.., last] => {
            return refuse(format!(
                "{} is one file too many; name the output with -o, and join several inputs with \
                 commas",
                last.display()
            ));
        }
    }
    let paths = sources.iter().flat_map(Source::paths).chain([&index]);
    if paths.filter(|path| *path == Path::new("-")).count() > 1 {
        return refuse("standard input (-) can be read only once; for pairs use --interleaved -");
    }
    Ok((index, sources))
}

fn paired(first: &[OsString], second: &[OsString]) -> Result<Vec<Source>, Usage> {
    let (first, second) = (list(first)?, list(second)?);
    if first.len() != second.len() {
        let (a, b) = (first.len(), second.len());
        return refuse(format!(
            "the lists of mates must be equally long, but have {a} and {b} files"
        ));
    }
    Ok(first.into_iter().zip(second).map(|(first, second)| Source::Paired(first, second)).collect())
}

/// Cuts each value at its commas, unless a file has that very name.
fn list(values: &[OsString]) -> Result<Vec<PathBuf>, Usage> {
    let mut paths = Vec::new();
    for value in values {
        let whole = Path::new(value).exists();
        for name in value.as_bytes().split(|&byte| byte == b',' && !whole) {
            if name.is_empty() {
                return refuse(format!(
                    "the list of files '{}' has an empty name",
                    value.display()
                ));
            }
            paths.push(OsStr::from_bytes(name).into());
        }
    }
    Ok(paths)
}

fn mode(args: &ModeArgs) -> Mode {
    match *args {
        ModeArgs { mismatches: Some(limit), .. } => Mode::Mismatches(limit),
        ModeArgs { edits: Some(limit), .. } => Mode::Edits(limit),
        ModeArgs { seedmms: None, seedlen: None, maqerr: None, end_to_end, .. } => {
            if end_to_end {
                Mode::EndToEnd
            } else {
                Mode::Local
            }
        }
        // Bowtie's defaults.
        ModeArgs { seedmms, seedlen, maqerr, .. } => Mode::Seeded {
            mismatches: seedmms.unwrap_or(2),
            seed_len: seedlen.unwrap_or(28),
            quality_sum: maqerr.unwrap_or(70),
        },
    }
}

fn effort(args: &EffortArgs) -> Effort {
    let presets = [
        (args.very_fast || args.very_fast_local, Effort::VeryFast),
        (args.fast || args.fast_local, Effort::Fast),
        (args.sensitive || args.sensitive_local, Effort::Sensitive),
        (args.very_sensitive || args.very_sensitive_local, Effort::VerySensitive),
    ];
    chosen(presets).unwrap_or_default()
}

fn chosen<T>(flags: impl IntoIterator<Item = (bool, T)>) -> Option<T> {
    flags.into_iter().find_map(|(given, value)| given.then_some(value))
}

fn scoring(args: &ScoringArgs) -> Result<Scoring, Usage> {
    let (default, scale) = (Scoring::default(), args.scale.unwrap_or(1));
    let or_scaled = |given: Option<i32>, default: i32| match given.unwrap_or(default * scale) {
        penalty @ ..=Scoring::MAX_PENALTY => Ok(penalty),
        _ => refuse(format!("-A {scale} scales a penalty past {}", Scoring::MAX_PENALTY)),
    };
    let first = |costs: Option<Costs>| costs.map(|costs| costs.0);
    let second = |costs: Option<Costs>| costs.and_then(|costs| costs.1);
    // BWA's one value stands for both kinds of gap.
    let last = |costs| second(costs).or(first(costs));
    Ok(Scoring {
        matched: or_scaled(args.ma, default.matched)?,
        mismatch: or_scaled(args.mp, default.mismatch)?,
        deletion_open: or_scaled(first(args.rdg).or(first(args.open)), default.deletion_open)?,
        deletion_extend: or_scaled(
            second(args.rdg).or(first(args.extend)),
            default.deletion_extend,
        )?,
        insertion_open: or_scaled(first(args.rfg).or(last(args.open)), default.insertion_open)?,
        insertion_extend: or_scaled(
            second(args.rfg).or(last(args.extend)),
            default.insertion_extend,
        )?,
        clip: or_scaled(args.clip_penalty, default.clip)?,
        min_score: args.score_min,
    })
}

fn reporting(args: &ReportingArgs, mode: Mode) -> Result<Reporting, Usage> {
    if matches!(mode, Mode::Local | Mode::EndToEnd) && (args.max_places.is_some() || args.strata) {
        return refuse(
            "-m and --strata need a mode that finds every place: add -v K, --edits K, or -n 2 for \
             Bowtie's default; or keep unique reads with `samtools view -q 1`",
        );
    }
    Ok(Reporting {
        limit: if args.all { Some(u64::MAX) } else { args.khits },
        suppress_above: args.max_places,
        best_stratum: args.strata,
    })
}

fn pairing(args: &PairArgs) -> Result<PairOptions, Usage> {
    if let (Some(min), Some(max)) = (args.minins, args.maxins)
        && min > max
    {
        return refuse(format!("-I {min} is more than -X {max}, so no pair could be proper"));
    }
    let orientation = chosen([
        (args.fr, Orientation::Inward),
        (args.rf, Orientation::Outward),
        (args.ff, Orientation::Tandem),
    ]);
    if let (Some(given), Some(model)) = (orientation, &args.insert_size)
        && given != model.orientation()
    {
        return refuse("--insert-size has another orientation than --fr, --rf or --ff; drop one");
    }
    Ok(PairOptions {
        min_len: args.minins,
        max_len: args.maxins,
        orientation,
        no_mixed: args.no_mixed,
        no_discordant: args.no_discordant,
        no_dovetail: args.no_dovetail,
        independent: args.no_pairing,
    })
}

fn read_group(args: &TagArgs) -> Result<Option<ReadGroup>, Usage> {
    let fields: Vec<String> = match &args.rg_line {
        Some(line) => match line.replace("\\t", "\t").strip_prefix("@RG\t") {
            Some(fields) => fields.split_terminator('\t').map(str::to_owned).collect(),
            None => {
                return refuse(
                    "-R takes a header line in quotes, like '@RG\\tID:x\\tSM:y'; for Bowtie 2's \
                     -R use --very-sensitive",
                );
            }
        },
        None => {
            let others = args.rg.iter().flat_map(|fields| fields.split('\t')).map(str::to_owned);
            args.rg_id.iter().map(|id| format!("ID:{id}")).chain(others).collect()
        }
    };
    if fields.is_empty() && args.rg_line.is_none() {
        return Ok(None);
    }
    ReadGroup::new(fields.iter().map(String::as_str)).map(Some).or_else(|cause| {
        refuse(format!("the read group (-R, or --rg-id and --rg) is not valid: {cause}"))
    })
}
