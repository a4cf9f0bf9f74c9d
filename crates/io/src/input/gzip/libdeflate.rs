//! libdeflate's inflater. The `libdeflater` crate does not tell where in its input a stream ended.

use std::ptr::NonNull;

use libdeflate_sys as sys;

/// The room for text at first. A piece seldom needs more.
const FIRST_ROOM: usize = 5 << 19;
/// The most room. A piece that needs more is left to the inflater that streams.
const MAX_ROOM: usize = 8 * FIRST_ROOM;

pub(super) struct Inflater(NonNull<sys::libdeflate_decompressor>);

impl Inflater {
    pub(super) fn new() -> Option<Self> {
        // SAFETY: the call has no conditions.
        NonNull::new(unsafe { sys::libdeflate_alloc_decompressor() }).map(Self)
    }

    /// Inflates the stream with which `packed` starts into `text`, from `at` on, and makes room for
    /// it. Returns the length of the stream and the end of its text.
    pub(super) fn inflate(
        &mut self,
        packed: &[u8],
        text: &mut Vec<u8>,
        at: usize,
    ) -> Option<(usize, usize)> {
        let mut room = FIRST_ROOM;
        while room <= MAX_ROOM {
            if text.len() < room {
                let old = std::mem::replace(text, vec![0; room]);
                text[..at].copy_from_slice(&old[..at]);
            }
            let (out, mut used, mut made) = (&mut text[at..], 0, 0);
            // SAFETY: the inflater is ours alone, and each pointer comes with its slice's length.
            let result = unsafe {
                sys::libdeflate_deflate_decompress_ex(
                    self.0.as_ptr(),
                    packed.as_ptr().cast(),
                    packed.len(),
                    out.as_mut_ptr().cast(),
                    out.len(),
                    &mut used,
                    &mut made,
                )
            };
            match result {
                sys::libdeflate_result_LIBDEFLATE_SUCCESS => return Some((used, at + made)),
                sys::libdeflate_result_LIBDEFLATE_INSUFFICIENT_SPACE => room = 2 * text.len(),
                _ => break,
            }
        }
        None
    }
}

impl Drop for Inflater {
    fn drop(&mut self) {
        // SAFETY: it was allocated in `new`, and is not used again.
        unsafe { sys::libdeflate_free_decompressor(self.0.as_ptr()) }
    }
}
