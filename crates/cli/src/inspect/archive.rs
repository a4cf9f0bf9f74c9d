//! `pack` and `unpack`: between an index and its archive.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use fmidx_index::internal::{self, Archive, ArchiveError, Internals};
use fmidx_index::{BuildError, Index};
use fmidx_io::{OutputFile, input_name};
use indicatif::HumanBytes;

use crate::common::{Usage, note, open_index, refuse_overwrite, warn};
use crate::indexing::{create_index, parse_size, phase_bars, write_index};

/// Enough of a file to tell whether it is an archive at all.
const FIRST_BYTES: u64 = 64;

#[derive(clap::Args)]
pub struct Target {
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The most memory to use, such as 500M or 6G; less is slower, and gives the same file
    /// [default: as for fmidx-build]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

pub fn pack(path: &Path, target: &Target) -> Result<()> {
    if target.output == Path::new("-") && io::stdout().is_terminal() {
        bail!(Usage("an archive is not text; give -o a file, or redirect the output".into()));
    }
    refuse_overwrite(&target.output, &[path])?;
    let index = open_index(path)?;
    let failed = || format!("{}: cannot write the archive", target.output.display());
    let mut output = OutputFile::create(&target.output).with_context(failed)?;
    let size =
        internal::pack(&index, &mut output, target.memory, &phase_bars()).map_err(|error| {
            match error {
                ArchiveError::Io(error) => anyhow!(error).context(failed()),
                error => explain(error, path),
            }
        })?;
    index.check()?;
    output.commit().with_context(failed)?;
    let bits = 8.0 * size as f64 / index.reference().bases() as f64;
    note(format_args!(
        "{}: {}, {bits:.3} bits per base",
        target.output.display(),
        HumanBytes(size)
    ));
    Ok(())
}

pub fn unpack(path: &Path, target: &Target) -> Result<()> {
    refuse_overwrite(&target.output, &[path])?;
    let output = create_index(&target.output)?;
    let bytes =
        read(path).with_context(|| format!("{}: cannot read the archive", input_name(path)))?;
    let archive = Archive::parse(&bytes).map_err(|error| explain(error, path))?;
    let packed = archive.index_checksum();
    let builder = archive.builder(target.memory, &phase_bars()).map_err(|e| explain(e, path))?;
    drop(bytes);
    let size = write_index(builder, output, &target.output)?;
    if Index::open(&target.output)?.checksum() != packed {
        warn(
            "the index holds the reference that was packed, but is not the same file: that was \
             damaged, or written by another release",
        );
    }
    note(format_args!("{}: {}", target.output.display(), HumanBytes(size)));
    Ok(())
}

/// All of a file or of standard input; but of one that is no archive, only the start.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut input: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(std::fs::File::open(path)?),
    };
    let mut bytes = Vec::new();
    input.by_ref().take(FIRST_BYTES).read_to_end(&mut bytes)?;
    if !matches!(Archive::parse(&bytes), Err(ArchiveError::NotAnArchive | ArchiveError::AnIndex)) {
        input.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Adds the input's name, and the flag that would help.
fn explain(error: ArchiveError, path: &Path) -> anyhow::Error {
    let lacks_memory = matches!(error, ArchiveError::Build(BuildError::Memory { .. }));
    let remedy = if lacks_memory { "; allow more with --memory" } else { "" };
    anyhow!("{}: {error}{remedy}", input_name(path))
}
