//! One thread's means of turning what it has collected into the bytes of the files.

use fmidx_index::Index;
use fmidx_io::{BgzfEncoder, Buffer, Format, Recoder};
use fmidx_sort::{Scratch, Sorter};

use crate::error::Error;
use crate::job::Job;

/// Some bytes for each destination, in their order.
pub(crate) type Parcel = Vec<Buffer>;

/// What becomes of the alignments, before any compression as BGZF.
enum Route<'a> {
    Direct,
    Cram(Box<Recoder<'a>>),
    Sorter(&'a Sorter, Scratch),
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
        let route = match (sorter, job.format()) {
            (Some(sorter), _) => Route::Sorter(sorter, Scratch::default()),
            (None, Format::Cram) => Route::Cram(Box::new(Recoder::new(index, job.encoding()))),
            (None, _) => Route::Direct,
        };
        Self { job, route, bgzf: None, compressed: Buffer::default(), fragment: 0 }
    }

    pub(crate) fn empty_parcel(&self) -> Parcel {
        self.job.destinations.iter().map(|_| Buffer::default()).collect()
    }

    pub(crate) fn encode(&mut self, parcel: &mut Parcel) -> Result<(), Error> {
        let records = &mut parcel[0];
        match &mut self.route {
            Route::Direct => {}
            Route::Cram(recoder) => {
                let part = recoder.recode(records.as_bytes());
                records.clear();
                records.push(&part.bytes);
            }
            Route::Sorter(sorter, scratch) => {
                self.fragment = sorter.push(self.fragment, records.as_bytes(), scratch)?;
                records.clear();
            }
        }
        let files = self.job.destinations.iter().zip(parcel);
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
