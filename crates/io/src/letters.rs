//! Which bytes may stand in a sequence, and what each means.

use crate::error::quote;

/// What each byte of a sequence is handed on as, or 0 if it is no letter.
pub(crate) struct LetterTable([u8; 256]);

const LETTERS: &[u8; 18] = b"ACGTRYSWKMBDHVNUX.";

/// For reads: upper-case IUPAC letters. U is T; `.` and the masking letter X are N.
pub(crate) const CANONICAL: LetterTable =
    LetterTable::new(b"ACGTRYSWKMBDHVNTNN", b"ACGTRYSWKMBDHVNTNN");
/// For a reference, whose checksum is of the file's own letters.
pub(crate) const VERBATIM: LetterTable = LetterTable::new(LETTERS, b"acgtryswkmbdhvnux.");

impl LetterTable {
    const fn new(upper: &[u8; LETTERS.len()], lower: &[u8; LETTERS.len()]) -> Self {
        let mut table = [0; 256];
        let mut i = 0;
        while i < LETTERS.len() {
            table[LETTERS[i] as usize] = upper[i];
            table[LETTERS[i].to_ascii_lowercase() as usize] = lower[i];
            i += 1;
        }
        Self(table)
    }

    /// Appends the letters of `text`, up to the first byte that is none; returns how many.
    pub(crate) fn push(&self, text: &[u8], out: &mut Vec<u8>) -> usize {
        let first = out.len();
        out.extend(text.iter().map(|&byte| self.0[usize::from(byte)]));
        let count = memchr::memchr(0, &out[first..]).unwrap_or(text.len());
        out.truncate(first + count);
        count
    }

    /// Appends the letters of a line of FASTA, or finds a bad byte. Pasted from a GenBank or EMBL
    /// page, the line has blanks and position numbers too; returns whether it has a number.
    pub(crate) fn push_fasta_line(&self, line: &[u8], out: &mut Vec<u8>) -> Result<bool, u8> {
        let first = out.len();
        if self.push(line, out) == line.len() {
            return Ok(false);
        }
        out.truncate(first);
        let mut numbered = false;
        for word in line.split(|byte| is_blank(*byte) || NO_BREAK_SPACE.contains(byte)) {
            // A digit after a letter is no position: it is colour space.
            let digits = word.iter().take_while(|byte| byte.is_ascii_digit()).count();
            numbered |= digits > 0;
            if let Some(&byte) = word.get(digits + self.push(&word[digits..], out)) {
                return Err(byte);
            }
        }
        Ok(numbered)
    }
}

/// The blank of web pages, in UTF-8. Its second byte is the same in Latin-1.
const NO_BREAK_SPACE: &[u8] = b"\xc2\xa0";

/// Whether a line of FASTA is a comment, or frames the sequence on a GenBank or EMBL page.
pub(crate) fn is_remark(line: &[u8]) -> bool {
    [&b";"[..], b"//", b"ORIGIN", b"SQ   "].iter().any(|start| line.starts_with(start))
}

/// Why a record is refused whose lines have numbers and no letters.
pub(crate) const ONLY_NUMBERS: &str =
    "numbers stand in place of the bases; is this a file of qualities, or of colour space?";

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

/// The bases of a read as a file's would be given: upper-case IUPAC letters. Or why they are none.
pub fn read_letters(text: &[u8]) -> Result<Vec<u8>, String> {
    let mut letters = Vec::new();
    text.get(CANONICAL.push(text, &mut letters)).map_or(Ok(letters), |&byte| Err(not_a_base(byte)))
}
