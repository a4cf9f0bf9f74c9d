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

/// The name without its UMI, and the UMI, which is the bases at its end:
///
/// | written by | forms |
/// |---|---|
/// | bcl2fastq, BCL Convert | `name:A`, `name:A+B` |
/// | fastp | `name:A`, `name:A_B`, `name:PREFIX_A_B` |
/// | UMI-tools | `name_A`, `name_CELL_A` |
pub(super) fn split_umi(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    // BCL Convert puts `r` before a UMI that it has reversed.
    let Some(mut end) = before_field(name, b"ACGTNacgtn+-r") else { return (name, None) };
    // One letter between two `_`, as in `lane_A_ACGT`, is more likely the name's than the UMI's.
    while name[end] == b'_'
        && let Some(earlier) = before_field(&name[..end], b"ACGTN")
        && (name[earlier] == b':' || end - earlier > 2)
    {
        end = earlier;
    }
    let (rest, umi) = (&name[..end], &name[end + 1..]);
    let prefix = rest.iter().rposition(|byte| !byte.is_ascii_alphabetic());
    let prefix = prefix.filter(|&at| rest[at] == b':' && name[end] == b'_');
    (&rest[..prefix.unwrap_or(end)], Some(umi))
}

/// Where the `:` or `_` is after which `name` has only these `letters`, and at least one.
fn before_field(name: &[u8], letters: &[u8]) -> Option<usize> {
    let at = name.iter().rposition(|byte| !letters.contains(byte))?;
    (b":_".contains(&name[at]) && at + 1 < name.len()).then_some(at)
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

/// Whether a name begins with the serial number of an instrument whose flow cells have wells.
#[cold]
pub(super) fn is_of_patterned_flow_cell(name: &[u8]) -> bool {
    /// NovaSeq 6000 and X; HiSeq X, 3000 and 4000; NextSeq 1000 and 2000; iSeq; MiSeq i100.
    const MODELS: [&[u8]; 9] = [b"A", b"LH", b"E", b"J", b"K", b"VH", b"VL", b"FS", b"SH"];
    const LEAST_DIGITS: usize = 5;
    let instrument = name.split(|&byte| byte == b':').next().unwrap_or_default();
    // As in `ST-E00129` and `HWI-J00102`.
    let serial = instrument.rsplit(|&byte| byte == b'-').next().unwrap_or_default();
    let mut numbers = MODELS.iter().filter_map(|model| serial.strip_prefix(*model));
    numbers.any(|number| number.len() >= LEAST_DIGITS && number.iter().all(u8::is_ascii_digit))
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
    fn patterned_flow_cells() {
        let is_patterned = |it| is_of_patterned_flow_cell(format!("{it}:5:FC:2:1:4:7").as_bytes());
        assert_eq!(["A00686", "LH00150", "ST-E00129", "K00287"].map(is_patterned), [true; 4]);
        assert_eq!(["M00123", "NS500169", "HWI-D00360", "A1"].map(is_patterned), [false; 4]);
    }

    #[test]
    fn umis() {
        for (name, rest, umi) in [
            ("a:7:ACGT+rTTGA", "a:7", "ACGT+rTTGA"),
            ("SRR1.17_NCGT", "SRR1.17", "NCGT"),
            ("a:7:ACGT_TTGA", "a:7", "ACGT_TTGA"),
            ("a:7:A_T", "a:7", "A_T"),
            ("a:7:UMI_AC_TT", "a:7", "AC_TT"),
            ("a:7:UMI_ACGT", "a:7", "ACGT"),
            ("SRR1.17_GGCCAA_ACGT", "SRR1.17", "GGCCAA_ACGT"),
            ("lane_A_ACGT", "lane_A", "ACGT"),
            ("CAT_ACGT", "CAT", "ACGT"),
        ] {
            assert_eq!(split_umi(name.as_bytes()), (rest.as_bytes(), Some(umi.as_bytes())));
        }
        for name in [&b"a:7:12"[..], b"a:", b"ACGT", b"readA"] {
            assert_eq!(split_umi(name), (name, None));
        }
    }
}
