//! `--un`, `--al` and their kin: the files' names, and which reads go into each.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_io::Buffer;

use crate::args::Args;
use crate::bowties::copy_read;
use crate::run::{Fragment, Packing};

const KINDS: [&str; 5] = ["un", "al", "un-conc", "al-conc", "un-mates"];
const PACKINGS: [(&str, Packing); 4] = [
    ("", Packing::Plain),
    ("-gz", Packing::Gzip),
    ("-bz2", Packing::Bzip2),
    ("-zst", Packing::Zstd),
];

#[derive(Clone)]
pub struct ReadFile {
    pub path: PathBuf,
    kind: &'static str,
    /// `None` for a file of single reads.
    mate: Option<usize>,
    pub packing: Packing,
}

impl ReadFile {
    pub fn all(args: &Args) -> Vec<Self> {
        let mut files = Vec::new();
        for (kind, (suffix, packing)) in
            KINDS.into_iter().flat_map(|kind| PACKINGS.map(|packing| (kind, packing)))
        {
            let Some(path) = args.path(&format!("--{kind}{suffix}")) else { continue };
            let mates: &[_] = if kind.contains('-') { &[Some(0), Some(1)] } else { &[None] };
            files.extend(mates.iter().map(|&mate| Self {
                path: name(&path, kind, mate),
                kind,
                mate,
                packing,
            }));
        }
        files
    }
}

/// A `%` becomes the mate's number, or else that goes before the extension. A folder gets a file.
fn name(path: &Path, kind: &str, mate: Option<usize>) -> PathBuf {
    let path = match mate {
        _ if !path.is_dir() => path.to_owned(),
        None => path.join(format!("{kind}-seqs")),
        Some(_) => path.join(format!("{kind}-mate")),
    };
    let Some(mate) = mate.filter(|_| path != Path::new("/dev/null")) else { return path };
    let (name, digit) = (path.file_name().unwrap_or_default().as_bytes(), b'1' + mate as u8);
    let name = if name.contains(&b'%') {
        name.iter().map(|&byte| if byte == b'%' { digit } else { byte }).collect()
    } else {
        let dot = name.iter().rposition(|&byte| byte == b'.').unwrap_or(name.len());
        [&name[..dot], &[b'.', digit], &name[dot..]].concat()
    };
    path.with_file_name(OsStr::from_bytes(&name))
}

/// One thread's reads on their way to the files.
pub struct Copier<'a> {
    files: &'a [ReadFile],
    /// For each file, the text of this batch.
    texts: Vec<Buffer>,
}

impl<'a> Copier<'a> {
    pub fn new(files: &'a [ReadFile]) -> Self {
        Self { files, texts: files.iter().map(|_| Buffer::default()).collect() }
    }

    pub fn take(&mut self, fragment: &Fragment<'_>, aligned: [bool; 2], concordant: bool) {
        for (file, text) in self.files.iter().zip(&mut self.texts) {
            let mate = file.mate.unwrap_or(0);
            let fits = if file.kind.ends_with("conc") { concordant } else { aligned[mate] };
            if file.mate.is_some() == fragment.is_pair() && fits == file.kind.starts_with("al") {
                copy_read(fragment, mate, text);
            }
        }
    }

    pub fn end_batch(&mut self, buffers: &mut [Buffer]) {
        for ((file, text), out) in self.files.iter().zip(&mut self.texts).zip(buffers) {
            file.packing.push(text.as_bytes(), out);
            text.clear();
        }
    }
}
