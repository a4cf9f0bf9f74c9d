//! Which bytes may stand in a sequence, and what each means.

use crate::error::quote;

/// For each byte its upper-case IUPAC letter, or 0. U is T; `.` and the masking letter X are N.
const CANONICAL: [u8; 256] = {
    let (spelt, meant) = (b"ACGTRYSWKMBDHVNUX.", b"ACGTRYSWKMBDHVNTNN");
    let mut table = [0; 256];
    let mut i = 0;
    while i < spelt.len() {
        table[spelt[i] as usize] = meant[i];
        table[spelt[i].to_ascii_lowercase() as usize] = meant[i];
        i += 1;
    }
    table
};

/// Whether `byte` is one of the letters that nearly all sequences consist of.
#[inline(always)]
pub(crate) fn is_plain(byte: u8) -> bool {
    // A and C differ in one bit. `matches!` would become a table, which does not vectorise.
    let nearest = ((byte | 2) ^ b'C').min(byte ^ b'G').min(byte ^ b'T').min(byte ^ b'N');
    nearest == 0
}

#[inline(always)]
pub(crate) fn is_line_end(byte: u8) -> bool {
    (byte == b'\n') | (byte == b'\r')
}

pub(crate) fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Appends the canonical letters of `text`, up to the first byte that is none; returns how many.
pub(crate) fn push_canonical(text: &[u8], out: &mut Vec<u8>) -> usize {
    let first = out.len();
    out.extend(text.iter().map(|&byte| CANONICAL[usize::from(byte)]));
    let count = memchr::memchr(0, &out[first..]).unwrap_or(text.len());
    out.truncate(first + count);
    count
}

/// Appends the canonical letters of a line of FASTA, which may hold blanks, or finds a bad byte.
pub(crate) fn push_fasta_line(line: &[u8], out: &mut Vec<u8>) -> Result<(), u8> {
    let rest = &line[push_canonical(line, out)..];
    for word in rest.split(|&byte| is_blank(byte)) {
        if let Some(&byte) = word.get(push_canonical(word, out)) {
            return Err(byte);
        }
    }
    Ok(())
}

/// Says why `byte` cannot stand in a sequence.
pub(crate) fn not_a_base(byte: u8) -> String {
    let hint = match byte.to_ascii_uppercase() {
        b'0'..=b'3' => "colour-space (SOLiD) data is not supported",
        b'A'..=b'Z' | b'*' => "this looks like protein, and fmidx aligns only DNA and RNA",
        b'-' => "remove the gaps of a multiple alignment first",
        b'>' | b'@' => "a record is incomplete, or files were joined without a line break",
        _ => "only IUPAC nucleotide letters are allowed",
    };
    format!("{} in the sequence is not a base; {hint}", quote(&[byte]))
}
