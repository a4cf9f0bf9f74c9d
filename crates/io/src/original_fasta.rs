//! The FASTA file that an index was built from, which readers of CRAM need.
//!
//! An index holds no path, so that a genome gives the same bytes wherever it lies. `fmidx-build`
//! notes the path in an extended attribute of the file instead, and failing that the FASTA file is
//! looked for beside the index. A wrong file could give a reader wrong bases, so each contig's MD5
//! is compared with the index's, unless the note shows that neither file has changed.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use fmidx_index::{Contig, Index};
use md5::{Digest, Md5};

use crate::input::InputContext;
use crate::reference::{Contigs, read_reference};

const FASTA_ENDINGS: [&str; 5] = ["", ".fa", ".fasta", ".fna", ".fas"];
const COMPRESSED_ENDINGS: [&str; 3] = ["", ".gz", ".bgz"];

pub(crate) struct OriginalFasta {
    pub path: PathBuf,
    /// samtools reads it only if it is plain, or compressed by `bgzip`.
    pub is_plain_gzip: bool,
}

impl OriginalFasta {
    /// `given` is what `index` was opened as: its file, or the FASTA file itself.
    pub(crate) fn find(index: &Index, given: &Path, threads: usize) -> Option<Self> {
        let real = given.canonicalize().ok().filter(|path| path.is_file())?;
        let note = attribute::get(&real).unwrap_or_default();
        let noted = note.splitn(2, |&byte| byte == b'\n').nth(1).map(OsStr::from_bytes);
        let paths = [real.clone()].into_iter().chain(noted.map(PathBuf::from));
        let paths = paths.chain(names_beside(given)).chain(names_beside(&real));
        let mut found: Vec<Self> = Vec::new();
        for fasta in paths.filter_map(|path| Self::at(&path)) {
            if found.iter().all(|known| known.path != fasta.path) {
                found.push(fasta);
            }
        }
        found.sort_by_key(|fasta| fasta.is_plain_gzip);
        found.into_iter().find(|Self { path, .. }| {
            *path == real
                || note_of(&real, path).is_some_and(|now| now == note)
                || is_index_of(index, path, threads)
        })
    }

    /// `None` unless the file starts as FASTA or gzip does, and a header can hold its path.
    fn at(path: &Path) -> Option<Self> {
        let path = path.canonicalize().ok().filter(|path| path.is_file())?;
        path.to_str().filter(|text| !text.contains(char::is_control))?;
        let mut head = Vec::new();
        File::open(&path).ok()?.take(14).read_to_end(&mut head).ok()?;
        let is_plain_gzip = match head[..] {
            [b'>', ..] | [0x1f, 0x8b, _, 4, .., b'B', b'C'] => false,
            [0x1f, 0x8b, ..] => true,
            _ => return None,
        };
        Some(Self { path, is_plain_gzip })
    }
}

/// `ref.fa`, `ref.fna.gz` and their like, for `ref.idx`, `ref.fa.idx` or `ref.fa.gz`.
fn names_beside(path: &Path) -> impl Iterator<Item = PathBuf> {
    let stem = path.with_extension("").into_os_string();
    let endings = COMPRESSED_ENDINGS.map(|last| FASTA_ENDINGS.map(|first| [first, last].concat()));
    let name = move |ending: String| [&stem, OsStr::new(&ending)].join(OsStr::new("")).into();
    endings.into_iter().flatten().map(name)
}

/// Notes on the file of a new `index` that it was built from `fasta`, if the file system allows.
pub fn note_original_fasta(index: &Path, fasta: &Path) {
    let fasta = OriginalFasta::at(fasta).filter(|_| fasta != Path::new("-"));
    if let Some(note) = fasta.and_then(|fasta| note_of(index, &fasta.path)) {
        attribute::set(index, &note);
    }
}

/// A line with the sizes and times of both files, and then the path.
fn note_of(index: &Path, fasta: &Path) -> Option<Vec<u8>> {
    let stamp = |path: &Path| {
        let metadata = path.metadata().ok()?;
        Some(format!("{} {}.{:09}", metadata.len(), metadata.mtime(), metadata.mtime_nsec()))
    };
    Some(format!("{} {}\n{}", stamp(index)?, stamp(fasta)?, fasta.display()).into_bytes())
}

#[cfg(target_os = "linux")]
mod attribute {
    use std::ffi::{CStr, CString};
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;

    const NAME: &CStr = c"user.fmidx.fasta";

    pub fn set(path: &Path, value: &[u8]) {
        let Ok(path) = CString::new(path.as_os_str().as_bytes()) else { return };
        let (start, len) = (value.as_ptr().cast(), value.len());
        // SAFETY: both names are C strings, and `len` bytes can be read at `start`.
        unsafe { libc::setxattr(path.as_ptr(), NAME.as_ptr(), start, len, 0) };
    }

    pub fn get(path: &Path) -> Option<Vec<u8>> {
        let path = CString::new(path.as_os_str().as_bytes()).ok()?;
        let mut value = vec![0; 2 * libc::PATH_MAX as usize];
        let (start, room) = (value.as_mut_ptr().cast(), value.len());
        // SAFETY: both names are C strings, and `room` bytes can be written at `start`.
        let len = unsafe { libc::getxattr(path.as_ptr(), NAME.as_ptr(), start, room) };
        value.truncate(len.try_into().ok()?);
        Some(value)
    }
}

#[cfg(not(target_os = "linux"))]
mod attribute {
    pub fn set(_: &std::path::Path, _: &[u8]) {}

    pub fn get(_: &std::path::Path) -> Option<Vec<u8>> {
        None
    }
}

/// Whether `fasta` can be read, and holds just the contigs of `index`.
pub fn is_index_of(index: &Index, fasta: &Path, threads: usize) -> bool {
    let mut comparison =
        Comparison { expected: index.contigs(), name: Vec::new(), md5: None, upper: Vec::new() };
    read_reference(fasta, &mut comparison, &InputContext::new(threads, |_| ())).is_ok()
        && comparison.end_contig().is_ok()
        && comparison.expected.next().is_none()
}

/// Stops the reading of a FASTA file at its first contig that is not the expected one.
struct Comparison<I> {
    expected: I,
    name: Vec<u8>,
    /// `None` while the contig is empty. An index leaves such contigs out.
    md5: Option<Md5>,
    upper: Vec<u8>,
}

impl<'a, I: Iterator<Item = Contig<'a>>> Comparison<I> {
    fn end_contig(&mut self) -> Result<(), String> {
        let Some(md5) = self.md5.take() else { return Ok(()) };
        let md5: [u8; 16] = md5.finalize().into();
        let same = |contig: &Contig| contig.name_bytes == self.name && contig.md5 == md5;
        self.expected.next().filter(same).map(drop).ok_or_else(String::new)
    }
}

impl<'a, I: Iterator<Item = Contig<'a>>> Contigs for Comparison<I> {
    fn start(&mut self, name: &[u8], _: &[u8]) -> Result<(), String> {
        self.end_contig()?;
        name.clone_into(&mut self.name);
        Ok(())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        if !letters.is_empty() {
            self.upper.clear();
            self.upper.extend(letters.iter().map(u8::to_ascii_uppercase));
            self.md5.get_or_insert_default().update(&self.upper);
        }
        Ok(())
    }
}
