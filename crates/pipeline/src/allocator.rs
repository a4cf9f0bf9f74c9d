//! Keeping many threads from queueing for memory.

pub(crate) const MANY_THREADS: usize = 16;
/// The freed memory that a thread's own arena keeps, which a shared one would reuse or give back.
pub(crate) const KEPT_PER_THREAD: u64 = 6 << 20;

pub(crate) fn kept_by_malloc(threads: usize) -> u64 {
    if threads < MANY_THREADS { 0 } else { threads as u64 * KEPT_PER_THREAD }
}

/// Whether a run should take its addresses before its threads are busy. They would count against
/// `ulimit -v` or `-d`, so it is not done under either.
pub(crate) fn maps_ahead(threads: usize) -> bool {
    let is_limited = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `getrlimit` writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    };
    threads >= MANY_THREADS && ![libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(is_limited)
}

/// glibc's `malloc` lets threads share an arena once there are eight for each core, and grows an
/// arena a few pages at a time, each time under the kernel's one lock on the address space. So in a
/// run of many threads each gets an arena of its own, whose addresses are all usable from the start.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn suit_malloc_to(threads: usize) {
    const ARENA_LEN: i32 = 64 << 20;
    /// Anything larger is mapped by itself, and goes back to the system when it is freed.
    const LARGEST_IN_ARENA: i32 = 4 << 20;
    if !maps_ahead(threads) || std::env::var_os("MALLOC_ARENA_MAX").is_some() {
        return;
    }
    // The input has threads of its own.
    let arenas = i32::try_from(3 * threads).unwrap_or(i32::MAX);
    for (setting, value) in [
        (libc::M_ARENA_MAX, arenas),
        (libc::M_TOP_PAD, ARENA_LEN),
        (libc::M_MMAP_THRESHOLD, LARGEST_IN_ARENA),
    ] {
        // SAFETY: `mallopt` only changes a setting of the allocator.
        unsafe { libc::mallopt(setting, value) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn suit_malloc_to(_threads: usize) {}
