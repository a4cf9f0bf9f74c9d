//! The tags that a read brings from SAM, BAM or CRAM, fitted to its new record.

use crate::buffer::Buffer;

/// How a record's SEQ is made from its read.
#[derive(Clone, Copy)]
pub(super) struct SeqLayout {
    pub reverse: bool,
    /// The bases that are hard-clipped from the left and the right of SEQ.
    pub clips: [usize; 2],
    pub read_len: usize,
}

/// Appends `tags`, which are SAM's text and in the read's own orientation, with a tab after each.
/// If the record `has_read_group`, that takes the place of the read's own.
pub(super) fn fit(tags: &[u8], layout: SeqLayout, has_read_group: bool, out: &mut Buffer) {
    let SeqLayout { reverse, clips: [left, right], read_len } = layout;
    for tag in tags.split(|&byte| byte == b'\t') {
        match tag.split_at_checked(5) {
            Some((b"RG:Z:", _)) if has_read_group => continue,
            // Modifications are found by counting bases from the start of the read.
            Some((b"MM:Z:" | b"ML:B:" | b"MN:i:", _)) if left + right > 0 => continue,
            // These have a letter for each of SEQ's.
            Some((name @ (b"OQ:Z:" | b"U2:Z:"), letters)) if letters.len() == read_len => {
                out.push(name);
                let start = out.len();
                if reverse {
                    out.push(&letters[right..read_len - left]);
                    out.as_bytes_mut()[start..].reverse();
                } else {
                    out.push(&letters[left..read_len - right]);
                }
            }
            _ => out.push(tag),
        }
        out.push(b"\t");
    }
}
