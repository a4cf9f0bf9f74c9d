//! The records of a batch of reads, as SAM or BAM.

use fmidx_index::Index;
use fmidx_index::internal::Simd;
use fmidx_record::fields::{Describer, FieldOptions, Label, Methylation};
use fmidx_record::{Buffer, Read, Record};

use super::bam::write_bam;
use super::format::Format;
use super::header::ReadGroup;
use super::sam::write_sam;
use crate::reads::Batch;

/// How many reads ahead the input is prefetched: enough to cover a miss in the L2 cache.
const PREFETCH_DISTANCE: usize = 2;

/// What the user may choose about the records.
#[derive(Clone, Debug, Default)]
pub struct SamOptions {
    pub read_group: Option<ReadGroup>,
    /// Instead of `read_group`, one for each source. Each source is then a *lane*, and is aligned by itself.
    pub lanes: Vec<ReadGroup>,
    /// Whether the text after each read's name becomes tags.
    pub comments: bool,
    pub fields: FieldOptions,
}

impl SamOptions {
    /// Those for the header.
    pub fn read_groups(&self) -> Vec<ReadGroup> {
        let all: Vec<_> = self.read_group.iter().chain(&self.lanes).collect();
        let firsts = all.iter().enumerate().filter(|(i, group)| !all[..*i].contains(group));
        firsts.map(|(_, &group)| group.clone()).collect()
    }

    /// What the records say of one read of `batch`.
    #[inline(always)]
    pub fn label<'a>(&'a self, batch: &'a Batch, read: usize) -> Label<'a> {
        Label {
            name: batch.name(read),
            comment: if self.comments || batch.is_tagged() { batch.comment(read) } else { b"" },
            read_group: self.read_group.as_ref().map(|group| group.id().as_bytes()),
            is_tagged: batch.is_tagged(),
            failed_qc: batch.failed_qc(read),
            is_plain: batch.is_plain(read),
        }
    }
}

/// Writes the mapper's records. It must be given them in the mapper's order.
pub struct Formatter<'a> {
    describer: Describer<'a>,
    options: &'a SamOptions,
    lane: Option<&'a ReadGroup>,
    format: Format,
    simd: Simd,
}

impl<'a> Formatter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions, format: Format) -> Self {
        Self::with_simd(index, options, format, Simd::detect())
    }

    pub(super) fn with_simd(
        index: &'a Index,
        options: &'a SamOptions,
        format: Format,
        simd: Simd,
    ) -> Self {
        Self {
            describer: Describer::new(index, options.fields, simd),
            options,
            lane: None,
            format,
            simd,
        }
    }

    /// The records from now on are of this lane, if there are lanes.
    pub fn begin_lane(&mut self, lane: usize) {
        self.lane = self.options.lanes.get(lane);
    }

    /// See [`Describer::methylation`].
    pub fn methylation(&self) -> Option<Methylation> {
        self.describer.methylation()
    }

    /// Appends a record to `out`. `reads` are those of `batch`, as aligned.
    pub fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut Buffer,
    ) {
        self.write_with_comment(record, batch, reads, None, out);
    }

    /// The same, with a `comment` in place of the read's own.
    pub fn write_with_comment(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        comment: Option<&[u8]>,
        out: &mut Buffer,
    ) {
        batch.prefetch(record.read + PREFETCH_DISTANCE);
        out.prefetch();
        self.simd.run(
            #[inline(always)]
            || {
                let mut label = self.options.label(batch, record.read);
                label.read_group = self.lane.map(|lane| lane.id().as_bytes()).or(label.read_group);
                label.comment = comment.unwrap_or(label.comment);
                let fields = self.describer.describe(record, reads, label);
                match self.format {
                    Format::Sam => write_sam(&fields, out),
                    Format::Bam | Format::Cram => write_bam(&fields, out),
                }
            },
        )
    }
}
