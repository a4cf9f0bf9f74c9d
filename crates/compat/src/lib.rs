//! `fmidx-compat`: fmidx under the names, flags and output formats of BWA, Bowtie 2 and Bowtie.
//!
//! Each stand-in ([`bwa`], [`bowtie2`], [`bowtie`]) parses its tool's command line by a table of
//! flags ([`args`]), finds the [`index`], and starts a [`run`]. The mapper aligns the reads as
//! usual. The stand-in's writer then scores ([`rescore`]) and selects the hits by its tool's rules,
//! and writes them in its tool's format.
//!
//! This crate serves the binary, and may change in any release.

mod args;
mod bowtie;
mod bowtie2;
mod bowties;
mod bwa;
mod index;
mod install;
mod overwrite;
mod rescore;
mod run;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use fmidx_cli::common;

use crate::args::Call;
use crate::index::Family;

/// A name that the command answers to, and what it then does.
type Program = (&'static str, fn(&Call) -> anyhow::Result<ExitCode>);

const PROGRAMS: [Program; 8] = [
    ("bwa", bwa::main),
    ("bwa-mem2", bwa::main),
    ("bowtie2", bowtie2::main),
    ("bowtie2-build", |call| bowties::build::main(call, Family::Bowtie2)),
    ("bowtie2-inspect", |call| bowties::inspect::main(call, Family::Bowtie2)),
    ("bowtie", bowtie::main),
    ("bowtie-build", |call| bowties::build::main(call, Family::Bowtie)),
    ("bowtie-inspect", |call| bowties::inspect::main(call, Family::Bowtie)),
];

const EXAMPLES: &str = "\
Under one of these names, or with one as its first argument, it takes that tool's arguments:
  bwa, bwa-mem2, bowtie2, bowtie2-build, bowtie2-inspect, bowtie, bowtie-build, bowtie-inspect

Examples:
  fmidx-compat install ~/fast && PATH=~/fast:$PATH my-pipeline
  fmidx-compat bwa mem -t 8 ref.fa r1.fq.gz r2.fq.gz > out.sam";

/// Stand in for BWA, Bowtie 2 and Bowtie, inside pipelines that call them by name
#[derive(Parser)]
#[command(name = "fmidx-compat", version, after_help = EXAMPLES)]
enum OwnCommand {
    /// Make links to this command, under those tools' names
    Install {
        /// The folder for the links, to be put first on PATH
        folder: PathBuf,
    },
    /// Print what becomes of each of those tools' flags, as Markdown
    Flags,
}

pub fn command() -> clap::Command {
    OwnCommand::command()
}

pub fn main() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    let called = words.first().and_then(|path| Path::new(path).file_name());
    let program =
        |name: Option<&OsStr>| PROGRAMS.iter().find(|known| name == Some(known.0.as_ref()));
    let (&(name, act), words) = match (program(called), program(words.get(1).map(|word| &**word))) {
        (Some(program), _) => (program, &words[1..]),
        (None, Some(program)) => (program, &words[2..]),
        (None, None) => return common::run("fmidx-compat", run_own_command),
    };
    let mut status = None;
    let failure = common::run(name, || {
        status = Some(act(&Call { name, words })?);
        Ok(())
    });
    status.unwrap_or(failure)
}

fn run_own_command() -> anyhow::Result<()> {
    match OwnCommand::parse() {
        OwnCommand::Install { folder } => {
            install::install(&folder, &PROGRAMS.map(|program| program.0))
        }
        OwnCommand::Flags => {
            let bowties =
                [&bowtie2::TOOL, &bowtie::TOOL, &bowties::build::TOOL, &bowties::inspect::TOOL];
            args::print(args::markdown(bwa::TOOLS.into_iter().chain(bowties)))
        }
    }
}
