//! Threads that take jobs in the order in which they were given.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;

type Job = Box<dyn FnOnce() + Send>;

/// Each job starts a thread, until there are enough. They end once the pool is dropped.
pub(crate) struct Pool {
    name: &'static str,
    unstarted: usize,
    jobs: Sender<Job>,
    queue: Arc<Mutex<Receiver<Job>>>,
}

/// What a job will return.
pub(crate) struct Promise<T>(Receiver<T>);

impl Pool {
    pub(crate) fn new(name: &'static str, threads: usize) -> Self {
        let (jobs, queue) = channel();
        Self { name, unstarted: threads, jobs, queue: Arc::new(Mutex::new(queue)) }
    }

    pub(crate) fn run<T: Send + 'static>(
        &mut self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<Promise<T>> {
        if self.unstarted > 0 {
            let queue = Arc::clone(&self.queue);
            thread::Builder::new().name(self.name.into()).spawn(move || {
                while let Some(job) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                    job();
                }
            })?;
            self.unstarted -= 1;
        }
        let (done, promise) = channel();
        drop(self.jobs.send(Box::new(move || drop(done.send(job())))));
        Ok(Promise(promise))
    }
}

impl<T> Promise<T> {
    pub(crate) fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(|_| died())
    }
}

/// A thread that died must not pass for the end of its input.
pub(super) fn died() -> io::Error {
    io::Error::other("reading stopped unexpectedly")
}
