//! An index whose file is watched while it is in use.
//!
//! The file is mapped, so whoever writes to it, as `cp` does, changes it under the run. Its size and
//! time are looked at before any records are written.

use std::fs::File;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use fmidx_index::internal::Internals;
use fmidx_index::{Index, OpenError, OpenProblem};

use crate::error::Error;
use crate::lock::lock;

pub struct WatchedIndex {
    index: Arc<Index>,
    /// `None` for an index that was built in memory.
    watch: Option<Arc<Watch>>,
}

/// A file's size, and when it was last written to.
type Stamp = Option<(u64, SystemTime)>;

struct Watch {
    path: PathBuf,
    /// The very file that is mapped, whatever has its name by now.
    file: File,
    opened: Stamp,
    /// The last stamp under which its content was found to be unchanged.
    accepted: Mutex<Stamp>,
    next_page: AtomicUsize,
}

fn stamp(file: &File) -> Stamp {
    let metadata = file.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl WatchedIndex {
    pub fn open(path: &Path) -> Result<Self, OpenError> {
        let index = Index::open(path)?;
        let watch = File::open(path).ok().map(|file| {
            let opened = stamp(&file);
            let (accepted, next_page) = (Mutex::new(opened), 0.into());
            Arc::new(Watch { path: path.to_owned(), opened, accepted, next_page, file })
        });
        Ok(Self { index: index.into(), watch })
    }

    /// For threads that are not scoped.
    pub(crate) fn shared(&self) -> Arc<Index> {
        Arc::clone(&self.index)
    }

    /// A file that another program has read or written is cached in small pages, which are slow to
    /// search. Each call makes about one huge page, so a short run pays little and a long one gains.
    pub(crate) fn promote_pages(&self) {
        /// Passing over a page that is huge already takes microseconds, and making one a millisecond.
        const TIME_LIMIT: Duration = Duration::from_micros(100);
        const DONE: usize = usize::MAX / 2;
        let Some(Watch { next_page, .. }) = self.watch.as_deref() else { return };
        let began = Instant::now();
        while next_page.load(Relaxed) < DONE && began.elapsed() < TIME_LIMIT {
            if !self.index.make_page_huge(next_page.fetch_add(1, Relaxed)) {
                next_page.store(DONE, Relaxed);
            }
        }
    }

    /// Fails if the file no longer holds what was opened. A mere `touch` does no harm.
    pub fn check(&self) -> Result<(), Error> {
        let Some(watch) = &self.watch else { return Ok(()) };
        let now = stamp(&watch.file);
        if now == watch.opened {
            return Ok(());
        }
        let mut accepted = lock(&watch.accepted);
        let len = |stamp: Stamp| stamp.map(|(len, _)| len);
        if now == *accepted || len(now) == len(*accepted) && self.index.is_intact() {
            *accepted = now;
            return Ok(());
        }
        Err(Error::IndexChanged(watch.path.clone()))
    }

    /// For a command: a changed file can give SIGBUS or a panic before [`WatchedIndex::check`] sees
    /// it. From now on both end the process with status 1 and that error, after `prefix`.
    pub fn explain_crashes(&self, prefix: &str) {
        let Some(watch) = self.watch.clone() else { return };
        let message = format!("{prefix}{}\n", Error::IndexChanged(watch.path.clone()));
        fmidx_io::abandon_on_bus_error(message.clone());
        let (opened, usual) = (*lock(&watch.accepted), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| match stamp(&watch.file) == opened {
            true => usual(panic),
            false => fmidx_io::abandon(&message),
        }));
    }
}

impl From<Index> for WatchedIndex {
    fn from(index: Index) -> Self {
        Self { index: index.into(), watch: None }
    }
}

impl Deref for WatchedIndex {
    type Target = Index;

    fn deref(&self) -> &Index {
        &self.index
    }
}

/// Whether `path` is an fmidx index, even one that cannot be used.
pub fn is_index(path: &Path) -> bool {
    use OpenProblem::{Damaged, Newer, Truncated};
    let problem = Index::open(path).map_err(|error| error.problem);
    matches!(problem, Ok(_) | Err(Truncated(1..) | Newer(_) | Damaged(_)))
}
