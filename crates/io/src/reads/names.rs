//! Read names: what SAM allows in them, and how two mates' names may differ.

use crate::error::quote;

/// SAMv1 §1.4: QNAME is `[!-?A-~]{1,254}`.
pub(super) const MAX_NAME_LEN: usize = 254;

#[inline(always)]
pub(super) fn is_name_byte(byte: u8) -> bool {
    (byte.wrapping_sub(b'!') <= b'~' - b'!') & (byte != b'@')
}

pub(super) const RENAMED: &str = "characters that SAM forbids in a name become '_'";

pub(super) fn mend(name: &mut [u8]) {
    name.iter_mut().filter(|byte| !is_name_byte(**byte)).for_each(|byte| *byte = b'_');
}

pub(super) fn name_too_long(name: &[u8]) -> String {
    let name = quote(name);
    format!("the name {name} is longer than SAM's limit of {MAX_NAME_LEN} characters; shorten it")
}

/// The name that a read with this header line gets: its first word, made fit for SAM.
pub fn read_name(header: &[u8]) -> Result<Vec<u8>, String> {
    let word = header.trim_ascii().split(u8::is_ascii_whitespace).next().unwrap_or_default();
    if word.len() > MAX_NAME_LEN {
        return Err(name_too_long(word));
    }
    let mut name = word.to_vec();
    mend(&mut name);
    Ok(name)
}

/// How the names of two mates compare.
#[derive(Debug, PartialEq)]
pub(super) enum NameMatch {
    Same,
    /// They differ only in a suffix of [`SUFFIX_LEN`] bytes that numbers the mates.
    Numbered {
        /// Whether the second has the lower number.
        swapped: bool,
    },
    /// A UMI was appended after that suffix, as fastp does: `x/1:ACGT` and `x/2:ACGT`.
    NumberedBeforeUmi,
    Different,
}

pub(super) const SUFFIX_LEN: usize = 2;

#[inline(always)]
pub(super) fn compare_names(first: &[u8], second: &[u8]) -> NameMatch {
    if first == second {
        return NameMatch::Same;
    }
    let (Some((stem, &[mark, a])), Some((other_stem, &[other_mark, b]))) =
        (first.split_last_chunk(), second.split_last_chunk())
    else {
        return NameMatch::Different;
    };
    let numbered = match mark {
        // With an index read between them, mates are 1 and 3.
        b'/' => matches!((a, b), (b'1', b'2' | b'3') | (b'2', b'1')),
        // `x.2` and `x.1` are more likely two fragments than two mates the wrong way round.
        b'.' | b'_' => (a, b) == (b'1', b'2'),
        _ => false,
    };
    if numbered && mark == other_mark && !stem.is_empty() && stem == other_stem {
        NameMatch::Numbered { swapped: b < a }
    } else if is_numbered_before_umi(first, second) {
        NameMatch::NumberedBeforeUmi
    } else {
        NameMatch::Different
    }
}

#[inline(never)]
fn is_numbered_before_umi(first: &[u8], second: &[u8]) -> bool {
    let shared = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    match (first.split_at(shared), &second[shared..]) {
        (([_, .., b'/'], [b'1', umi @ ..]), [b'2', other @ ..]) => {
            umi == other && matches!(umi, [b':' | b'_', ..])
        }
        _ => false,
    }
}

/// The name of a pair: the first mate's, without a suffix that only numbers the mates.
pub fn pair_name<'a>(first: &'a [u8], second: &[u8]) -> &'a [u8] {
    match compare_names(first, second) {
        NameMatch::Numbered { .. } => &first[..first.len() - SUFFIX_LEN],
        _ => first,
    }
}

/// Where single reads stand among pairs: the suffix to cut off, if two neighbours are mates.
/// `x.1` and `x.2` are not, as that is how archives number fragments.
#[inline(always)]
pub(super) fn neighbours_suffix(first: &[u8], second: &[u8]) -> Option<usize> {
    match (compare_names(first, second), first) {
        (NameMatch::Same, _) => Some(0),
        (NameMatch::Numbered { .. }, [.., b'/', _]) => Some(SUFFIX_LEN),
        _ => None,
    }
}
