//! From the mapper's records to bytes: SAM or BAM, and the files of reads.

use fmidx_index::Index;
use fmidx_io::{Batch, Buffer, Formatter, SamOptions};
use fmidx_options::ReadStructures;
use fmidx_record::fields::Methylation;
use fmidx_record::{Read, Record, Role};

use crate::job::Job;

/// Formats one worker's records. `out` has a buffer for each of the job's destinations, and
/// `reads` are those of `batch` as they were prepared.
pub trait RecordWriter: Send {
    /// Takes the records of `batch` in the mapper's order.
    fn write(&mut self, record: &Record<'_>, batch: &Batch, reads: &[Read<'_>], out: &mut [Buffer]);

    /// Takes a primary record that has been filtered out. Its read may still go to a file of reads.
    fn leave_out(
        &mut self,
        _primary: &Record<'_>,
        _batch: &Batch,
        _read: Read<'_>,
        _out: &mut [Buffer],
    ) {
    }

    /// Follows the last record of `batch`, for a writer that holds records back.
    fn end_batch(&mut self, _batch: &Batch, _reads: &[Read<'_>], _out: &mut [Buffer]) {}

    /// The batches from now on are of this lane: see [`fmidx_io::SamOptions::lanes`].
    fn begin_lane(&mut self, _lane: usize) {}

    /// The methylation calls in the tags that it has written.
    fn methylation(&self) -> Option<Methylation> {
        None
    }
}

/// What goes into one file of reads.
#[derive(Clone, Copy)]
pub struct Selection {
    pub fragments: Fragments,
    /// 0 for single reads and first mates, 1 for second mates.
    pub mate: usize,
}

#[derive(Clone, Copy)]
pub enum Fragments {
    UnalignedSingles,
    AlignedSingles,
    ImproperPairs,
    ProperPairs,
    UnalignedPairs,
}

impl Fragments {
    pub fn are_pairs(self) -> bool {
        !matches!(self, Self::UnalignedSingles | Self::AlignedSingles)
    }

    fn include(self, primary: &Record<'_>) -> bool {
        let is_aligned = primary.alignment.is_some();
        match (self, &primary.mate) {
            (Self::UnalignedSingles, None) => !is_aligned,
            (Self::AlignedSingles, None) => is_aligned,
            (Self::ImproperPairs, Some(mate)) => !mate.proper,
            (Self::ProperPairs, Some(mate)) => mate.proper,
            (Self::UnalignedPairs, Some(mate)) => !is_aligned && mate.alignment.is_none(),
            _ => false,
        }
    }
}

/// Writes the output of `fmidx-align`. The stand-ins for other aligners have writers of their own.
pub struct StandardWriter<'a> {
    formatter: Formatter<'a>,
    omit_unaligned: bool,
    selections: &'a [Selection],
    /// Whether the files of reads get them as they are in the records, and not in the input.
    copies_trimmed: bool,
    sam: &'a SamOptions,
    inline_umis: Option<&'a ReadStructures>,
    /// Those of the current record, with a tab after each.
    umi_tags: Vec<u8>,
}

impl<'a> StandardWriter<'a> {
    /// There is one of `selections` for each of the job's files of reads.
    pub fn new(job: &'a Job, index: &'a Index, selections: &'a [Selection]) -> Self {
        let formatter = Formatter::new(index, &job.options.sam, job.worker_format());
        let trimming = &job.options.trimming;
        let copies_trimmed = trimming.cuts_adapters || trimming.min_quality > 0;
        Self {
            formatter,
            omit_unaligned: job.omit_unaligned,
            selections,
            copies_trimmed,
            sam: &job.options.sam,
            inline_umis: trimming.inline_umis(),
            umi_tags: Vec::new(),
        }
    }

    #[inline]
    fn note_umi(&mut self, record: &Record<'_>, batch: &Batch) {
        if let Some(structures) = self.inline_umis {
            let reads = record.fragment().map(|read| batch.read(read));
            self.umi_tags.clear();
            structures.write_umi_tags(reads, &mut self.umi_tags);
        }
    }

    /// The UMI's tags go before the read's own, so that an `RX` among those gives way, to `CO`.
    #[inline(never)]
    fn write_with_umi(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut Buffer,
    ) {
        let len = self.umi_tags.len();
        self.umi_tags.extend(self.sam.label(batch, record.read).comment);
        self.formatter.write_with_comment(record, batch, reads, Some(&self.umi_tags), out);
        self.umi_tags.truncate(len);
    }

    /// Copies a read to each file that selects it.
    fn copy_read(&self, primary: &Record<'_>, batch: &Batch, read: Read<'_>, files: &mut [Buffer]) {
        let mate = if batch.is_paired() { primary.read % 2 } else { 0 };
        for (selection, file) in self.selections.iter().zip(files) {
            if selection.mate == mate && selection.fragments.include(primary) {
                let text = batch.record(primary.read);
                match self.copies_trimmed {
                    true => write_with_bases(text, &self.umi_tags, read, file),
                    false => write_line(text, file),
                }
            }
        }
    }
}

/// The last line of a file may lack its end.
fn write_line(text: &[u8], file: &mut Buffer) {
    file.push(text);
    if !matches!(text.last(), Some(b'\n' | b'\r')) {
        file.push(b"\n");
    }
}

/// Writes a `record` of FASTQ or FASTA with the bases and qualities of `read` in place of its own.
/// `tags`, which have a tab after each, go at the end of its title.
fn write_with_bases(record: &[u8], tags: &[u8], read: Read<'_>, file: &mut Buffer) {
    let title =
        record.trim_ascii_start().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    file.push(title);
    if let Some(tags) = tags.strip_suffix(b"\t") {
        file.push(b"\t");
        file.push(tags);
    }
    let lines = [b"", read.bases, b"+", read.qualities];
    lines[..if title.starts_with(b"@") { 4 } else { 2 }]
        .iter()
        .for_each(|line| write_line(line, file));
}

impl RecordWriter for StandardWriter<'_> {
    fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut [Buffer],
    ) {
        self.note_umi(record, batch);
        if record.alignment.is_some() || !self.omit_unaligned {
            match self.inline_umis {
                Some(_) => self.write_with_umi(record, batch, reads, &mut out[0]),
                None => self.formatter.write(record, batch, reads, &mut out[0]),
            }
        }
        if record.role == Role::Primary && !self.selections.is_empty() {
            self.copy_read(record, batch, reads[record.read], &mut out[1..]);
        }
    }

    fn leave_out(
        &mut self,
        primary: &Record<'_>,
        batch: &Batch,
        read: Read<'_>,
        out: &mut [Buffer],
    ) {
        self.note_umi(primary, batch);
        self.copy_read(primary, batch, read, &mut out[1..]);
    }

    fn begin_lane(&mut self, lane: usize) {
        self.formatter.begin_lane(lane);
    }

    fn methylation(&self) -> Option<Methylation> {
        self.formatter.methylation()
    }
}
