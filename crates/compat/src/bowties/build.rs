//! `bowtie-build` and `bowtie2-build`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, bail};
use fmidx_cli::common::note;
use fmidx_index::Genome;

use super::flags::HELP;
use super::reads::list;
use crate::args::Support::{Accepted, Honoured, Refused};
use crate::args::{Call, FMIDX, Row, Tool};
use crate::index::{self, Family, Sequences};

#[rustfmt::skip]
pub const TOOL: Tool = Tool {
    name: "bowtie-build and bowtie2-build",
    operands: "<reference_in> <index_base>",
    rows: &[
        Row(Honoured, "-f, -c",
            "the reference is FASTA files, or the sequences themselves, with commas between"),
        Row(Honoured, "--large-index", "name the files as those of a large index"),
        Row(Honoured, "--threads N", "threads [1]"),
        Row(Honoured, "--quiet -q", "print only warnings and errors"),
        HELP,
        Row(Accepted, "-a --noauto, -p --packed, --bmax N, --bmaxmultsqrt N, --bmaxdivn N, --dcv N, --nodc, \
             -o --offrate N, -t --ftabchars N, -l --linerate N, -i --linesperside N, --seed N, --little, \
             --big, --entiresa, --noblocks N, --new-reverse, --reverse-each",
            "they tune Bowtie's sorting, or its files"),
        Row(Accepted, "-r --noref, -3 --justref", "all six files are always written"),
        Row(Accepted, "--verbose, --debug, --sanitized, -s --sanity, --wrapper NAME",
            "they serve Bowtie's developers"),
        Row(Refused, "--ntoa", "replace N with A in the FASTA file"),
        Row(Refused, "-C --color", "there is no colour space"),
    ],
};

pub fn main(call: &Call, family: Family) -> Result<ExitCode> {
    super::start(call, family, &TOOL, |args| {
        let [references, prefix, ..] = &args.operands[..] else {
            bail!("both the reference and a prefix are needed: {} ref.fa ref", call.name);
        };
        args.warn_of_extra_operands(2);
        let sequences = if args.last_of(&["-f", "-c"]) == Some("-c") {
            let mut genome = Genome::new();
            for (number, letters) in references.to_string_lossy().split(',').enumerate() {
                genome.start_contig(number.to_string().as_bytes(), b"")?;
                genome.push(letters.as_bytes())?;
            }
            Sequences::Given(Box::new(genome))
        } else {
            Sequences::Files(list([&**references]))
        };
        let (prefix, threads) = (Path::new(prefix), args.threads("--threads")?);
        index::build(family, prefix, args.has("--large-index"), sequences, threads)?;
        note(format_args!(
            "Built {} with {FMIDX}; the real {} cannot read it",
            prefix.display(),
            super::release(family).0
        ));
        Ok(ExitCode::SUCCESS)
    })
}
