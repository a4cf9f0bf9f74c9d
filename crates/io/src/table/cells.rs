//! What a cell of a table holds, once what spreadsheets and people put around it is taken off.

use crate::input::BOM;
use crate::letters::{VERBATIM, is_plain};

/// A cell without the blanks and quotes around it. The `csv` crate leaves quotes after a blank.
pub(super) fn trim(mut cell: &[u8]) -> &[u8] {
    const PADDING: [&[u8]; 5] = [b"\"", b"\0", BOM, "\u{a0}".as_bytes(), "\u{200b}".as_bytes()];
    let is_bare = |end: Option<&u8>| end.is_none_or(u8::is_ascii_alphanumeric);
    while !(is_bare(cell.first()) && is_bare(cell.last())) {
        cell = cell.trim_ascii();
        match PADDING.iter().find_map(|pad| cell.strip_prefix(*pad).or(cell.strip_suffix(*pad))) {
            Some(rest) => cell = rest,
            None => break,
        }
    }
    cell
}

/// Puts the letters of a trimmed cell in `letters`, or finds a byte that is none.
///
/// A sequence may be written as on an order of oligos, `5'-ACG TAC GT-3'`, or wrapped in its cell.
pub(super) fn sequence(cell: &[u8], letters: &mut Vec<u8>) -> Result<(), u8> {
    letters.clear();
    if cell.iter().fold(true, |all, byte| all & is_plain(byte & !0x20)) {
        letters.extend_from_slice(cell);
        return Ok(());
    }
    let mut cell = cell;
    for prime in ["'", "\u{2032}", "\u{2019}"].map(str::as_bytes) {
        if let Some(rest) = cell.strip_prefix(b"5").and_then(|rest| rest.strip_prefix(prime)) {
            cell = rest.strip_prefix(b"-").unwrap_or(rest).trim_ascii();
        }
        if let Some(rest) = cell.strip_suffix(prime).and_then(|rest| rest.strip_suffix(b"3")) {
            cell = rest.strip_suffix(b"-").unwrap_or(rest).trim_ascii();
        }
    }
    // Only groups of three or of ten are one sequence. Other words are columns.
    let mut words = cell.split(|&byte| byte == b' ');
    let (last, group) = (words.next_back(), words.clone().next().map(<[u8]>::len));
    let grouped = matches!(group, Some(3 | 10))
        && last.map(<[u8]>::len) <= group
        && words.all(|word| Some(word.len()) == group);
    for word in cell.split(|&byte| byte == b'\n' || (grouped && byte == b' ')) {
        // A dot is how many tables say that there is no value.
        let word_end = word.iter().position(|&byte| byte == b'.').unwrap_or(word.len());
        if let Some(&byte) = word.get(VERBATIM.push(&word[..word_end], letters)) {
            return Err(byte);
        }
    }
    Ok(())
}

/// How many bytes are A, C, G, T, U or N. Many words consist of IUPAC letters, but few of these.
pub(super) fn common_bases(text: &[u8]) -> usize {
    text.iter()
        .filter(|&byte| matches!(byte | 0x20, b'a' | b'c' | b'g' | b't' | b'u' | b'n'))
        .count()
}

/// Whether a cell is a title that happens to consist of IUPAC letters, as `sgRNA` does.
pub(super) fn is_title(cell: &[u8]) -> bool {
    let is_word = cell.ends_with(b"RNA") || cell.ends_with(b"DNA") || cell == b"Tag";
    cell.len() <= "sgRNA".len() && (is_word || common_bases(cell) == 0)
}

/// Whether a cell that is no sequence was meant to be one.
pub(super) fn is_mistyped(cell: &[u8]) -> bool {
    cell.len() > 4 && 4 * common_bases(cell) >= 3 * cell.len()
}

/// With any separator of thousands or of decimals.
pub(super) fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && cell.iter().all(|byte| byte.is_ascii_digit() || b"+-.,%eE \xc2\xa0".contains(byte))
}

/// Whether a cell is a measurement, and so no name.
pub(super) fn is_fraction(cell: &[u8]) -> bool {
    is_number(cell) && cell.iter().any(|byte| b".,%".contains(byte))
}

/// The bytes of a name as one word, which is what FASTA, SAM and BED can hold.
pub(super) fn name(mut cell: &[u8]) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let byte;
        (byte, cell) = match cell {
            [] => return None,
            // A blank, a control character, or a no-break space.
            [0..=b' ', rest @ ..] | [0xc2, 0xa0, rest @ ..] => (b'_', rest),
            [byte, rest @ ..] => (*byte, rest),
        };
        Some(byte)
    })
}
