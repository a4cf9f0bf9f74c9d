//! SAM and BAM, cut into runs of whole records without looking into them.

use std::io::{self, BufReader};

use crate::input::{Bytes, fill};

/// The bytes in a run: about a batch of reads.
const RUN_LEN: usize = 1 << 18;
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

    /// Puts the next run in `run`, which never shrinks, and returns its length. It ends where
    /// `whole_len` says; the last is whatever is left.
    pub(super) fn next(
        &mut self,
        run: &mut Vec<u8>,
        whole_len: fn(&[u8]) -> usize,
    ) -> io::Result<usize> {
        let mut len = self.carried.len();
        run.resize(run.len().max(len), 0);
        run[..len].copy_from_slice(&self.carried);
        self.carried.clear();
        while len <= MAX_RECORD_LEN + RUN_LEN {
            run.resize(run.len().max(len + RUN_LEN), 0);
            let count = fill(&mut self.bytes, &mut run[len..][..RUN_LEN])?;
            len += count;
            match whole_len(&run[..len]) {
                _ if count == 0 => return Ok(len),
                0 => {}
                whole => {
                    self.carried.extend_from_slice(&run[whole..len]);
                    return Ok(whole);
                }
            }
        }
        Err(io::Error::other(format!("a record is longer than {MAX_RECORD_LEN} bytes")))
    }
}
