//! The open output files, and the encoding of what goes into them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fmidx_io::{
    BGZF_EOF, BgzfEncoder, Buffer, ClosedFile, OutputFile, input_name, same_file, same_stream,
};

use crate::error::Error;
use crate::index_file::is_index;
use crate::job::{Destination, Job};

type Result<T> = std::result::Result<T, Error>;

/// Some bytes for each destination, in their order.
pub(crate) type Parcel = Vec<Buffer>;

/// One thread's means of turning a parcel into the bytes of the files.
pub(crate) struct Encoder<'a> {
    destinations: &'a [Destination],
    bgzf: Option<BgzfEncoder>,
    compressed: Buffer,
}

impl<'a> Encoder<'a> {
    pub(crate) fn new(destinations: &'a [Destination]) -> Self {
        Self { destinations, bgzf: None, compressed: Buffer::default() }
    }

    pub(crate) fn empty_parcel(&self) -> Parcel {
        self.destinations.iter().map(|_| Buffer::default()).collect()
    }

    pub(crate) fn header(&mut self, header: Buffer) -> Parcel {
        let mut parcel = self.empty_parcel();
        parcel[0] = header;
        self.encode(&mut parcel);
        parcel
    }

    pub(crate) fn encode(&mut self, parcel: &mut Parcel) {
        for (_, bytes) in self.destinations.iter().zip(parcel).filter(|(d, _)| d.compressed) {
            self.compressed.clear();
            self.bgzf.get_or_insert_default().compress(bytes.as_bytes(), &mut self.compressed);
            bytes.clear();
            bytes.push(self.compressed.as_bytes());
        }
    }
}

/// Every file that the run writes. They appear when [`Outputs::finish`] succeeds, or never.
pub struct Outputs {
    files: Vec<Output>,
    summary: Option<Output>,
}

impl Outputs {
    pub fn create(job: &Job) -> Result<Self> {
        let inputs: Vec<&PathBuf> = job.read_paths().chain([&job.index]).collect();
        let paths = job.destinations.iter().map(|destination| &destination.path);
        let paths: Vec<&Path> = paths.chain(&job.summary).map(|path| as_file(path)).collect();
        for (i, &path) in paths.iter().enumerate() {
            refuse_overwrite(path, &inputs)?;
            if is_index(path) {
                return Err(Error::OutputIsIndex(path.to_owned()));
            } else if paths[..i].iter().any(|other| same_stream(path, other)) {
                return Err(Error::SharedOutput(path.to_owned()));
            }
        }
        let create = |d: &Destination| Output::create(&d.path, d.compressed);
        Ok(Self {
            files: job.destinations.iter().map(create).collect::<Result<_>>()?,
            summary: job.summary.as_ref().map(|path| Output::create(path, false)).transpose()?,
        })
    }

    pub(crate) fn write(&mut self, parcel: &Parcel) -> Result<()> {
        self.files.iter_mut().zip(parcel).try_for_each(|(file, text)| file.write(text.as_bytes()))
    }

    /// `summary` gives the text of the file of that name, if the job has one.
    pub fn finish(mut self, summary: impl FnOnce(&Path) -> String) -> Result<()> {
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

/// Refuses an output that would replace one of `inputs`. `-` is the standard stream.
pub fn refuse_overwrite(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<()> {
    let output = as_file(output);
    for input in inputs.iter().map(AsRef::as_ref) {
        let read = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
        if same_file(output, read) {
            return Err(Error::OutputIsInput { output: output.into(), input: input_name(input) });
        }
    }
    Ok(())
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

fn failure(path: &Path, cause: io::Error) -> Error {
    match as_file(path) == Path::new("/dev/stdout") {
        true => Error::StandardOutput(cause),
        false => Error::Write { path: path.to_owned(), cause },
    }
}
