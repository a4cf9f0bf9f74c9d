//! Threads that are given jobs in turn. Each has a queue of its own, so none waits for a lock.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};
use std::thread;

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// Each job starts a thread, until there are enough. They end once the pool is dropped.
/// Each thread keeps an `S`, as scratch space for its jobs.
pub(crate) struct Pool<S = ()> {
    name: &'static str,
    unstarted: usize,
    /// The thread whose turn is next comes first.
    queues: VecDeque<Sender<Job<S>>>,
}

/// What a job will return.
pub(crate) struct Promise<T>(Receiver<T>);

impl<S: Default + 'static> Pool<S> {
    pub(crate) fn new(name: &'static str, threads: usize) -> Self {
        Self { name, unstarted: threads.max(1), queues: VecDeque::new() }
    }

    pub(crate) fn run<T: Send + 'static>(
        &mut self,
        job: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> io::Result<Promise<T>> {
        if self.unstarted > 0 {
            let (queue, jobs) = channel::<Job<S>>();
            thread::Builder::new().name(self.name.into()).spawn(move || {
                let mut scratch = S::default();
                jobs.into_iter().for_each(|job| job(&mut scratch));
            })?;
            self.queues.push_front(queue);
            self.unstarted -= 1;
        }
        let (done, promise) = sync_channel(1);
        drop(self.queues[0].send(Box::new(move |scratch| drop(done.send(job(scratch))))));
        self.queues.rotate_left(1);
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
