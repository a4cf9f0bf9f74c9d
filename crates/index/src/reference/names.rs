//! Which names a contig may have.
//!
//! SAM's specification allows fewer than BWA and samtools take, and than `bedtools getfasta -s` and
//! HLA databases write. So only what would break a SAM line, or change its meaning, is refused.

/// Whether `byte` can stand in a name: white space ends a field, and NUL ends a name in BAM.
pub(crate) fn is_name_byte(byte: u8) -> bool {
    !matches!(byte, 0 | b'\t'..=b'\r' | b' ')
}

/// Whether an index takes `name`. In SAM, `*` is no contig, and `=` is the read's own.
pub(crate) fn is_usable(name: &[u8]) -> bool {
    !matches!(name, b"" | b"*" | b"=") && name.iter().copied().all(is_name_byte)
}

/// Whether `name` is in the set of SAMv1, section 1.2.1, to which Picard and GATK keep.
pub fn is_sam_name(name: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_graphic() && !b"\\,\"`'()[]{}<>".contains(byte);
    !matches!(name.first(), None | Some(b'*' | b'=')) && name.iter().all(allowed)
}
