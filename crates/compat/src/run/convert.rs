//! Reads in a format that only the Bowties take. A thread converts them to FASTQ, into a pipe.

use std::io::{self, BufWriter, PipeReader, Write};
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use anyhow::Result;

#[derive(Default)]
pub struct Converters {
    pipes: Vec<PipeReader>,
    /// The first failure. It is set before its pipe closes, so before the run can end.
    failure: Arc<Mutex<Option<anyhow::Error>>>,
}

impl Converters {
    /// Starts `convert`, and returns a path from which to read what it writes.
    pub fn start(
        &mut self,
        convert: impl FnOnce(&mut dyn Write) -> Result<()> + Send + 'static,
    ) -> Result<PathBuf> {
        let (reader, writer) = io::pipe()?;
        let failure = Arc::clone(&self.failure);
        std::thread::Builder::new().spawn(move || {
            let mut writer = BufWriter::with_capacity(1 << 16, writer);
            if let (Err(error), Ok(mut failure)) = (convert(&mut writer), failure.lock()) {
                failure.get_or_insert(error);
            }
        })?;
        let path = format!("/dev/fd/{}", reader.as_raw_fd());
        self.pipes.push(reader);
        Ok(path.into())
    }

    pub(super) fn check(&self) -> Result<()> {
        self.failure.lock().ok().and_then(|mut failure| failure.take()).map_or(Ok(()), Err)
    }
}
