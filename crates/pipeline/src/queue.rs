//! A bounded queue from one thread to many, without a lock that they all need.
//!
//! The giver deals its items round a ring of slots. A taker draws a ticket, which names the slot of
//! the next item, and waits there. So each item wakes at most the one thread that will take it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::lock::lock;

/// The giver is woken to refill one such part of the queue, and not for each item.
const PARTS: usize = 4;

pub(crate) struct Queue<T> {
    slots: Vec<Slot<T>>,
    tickets: AtomicUsize,
    part_len: usize,
    /// Tells the giver that there is room for another part.
    room: Sender<()>,
    is_closed: AtomicBool,
}

/// `None` says that the queue is closed.
struct Slot<T> {
    sender: Sender<Option<T>>,
    /// Two takers meet here only if one has fallen a whole ring behind.
    receiver: Mutex<Receiver<Option<T>>>,
}

pub(crate) struct Giver {
    given: usize,
    room: Receiver<()>,
}

impl<T> Queue<T> {
    /// It holds about `capacity` items.
    pub(crate) fn new(capacity: usize) -> (Self, Giver) {
        let slot = |(sender, receiver)| Slot { sender, receiver: Mutex::new(receiver) };
        let (room, has_room) = channel();
        (0..PARTS).for_each(|_| _ = room.send(()));
        let queue = Self {
            slots: (0..capacity).map(|_| slot(channel())).collect(),
            tickets: 0.into(),
            part_len: capacity.div_ceil(PARTS),
            room,
            is_closed: false.into(),
        };
        (queue, Giver { given: 0, room: has_room })
    }

    /// Waits for room, and adds an item. Returns false if the queue is closed.
    pub(crate) fn give(&self, giver: &mut Giver, item: T) -> bool {
        let is_closed = || self.is_closed.load(Relaxed);
        if giver.given.is_multiple_of(self.part_len) && !is_closed() {
            _ = giver.room.recv();
        }
        let slot = &self.slots[giver.given % self.slots.len()];
        giver.given += 1;
        !is_closed() && slot.sender.send(Some(item)).is_ok()
    }

    /// Waits for an item; `None` once the queue is closed and empty.
    pub(crate) fn take(&self) -> Option<T> {
        let ticket = self.tickets.fetch_add(1, Relaxed);
        if (ticket + 1).is_multiple_of(self.part_len) {
            _ = self.room.send(());
        }
        let slot = &self.slots[ticket % self.slots.len()];
        let item = lock(&slot.receiver).recv().ok().flatten();
        if item.is_none() {
            // For the next taker that comes here.
            _ = slot.sender.send(None);
        }
        item
    }

    /// Refuses further items. Those in the queue can still be taken.
    pub(crate) fn close(&self) {
        if !self.is_closed.swap(true, Relaxed) {
            self.slots.iter().for_each(|slot| _ = slot.sender.send(None));
            _ = self.room.send(());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn each_item_is_taken_once() {
        for (capacity, takers) in [(1, 1), (1, 9), (5, 3), (64, 32)] {
            let (queue, mut giver) = Queue::new(capacity);
            let mut all: Vec<u32> = thread::scope(|scope| {
                let take_all = || std::iter::from_fn(|| queue.take()).collect::<Vec<_>>();
                let threads: Vec<_> = (0..takers).map(|_| scope.spawn(take_all)).collect();
                assert!((0..500).all(|item| queue.give(&mut giver, item)));
                queue.close();
                let taken = threads.into_iter().flat_map(|thread| thread.join().unwrap());
                taken.collect()
            });
            all.sort_unstable();
            assert!(all.into_iter().eq(0..500));
            assert!(!queue.give(&mut giver, 0));
        }
    }

    #[test]
    fn closing_frees_a_giver_that_waits_for_room() {
        let (queue, mut giver) = Queue::new(4);
        thread::scope(|scope| {
            let queue = &queue;
            let give_all = move || (0..).take_while(|&item| queue.give(&mut giver, item)).count();
            let giver = scope.spawn(give_all);
            assert_eq!(queue.take(), Some(0));
            queue.close();
            assert!((1..=5).contains(&giver.join().unwrap()));
        });
    }
}
