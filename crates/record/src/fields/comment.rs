//! `-C`: the rest of a read's header line, as tags.
//!
//! Each of its tab-separated fields that is a valid tag, and not one that the record has already,
//! passes through. The others are joined into `CO:Z`, so no comment can break a line.

use crate::buffer::Buffer;

/// The tags that fmidx writes itself, and the one that BAM keeps for long CIGARs.
const OURS: [&[u8]; 10] = [b"NM", b"MD", b"AS", b"XS", b"MC", b"MQ", b"NH", b"HI", b"SA", b"CG"];

pub(super) fn write(comment: &[u8], has_read_group: bool, out: &mut Buffer) {
    let fields = || comment.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii);
    let passes = |seen: &mut Seen, field: &[u8]| {
        let name = field.get(..2).unwrap_or_default();
        let taken = OURS.contains(&name) || name == b"CO" || (name == b"RG" && has_read_group);
        !taken && is_tag(field) && seen.insert(name)
    };
    let (mut seen, mut all_passed) = (Seen::default(), true);
    for field in fields().filter(|field| !field.is_empty()) {
        if passes(&mut seen, field) {
            out.push(b"\t");
            out.push(field);
        } else {
            all_passed = false;
        }
    }
    if all_passed {
        return;
    }
    let mut seen = Seen::default();
    let rest = fields().filter(|field| !field.is_empty() && !passes(&mut seen, field));
    for (i, field) in rest.enumerate() {
        out.push(if i == 0 { b"\tCO:Z:" } else { b" " });
        push_printable(field.strip_prefix(b"CO:Z:").unwrap_or(field), out);
    }
}

/// Appends `text`, with `\xNN` for each byte that is not printable ASCII.
pub fn push_printable(text: &[u8], out: &mut Buffer) {
    const HEX: &[u8; 16] = b"0123456789abcdef";
    if text.iter().all(is_printable) {
        return out.push(text);
    }
    for byte in text {
        match usize::from(*byte) {
            _ if is_printable(byte) => out.push(&[*byte]),
            code => out.push(&[b'\\', b'x', HEX[code / 16], HEX[code % 16]]),
        }
    }
}

fn is_printable(byte: &u8) -> bool {
    (b' '..=b'~').contains(byte)
}

/// A set of tag names: a bit for each pair of ASCII letters or digits.
struct Seen([u128; 64]);

impl Default for Seen {
    fn default() -> Self {
        Self([0; 64])
    }
}

impl Seen {
    /// Returns whether the name is new.
    fn insert(&mut self, name: &[u8]) -> bool {
        let (row, bit) = (&mut self.0[usize::from(name[0] % 64)], 1 << name[1]);
        std::mem::replace(row, *row | bit) & bit == 0
    }
}

/// Whether `field` is an optional field (SAMv1 §1.5) whose value BAM can hold.
fn is_tag(field: &[u8]) -> bool {
    let [first, second, b':', kind, b':', value @ ..] = field else { return false };
    let valid = match (kind, value) {
        (b'A', [letter]) => letter.is_ascii_graphic(),
        (b'i', _) => parse::<i32>(value).is_some() || parse::<u32>(value).is_some(),
        (b'f', _) => is_number(b'f', value),
        (b'Z', _) => value.iter().all(is_printable),
        (b'H', _) => value.len() % 2 == 0 && value.iter().all(|b| b"0123456789ABCDEF".contains(b)),
        (b'B', [kind]) => is_number(*kind, b"0"),
        (b'B', [kind, b',', items @ ..]) => {
            items.split(|&byte| byte == b',').all(|item| is_number(*kind, item))
        }
        _ => false,
    };
    valid && first.is_ascii_alphabetic() && second.is_ascii_alphanumeric()
}

/// `kind` is one of the letters for an array's type.
fn is_number(kind: u8, text: &[u8]) -> bool {
    match kind {
        b'c' => parse::<i8>(text).is_some(),
        b'C' => parse::<u8>(text).is_some(),
        b's' => parse::<i16>(text).is_some(),
        b'S' => parse::<u16>(text).is_some(),
        b'i' => parse::<i32>(text).is_some(),
        b'I' => parse::<u32>(text).is_some(),
        // Unlike Rust, SAM wants a digit after a decimal point.
        b'f' => {
            let mut fractions = text.split(|&byte| byte == b'.').skip(1);
            fractions.all(|digits| digits.first().is_some_and(u8::is_ascii_digit))
                && parse::<f32>(text).is_some_and(f32::is_finite)
        }
        _ => false,
    }
}

fn parse<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_pass_through_a_comment_and_all_else_is_wrapped() {
        for (comment, tags) in [
            ("", ""),
            ("1:N:0:ACGT", "\tCO:Z:1:N:0:ACGT"),
            (
                "BC:Z:AC GT\tXi:i:-7\tXf:f:1e-3\tXb:B:c,-1,2",
                "\tBC:Z:AC GT\tXi:i:-7\tXf:f:1e-3\tXb:B:c,-1,2",
            ),
            (
                "odd\tBC:Z:A\tBC:Z:C\tNM:i:3\tRG:Z:x\tCO:Z:hi",
                "\tBC:Z:A\tCO:Z:odd BC:Z:C NM:i:3 RG:Z:x hi",
            ),
            (
                "Xi:i:4294967296\tXf:f:nan\tXb:B:C,256\tXh:H:A",
                "\tCO:Z:Xi:i:4294967296 Xf:f:nan Xb:B:C,256 Xh:H:A",
            ),
            ("XZ:Z:é\0", "\tCO:Z:XZ:Z:\\xc3\\xa9\\x00"),
        ] {
            let mut text = Buffer::default();
            write(comment.as_bytes(), true, &mut text);
            assert_eq!(str::from_utf8(text.as_bytes()).unwrap(), tags);
        }
    }
}
