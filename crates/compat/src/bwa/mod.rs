//! `bwa` and `bwa-mem2`, and their commands.

mod aln;
mod aln_writer;
mod alts;
mod flags;
mod header;
mod mem;
mod mem_select;
mod mem_writer;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use fmidx_cli::common::print;

use self::header::version;
use crate::args::{self, Args, Call, FMIDX, Tool};
use crate::index::{self, Family, Sequences};

pub const TOOLS: [&Tool; 5] =
    [&flags::INDEX, &flags::MEM, &flags::ALN, &flags::SAMSE, &flags::SAMPE];

pub fn main(call: &Call) -> Result<ExitCode> {
    let began = Instant::now();
    let Some((command, words)) = call.words.split_first() else {
        print(usage(call));
        return Ok(ExitCode::FAILURE);
    };
    let command = command.to_string_lossy();
    let (tool, operands, act): (_, _, fn(&Call, &Args) -> Result<()>) = match &*command {
        "index" => (&flags::INDEX, 1..=1, build),
        "mem" => (&flags::MEM, 2..=3, mem::main),
        "aln" => (&flags::ALN, 2..=2, aln::aln),
        "samse" => (&flags::SAMSE, 3..=3, |call, args| aln::sam(call, args, 1)),
        "sampe" => (&flags::SAMPE, 5..=5, |call, args| aln::sam(call, args, 2)),
        "version" if call.name == "bwa-mem2" => {
            args::print(format!("{}\n", version(call)))?;
            return Ok(ExitCode::SUCCESS);
        }
        // The index is mapped, and so shared between processes as it is.
        "shm" => return Ok(ExitCode::SUCCESS),
        _ => bail!(
            "unrecognized command '{command}'; this is {FMIDX}, which has index, mem, aln, samse and sampe"
        ),
    };
    let args = Args::parse(tool, words)?;
    let count = args.operands.len();
    // Only `mem` refuses extra operands.
    if count < *operands.start() || (command == "mem" && count > *operands.end()) {
        let usage = tool.usage(&format!("{} {command}", call.name));
        print(format_args!("\n{usage}\nThis is {FMIDX}, standing in for BWA.\n"));
        return Ok(ExitCode::FAILURE);
    }
    args.warn_of_extra_operands(*operands.end());
    act(call, &args)?;
    print(format_args!(
        "[main] Version: {}\n[main] CMD: {}\n[main] Real time: {:.3} sec; by {FMIDX}",
        version(call),
        call.command_line(),
        began.elapsed().as_secs_f64()
    ));
    Ok(ExitCode::SUCCESS)
}

/// Pipelines that check the version take what stands between `Version: ` and `Contact:`.
fn usage(call: &Call) -> String {
    let (name, version) = (call.name, version(call));
    format!(
        "
Program: {name} ({FMIDX}, standing in for BWA)
Version: {version}
Contact: the makers of fmidx, and not those of BWA

Usage:   {name} <command> [options]

Command: index         index a FASTA file
         mem           align reads or pairs, clipping and splitting them
         aln           record the limits for aligning whole reads
         samse         align single reads within those limits
         sampe         align pairs within them
"
    )
}

fn build(call: &Call, args: &Args) -> Result<()> {
    let family = if call.name == "bwa" { Family::Bwa } else { Family::BwaMem2 };
    let (fasta, prefix) = (PathBuf::from(&args.operands[0]), args.path("-p"));
    let large = args.has("-6") && prefix.is_none();
    let prefix: &Path = prefix.as_ref().unwrap_or(&fasta);
    index::build(family, prefix, large, Sequences::Files(vec![fasta.clone()]), 1)
}
