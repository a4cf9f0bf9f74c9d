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
const MAX_THREADS: usize = 16;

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
        let threads = threads.div_ceil(fed).clamp(1, MAX_THREADS);
        let (pool, depth) = (Pool::new("restore", threads), threads + 2);
        Ok((header, Self { records: Some(records), pool, depth, pending: VecDeque::new() }))
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Outcome>> {
        while self.pending.len() < self.depth
            && let Some(job) = self.cut()?
        {
            self.pending.push_back(self.pool.run(|| {
                let mut chunk = Chunk::default();
                let result = job(&mut chunk);
                (chunk, result)
            })?);
        }
        self.pending.pop_front().map(Promise::wait).transpose()
    }

    fn cut(&mut self) -> io::Result<Option<Job>> {
        type Restore = fn(&[u8], &mut Chunk) -> Result<(), String>;
        let job = |run: Option<Vec<u8>>, restore: Restore| {
            let run = run?;
            Some(Box::new(move |chunk: &mut Chunk| {
                // Bases take twice the room that they do in BAM.
                chunk.text.reserve(run.len() * 3 / 2);
                restore(&run, chunk)
            }) as Job)
        };
        let job = match &mut self.records {
            None => None,
            Some(Records::Sam(cutter)) => job(cutter.next(sam::whole_len)?, sam::restore),
            Some(Records::Bam(cutter)) => job(cutter.next(bam::whole_len)?, bam::restore),
            Some(Records::Cram(cram)) => cram.next()?,
        };
        self.records.take_if(|_| job.is_none());
        Ok(job)
    }
}
