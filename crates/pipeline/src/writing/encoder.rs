//! Compresses one worker's formatted records, or hands them to the sort.

use fmidx_index::Index;
use fmidx_io::{BgzfEncoder, Buffer, Encoding, Format, Recoder};
use fmidx_sort::{Feeder, Sorter};

use crate::error::Error;
use crate::job::Job;

/// A buffer for each of the job's destinations, in their order.
pub(crate) type Buffers = Vec<Buffer>;

/// What becomes of the alignments, before any compression as BGZF.
enum Route<'a> {
    Direct,
    /// From BAM to CRAM or SAM.
    Recode(Box<Recoder<'a>>),
    Sorter(Box<Feeder<'a>>),
}

pub(crate) struct Encoder<'a> {
    job: &'a Job,
    route: Route<'a>,
    bgzf: Option<BgzfEncoder>,
    compressed: Buffer,
    /// The number in the input of the next fragment.
    pub fragment: u64,
}

impl<'a> Encoder<'a> {
    pub(crate) fn new(job: &'a Job, index: &'a Index, sorter: Option<&'a Sorter>) -> Self {
        let route = match (sorter, job.worker_format(), job.format) {
            (Some(sorter), ..) => Route::Sorter(Box::new(sorter.feeder())),
            (None, Format::Sam, _) | (None, _, Format::Bam) => Route::Direct,
            (None, ..) => {
                let encoding = Encoding { compressed: false, ..job.encoding() };
                Route::Recode(Box::new(Recoder::new(index, encoding)))
            }
        };
        Self { job, route, bgzf: None, compressed: Buffer::default(), fragment: 0 }
    }

    pub(crate) fn empty_buffers(&self) -> Buffers {
        self.job.destinations.iter().map(|_| Buffer::default()).collect()
    }

    pub(crate) fn encode(&mut self, buffers: &mut Buffers) -> Result<(), Error> {
        let records = &mut buffers[0];
        match &mut self.route {
            Route::Direct => {}
            Route::Recode(recoder) => {
                let part = recoder.recode(records.as_bytes());
                records.clear();
                records.push(&part.bytes);
            }
            Route::Sorter(feeder) => {
                self.fragment = feeder.push(self.fragment, records.as_bytes())?;
                records.clear();
            }
        }
        let files = self.job.destinations.iter().zip(buffers);
        for (_, bytes) in files.filter(|(file, bytes)| file.compressed && !bytes.is_empty()) {
            let bgzf = self.bgzf.get_or_insert_with(|| BgzfEncoder::new(self.job.finishing.level));
            self.compressed.clear();
            bgzf.compress(bytes.as_bytes(), &mut self.compressed);
            bytes.clear();
            bytes.push(self.compressed.as_bytes());
        }
        Ok(())
    }
}
