//! Work that runs on a pool of threads while Python goes on, or waits and watches for Ctrl-C.
//!
//! A child of `fork`, as `multiprocessing` makes them, has its parent's pools but none of their
//! threads, and would wait for ever. So rayon's global pool is never used, and each process makes
//! its own.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{process, thread};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::value_error;

/// How long Ctrl-C may go unnoticed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The size of a pool. `None` is the cores that the process may use.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Threads(pub Option<usize>);

impl FromPyObject<'_, '_> for Threads {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let count =
            given.extract::<Option<i64>>()?.map(|count| fmidx_options::threads(Some(count)));
        count.transpose().map(Self).map_err(value_error)
    }
}

/// This process's pool of that size. Asking for the GIL keeps the lock free during a fork.
fn pool(_: Python<'_>, threads: Threads) -> PyResult<&'static ThreadPool> {
    static POOLS: Mutex<BTreeMap<(u32, Threads), &ThreadPool>> = Mutex::new(BTreeMap::new());
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (process::id(), threads);
    if let Some(pool) = pools.get(&key) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads.0.unwrap_or(0)).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(format!("no threads: {error}")))?;
    Ok(pools.entry(key).or_insert(Box::leak(Box::new(pool))))
}

/// Tells the work whether anybody still waits for it.
#[derive(Default)]
pub struct Cancel(AtomicBool);

impl Cancel {
    /// Unwinds out of work that is no longer wanted. Unlike a panic, that prints nothing.
    pub fn check(&self) {
        if self.0.load(Relaxed) {
            panic::resume_unwind(Box::new("cancelled"));
        }
    }
}

/// Work under way. Dropping it cancels the work.
pub struct Job<T> {
    /// The lock only makes it `Sync`, as all that a Python object holds must be.
    outcome: Mutex<Receiver<thread::Result<T>>>,
    cancel: Arc<Cancel>,
    process: u32,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(
        py: Python<'_>,
        threads: Threads,
        work: impl FnOnce(&Cancel) -> T + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, outcome), cancel) = (mpsc::channel(), Arc::<Cancel>::default());
        let shared = Arc::clone(&cancel);
        pool(py, threads)?.spawn(move || {
            let _ = sender.send(panic::catch_unwind(AssertUnwindSafe(|| work(&shared))));
        });
        Ok(Self { outcome: Mutex::new(outcome), cancel, process: process::id() })
    }

    /// Waits without the GIL, and raises what a signal's handler raises.
    pub fn wait(mut self, py: Python<'_>) -> PyResult<T> {
        if self.process != process::id() {
            return Err(PyRuntimeError::new_err("an iterator cannot be carried across a fork"));
        }
        loop {
            py.check_signals()?;
            let outcome = self.outcome.get_mut().unwrap_or_else(PoisonError::into_inner);
            match py.detach(move || outcome.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(Ok(result)) => return Ok(result),
                Ok(Err(panic)) => panic::resume_unwind(panic),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => unreachable!("the work sends its outcome"),
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.cancel.0.store(true, Relaxed);
    }
}

/// Starts a job, and waits for it.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: Threads,
    work: impl FnOnce(&Cancel) -> T + Send + 'static,
) -> PyResult<T> {
    Job::start(py, threads, work)?.wait(py)
}
