//! Building an index under a tool's file names, and finding the index that a prefix names.

mod family;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use fmidx_cli::align::reference;
use fmidx_cli::common::{self, refuse_overwrite};
use fmidx_cli::indexing::{create_index, read_genome, write_index};
use fmidx_index::internal::{Builder, Internals};
use fmidx_index::{BuildOptions, Genome};
use fmidx_io::{OutputFile, input_size};
use fmidx_pipeline::{WatchedIndex, is_index};

pub use self::family::{Family, with_ending};

/// What follows a prefix in the name of a FASTA file, or of an index of `fmidx-build`. The FASTA
/// file is preferred, because an index beside it is then checked against it.
const REFERENCE_ENDINGS: [&str; 9] =
    ["", ".fa", ".fasta", ".fna", ".fa.gz", ".fasta.gz", ".fna.gz", ".gz", ".idx"];
/// What follows a prefix in the name of BWA's list of ALT contigs.
pub const ALT_ENDINGS: [&str; 2] = [".64.alt", ".alt"];

pub enum Sequences {
    Files(Vec<PathBuf>),
    Given(Box<Genome>),
}

/// Writes `family`'s files at `prefix`, and no others.
pub fn build(
    family: Family,
    prefix: &Path,
    large: bool,
    from: Sequences,
    threads: usize,
) -> Result<()> {
    let files = family.files(prefix, large);
    if let Sequences::Files(references) = &from {
        references.iter().try_for_each(|path| input_size(path).map(drop))?;
        files.iter().try_for_each(|file| refuse_overwrite(file, references))?;
    }
    let mut placeholders = Vec::new();
    for (number, path) in files.iter().enumerate().skip(1) {
        let placeholder = OutputFile::create(path).and_then(|mut file| {
            file.write_all(&family.placeholder(number, large))?;
            file.close()
        });
        placeholders
            .push(placeholder.with_context(|| format!("{}: cannot write", path.display()))?);
    }
    let output = create_index(&files[0])?;
    common::start_pool(threads)?;
    let genome = match from {
        Sequences::Files(references) => read_genome(&references, None, threads)?,
        Sequences::Given(genome) => *genome,
    };
    write_index(Builder::new(genome, &BuildOptions::default())?, output, &files[0])?;
    for (placeholder, path) in placeholders.into_iter().zip(&files[1..]) {
        placeholder.publish().with_context(|| format!("{}: cannot write", path.display()))?;
    }
    Ok(())
}

/// The file that is used for a prefix: an fmidx index, or a FASTA file.
pub struct IndexLocation {
    pub path: PathBuf,
    /// All files that belong to the prefix, the reference among them. No output may replace one.
    pub files: Vec<PathBuf>,
    /// The real tool's index that the prefix names, if it does, and the lengths of its contigs.
    real: Option<(PathBuf, Vec<u64>)>,
    /// The command that would build a usable index, for error messages.
    build_command: String,
}

impl IndexLocation {
    pub fn find(family: Family, prefix: &Path) -> Result<Self> {
        let (families, variable): (&[Family], _) = match family {
            Family::Bowtie2 => (&[family], Some("BOWTIE2_INDEXES")),
            Family::Bowtie => (&[family, Family::Bowtie2], Some("BOWTIE_INDEXES")),
            _ => (&[family], None),
        };
        let elsewhere = variable.and_then(std::env::var_os).map(|to| Path::new(&to).join(prefix));
        let build_command = |prefix: &Path| match (family.builder(), prefix.display()) {
            (builder, prefix) if variable.is_some() => format!("{builder} FASTA {prefix}"),
            (builder, prefix) => format!("{builder} -p {prefix} FASTA"),
        };
        for prefix in [prefix].into_iter().chain(elsewhere.as_deref()) {
            let kinds = families.iter().flat_map(|&family| [(family, false), (family, true)]);
            let sets = kinds.map(|(family, large)| (family, large, family.files(prefix, large)));
            let sets: Vec<_> = sets.collect();
            let build_command = build_command(prefix);
            let files = sets.iter().flat_map(|(.., files)| files.clone());
            let others = REFERENCE_ENDINGS.iter().chain(&ALT_ENDINGS);
            let files = files.chain(others.map(|ending| with_ending(prefix, ending)));
            let files = files.filter(|file| file.is_file()).collect();
            if let Some((.., ours)) = sets.iter().find(|(.., files)| is_index(&files[0])) {
                return Ok(Self { path: ours[0].clone(), files, real: None, build_command });
            }
            let real = sets.into_iter().find(|(.., files)| files[1].exists());
            let real = real.map(|(family, large, mut files)| {
                let lengths = family.real_lengths(&files[1], large).unwrap_or_default();
                (files.swap_remove(1), lengths)
            });
            match (beside(prefix), real) {
                (Some(path), real) => return Ok(Self { path, files, real, build_command }),
                (None, Some((file, _))) => bail!(
                    "{}: this is fmidx, which cannot read the real tool's index or an incomplete \
                     one, and no FASTA file is beside it. Run `fmidx-build FASTA -o {}.idx`, which \
                     leaves those files as they are, or `{build_command}`, which replaces them",
                    file.display(),
                    prefix.display()
                ),
                (None, None) => {}
            }
        }
        Err(anyhow!(
            "{}: there is no index with this prefix; run `{}`",
            prefix.display(),
            build_command(prefix)
        ))
    }

    pub fn open(&self, threads: usize) -> Result<WatchedIndex> {
        let index = reference::load(&self.path, threads)?;
        let flags =
            [(index.is_bisulfite(), "--bisulfite"), (!index.circles().is_empty(), "--circular")];
        if let Some((_, flag)) = flags.iter().find(|(is_set, _)| *is_set) {
            bail!(
                "{}: this index was built with {flag}, which only fmidx-align can \
                 use; run `{}`",
                self.path.display(),
                self.build_command
            );
        }
        if let Some((real, lengths)) = &self.real {
            // Bowtie leaves out contigs that are all N, and fmidx those that are empty.
            let mut ours = index.contigs().map(|contig| contig.length);
            if !lengths.iter().all(|&length| length == 0 || ours.any(|own| own == length)) {
                bail!(
                    "{}: this would be used in place of {}, which fmidx cannot read, but has other contigs; \
                     run `{}` on the right FASTA file",
                    self.path.display(),
                    real.display(),
                    self.build_command
                );
            }
        }
        Ok(index)
    }
}

/// An index of `fmidx-build` or a FASTA file, named by the prefix alone or with a usual ending.
fn beside(prefix: &Path) -> Option<PathBuf> {
    REFERENCE_ENDINGS.iter().map(|ending| with_ending(prefix, ending)).find(|path| path.is_file())
}
