//! SAM and BAM, cut into runs of whole records without looking into them.

use std::io::{self, BufReader, Read};

use crate::input::Bytes;

/// The bytes in a run: about a batch of reads.
const RUN_LEN: u64 = 1 << 18;
/// The longest record: the longest read, with tags that have a number for each base.
pub(super) const MAX_RECORD_LEN: usize = 1 << 24;

pub(super) struct Cutter {
    pub bytes: BufReader<Bytes>,
    /// The start of a record.
    carried: Vec<u8>,
}

impl Cutter {
    pub(super) fn new(bytes: Bytes) -> Self {
        Self { bytes: BufReader::new(bytes), carried: Vec::new() }
    }

    /// The next run, which ends where `whole_len` says. The last is whatever is left.
    pub(super) fn next(&mut self, whole_len: fn(&[u8]) -> usize) -> io::Result<Option<Vec<u8>>> {
        let mut run = Vec::with_capacity(self.carried.len() + RUN_LEN as usize);
        run.append(&mut self.carried);
        while self.bytes.by_ref().take(RUN_LEN).read_to_end(&mut run)? > 0 {
            match whole_len(&run) {
                0 if run.len() > MAX_RECORD_LEN => {
                    let limit = format!("a record is longer than {MAX_RECORD_LEN} bytes");
                    return Err(io::Error::other(limit));
                }
                0 => {}
                len => {
                    self.carried.extend(run.drain(len..));
                    break;
                }
            }
        }
        Ok(Some(run).filter(|run| !run.is_empty()))
    }
}
