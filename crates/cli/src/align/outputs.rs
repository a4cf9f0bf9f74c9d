//! The open output files, and the encoding of what goes into them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use fmidx_io::{BGZF_EOF, BamEncoder, BgzfEncoder, Buffer, ClosedFile, OutputFile, same_file};

use super::config::Config;
use super::destinations::{Content, Destination};
use crate::common::refuse_overwrite;

/// Some text for each destination, in their order.
pub(super) type Parcel = Vec<Buffer>;

/// One thread's means of turning a parcel into the bytes of the files.
pub(super) struct Encoder<'a> {
    destinations: &'a [Destination],
    bam: Option<&'a BamEncoder<'a>>,
    bgzf: Option<BgzfEncoder>,
    binary: Vec<u8>,
    compressed: Buffer,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(destinations: &'a [Destination], bam: Option<&'a BamEncoder<'a>>) -> Self {
        Self { destinations, bam, bgzf: None, binary: Vec::new(), compressed: Buffer::default() }
    }

    pub(super) fn empty_parcel(&self) -> Parcel {
        self.destinations.iter().map(|_| Buffer::default()).collect()
    }

    pub(super) fn header(&mut self, sam_header: Buffer) -> Parcel {
        let mut parcel = self.empty_parcel();
        parcel[0] = sam_header;
        self.encode_with(&mut parcel, BamEncoder::header);
        parcel
    }

    pub(super) fn encode(&mut self, parcel: &mut Parcel) {
        self.encode_with(parcel, BamEncoder::records);
    }

    fn encode_with(
        &mut self,
        parcel: &mut Parcel,
        to_bam: fn(&BamEncoder<'a>, &Buffer, &mut Vec<u8>),
    ) {
        for (destination, text) in
            self.destinations.iter().zip(parcel).filter(|(d, _)| d.compressed)
        {
            let mut bytes = text.as_bytes();
            if let (Content::Bam, Some(bam)) = (destination.content, self.bam) {
                self.binary.clear();
                to_bam(bam, text, &mut self.binary);
                bytes = &self.binary;
            }
            self.compressed.clear();
            self.bgzf.get_or_insert_default().compress(bytes, &mut self.compressed);
            text.clear();
            text.push(self.compressed.as_bytes());
        }
    }
}

/// Every file that the run writes. They appear when [`Outputs::finish`] succeeds, or never.
pub(super) struct Outputs {
    files: Vec<Output>,
    summary: Option<Output>,
}

impl Outputs {
    pub(super) fn create(config: &Config, index: &Path) -> Result<Self> {
        let inputs: Vec<&Path> = config.read_paths().map(PathBuf::as_path).chain([index]).collect();
        let paths = config.destinations.iter().map(|destination| &destination.path);
        let paths: Vec<&PathBuf> = paths.chain(&config.summary).collect();
        for (i, path) in paths.iter().enumerate() {
            refuse_overwrite(path, &inputs)?;
            if super::reference::is_index(path) {
                bail!("{}: this output is an index; choose another name", path.display());
            } else if paths[..i].iter().any(|other| same_file(as_file(path), as_file(other))) {
                bail!("{}: two outputs would be this one file; name them apart", path.display());
            }
        }
        let create = |d: &Destination| Output::create(&d.path, d.compressed);
        Ok(Self {
            files: config.destinations.iter().map(create).collect::<Result<_>>()?,
            summary: config.summary.as_ref().map(|path| Output::create(path, false)).transpose()?,
        })
    }

    pub(super) fn write(&mut self, parcel: &Parcel) -> Result<()> {
        self.files.iter_mut().zip(parcel).try_for_each(|(file, text)| file.write(text.as_bytes()))
    }

    pub(super) fn finish(mut self, summary: impl FnOnce(&Path) -> String) -> Result<()> {
        if let Some(mut file) = self.summary.take() {
            file.write(summary(&file.path).as_bytes())?;
            self.files.push(file);
        }
        // The alignments come last, so that a BAM stream is ended only if all else went well.
        let closed: Vec<_> =
            self.files.into_iter().rev().map(Output::close).collect::<Result<_>>()?;
        for (path, file) in closed {
            file.publish().map_err(|error| failure(&path, error))?;
        }
        Ok(())
    }
}

fn as_file(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("/dev/stdout") } else { path }
}

struct Output {
    path: PathBuf,
    file: OutputFile,
    compressed: bool,
}

impl Output {
    fn create(path: &Path, compressed: bool) -> Result<Self> {
        let file = OutputFile::create(path).map_err(|error| failure(path, error))?;
        Ok(Self { path: path.to_owned(), file, compressed })
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|error| failure(&self.path, error))
    }

    fn close(mut self) -> Result<(PathBuf, ClosedFile)> {
        if self.compressed {
            self.write(BGZF_EOF)?;
        }
        let file = self.file.close().map_err(|error| failure(&self.path, error))?;
        Ok((self.path, file))
    }
}

fn failure(path: &Path, error: io::Error) -> anyhow::Error {
    if as_file(path) == Path::new("/dev/stdout") {
        anyhow::Error::new(error).context("standard output: cannot write")
    } else {
        // As mere text, so that a closed pipe here is reported, and not taken for `| head`.
        anyhow!("{}: cannot write: {error}", path.display())
    }
}
