//! `fmidx-align`: arguments -> a job -> index and files -> the pipeline -> a summary.

mod args;
mod json;
mod peers;
pub mod reference;
mod suitability;
mod summary;

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use clap::{CommandFactory, Parser};
use fmidx_io::{Header, Source, input_size, same_file};
use fmidx_pipeline::{
    Collector, Counts, Finished, Job, Outcome, Outputs, Surroundings, Umi, WatchedIndex,
};

use self::args::Args;
use crate::common::{self, Usage};

pub fn command() -> clap::Command {
    Args::command()
}

/// The job that a command line stands for, or what is wrong with it.
pub fn job(command_line: &[String]) -> Result<Job, String> {
    let args = Args::try_parse_from(command_line).map_err(|error| {
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next();
        cause.unwrap_or_default().to_owned()
    })?;
    args.job().map_err(|usage| usage.0)
}

pub fn main() -> ExitCode {
    let command_line: Vec<OsString> = std::env::args_os().collect();
    common::run("fmidx-align", || {
        let args = Args::try_parse_from(&command_line)
            .map_err(|error| peers::advice(&error).map_or_else(|| error.exit(), Usage))?;
        if let Some(advice) = args.output().and_then(|o| peers::cluster_advice(o, &command_line)) {
            bail!(Usage(advice));
        }
        let job = args.job()?;
        let job = Job { index: reference::find(&job.index), ..job };
        if args.gathers() { gather(&job, &command_line) } else { align(&job, &command_line) }
    })
}

fn align(job: &Job, command_line: &[OsString]) -> Result<()> {
    let began = Instant::now();
    // What can fail at once comes before an index is built.
    let input_bytes = check_inputs(job)?;
    let outputs = Outputs::create(job)?;
    let index = reference::load(&job.index, job.threads)?;
    suitability::check(job, &index)?;

    let read_groups = job.sam.read_groups();
    let header = Header::new(&index, read_groups, command_line);
    let mut collectors: Vec<_> = (0..job.threads).map(|_| Collector::new(job, &index)).collect();
    let bar = common::progress_bar("aligning", input_bytes);
    let Outcome { mut outputs, times, profile, sample } = fmidx_pipeline::run(
        job,
        &index,
        (outputs, header),
        collectors.iter_mut().map(|collector| collector as _).collect(),
        Surroundings {
            warn: common::warn,
            doubt: suitability::warn_of,
            progress: &|bytes| bar.set_position(bytes),
        },
    )?;
    drop(bar);
    let finished = merge(&mut outputs, job, &index)?;
    let duplicates = finished.as_ref().and_then(|finished| finished.metrics.as_ref());

    let mut counts = Counts::default();
    collectors.into_iter().for_each(|collector| counts.add(&collector.into_counts()));
    let (counts, sample, elapsed) = (&counts, &sample, began.elapsed());
    let run = json::Run { counts, sample, duplicates, command_line, threads: job.threads, elapsed };
    outputs.finish(|path| run.to_json(path))?;
    if counts.reads == 0 && job.reading.skip > 0 {
        common::warn("-s has skipped every read");
    }
    common::note(summary::counts(counts, sample, elapsed));
    report(finished.as_ref(), job);
    if job.time_records {
        common::print(format_args!("{profile}\n{}", summary::times(&times, counts.reads)));
    }
    Ok(())
}

fn gather(job: &Job, command_line: &[OsString]) -> Result<()> {
    let began = Instant::now();
    if job.destinations.len() > 1 || job.sources.iter().any(|source| source.paths().len() > 1) {
        bail!(Usage(
            "--gather takes its files with commas between, and writes no files of reads".into()
        ));
    }
    let input_bytes = check_inputs(job)?;
    let mut outputs = Outputs::create(job)?;
    let index = reference::load(&job.index, job.threads)?;

    let header = Header::new(&index, Vec::new(), command_line);
    let bar = common::progress_bar("gathering", input_bytes);
    let surroundings = Surroundings {
        warn: common::warn,
        doubt: suitability::warn_of,
        progress: &|bytes| bar.set_position(bytes),
    };
    fmidx_pipeline::gather(job, &index, (&mut outputs, header), surroundings)?;
    drop(bar);
    let finished = merge(&mut outputs, job, &index)?;

    let duplicates = finished.as_ref().and_then(|finished| finished.metrics.as_ref());
    let (counts, elapsed) = (&Counts::default(), began.elapsed());
    let run = json::Run {
        counts,
        sample: &Default::default(),
        duplicates,
        command_line,
        threads: job.threads,
        elapsed,
    };
    outputs.finish(|_| run.to_json_of_gathering())?;
    report(finished.as_ref(), job);
    Ok(())
}

/// Writes the records that were held back, if any were.
fn merge(outputs: &mut Outputs, job: &Job, index: &WatchedIndex) -> Result<Option<Finished>> {
    const STEPS: u64 = 1000;
    let phase = if job.finishing.sort { "sorting" } else { "marking duplicates" };
    let bar = job.finishing.holds_records().then(|| common::progress_bar(phase, Some(STEPS)));
    let progress = |done, all| bar.iter().for_each(|bar| bar.set_position(done * STEPS / all));
    Ok(outputs.merge(job, index, &progress)?)
}

fn report(finished: Option<&Finished>, job: &Job) {
    let Some(finished) = finished else { return };
    summary::finishing(finished).iter().for_each(common::note);
    if let Some(count @ 1..) = finished.metrics.as_ref().map(|metrics| metrics.without_umi) {
        let hint = match job.finishing.marking.as_ref().and_then(|marking| marking.umi) {
            Some(Umi::Tag(_)) => "in that tag (the tags of FASTQ need -C)",
            _ => "at the end of their names",
        };
        common::warn(&format!(
            "{count} reads or pairs have no UMI {hint}, and count as having one alike"
        ));
    }
    if job.time_records {
        common::print(summary::finishing_times(finished));
    }
}

/// Sees that every file of reads is there, and returns their size unless one is a pipe.
fn check_inputs(job: &Job) -> Result<Option<u64>> {
    for source in &job.sources {
        let Source::Paired(first, second) = source else { continue };
        if same_file(first, second) {
            common::warn(&format!("{}: each read is paired with itself", first.display()));
        } else if first.exists() && !second.exists() && second.as_os_str() != "-" {
            bail!("{}: no such file of mates; if it is to be the output, use -o", second.display());
        }
    }
    let sizes: Result<Vec<_>, _> = job.read_paths().map(|path| input_size(path)).collect();
    Ok(sizes?.into_iter().sum())
}
