//! Keeping within `ulimit -v`, by which Grid Engine and LSF cap a job's memory.

/// glibc's `malloc` gives each thread an arena, and reserves 64 MB of address space for each. That
/// costs no memory, but counts against the limit: sixteen threads would use up a gigabyte. So under
/// a limit the threads share as many arenas as fit in a small part of it. Call this before any
/// thread is started.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn fit_malloc_to_address_space() {
    const LIMIT_PER_ARENA: u64 = 32 * (64 << 20);
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: `getrlimit` writes only to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    if limit.rlim_cur != libc::RLIM_INFINITY {
        // The first arena is the ordinary heap, which reserves nothing.
        let fitting = i32::try_from(1 + limit.rlim_cur / LIMIT_PER_ARENA).unwrap_or(i32::MAX);
        let asked = std::env::var("MALLOC_ARENA_MAX").ok().and_then(|count| count.parse().ok());
        // SAFETY: `mallopt` only changes a setting of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, asked.unwrap_or(fitting).clamp(1, fitting)) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn fit_malloc_to_address_space() {}
