//! `fmidx-align`: arguments -> configuration -> index and files -> the pipeline -> a summary.

mod args;
mod collector;
mod config;
mod destinations;
mod intake;
mod json;
mod ordered;
mod outputs;
mod peers;
mod pipeline;
mod reference;
mod summary;
mod values;

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use clap::{CommandFactory, Parser};
use fmidx_io::{InputContext, Source, input_size, same_file};

use self::args::Args;
use self::config::Config;
use self::outputs::Outputs;
use self::pipeline::Outcome;
use crate::common::{self, Usage};

pub fn command() -> clap::Command {
    Args::command()
}

pub fn main() -> ExitCode {
    let command_line: Vec<OsString> = std::env::args_os().collect();
    common::run("fmidx-align", || {
        let args = Args::try_parse_from(&command_line)
            .map_err(|error| peers::advice(&error).map_or_else(|| error.exit(), Usage))?;
        align(&Config::new(&args)?, &command_line)
    })
}

fn align(config: &Config, command_line: &[OsString]) -> Result<()> {
    let began = Instant::now();
    // What can fail at once comes before an index is built.
    let index_path = reference::find(&config.index);
    let input_bytes = check_inputs(config)?;
    let outputs = Outputs::create(config, &index_path)?;
    let index = reference::load(&index_path, config.threads)?;

    let header = fmidx_io::header(&index, config.sam.read_group.as_ref(), command_line);
    let context = InputContext::new(config.threads, common::warn);
    let progress = common::progress_bar("aligning", input_bytes);
    let Outcome { outputs, tally, fragments } =
        pipeline::run(config, &index, header, outputs, &context, &progress)?;
    drop(progress);

    let (counts, fragments, elapsed) = (&tally.counts, fragments.as_ref(), began.elapsed());
    let run = json::Run { counts, fragments, command_line, threads: config.threads, elapsed };
    outputs.finish(|path| run.to_json(path))?;
    if counts.reads == 0 && config.reading.skip > 0 {
        common::warn("-s has skipped every read");
    }
    common::note(counts.report(fragments, elapsed));
    if config.profile {
        common::print(format_args!("{}\n{}", tally.profile, tally.times.report(counts.reads)));
    }
    Ok(())
}

/// Sees that every file of reads is there, and returns their size unless one is a pipe.
fn check_inputs(config: &Config) -> Result<Option<u64>> {
    for source in &config.sources {
        let Source::Paired(first, second) = source else { continue };
        if same_file(first, second) {
            common::warn(&format!("{}: each read is paired with itself", first.display()));
        } else if first.exists() && !second.exists() && second.as_os_str() != "-" {
            bail!("{}: no such file of mates; if it is to be the output, use -o", second.display());
        }
    }
    let sizes: Result<Vec<_>, _> = config.read_paths().map(|path| input_size(path)).collect();
    Ok(sizes?.into_iter().sum())
}
