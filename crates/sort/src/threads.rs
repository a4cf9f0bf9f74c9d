//! Tasks done on many threads, and their results taken one at a time, in order.
//!
//! A thread whose result is early leaves it in a queue and begins another task. The thread that
//! finds the next result ready hands it on, so there is no writing thread.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::{Condvar, Mutex};
use std::thread;

use crate::times::Stopwatch;

/// Tasks that may be begun but not yet taken, for each thread. More rides out a longer task.
const AHEAD_PER_THREAD: usize = 4;

/// How many threads a sort may use, and where they lose time. See [`crate::SerialTimes`].
#[derive(Default)]
pub(crate) struct Threads {
    pub count: usize,
    pub locks: Stopwatch,
    pub waiting: Stopwatch,
    pub boundary_duplicates: Stopwatch,
    /// The wall time of all calls of [`Threads::in_order`].
    pub parallel: Stopwatch,
}

struct Queue<I, T, E> {
    tasks: I,
    /// A place for each task that has been begun but not yet taken.
    results: VecDeque<Option<Result<T, E>>>,
    taken: usize,
    /// The threads that wait for a place.
    sleepers: usize,
    stopped: bool,
    failure: Option<E>,
}

impl Threads {
    /// Does `work` for each task, and gives the results to `take` in the order of the tasks, up to
    /// the first failure. Each thread has a state from `new_state`.
    pub fn in_order<I: ExactSizeIterator + Send, S, T: Send, E: Send>(
        &self,
        tasks: I,
        new_state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, I::Item) -> Result<T, E> + Sync,
        take: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let threads = self.count.min(tasks.len());
        let results = VecDeque::new();
        let queue = Queue { tasks, results, taken: 0, sleepers: 0, stopped: false, failure: None };
        let (shared, has_room, take) = (Mutex::new(queue), Condvar::new(), Mutex::new(take));
        let run = || {
            // Whether it is out of tasks, has failed or panics, no other thread need wait any more.
            let _leaving = OnDrop(|| {
                self.locks.lock(&shared).stopped |= thread::panicking();
                has_room.notify_all();
            });
            let mut state = new_state();
            let mut queue = self.locks.lock(&shared);
            while !queue.stopped && queue.tasks.len() > 0 {
                if queue.results.len() >= AHEAD_PER_THREAD * threads {
                    queue.sleepers += 1;
                    queue = queue.wait(&has_room);
                    queue.sleepers -= 1;
                    continue;
                }
                let task = queue.tasks.next().expect("one is left");
                let number = queue.taken + queue.results.len();
                queue.results.push_back(None);
                drop(queue);
                let result = work(&mut state, task);
                queue = self.locks.lock(&shared);
                let place = number - queue.taken;
                queue.results[place] = Some(result);

                // The first places stay empty while their results are taken, which keeps others out.
                let mut to_wake = 0;
                while !queue.stopped && queue.results.front().is_some_and(Option::is_some) {
                    let ready = queue.results.iter_mut().take(threads).map_while(Option::take);
                    let ready: Vec<_> = ready.collect();
                    drop(queue);
                    (0..to_wake).for_each(|_| has_room.notify_one());
                    let (count, mut take) = (ready.len(), take.lock().expect("none has panicked"));
                    let taken = ready.into_iter().try_for_each(|result| take(result?));
                    drop(take);
                    queue = self.locks.lock(&shared);
                    queue.results.drain(..count);
                    queue.taken += count;
                    queue.stopped |= taken.is_err();
                    queue.failure = taken.err();
                    to_wake = count.min(queue.sleepers);
                }
                if to_wake > 0 {
                    drop(queue);
                    (0..to_wake).for_each(|_| has_room.notify_one());
                    queue = self.locks.lock(&shared);
                }
            }
        };
        self.parallel.wall_time(|| on_threads(threads, run));
        self.locks.lock(&shared).failure.take().map_or(Ok(()), Err)
    }

    pub fn map<A: Send, B: Send>(&self, items: Vec<A>, work: impl Fn(A) -> B + Sync) -> Vec<B> {
        let mut results = Vec::new();
        let take = |result| {
            results.push(result);
            Ok::<_, Infallible>(())
        };
        let Ok(()) = self.in_order(items.into_iter(), || (), |(), item| Ok(work(item)), take);
        results
    }
}

/// Does `work` for each task on so many `threads`, each with a state from `new_state`. `take` gets
/// the results in the order of the tasks, up to the first failure.
pub fn in_order<I: ExactSizeIterator + Send, S, T: Send, E: Send>(
    threads: usize,
    tasks: I,
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, I::Item) -> Result<T, E> + Sync,
    take: impl FnMut(T) -> Result<(), E> + Send,
) -> Result<(), E> {
    Threads { count: threads, ..Threads::default() }.in_order(tasks, new_state, work, take)
}

/// Runs `work` on this thread and on others, `count` in all, or as many as the system will start.
fn on_threads(count: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 1..count {
            if thread::Builder::new().spawn_scoped(scope, &work).is_err() {
                break;
            }
        }
        work();
    });
}

pub(crate) struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}
