//! Reading a page without a bounds check that could fail, whatever the page holds.

/// `N` bytes from `at`, or the last `N` if there are too few.
#[inline(always)]
pub(super) fn window<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes[at.min(bytes.len() - N)..].first_chunk().expect("the start is clamped")
}
