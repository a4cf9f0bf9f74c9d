//! What an Illumina read's name says: `instrument:run:flowcell:lane:tile:x:y`, and perhaps a UMI.

/// A cluster's place on the flow cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Location<'a> {
    /// The name up to and with the tile, which tells instruments, flow cells and lanes apart.
    pub tile_name: &'a [u8],
    pub tile: u16,
    pub x: u32,
    pub y: u32,
}

/// The name without its UMI, and the UMI: bases after the last `:` (bcl2fastq) or `_` (UMI-tools).
pub(super) fn split_umi(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    // BCL Convert puts `r` before a UMI that it has reversed.
    let is_of_umi = |byte: &u8| b"ACGTNacgtn+-r".contains(byte);
    match name.iter().rposition(|byte| !is_of_umi(byte)) {
        Some(at) if b":_".contains(&name[at]) && at + 1 < name.len() => {
            (&name[..at], Some(&name[at + 1..]))
        }
        _ => (name, None),
    }
}

/// The last three of five or seven fields, as Picard reads them. An eighth field is a UMI.
pub(super) fn location(name: &[u8]) -> Option<Location<'_>> {
    let skipped = match name.iter().filter(|&&byte| byte == b':').count() {
        4 | 6 => 0,
        7 => 1,
        _ => return None,
    };
    let is_colon = |byte: &u8| *byte == b':';
    let mut fields = name.rsplitn(skipped + 3, is_colon).skip(skipped);
    let (y, x) = (leading_number(fields.next()?)?, leading_number(fields.next()?)?);
    let tile_name = fields.next()?;
    let tile = leading_number(tile_name.rsplit(is_colon).next()?)? as u16;
    Some(Location { tile_name, tile, x, y })
}

fn leading_number(field: &[u8]) -> Option<u32> {
    let digits = field.iter().take_while(|byte| byte.is_ascii_digit());
    let digits = digits.map(|digit| u32::from(digit - b'0'));
    digits.reduce(|number, digit| number.wrapping_mul(10).wrapping_add(digit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations() {
        let on = |tile_name| Some(Location { tile_name, tile: 1101, x: 40_000, y: 7 });
        let here = on(b"M1:5:FC:2:1101");
        for (name, expected) in [
            ("M1:5:FC:2:1101:40000:7", here),
            ("M1:2:1101:40000:7#ACGT", on(b"M1:2:1101")),
            ("M1:5:FC:2:1101:40000:7:ACGT+TTGA", here),
            ("M1:5:FC:2:1101:40000:7_ACGT", here),
            ("5:FC:2:1101:40000:7", None),
            ("M1:5:FC:2:1101:x:7", None),
            ("SRR1.17", None),
        ] {
            assert_eq!(location(name.as_bytes()), expected, "{name}");
        }
    }

    #[test]
    fn umis() {
        assert_eq!(split_umi(b"a:7:ACGT+rTTGA"), (&b"a:7"[..], Some(&b"ACGT+rTTGA"[..])));
        assert_eq!(split_umi(b"SRR1.17_NCGT"), (&b"SRR1.17"[..], Some(&b"NCGT"[..])));
        for name in [&b"a:7:12"[..], b"a:", b"ACGT", b"readA"] {
            assert_eq!(split_umi(name), (name, None));
        }
    }
}
