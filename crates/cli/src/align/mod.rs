//! `fmidx-align`: arguments -> a job -> index and files -> the pipeline -> a summary.

mod advice;
mod args;
pub mod embedded;
mod json;
mod other_aligners;
mod qc;
pub mod reference;
mod rna;
mod suitability;
mod summary;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::{self, ExitCode};
use std::time::Instant;

use anyhow::{Result, bail};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use fmidx_io::{Header, Source, input_size, same_file};
use fmidx_pipeline::{
    Callbacks, Finished, Job, Observers, Outputs, StandardWriter, Umi, WatchedIndex,
};

use self::args::{Args, Request};
use crate::common::{self, Usage};

const SHORT_HELP: &str = include_str!("short_help.txt");

pub fn command() -> clap::Command {
    Args::command()
}

pub fn main() -> ExitCode {
    let command_line: Vec<OsString> = std::env::args_os().collect();
    common::run("fmidx-align", || run(&parse(&command_line)?.request()?, &command_line))
}

/// Exits after printing help, or an error that clap explains best.
fn parse(command_line: &[OsString]) -> Result<Args, Usage> {
    if let Some(advice) = other_aligners::number_advice(command_line) {
        return Err(Usage(advice));
    }
    let args = Args::try_parse_from(command_line).map_err(|error| match error.kind() {
        ErrorKind::DisplayHelp if !command_line.iter().any(|word| word == "--help") => {
            let _ = io::stdout().write_all(SHORT_HELP.as_bytes());
            process::exit(0);
        }
        ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            common::print(SHORT_HELP.trim_end());
            process::exit(2);
        }
        _ => other_aligners::advice(&error).map_or_else(|| error.exit(), Usage),
    })?;
    let advice = args.output().and_then(|path| other_aligners::cluster_advice(path, command_line));
    advice.map_or(Ok(args), common::refuse)
}

fn run(request: &Request, command_line: &[OsString]) -> Result<()> {
    let (job, began) = (&request.job, Instant::now());
    // What can fail at once comes before an index is built.
    let input_bytes = check_inputs(job)?;
    let mut outputs = Outputs::create(job)?;
    let index = reference::load(&job.index, job.threads)?;

    let header = Header::new(&index, job.options.sam.read_groups(), command_line);
    let bar =
        common::progress_bar(if request.gather { "gathering" } else { "aligning" }, input_bytes);
    let callbacks = Callbacks {
        warn: common::warn,
        wrong_conversion: suitability::warn_of,
        progress: &|bytes| bar.set_position(bytes),
    };
    // Nothing is learned where nothing is aligned.
    let (observed, learned) = if request.gather {
        let reads = &qc::reads_of_chunk;
        (fmidx_pipeline::gather(job, &index, &mut outputs, header, callbacks, reads)?, None)
    } else {
        suitability::check(job, &index)?;
        let writer = |_| StandardWriter::new(job, &index, &request.selections);
        let mut writers: Vec<_> = (0..job.threads).map(writer).collect();
        let outcome = fmidx_pipeline::run(job, &index, outputs, header, &mut writers, callbacks)?;
        if let megabytes @ 1.. = outcome.reads_on_disk.div_ceil(1_000_000) {
            common::note(format_args!("Keeping the reads used {megabytes} MB of temporary files"));
        }
        outputs = outcome.outputs;
        (outcome.observed, Some(outcome.learned))
    };
    drop(bar);
    let finished = merge(&mut outputs, request, &index)?;

    let (finished, counts, rna) = (finished.as_ref(), &observed.counts, observed.rna.as_ref());
    let duplicates = finished.and_then(|finished| finished.metrics.as_ref());
    let advice = &advice::of_run(job, counts, duplicates);
    if let Some(prefix) = &request.qc {
        let (index, counter) = (&index, &observed.qc);
        qc::Report { index, counter, rna, finished, advice, command_line }
            .write(prefix, &mut outputs)?;
    }
    let elapsed = began.elapsed();
    if let Some(path) = &request.summary {
        let run = json::Run { duplicates, rna, command_line, threads: job.threads, elapsed };
        let text = match &learned {
            Some(learned) => run.of_aligning(counts, learned, path),
            None => run.of_gathering(),
        };
        outputs.write_report(path, text.as_bytes())?;
    }
    outputs.finish()?;

    if learned.is_some() {
        if counts.reads == 0 && job.reading.skip > 0 {
            common::warn("-s has skipped every read");
        }
        summary::counts(counts, rna.map(|rna| rna.spliced), elapsed).iter().for_each(common::note);
        summary::adjusted(counts, &job.options).iter().for_each(common::note);
    }
    report(finished, job);
    let unusual = learned.iter().flat_map(|it| summary::learned(it, counts, &job.options));
    summary::insert_size(counts, &job.options).into_iter().chain(unusual).for_each(common::note);
    rna.iter().flat_map(|it| rna::strandedness(it.strands, job)).for_each(common::note);
    if job.time_records && learned.is_some() {
        let Observers { profile, times, .. } = &observed;
        common::print(format_args!("{profile}\n{}", summary::times(times, counts.reads)));
    }
    advice.iter().for_each(|advice| common::warn(advice));
    Ok(())
}

/// Writes the records that were held back, if any were, and the counts of their duplicates.
fn merge(
    outputs: &mut Outputs,
    request: &Request,
    index: &WatchedIndex,
) -> Result<Option<Finished>> {
    const STEPS: u64 = 1000;
    let job = &request.job;
    let phase = if job.finishing.sort { "sorting" } else { "marking duplicates" };
    let bar = job.finishing.holds_records().then(|| common::progress_bar(phase, Some(STEPS)));
    let progress = |done, all| bar.iter().for_each(|bar| bar.set_position(done * STEPS / all));
    let finished = outputs.merge(job, index, &progress)?;

    let metrics = finished.as_ref().and_then(|finished| finished.metrics.as_ref());
    if let (Some(path), Some(metrics)) = (&request.duplicate_metrics, metrics) {
        // MultiQC names the sample after this file.
        let input = outputs.alignments_file().unwrap_or(path).file_name().unwrap_or_default();
        let text = metrics.to_picard(&input.to_string_lossy());
        outputs.write_report(path, text.as_bytes())?;
    }
    Ok(finished)
}

fn report(finished: Option<&Finished>, job: &Job) {
    let Some(finished) = finished else { return };
    summary::finishing(finished).iter().for_each(common::note);
    if let Some(count @ 1..) = finished.metrics.as_ref().map(|metrics| metrics.without_umi) {
        let hint = match job.finishing.marking.as_ref().and_then(|marking| marking.umi) {
            Some(Umi::Name) => "at the end of their names",
            _ => "in the UMI's tag (the tags of FASTQ need -C)",
        };
        common::warn(&format!(
            "{count} reads or pairs have no UMI {hint}, and are treated as having the same one"
        ));
    }
    if let Some(count @ 1..) = finished.metrics.as_ref().map(|metrics| metrics.without_halves) {
        common::warn(&format!(
            "--duplex: the UMIs of {count} reads or pairs do not have two halves, like ACG-TTA, so \
             their strands are not joined"
        ));
    }
    if job.time_records {
        common::print(summary::finishing_times(finished));
    }
}

/// Sees that every input is there, and returns the size of the reads unless one is a pipe.
fn check_inputs(job: &Job) -> Result<Option<u64>> {
    for source in &job.sources {
        let Source::Paired(first, second) = source else { continue };
        if same_file(first, second) {
            common::warn(&format!("{}: each read is paired with itself", first.display()));
        } else if first.exists() && !second.exists() && second.as_os_str() != "-" {
            bail!("{}: no such file of mates; if it is to be the output, use -o", second.display());
        }
    }
    job.other_inputs().try_for_each(|path| input_size(path).map(drop))?;
    let sizes: Result<Vec<_>, _> = job.read_paths().map(|path| input_size(path)).collect();
    Ok(sizes?.into_iter().sum())
}
