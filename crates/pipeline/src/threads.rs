//! Starting the workers of a pass over the reads.

use std::sync::OnceLock;
use std::sync::mpsc::channel;
use std::thread;

use crate::error::Error;

/// The workers that move the index into huge pages. More would queue for a lock in the kernel.
pub(crate) const PROMOTING_WORKERS: usize = 4;

/// Does `work` for each of `items` on a thread of its own, the first on this one. It is given the
/// item's number, and a function to call when it has set itself up, which waits for the others.
/// `fail` is told if a thread cannot be started.
pub(crate) fn on_threads<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(usize, T, &mut dyn FnMut()) -> R + Sync,
    fail: impl Fn(Error),
) -> Vec<R> {
    let mut items = items.into_iter();
    let Some(own) = items.next() else { return Vec::new() };
    // Starting a thread takes the kernel's lock on the address space several times. If those that
    // have started were at work already, the others would queue for it far longer.
    let all_started = OnceLock::new();
    let (starting, started) = channel::<()>();
    thread::scope(|scope| {
        let threads = items.zip(1..).map_while(|(item, number)| {
            let (mut starting, all_started, work) = (Some(starting.clone()), &all_started, &work);
            let work = move || {
                work(number, item, &mut || {
                    starting.take();
                    all_started.wait();
                })
            };
            let thread = thread::Builder::new().spawn_scoped(scope, work);
            thread.map_err(|error| fail(Error::Thread(error))).ok()
        });
        let threads: Vec<_> = threads.collect();
        drop(starting);
        _ = started.recv();
        all_started.get_or_init(|| ());
        let own = work(0, own, &mut || ());
        let others = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(others).collect()
    })
}
