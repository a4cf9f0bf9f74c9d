//! The UMI of a duplex has a half for each end of the molecule, with that of read 1 first. So the
//! copies of one strand have A-B, and those of the other B-A.
//!
//! Each read is given the UMI with the half of its own end first. That is the same for all reads
//! at that end, whichever strand they were copied from, and whether or not their mates align.

use fmidx_index::internal::complement_letter;

/// Puts the UMI as read 1 and read 2 see it into `by_read`, unless it has no two halves.
pub(in crate::duplicates) fn own_half_first(umi: &[u8], by_read: &mut [Vec<u8>; 2]) -> Option<()> {
    let [a, b] = halves(umi)?;
    for (out, [own, other]) in by_read.iter_mut().zip([[a, b], [b, a]]) {
        out.clear();
        push_half(own, out);
        out.push(b'-');
        push_half(other, out);
    }
    Some(())
}

/// Cuts at the middle separator, or in the middle if there is none, as UMI-tools writes none.
fn halves(umi: &[u8]) -> Option<[&[u8]; 2]> {
    let mut separators = (0..umi.len()).filter(|&at| b"-+_".contains(&umi[at]));
    match separators.clone().count() {
        0 if umi.len().is_multiple_of(2) => Some(umi.split_at(umi.len() / 2).into()),
        count if count % 2 == 1 => separators.nth(count / 2).map(|at| [&umi[..at], &umi[at + 1..]]),
        _ => None,
    }
}

/// BCL Convert puts `r` before a half that it has reverse-complemented.
fn push_half(half: &[u8], out: &mut Vec<u8>) {
    match half {
        [b'r', bases @ ..] => out.extend(bases.iter().rev().map(|&base| complement_letter(base))),
        _ => out.extend(half),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_read_has_its_own_half_first() {
        for (umi, expected) in [
            ("AAC-GT", Some(["AAC-GT", "GT-AAC"])),
            ("AAC_GTT", Some(["AAC-GTT", "GTT-AAC"])),
            ("AAC+rGGT", Some(["AAC-ACC", "ACC-AAC"])),
            ("AACGTT", Some(["AAC-GTT", "GTT-AAC"])),
            ("A-C-G-T", Some(["A-C-G-T", "G-T-A-C"])),
            ("AACGT", None),
            ("A-C-G", None),
        ] {
            let mut by_read = Default::default();
            let found = own_half_first(umi.as_bytes(), &mut by_read).map(|()| by_read);
            assert_eq!(found, expected.map(|umis| umis.map(Vec::from)), "{umi}");
        }
    }
}
