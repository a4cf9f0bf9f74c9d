//! `--un`, `--al` and the like: the files' names, and which reads go into each.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_io::Buffer;

use crate::args::Args;
use crate::bowties::{copy_read, with_mate_number};
use crate::run::{Compression, Fragment};

const KINDS: [&str; 5] = ["un", "al", "un-conc", "al-conc", "un-mates"];
const COMPRESSIONS: [(&str, Compression); 4] = [
    ("", Compression::Plain),
    ("-gz", Compression::Gzip),
    ("-bz2", Compression::Bzip2),
    ("-zst", Compression::Zstd),
];

#[derive(Clone)]
pub struct ReadFile {
    pub path: PathBuf,
    kind: &'static str,
    /// `None` for a file of single reads.
    mate: Option<usize>,
    pub compression: Compression,
}

impl ReadFile {
    pub fn all(args: &Args) -> Vec<Self> {
        let mut files = Vec::new();
        for (kind, (suffix, compression)) in
            KINDS.into_iter().flat_map(|kind| COMPRESSIONS.map(|compression| (kind, compression)))
        {
            let Some(path) = args.path(&format!("--{kind}{suffix}")) else { continue };
            let mates: &[_] = if kind.contains('-') { &[Some(0), Some(1)] } else { &[None] };
            files.extend(mates.iter().map(|&mate| Self {
                path: name(&path, kind, mate),
                kind,
                mate,
                compression,
            }));
        }
        files
    }
}

/// A `%` becomes the mate's number, which otherwise goes before the extension. If `path` is a
/// folder, the file goes into it.
fn name(path: &Path, kind: &str, mate: Option<usize>) -> PathBuf {
    let path = match mate {
        _ if !path.is_dir() => path.to_owned(),
        None => path.join(format!("{kind}-seqs")),
        Some(_) => path.join(format!("{kind}-mate")),
    };
    let Some(mate) = mate else { return path };
    let name = path.file_name().unwrap_or_default().as_bytes();
    if !name.contains(&b'%') {
        return with_mate_number(&path, b'.', mate);
    }
    let name = name.iter().map(|&byte| if byte == b'%' { b'1' + mate as u8 } else { byte });
    path.with_file_name(OsStr::from_bytes(&name.collect::<Vec<_>>()))
}

/// Collects one thread's reads for each file, and compresses them a batch at a time.
pub struct ReadFileWriter<'a> {
    files: &'a [ReadFile],
    /// For each file, the text of this batch.
    texts: Vec<Buffer>,
}

impl<'a> ReadFileWriter<'a> {
    pub fn new(files: &'a [ReadFile]) -> Self {
        Self { files, texts: files.iter().map(|_| Buffer::default()).collect() }
    }

    pub fn add(&mut self, fragment: &Fragment<'_>, aligned: [bool; 2], concordant: bool) {
        for (file, text) in self.files.iter().zip(&mut self.texts) {
            let mate = file.mate.unwrap_or(0);
            let is_aligned = if file.kind.ends_with("conc") { concordant } else { aligned[mate] };
            if file.mate.is_some() == fragment.is_pair()
                && is_aligned == file.kind.starts_with("al")
            {
                copy_read(fragment, mate, text);
            }
        }
    }

    pub fn end_batch(&mut self, buffers: &mut [Buffer]) {
        for ((file, text), out) in self.files.iter().zip(&mut self.texts).zip(buffers) {
            file.compression.push(text.as_bytes(), out);
            text.clear();
        }
    }
}
