//! Sums for each cycle of many reads, 32 cycles at a time.
//!
//! A histogram for each cycle would cost a store for every base, which is as much as aligning. So
//! each byte of a read is turned into a few small numbers, such as whether it is an A, and those are
//! added to narrow sums as vectors. The narrow sums are emptied before they can overflow.

use fmidx_record::vector::VECTOR_LEN;

use super::histogram::{Histogram, MAX_CYCLES};

/// No number is above 127, so this many fit in a narrow sum.
const MAX_READS: u32 = 512;

#[derive(Clone, Default)]
pub(super) struct CycleSums<const N: usize> {
    narrow: Vec<[[u16; VECTOR_LEN]; N]>,
    /// The reads in the narrow sums, and the length of the longest.
    reads: u32,
    longest: usize,
}

impl<const N: usize> CycleSums<N> {
    /// Adds `number(kind, byte)` of each byte to the sum of each of the `N` kinds. It must be 0 for
    /// the byte 0. Returns the sum of `per_read` over the bytes, of which the same holds.
    #[inline(always)]
    pub fn add(
        &mut self,
        bytes: &[u8],
        wide: &mut [Histogram],
        number: impl Fn(usize, u8) -> u8,
        per_read: impl Fn(u8) -> u8,
    ) -> u32 {
        if self.reads == MAX_READS {
            self.empty_into(wide);
        }
        self.reads += 1;
        if bytes.len() > self.longest {
            self.lengthen(bytes.len());
        }
        let (whole, rest) = bytes.as_chunks::<VECTOR_LEN>();
        let mut last = [0; VECTOR_LEN];
        last[..rest.len()].copy_from_slice(rest);

        let mut total = 0;
        let vectors = &mut self.narrow[..bytes.len().div_ceil(VECTOR_LEN)];
        for (place, sums) in vectors.iter_mut().enumerate() {
            total += add_vector(whole.get(place).unwrap_or(&last), sums, &number, &per_read);
        }
        total
    }

    #[cold]
    fn lengthen(&mut self, len: usize) {
        self.longest = len;
        self.narrow.resize(self.narrow.len().max(len.div_ceil(VECTOR_LEN)), [[0; _]; N]);
    }

    /// Moves the sums to `wide`, which has a histogram for each number.
    #[inline(never)]
    pub fn empty_into(&mut self, wide: &mut [Histogram]) {
        let longest = std::mem::take(&mut self.longest);
        self.reads = 0;
        for (kind, wide) in wide[..N].iter_mut().enumerate() {
            wide.0.resize(wide.0.len().max(longest.min(MAX_CYCLES + 1)), 0);
            for (start, sums) in (0..longest).step_by(VECTOR_LEN).zip(&mut self.narrow) {
                let sums = std::mem::take(&mut sums[kind]);
                let exact = wide.0.get_mut(start..).unwrap_or_default();
                exact.iter_mut().zip(&sums).for_each(|(wide, &sum)| *wide += u64::from(sum));
                let beyond: u64 = sums.iter().skip(exact.len()).map(|&sum| u64::from(sum)).sum();
                if beyond > 0 {
                    wide.count(MAX_CYCLES, beyond);
                }
            }
        }
    }
}

/// It has only plain loops, which become vector code whatever else is inlined.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn add_vector<const N: usize>(
    bytes: &[u8; VECTOR_LEN],
    sums: &mut [[u16; VECTOR_LEN]; N],
    number: &impl Fn(usize, u8) -> u8,
    per_read: &impl Fn(u8) -> u8,
) -> u32 {
    let mut terms = [0_u16; VECTOR_LEN];
    for i in 0..VECTOR_LEN {
        for kind in 0..N {
            sums[kind][i] = sums[kind][i].wrapping_add(number(kind, bytes[i]).into());
        }
        terms[i] = per_read(bytes[i]).into();
    }
    let mut total = 0_u16;
    for i in 0..VECTOR_LEN {
        total = total.wrapping_add(terms[i]);
    }
    total.into()
}

#[cfg(test)]
mod tests {
    use fmidx_index::internal::Simd;
    use rand::prelude::*;

    use super::*;

    #[test]
    fn the_sums_are_those_of_a_plain_loop() {
        let numbers = |byte: u8| [byte, u8::from(byte == 127)];
        for (simd, (reads, longest)) in Simd::available()
            .flat_map(|simd| [(1500, 3), (700, 70), (40, 1100)].map(|size| (simd, size)))
        {
            let rng = &mut SmallRng::seed_from_u64(1);
            let mut sums = CycleSums::<2>::default();
            let [mut wide, mut expected]: [[Histogram; 2]; 2] = Default::default();
            for _ in 0..reads {
                let len = rng.random_range(0..=longest);
                let read = Vec::from_iter((0..len).map(|_| rng.random_range(120..=127)));
                let total = simd
                    .run(|| sums.add(&read, &mut wide, |kind, it| numbers(it)[kind], |byte| byte));
                assert_eq!(total, read.iter().copied().map(u32::from).sum::<u32>());
                for (cycle, &byte) in read.iter().enumerate() {
                    for (histogram, number) in expected.iter_mut().zip(numbers(byte)) {
                        histogram.count(cycle.min(MAX_CYCLES), number.into());
                    }
                }
            }
            sums.empty_into(&mut wide);
            assert_eq!(wide, expected);
        }
    }
}
