//! Vector code and POPCNT, chosen at run time.
//!
//! Hot loops are written once and marked `#[inline(always)]`. [`Simd::run`] compiles them into one
//! function for each level, and calls the one that this processor can run.

use std::ops::Range;
use std::sync::OnceLock;

/// A set of instructions. Every level gives the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Portable,
    /// AVX2, BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// Those, and AVX-512 F, BW and VL.
    Avx512,
}

/// Proof that this processor supports a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

impl Simd {
    /// The best level there is, or the one that `FMIDX_SIMD` (`portable`, `avx2`) caps it to.
    pub fn detect() -> Self {
        static CHOSEN: OnceLock<Level> = OnceLock::new();
        Self(*CHOSEN.get_or_init(|| {
            best_level().min(match std::env::var("FMIDX_SIMD").as_deref() {
                Ok("portable") => Level::Portable,
                Ok("avx2") => Level::Avx2,
                _ => Level::Avx512,
            })
        }))
    }

    /// Every level that this processor supports, lowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let levels = [Level::Portable, Level::Avx2, Level::Avx512];
        levels.into_iter().filter(|&level| level <= best_level()).map(Self)
    }

    #[inline(always)]
    pub fn level(self) -> Level {
        self.0
    }

    /// Runs `work` with this level's instructions. Only what is inlined into it gains, so mark
    /// the closure and all that it calls `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            // SAFETY: a `Simd` is only made for a level that `best_level` found.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            _ => work(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
#[inline(never)]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512vl")]
#[inline(never)]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

fn best_level() -> Level {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
            let wide = has!("avx512f") && has!("avx512bw") && has!("avx512vl");
            return if wide { Level::Avx512 } else { Level::Avx2 };
        }
    }
    Level::Portable
}

/// Asks for `items[index]` to be brought into the cache. An index out of bounds does no harm.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch never faults and changes no memory, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, preserves_flags));
    }
    let _ = address;
}

/// The same for every cache line of `item`.
#[inline(always)]
pub fn prefetch_whole<T>(item: &T) {
    // SAFETY: a slice of no bytes may start at any address but null.
    let start: &[u8] = unsafe { std::slice::from_raw_parts(std::ptr::from_ref(item).cast(), 0) };
    (0..size_of::<T>().div_ceil(64)).for_each(|line| prefetch(start, 64 * line));
}

/// A processor drops some prefetches, on Zen 3 one in ten of a burst. So the busiest loops ask again,
/// this many turns ahead.
pub const NEAR: usize = 6;

/// The length of a run of [`in_bursts`].
pub const BURST: usize = 16;

/// Walks `items` in short runs. Each pair is a run to [`prefetch`] for, and the run before it, to
/// work on.
///
/// A prefetch that misses the TLB holds up the processor's queue of instructions until the page is
/// found. Prefetches that stand together look for their pages at once; one in each turn of a long
/// loop waits alone.
#[inline(always)]
pub fn in_bursts<T>(items: &[T]) -> impl Iterator<Item = (&[T], &[T])> {
    bursts(items.len()).map(
        #[inline(always)]
        |(ahead, now)| (&items[ahead], &items[now]),
    )
}

/// [`in_bursts`], by index.
#[inline(always)]
pub fn bursts(len: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let (mut fetched, mut done) = (0, 0);
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let now = done..len.min(done + BURST);
            let ahead = fetched..len.min(now.end + BURST);
            (fetched, done) = (ahead.end, now.end);
            (now.start < len).then_some((ahead, now))
        },
    )
}
