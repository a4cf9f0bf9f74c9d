//! A list that is short for most reads, and long for those in repeats.
//!
//! While it is short it lies within its query, and not on a page of its own. So clearing gives any
//! allocation back: if it did not, every query would soon have one.

use std::ops::{Deref, DerefMut};

use smallvec::{Array, SmallVec};

/// A list that outgrows its place gets this much room, the most that malloc hands out from a cache.
const FIRST_BYTES: usize = 1024;
/// One that outgrows that mostly goes on growing, so its room is multiplied by this.
const GROWTH: usize = 4;

pub struct ShortList<A: Array>(SmallVec<A>);

impl<A: Array> Default for ShortList<A> {
    #[inline(always)]
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<A: Array> ShortList<A> {
    #[inline(always)]
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// The same, for a list that is long for nearly all the reads of some runs. If it is long now, it
    /// keeps its allocation for one more read.
    #[inline(always)]
    pub fn clear_for_similar(&mut self) {
        if self.0.len() > A::size() { self.0.clear() } else { self.clear() }
    }

    #[inline(always)]
    pub fn push(&mut self, item: A::Item) {
        let len = self.0.len();
        if len == self.0.capacity() {
            self.0.grow((GROWTH * len).max(FIRST_BYTES / size_of::<A::Item>()));
        }
        self.0.push(item);
    }
}

impl<A: Array> Deref for ShortList<A> {
    type Target = [A::Item];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<A: Array> DerefMut for ShortList<A> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
