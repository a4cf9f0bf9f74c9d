//! Vectors of scores, once for each level of instructions.

/// What a lane holds: `i16`, or `i8`.
pub(super) trait Score: Copy + Ord + Into<i32> {
    const IS_BYTE: bool = size_of::<Self>() == 1;
    /// Bases are spread this far apart, so that the XOR of two that differ is at least any penalty.
    const SPREAD: i32 = if Self::IS_BYTE { 8 } else { 256 };
    /// `score` must fit.
    fn of(score: i32) -> Self;
}

impl Score for i16 {
    #[inline(always)]
    fn of(score: i32) -> Self {
        score as Self
    }
}

impl Score for i8 {
    #[inline(always)]
    fn of(score: i32) -> Self {
        score as Self
    }
}

/// A vector of scores. Sums saturate.
pub(super) trait Lanes: Copy {
    type Score: Score;
    const LEN: usize;
    fn splat(value: Self::Score) -> Self;
    /// The first [`Self::LEN`] of `values`.
    fn load(values: &[Self::Score]) -> Self;
    fn store(self, values: &mut [Self::Score]);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// Moves each lane up by one; the last lane of `below` comes in.
    fn shift_up(self, below: Self) -> Self;
    /// Moves each lane down by one; the first lane of `above` comes in.
    fn shift_down(self, above: Self) -> Self;
}

/// Plain code that compilers turn into vector code, such as SSE2.
#[cfg_attr(target_arch = "aarch64", allow(dead_code))]
#[derive(Clone, Copy)]
pub(super) struct Portable([i16; 8]);

#[cfg_attr(target_arch = "aarch64", allow(dead_code))]
impl Portable {
    #[inline(always)]
    fn zip(mut self, other: Self, op: impl Fn(i16, i16) -> i16) -> Self {
        for i in 0..Self::LEN {
            self.0[i] = op(self.0[i], other.0[i]);
        }
        self
    }
}

/// Defines the lane-by-lane operations of [`Lanes`], each as `$body` with its own `$op`.
macro_rules! lane_by_lane {
    (|$a:ident, $b:ident, $op:ident| $body:expr; $($name:ident: $function:expr),*) => {$(
        #[inline(always)]
        fn $name(self, $b: Self) -> Self {
            let ($a, $op) = (self, $function);
            $body
        }
    )*};
}

impl Lanes for Portable {
    type Score = i16;
    const LEN: usize = 8;

    lane_by_lane!(|a, b, op| a.zip(b, op);
        add: i16::saturating_add, sub: i16::saturating_sub, max: Ord::max, xor: std::ops::BitXor::bitxor);

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self([value; Self::LEN])
    }

    #[inline(always)]
    fn load(values: &[i16]) -> Self {
        let mut lanes = [0; Self::LEN];
        lanes.copy_from_slice(&values[..Self::LEN]);
        Self(lanes)
    }

    #[inline(always)]
    fn store(self, values: &mut [i16]) {
        values[..Self::LEN].copy_from_slice(&self.0);
    }

    #[inline(always)]
    fn shift_up(self, below: Self) -> Self {
        Self(std::array::from_fn(|i| if i == 0 { below.0[Self::LEN - 1] } else { self.0[i - 1] }))
    }

    #[inline(always)]
    fn shift_down(self, above: Self) -> Self {
        Self(std::array::from_fn(|i| if i + 1 == Self::LEN { above.0[0] } else { self.0[i + 1] }))
    }
}

/// Two vectors as one of twice the length, so that a band's width need not be the processor's.
#[derive(Clone, Copy)]
pub(super) struct Twice<V>(V, V);

impl<V: Lanes> Lanes for Twice<V> {
    type Score = V::Score;
    const LEN: usize = 2 * V::LEN;

    lane_by_lane!(|a, b, op| Self(op(a.0, b.0), op(a.1, b.1)); add: V::add, sub: V::sub, max: V::max, xor: V::xor);

    #[inline(always)]
    fn splat(value: V::Score) -> Self {
        Self(V::splat(value), V::splat(value))
    }

    #[inline(always)]
    fn load(values: &[V::Score]) -> Self {
        let values = &values[..Self::LEN];
        Self(V::load(values), V::load(&values[V::LEN..]))
    }

    #[inline(always)]
    fn store(self, values: &mut [V::Score]) {
        let values = &mut values[..Self::LEN];
        self.0.store(values);
        self.1.store(&mut values[V::LEN..]);
    }

    #[inline(always)]
    fn shift_up(self, below: Self) -> Self {
        Self(self.0.shift_up(below.1), self.1.shift_up(self.0))
    }

    #[inline(always)]
    fn shift_down(self, above: Self) -> Self {
        Self(self.0.shift_down(self.1), self.1.shift_down(above.0))
    }
}

/// Defines all of [`Lanes`] but the shifts, from one intrinsic each.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! from_intrinsics {
    ($len:literal $score:ty, $splat:ident, $load:ident, $store:ident, $($name:ident: $intrinsic:ident),*) => {
        type Score = $score;
        const LEN: usize = $len;

        $(
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                // SAFETY: the processor has the instruction, as the comment on its type or module says.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        )*

        #[inline(always)]
        fn splat(value: $score) -> Self {
            // SAFETY: as above.
            Self(unsafe { $splat(value) })
        }

        #[inline(always)]
        fn load(values: &[$score]) -> Self {
            // SAFETY: as above, and the slice is one vector long.
            Self(unsafe { $load(values[..$len].as_ptr().cast()) })
        }

        #[inline(always)]
        fn store(self, values: &mut [$score]) {
            // SAFETY: as above, and the slice is one vector long.
            unsafe { $store(values[..$len].as_mut_ptr().cast(), self.0) }
        }
    };
}

/// The vector that needs no test of the processor.
#[cfg(not(target_arch = "aarch64"))]
pub(super) type Baseline = Portable;
#[cfg(target_arch = "aarch64")]
pub(super) type Baseline = arm::Neon;

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use super::Lanes;

    /// Every such processor has NEON.
    #[derive(Clone, Copy)]
    pub(in crate::extend::gaps::dp) struct Neon(int16x8_t);

    impl Lanes for Neon {
        from_intrinsics!(8 i16, vdupq_n_s16, vld1q_s16, vst1q_s16,
            add: vqaddq_s16, sub: vqsubq_s16, max: vmaxq_s16, xor: veorq_s16);

        #[inline(always)]
        fn shift_up(self, below: Self) -> Self {
            // SAFETY: the processor has NEON.
            Self(unsafe { vextq_s16::<7>(below.0, self.0) })
        }

        #[inline(always)]
        fn shift_down(self, above: Self) -> Self {
            // SAFETY: as above.
            Self(unsafe { vextq_s16::<1>(self.0, above.0) })
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx2Bytes, Avx512, Sse41Bytes, Ssse3};

/// These types are named only in functions that are compiled for the level that they need. That
/// is what makes their instructions safe to run; loads and stores check their bounds themselves.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::Lanes;

    /// Defines a vector of 16 bytes, and one of 32, whose lanes have so many `$bytes`.
    macro_rules! vectors {
        ($half:ident, $whole:ident, $bytes:literal, [$($of_half:tt)*], [$($of_whole:tt)*]) => {
            #[derive(Clone, Copy)]
            pub(in crate::extend::gaps::dp) struct $half(__m128i);

            impl Lanes for $half {
                from_intrinsics!($($of_half)*, xor: _mm_xor_si128);

                #[inline(always)]
                fn shift_up(self, below: Self) -> Self {
                    // SAFETY: the processor has AVX2, as the module's comment says, and so SSSE3.
                    Self(unsafe { _mm_alignr_epi8::<{ 16 - $bytes }>(self.0, below.0) })
                }

                #[inline(always)]
                fn shift_down(self, above: Self) -> Self {
                    // SAFETY: as above.
                    Self(unsafe { _mm_alignr_epi8::<$bytes>(above.0, self.0) })
                }
            }

            #[derive(Clone, Copy)]
            pub(in crate::extend::gaps::dp) struct $whole(__m256i);

            impl Lanes for $whole {
                from_intrinsics!($($of_whole)*, xor: _mm256_xor_si256);

                #[inline(always)]
                fn shift_up(self, below: Self) -> Self {
                    // SAFETY: the processor has AVX2, as the module's comment says.
                    Self(unsafe {
                        let lower = _mm256_permute2x128_si256::<0x21>(below.0, self.0);
                        _mm256_alignr_epi8::<{ 16 - $bytes }>(self.0, lower)
                    })
                }

                #[inline(always)]
                fn shift_down(self, above: Self) -> Self {
                    // SAFETY: as above.
                    Self(unsafe {
                        let upper = _mm256_permute2x128_si256::<0x21>(self.0, above.0);
                        _mm256_alignr_epi8::<$bytes>(upper, self.0)
                    })
                }
            }
        };
    }

    vectors!(Ssse3, Avx2, 2,
        [8 i16, _mm_set1_epi16, _mm_loadu_si128, _mm_storeu_si128,
            add: _mm_adds_epi16, sub: _mm_subs_epi16, max: _mm_max_epi16],
        [16 i16, _mm256_set1_epi16, _mm256_loadu_si256, _mm256_storeu_si256,
            add: _mm256_adds_epi16, sub: _mm256_subs_epi16, max: _mm256_max_epi16]);
    vectors!(Sse41Bytes, Avx2Bytes, 1,
        [16 i8, _mm_set1_epi8, _mm_loadu_si128, _mm_storeu_si128,
            add: _mm_adds_epi8, sub: _mm_subs_epi8, max: _mm_max_epi8],
        [32 i8, _mm256_set1_epi8, _mm256_loadu_si256, _mm256_storeu_si256,
            add: _mm256_adds_epi8, sub: _mm256_subs_epi8, max: _mm256_max_epi8]);

    #[derive(Clone, Copy)]
    pub(in crate::extend::gaps::dp) struct Avx512(__m512i);

    impl Lanes for Avx512 {
        from_intrinsics!(32 i16, _mm512_set1_epi16, _mm512_loadu_si512, _mm512_storeu_si512,
            add: _mm512_adds_epi16, sub: _mm512_subs_epi16, max: _mm512_max_epi16, xor: _mm512_xor_si512);

        #[inline(always)]
        fn shift_up(self, below: Self) -> Self {
            // SAFETY: the processor has AVX-512 F and BW, as the module's comment says.
            Self(unsafe {
                _mm512_alignr_epi8::<14>(self.0, _mm512_alignr_epi64::<6>(self.0, below.0))
            })
        }

        #[inline(always)]
        fn shift_down(self, above: Self) -> Self {
            // SAFETY: as above.
            Self(unsafe {
                _mm512_alignr_epi8::<2>(_mm512_alignr_epi64::<2>(above.0, self.0), self.0)
            })
        }
    }
}
