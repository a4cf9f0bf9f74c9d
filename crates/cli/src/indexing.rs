//! The steps of making an index, which the commands take at times.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, anyhow, bail};
use fmidx_index::Genome;
use fmidx_index::internal::{Builder, Phase, is_sam_name};
use fmidx_io::{Contigs, InputContext, OutputFile, input_name, read_reference};
use indicatif::{HumanBytes, ProgressBar};

use crate::common::{progress_bar, warn};

/// How many empty contigs are named before the rest are only counted.
const EMPTY_CONTIGS_NAMED: usize = 10;

/// `ref.fa.gz` becomes `ref.idx`. An ending that is not FASTA's stays, as in `GRCh38.p14.idx`.
pub fn index_beside(reference: &Path) -> PathBuf {
    let mut path = reference.to_owned();
    let compressed = ["gz", "bgz", "bgzf", "bz2", "xz", "zst", "zstd"];
    for endings in [compressed, ["fa", "fasta", "fna", "fas", "ffn", "fsa", "mfa"]] {
        let ending = path.extension().unwrap_or_default();
        if endings.iter().any(|known| ending.eq_ignore_ascii_case(known)) {
            path.set_extension("");
        }
    }
    path.as_mut_os_string().push(".idx");
    path
}

/// Starts the file of an index, whose sections are written side by side and so not to a stream.
pub fn create_index(path: &Path) -> Result<OutputFile> {
    let refusal =
        || anyhow!("{}: an index must be a regular file; name one with -o", path.display());
    // Asked first, as opening a FIFO would wait for its reader.
    if path.exists() && !path.is_file() {
        return Err(refusal());
    }
    let output = OutputFile::create(path).map_err(|error| {
        anyhow!(
            "{}: cannot create the index: {error}; choose another place with -o",
            path.display()
        )
    })?;
    if output.is_regular() { Ok(output) } else { Err(refusal()) }
}

/// Warns of a contig's name that SAMv1 §1.2.1 forbids. Returns whether it did.
pub(crate) fn warn_of_odd_name(name: &[u8]) -> bool {
    let is_odd = !is_sam_name(name);
    if is_odd {
        warn(&format!(
            "the contig name '{}' is outside the SAM specification. Such names are kept as they \
             are; samtools takes them, but Picard and GATK may not",
            name.escape_ascii()
        ));
    }
    is_odd
}

/// A genome that moves a bar as it is read.
struct Reading<'a> {
    genome: Genome,
    context: &'a InputContext,
    bar: ProgressBar,
    warned_of_name: bool,
}

impl Contigs for Reading<'_> {
    fn start(&mut self, name: &[u8], description: &[u8]) -> Result<(), String> {
        self.genome.start(name, description)?;
        self.warned_of_name = self.warned_of_name || warn_of_odd_name(name);
        Ok(())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.bar.set_position(self.context.bytes_read());
        self.genome.extend(letters)
    }
}

/// Reads FASTA files of `total` bytes, and warns of their empty contigs.
pub fn read_genome(paths: &[PathBuf], total: Option<u64>, threads: usize) -> Result<Genome> {
    let context = InputContext::new(threads, warn);
    let bar = progress_bar("reading the reference", total);
    let mut reading =
        Reading { genome: Genome::new(), context: &context, bar, warned_of_name: false };
    let mut seen = 0;
    for path in paths {
        read_reference(path, &mut reading, &context)?;
        for name in reading.genome.empty_contigs().skip(seen) {
            if seen < EMPTY_CONTIGS_NAMED {
                warn(&format!("{}: contig \"{name}\" is empty, and is left out", input_name(path)));
            }
            seen += 1;
        }
    }
    if seen > EMPTY_CONTIGS_NAMED {
        warn(&format!("{} more empty contigs are left out", seen - EMPTY_CONTIGS_NAMED));
    }
    Ok(reading.genome)
}

/// Checks that the disk has room, builds the index, and gives it its name. Returns its size.
pub fn write_index(builder: Builder, output: OutputFile, path: &Path) -> Result<u64> {
    let needed = builder.file_size();
    if let Some(room) = room_for(output.file()).filter(|&room| room < needed) {
        bail!(
            "{}: the index needs {}, but there is room for only {}; make room, or choose another \
             place with -o",
            path.display(),
            HumanBytes(needed),
            HumanBytes(room)
        );
    }
    let failed = || format!("{}: cannot write the index", path.display());
    let size = builder.write(output.file(), &phase_bars()).with_context(failed)?;
    output.commit().with_context(failed)?;
    Ok(size)
}

/// Shows a bar for each phase of a build in turn.
pub(crate) fn phase_bars() -> impl Fn(Phase, f64) + Sync {
    const STEPS: u64 = 1000;
    let shown = Mutex::new(None::<(Phase, ProgressBar)>);
    move |phase, done| {
        let Ok(mut shown) = shown.lock() else { return };
        shown.take_if(|(last, _)| *last != phase);
        let new = || (phase, progress_bar(&phase.to_string(), Some(STEPS)));
        shown.get_or_insert_with(new).1.set_position((done * STEPS as f64) as u64);
    }
}

/// How large `file` may grow: by the free space on its disk, and by `ulimit -f`.
#[allow(clippy::unnecessary_cast, reason = "the fields' types vary between systems")]
fn room_for(file: &File) -> Option<u64> {
    // SAFETY: all zeros is a value of both structures, and each call only fills in the one given.
    let (disk, limit) = unsafe {
        let (mut disk, mut limit): (libc::statvfs, libc::rlimit) = std::mem::zeroed();
        (
            (libc::fstatvfs(file.as_raw_fd(), &mut disk) == 0).then_some(disk),
            (libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) == 0).then_some(limit),
        )
    };
    // Some network file systems report no blocks at all.
    let disk = disk.filter(|disk| disk.f_blocks > 0);
    let free = disk.map(|disk| (disk.f_bavail as u64).saturating_mul(disk.f_frsize as u64));
    free.into_iter().chain(limit.map(|limit| limit.rlim_cur as u64)).min()
}

/// Bytes, or with K, M, G or T, powers of 1024 of them.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 500M or 6.5G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_in_powers_of_1024() {
        let sizes = ["12", "2k", "500M", "1.5GiB", "1 TB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [12, 2048, 500 << 20, 3 << 29, 1 << 40]);
        assert!(
            ["", "G", "0", "-1G", "3X", "1e9", "nan"].iter().all(|bad| parse_size(bad).is_err())
        );
    }

    #[test]
    fn the_index_is_named_after_the_reference() {
        for (reference, index) in [
            ("a/ref.fa", "a/ref.idx"),
            ("GRCh38.p14.FNA.gz", "GRCh38.p14.idx"),
            ("GRCh38.p14", "GRCh38.p14.idx"),
            ("genome.zst", "genome.idx"),
            ("odd.idx", "odd.idx.idx"),
        ] {
            assert_eq!(index_beside(Path::new(reference)), Path::new(index));
        }
    }
}
