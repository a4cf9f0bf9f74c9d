//! The records of a batch of reads, as SAM or BAM.

use fmidx_index::Index;
use fmidx_index::internal::Simd;
use fmidx_record::fields::{Describer, FieldOptions, Label};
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
    /// Whether the text after each read's name becomes tags.
    pub comments: bool,
    pub fields: FieldOptions,
}

impl SamOptions {
    /// What the records say of one read of `batch`.
    #[inline(always)]
    pub fn label<'a>(&'a self, batch: &'a Batch, read: usize) -> Label<'a> {
        Label {
            name: batch.name(read),
            comment: if self.comments { batch.comment(read) } else { b"" },
            read_group: self.read_group.as_ref().map(|group| group.id().as_bytes()),
            is_plain: batch.is_plain(read),
        }
    }
}

/// Spells the mapper's records. It must be given them in the mapper's order.
pub struct Formatter<'a> {
    describer: Describer<'a>,
    options: &'a SamOptions,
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
        Self { describer: Describer::new(index, options.fields, simd), options, format, simd }
    }

    /// Appends a record to `out`, and returns its TLEN. `reads` are those of `batch`, as aligned.
    pub fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut Buffer,
    ) -> i32 {
        batch.prefetch(record.read + PREFETCH_DISTANCE);
        out.prefetch();
        self.simd.run(
            #[inline(always)]
            || {
                let label = self.options.label(batch, record.read);
                let fields = self.describer.describe(record, reads, label);
                match self.format {
                    Format::Sam => write_sam(&fields, out),
                    Format::Bam | Format::Cram => write_bam(&fields, out),
                }
                fields.tlen
            },
        )
    }
}
