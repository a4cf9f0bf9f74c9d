//! Four numbers that are worked on at once. A *set* of lanes has a bit for each.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, Shr, Sub};

#[cfg(target_arch = "x86_64")]
use bytemuck::cast;
use fmidx_index::internal::Simd;

pub(super) const LANES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Lanes {
    numbers: [u64; LANES],
    simd: Simd,
}

impl Lanes {
    #[inline(always)]
    pub fn new(simd: Simd, numbers: [u64; LANES]) -> Self {
        Self { numbers, simd }
    }

    /// The first four of `numbers`.
    #[inline(always)]
    pub fn load(simd: Simd, numbers: &[u64]) -> Self {
        Self::new(simd, numbers.as_chunks().0[0])
    }

    #[inline(always)]
    pub fn numbers(self) -> [u64; LANES] {
        self.numbers
    }

    /// The set of lanes that are greater than `other`'s, as signed numbers.
    #[inline(always)]
    pub fn exceed(self, other: Self) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            // SAFETY: a `Simd` is proof that the processor has its level.
            return unsafe {
                let greater = _mm256_cmpgt_epi64(cast(self.numbers), cast(other.numbers));
                _mm256_movemask_pd(cast(greater)) as u32
            };
        }
        let is_greater = |lane: usize| self.numbers[lane] as i64 > other.numbers[lane] as i64;
        (0..LANES).fold(0, |set, lane| set | u32::from(is_greater(lane)) << lane)
    }

    /// Puts the lanes of `set` at the start of `out`. Up to the fourth, the rest of that is spoiled.
    #[inline(always)]
    pub fn store_only(self, set: u32, out: &mut [u64]) {
        let out: &mut [u64; LANES] = &mut out.as_chunks_mut().0[0];
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            let order = cast(ORDERS[set as usize % ORDERS.len()]);
            // SAFETY: a `Simd` is proof that the processor has its level.
            *out = cast(unsafe { _mm256_permutevar8x32_epi32(cast(self.numbers), order) });
            return;
        }
        let mut count = 0;
        for (lane, number) in self.numbers.into_iter().enumerate() {
            out[count] = number;
            count += set as usize >> lane & 1;
        }
    }

    #[inline(always)]
    fn map(self, change: impl Fn(usize, u64) -> u64) -> Self {
        let [a, b, c, d] = self.numbers;
        Self { numbers: [change(0, a), change(1, b), change(2, c), change(3, d)], ..self }
    }
}

/// For each set, the halves of its lanes.
#[cfg(target_arch = "x86_64")]
const ORDERS: [[[u32; 2]; LANES]; 1 << LANES] = {
    let mut orders = [[[0; 2]; LANES]; 1 << LANES];
    let mut i = 0;
    while i < LANES * orders.len() {
        let (set, lane) = (i / LANES, i % LANES);
        let earlier = (set % (1 << lane)).count_ones() as usize;
        orders[set][earlier] = [2 * lane as u32, 2 * lane as u32 + 1];
        i += 1;
    }
    orders
};

impl Add<u64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: u64) -> Self {
        self.map(|_, number| number.wrapping_add(other))
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.map(|lane, number| number.wrapping_sub(other.numbers[lane]))
    }
}

impl BitAnd<u64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, mask: u64) -> Self {
        self.map(|_, number| number & mask)
    }
}

impl Shr<u32> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self.map(|_, number| number >> bits)
    }
}
