//! SAM, BAM or CRAM as a series of chunks: cut by the caller's thread, and restored by others.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use fmidx_index::Index;

use super::chunk::{Chunk, Job};
use super::cram::Cram;
use super::cutter::Cutter;
use super::header::Header;
use super::{bam, sam};
use crate::format::Format;
use crate::input::{Bytes, Pool, Promise};

/// One thread that restores SAM or BAM keeps this many aligning threads busy; one for CRAM, fewer.
const THREADS_FED: usize = 6;
const THREADS_FED_BY_CRAM: usize = 2;

/// A chunk, and why it ends early.
pub(super) type Outcome = (Chunk, Result<(), String>);

enum Records {
    Sam(Cutter),
    Bam(Cutter),
    Cram(Box<Cram>),
}

pub(super) struct Decoder {
    /// `None` once all are cut.
    records: Option<Records>,
    pool: Pool,
    depth: usize,
    pending: VecDeque<Promise<Outcome>>,
    /// A chunk that is used up.
    pub spare: Chunk,
}

impl Decoder {
    pub(super) fn open(
        format: Format,
        bytes: Bytes,
        index: Option<Arc<Index>>,
        threads: usize,
    ) -> io::Result<(Header, Self)> {
        let (header, records, fed) = if format == Format::Cram {
            let (header, cram) = Cram::open(bytes, index)?;
            (header, Records::Cram(Box::new(cram)), THREADS_FED_BY_CRAM)
        } else {
            let mut cutter = Cutter::new(bytes);
            match format {
                Format::Bam => {
                    (bam::read_header(&mut cutter.bytes)?, Records::Bam(cutter), THREADS_FED)
                }
                _ => (Header::read(&mut cutter.bytes)?, Records::Sam(cutter), THREADS_FED),
            }
        };
        let threads = threads.div_ceil(fed);
        let (pool, depth) = (Pool::new("restore", threads), threads + threads.div_ceil(2) + 1);
        Ok((
            header,
            Self {
                records: Some(records),
                pool,
                depth,
                pending: VecDeque::new(),
                spare: Chunk::default(),
            },
        ))
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Outcome>> {
        while self.pending.len() < self.depth
            && let Some(job) = self.cut()?
        {
            let mut chunk = std::mem::take(&mut self.spare);
            self.pending.push_back(self.pool.run(|_| {
                chunk.clear();
                let result = job(&mut chunk);
                (chunk, result)
            })?);
        }
        self.pending.pop_front().map(Promise::wait).transpose()
    }

    fn cut(&mut self) -> io::Result<Option<Job>> {
        type Restore = fn(&[u8], &mut Chunk) -> Result<(), String>;
        let job = |len: usize, restore: Restore| {
            let job = move |chunk: &mut Chunk| {
                let run = std::mem::take(&mut chunk.run);
                let result = restore(&run[..len], chunk);
                chunk.run = run;
                result
            };
            (len > 0).then(|| Box::new(job) as Job)
        };
        let run = &mut self.spare.run;
        let job = match &mut self.records {
            None => None,
            Some(Records::Sam(cutter)) => job(cutter.next(run, sam::whole_len)?, sam::restore),
            Some(Records::Bam(cutter)) => job(cutter.next(run, bam::whole_len)?, bam::restore),
            Some(Records::Cram(cram)) => cram.next()?,
        };
        self.records.take_if(|_| job.is_none());
        Ok(job)
    }
}
