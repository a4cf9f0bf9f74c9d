//! The open output files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use fmidx_index::Index;
use fmidx_io::{
    BGZF_EOF, BgzfEncoder, CRAM_EOF, ClosedFile, FileIndexer, Format, Header, OutputFile,
    PagePreparer, Part, Recoder, input_name, same_file, same_stream,
};
use fmidx_sort::Sorter;
use fmidx_sort::Umi;

use crate::error::Error;
use crate::finishing::Finished;
use crate::index_file::{WatchedIndex, is_index};
use crate::job::Job;
use crate::observers::timed;
use crate::qc::{Merging, Qc, Seen};
use crate::writing::encoder::Buffers;

type Result<T> = std::result::Result<T, Error>;

/// The bytes of records that a thread encodes at once. For BAM they stay in the L2 cache; a
/// container of CRAM compresses well from some thousands of records on.
const PART_LEN: usize = 1 << 20;
const CRAM_PART_LEN: usize = 2 << 20;
/// From about so many threads on, they compress sorted records as fast as one can write them.
const THREADS_THAT_OUTRUN_WRITING: usize = 8;

/// Every file that the run writes. They appear when [`Outputs::finish`] succeeds, or never.
pub struct Outputs {
    /// The alignments, then any files of reads.
    files: Vec<Output>,
    /// It sees all that goes into the alignments' file, and makes its BAI, CSI or CRAI.
    indexer: FileIndexer,
    file_index: Option<Output>,
    reports: Vec<Output>,
    /// Reports that are not written after all.
    left_out: Vec<PathBuf>,
    qc: Option<Arc<Qc>>,
    /// The time spent in [`Outputs::write`].
    pub(crate) write_time: Duration,
    /// The records that wait for [`Outputs::merge`].
    pub(crate) held: Option<Sorter>,
}

impl Outputs {
    pub fn create(job: &Job) -> Result<Self> {
        let paths: Vec<_> = named_outputs(job).collect();
        for (i, path) in paths.iter().enumerate() {
            refuse_clash(path, job, paths[..i].iter().copied())?;
        }
        let mut files = Vec::new();
        for (number, file) in job.destinations.iter().enumerate() {
            let end = match job.format {
                Format::Cram if number == 0 => CRAM_EOF,
                _ if file.compressed => BGZF_EOF,
                _ => b"",
            };
            files.push(Output::create(&file.path, end)?);
        }
        Ok(Self {
            files,
            indexer: FileIndexer::default(),
            file_index: None,
            reports: job.reports.iter().map(|p| Output::create(p, b"")).collect::<Result<_>>()?,
            left_out: Vec::new(),
            qc: None,
            write_time: Duration::ZERO,
            held: None,
        })
    }

    /// Writes the header, and returns the sorter that the records must go to, if there is one.
    pub(crate) fn begin(
        &mut self,
        job: &Job,
        index: &Index,
        mut header: Header<'_>,
        warn: fn(&str),
    ) -> Result<Option<Sorter>> {
        let (encoding, file) = (job.encoding(), &mut self.files[0]);
        let folder = file.file.folder();
        let umi = header.has_inline_umis.then_some(Umi::RX);
        let room = || job.finishing.room(job, index, folder);
        let sorter = job.finishing.sorter(index, header.read_groups(), umi, room, job.threads)?;
        let temp_dir = || room().temp_dir;
        self.qc = Qc::new(job, index, header.read_groups(), temp_dir, warn)?.map(Arc::new);
        self.indexer = FileIndexer::new(index, encoding, folder.is_some());
        if let Some(extension) = self.indexer.extension() {
            let path = extended(&file.path, extension);
            refuse_clash(&path, job, named_outputs(job))?;
            warn_of_old_indexes(&file.path, &path, warn);
            match Output::create(&path, b"") {
                Err(error) if file.file.is_in_read_only_folder() => {
                    warn(&format!("{error}; the alignments are written without this index"));
                }
                created => self.file_index = Some(created?),
            }
        }
        if encoding.format == Format::Cram {
            header.name_reference(&job.index, job.threads, warn);
        }

        if encoding.sorted {
            header.set_sorted();
        }
        let mut bytes = header.encode(encoding.format);
        if encoding.compressed {
            let plain = std::mem::take(&mut bytes);
            BgzfEncoder::new(encoding.level).compress(plain.as_bytes(), &mut bytes);
        }
        file.write(bytes.as_bytes())?;
        Ok(sorter)
    }

    /// That of the alignments, unless they go to a stream.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.files[0].file.folder()
    }

    pub(crate) fn write(&mut self, buffers: &mut Buffers) -> Result<()> {
        timed(&mut self.write_time, || {
            self.indexer.number_containers(buffers[0].as_bytes_mut());
            let mut files = self.files.iter_mut().zip(buffers);
            files.try_for_each(|(file, text)| file.write(text.as_bytes()))
        })
    }

    /// Writes to the job's destination of that number, unless anything has been written to it.
    pub fn write_if_empty(&mut self, destination: usize, bytes: &[u8]) -> Result<()> {
        let file = &mut self.files[destination];
        if file.len == 0 { file.write(bytes) } else { Ok(()) }
    }

    /// Writes the records that were held back to be sorted or marked, if any were. `progress` is
    /// told how many are done, and of how many.
    pub fn merge(
        &mut self,
        job: &Job,
        index: &WatchedIndex,
        progress: &(dyn Fn(u64, u64) + Sync),
    ) -> Result<Option<Finished>> {
        let Some(sorter) = self.held.take() else { return Ok(None) };
        let began = Instant::now();
        let mut sorted = sorter.finish()?;
        let (metrics, marking) = (sorted.metrics.take(), began.elapsed());
        let (count, runs, spilled_bytes) = (sorted.count, sorted.runs, sorted.spilled_bytes);
        let encoding = job.encoding();
        let part_len = if encoding.format == Format::Cram { CRAM_PART_LEN } else { PART_LEN };
        let file = &mut self.files[0];
        let has_many_threads = job.threads >= THREADS_THAT_OUTRUN_WRITING;
        let pages = has_many_threads.then(|| PagePreparer::new(&file.file, file.len)).flatten();
        let (qc, mut seen) = (Merging::new(job, index, self.qc.as_deref())?, Seen::default());
        let new_encoder = || (Recoder::new(index, encoding), qc.collector());
        let encode = |(recoder, collector): &mut (Recoder, _), records: &[u8]| {
            let seen = qc.see(collector, records)?;
            let part = recoder.recode(records);
            pages.iter().for_each(|pages| pages.expect(part.bytes.len()));
            index.check().map(|()| (part, seen))
        };
        let write = |part: Result<(Part, Seen)>, done| {
            let (mut part, more) = part?;
            seen.add(more);
            progress(done, count);
            pages.iter().for_each(PagePreparer::extend_file);
            self.indexer.add(&mut part, file.len);
            file.write(&part.bytes)
        };
        let serial = sorted.drain(part_len, new_encoder, encode, write)?;
        pages.map_or(Ok(()), PagePreparer::finish).map_err(|error| failure(&file.path, error))?;
        let merging = began.elapsed() - marking;

        let is_track = |report: &&Output| job.qc.track.iter().any(|(path, _)| *path == report.path);
        let track = self.reports.iter().find(is_track);
        let (depths, duplicates_by_group) = qc
            .finish(seen, track.map(|track| track.file.file()))
            .map_err(|error| match (error, track) {
            (fmidx_coverage::Error::Track(cause), Some(track)) => failure(&track.path, cause),
            (error, _) => error.into(),
        })?;
        index.check()?;
        let coverage = began.elapsed() - marking - merging;
        Ok(Some(Finished {
            metrics,
            duplicates_by_group,
            depths,
            runs,
            spilled_bytes,
            marking,
            merging,
            coverage,
            serial,
        }))
    }

    /// Writes one of the job's reports.
    pub fn write_report(&mut self, path: &Path, text: &[u8]) -> Result<()> {
        let report = self.reports.iter_mut().find(|report| report.path == path);
        report.expect("the job names its reports").write(text)
    }

    /// Drops one of the job's reports, which has nothing to hold. An earlier run's file of that
    /// name goes too, as it would pass for this run's.
    pub fn leave_out_report(&mut self, path: &Path) {
        self.reports.retain(|report| report.path != path);
        self.left_out.push(path.to_owned());
    }

    /// Known once the header is written, if the job wants figures or a track.
    pub fn qc(&self) -> Option<Arc<Qc>> {
        self.qc.clone()
    }

    /// Where the alignments go, unless that is a stream or a device.
    pub fn alignments_file(&self) -> Option<&Path> {
        self.files[0].file.is_regular().then_some(&self.files[0].path)
    }

    /// Closes the files, and gives them their names.
    pub fn finish(self) -> Result<()> {
        assert!(self.held.is_none(), "held records are merged first");
        // The alignments come last, so that a BAM stream is ended only if all else went well.
        let files = self.reports.into_iter().chain(self.files.into_iter().rev());
        let mut closed: Vec<_> = files.map(Output::close).collect::<Result<_>>()?;
        // Readers distrust an index that is older than its file.
        if let Some((mut file, bytes)) = self.file_index.zip(self.indexer.finish()) {
            file.write(&bytes)?;
            closed.push(file.close()?);
        }
        for (path, file) in closed {
            file.publish().map_err(|error| failure(&path, error))?;
        }
        for path in self.left_out.iter().filter(|path| path.is_file()) {
            std::fs::remove_file(path).map_err(|error| failure(path, error))?;
        }
        Ok(())
    }
}

fn named_outputs(job: &Job) -> impl Iterator<Item = &Path> {
    let paths = job.destinations.iter().map(|destination| &destination.path);
    paths.chain(&job.reports).map(|path| as_file(path))
}

fn refuse_clash<'a>(
    path: &Path,
    job: &Job,
    mut others: impl Iterator<Item = &'a Path>,
) -> Result<()> {
    let inputs = job.read_paths().chain([&job.index]).chain(job.other_inputs());
    refuse_overwrite(path, &inputs.collect::<Vec<_>>())?;
    if is_index(path) {
        Err(Error::OutputIsIndex(path.to_owned()))
    } else if others.any(|other| same_stream(path, other)) {
        Err(Error::SharedOutput(path.to_owned()))
    } else {
        Ok(())
    }
}

fn extended(path: &Path, extension: &str) -> PathBuf {
    let mut path = path.as_os_str().to_owned();
    path.push(extension);
    path.into()
}

/// A BAM's index can have four names, and each reader has its own favourite.
fn warn_of_old_indexes(file: &Path, new_index: &Path, warn: fn(&str)) {
    if new_index.extension().is_some_and(|extension| extension == "crai") {
        return;
    }
    let names = [file, &file.with_extension("")].map(|f| [".bai", ".csi"].map(|e| extended(f, e)));
    for old in names.as_flattened().iter().filter(|old| *old != new_index && old.exists()) {
        let (old, new) = (old.display(), new_index.display());
        warn(&format!("{old}: remove this old index, or some programs will take it for {new}"));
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
    len: u64,
    /// The bytes that tell a reader that nothing is missing.
    end: &'static [u8],
}

impl Output {
    fn create(path: &Path, end: &'static [u8]) -> Result<Self> {
        let file = OutputFile::create(path).map_err(|error| failure(path, error))?;
        Ok(Self { path: path.to_owned(), file, len: 0, end })
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.file.write_all(bytes).map_err(|error| failure(&self.path, error))
    }

    fn close(mut self) -> Result<(PathBuf, ClosedFile)> {
        self.write(self.end)?;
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
