//! What the processor and the kernel offer: vector code, prefetching and huge pages.

pub(crate) mod cpu;
pub(crate) mod pages;
