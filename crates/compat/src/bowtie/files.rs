//! `--al`, `--un` and `--max`. Bowtie makes such a file only once it has a read for it.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::args::Args;
use crate::run::Run;

/// What became of a read or a pair.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Aligned,
    Unaligned,
    TooMany,
}

pub struct ReadFile {
    pub path: PathBuf,
    pub fates: [Fate; 2],
    /// `None` for a file of single reads.
    pub mate: Option<usize>,
    is_new: bool,
}

impl ReadFile {
    pub fn all(args: &Args, run: &Run) -> Vec<Self> {
        let is_read = |mate: &Option<usize>| {
            run.reading.mixed
                || run.sources.iter().any(|source| source.is_paired() == mate.is_some())
        };
        let otherwise = if args.has("--max") { Fate::Unaligned } else { Fate::TooMany };
        let flags = [
            ("--al", [Fate::Aligned; 2]),
            ("--un", [Fate::Unaligned, otherwise]),
            ("--max", [Fate::TooMany; 2]),
        ];
        let mut files = Vec::new();
        for (flag, fates) in flags {
            let Some(given) = args.path(flag) else { continue };
            for mate in [None, Some(0), Some(1)].into_iter().filter(is_read) {
                let path = mate.map_or(given.clone(), |mate| numbered(&given, mate));
                files.push(Self { is_new: path.symlink_metadata().is_err(), path, fates, mate });
            }
        }
        files
    }

    /// Removes the file if this run made it, and put nothing into it.
    pub fn remove_if_unused(&self) {
        if self.is_new && fs::metadata(&self.path).is_ok_and(|file| file.len() == 0) {
            // An empty file that stays does no harm.
            drop(fs::remove_file(&self.path));
        }
    }
}

/// `un.fq` becomes `un_1.fq`.
fn numbered(path: &Path, mate: usize) -> PathBuf {
    if path == Path::new("/dev/null") {
        return path.to_owned();
    }
    let name = path.file_name().unwrap_or_default().as_bytes();
    let dot = name.iter().rposition(|&byte| byte == b'.').unwrap_or(name.len());
    path.with_file_name(OsStr::from_bytes(
        &[&name[..dot], &[b'_', b'1' + mate as u8], &name[dot..]].concat(),
    ))
}
