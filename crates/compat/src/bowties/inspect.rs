//! `bowtie-inspect` and `bowtie2-inspect`.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, bail};
use fmidx_index::Index;

use super::flags::HELP;
use super::full_names;
use crate::args::Support::{Accepted, Honoured};
use crate::args::{Call, Row, Tool};
use crate::index::{Family, IndexLocation};
use crate::overwrite::write_file;

#[rustfmt::skip]
pub const TOOL: Tool = Tool {
    name: "bowtie-inspect and bowtie2-inspect",
    operands: "<index_base>",
    rows: &[
        Row(Honoured, "-a --across N", "the bases on a line of FASTA [60]"),
        Row(Honoured, "-n --names", "print only the contigs' names"),
        Row(Honoured, "-s --summary",
            "print their names and lengths, below the lines of a default index's settings"),
        Row(Honoured, "-o --output FILE", "write to FILE [standard output]"),
        HELP,
        Row(Accepted, "--large-index, -e --ebwt-ref", "there is one kind of index"),
        Row(Accepted, "-v --verbose, --debug, --sanitized, --extra, --wrapper NAME",
            "they serve Bowtie's developers"),
    ],
};

pub fn main(call: &Call, family: Family) -> Result<ExitCode> {
    super::start(call, family, &TOOL, |args| {
        let Some(prefix) = args.operands.first() else { bail!("no index is given") };
        args.warn_of_extra_operands(1);
        let across = args.number::<i64, _>("-a", ..)?.unwrap_or(60);
        let location = IndexLocation::find(family, prefix.as_ref())?;
        let (index, path) = (location.open(1)?, args.path("-o").unwrap_or("-".into()));
        write_file(&path, &location.files, |out| {
            if args.has("-n") {
                full_names(&index).try_for_each(|name| out.write_all(&[&name[..], b"\n"].concat()))
            } else if args.has("-s") {
                summary(&index, family, out)
            } else {
                fasta(&index, if across > 0 { across as usize } else { usize::MAX }, out)
            }
        })?;
        Ok(ExitCode::SUCCESS)
    })
}

/// Scripts skip the lines of settings by their number.
fn summary(index: &Index, family: Family, out: &mut impl Write) -> io::Result<()> {
    out.write_all(match family {
        Family::Bowtie => b"SA-Sample\t1 in 32\nFTab-Chars\t10\n",
        _ => b"Flags\t1\nReverse flags\t5\n2.0-compatible\t1\nSA-Sample\t1 in 16\nFTab-Chars\t10\n",
    })?;
    for (number, (name, contig)) in full_names(index).zip(index.contigs()).enumerate() {
        write!(out, "Sequence-{}\t", number + 1)?;
        out.write_all(&name)?;
        writeln!(out, "\t{}", contig.length)?;
    }
    Ok(())
}

/// In upper case, with N for every other letter.
fn fasta(index: &Index, across: usize, out: &mut impl Write) -> io::Result<()> {
    for (number, (name, contig)) in full_names(index).zip(index.contigs()).enumerate() {
        out.write_all(&[b">", &name[..], b"\n"].concat())?;
        let mut letters = index.extract(number, 0..contig.length).unwrap_or_default();
        for letter in &mut letters {
            *letter = if b"ACGT".contains(letter) { *letter } else { b'N' };
        }
        for line in letters.chunks(across) {
            out.write_all(line)?;
            out.write_all(b"\n")?;
        }
    }
    Ok(())
}
