//! Read structures, in fgbio's notation: which bases of a read are UMI, and which are to be skipped.
//!
//! ```text
//! 5M2S+T      ACGTA CT GGATTACAGGCATGAGCC…
//!             UMI      template
//! ```
//!
//! Each segment is a length and a kind. One length may be `+`, for what the others leave.

use std::ops::Range;
use std::str::FromStr;

use fmidx_record::Read;

/// More than any kit has. With a limit, the options can be copied.
const MAX_SEGMENTS: usize = 12;

/// The structure of single reads and first mates, and that of second mates. It parses from
/// `STRUCTURE[,STRUCTURE]`; the second is `+T` unless it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadStructures {
    mates: [Structure; 2],
    has_second: bool,
}

/// It has one template. Segments of no length fill it up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Structure([Segment; MAX_SEGMENTS]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Segment {
    kind: Kind,
    /// `None` for `+`.
    len: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Template,
    Umi,
    Skip,
}

impl Structure {
    /// Where the segments of a `kind` are in a read of `len` bases. They may pass its end.
    fn spans(&self, kind: Kind, len: usize) -> impl Iterator<Item = Range<usize>> {
        let fixed: usize = self.0.iter().map(|segment| usize::from(segment.len.unwrap_or(0))).sum();
        let mut end = 0;
        self.0.iter().filter_map(move |segment| {
            let start = end;
            end += segment.len.map_or(len.saturating_sub(fixed), usize::from);
            (segment.kind == kind).then_some(start..end)
        })
    }
}

impl ReadStructures {
    pub fn has_umi(&self) -> bool {
        self.mates.iter().any(|structure| structure.spans(Kind::Umi, 0).next().is_some())
    }

    /// Whether a structure was given for second mates.
    pub fn has_second(&self) -> bool {
        self.has_second
    }

    /// The template of a read of `len` bases. `mate` is 0 or 1.
    pub(crate) fn template(&self, len: usize, mate: usize) -> Range<usize> {
        let span = self.mates[mate].spans(Kind::Template, len).next().unwrap_or_default();
        span.start.min(len)..span.end.min(len)
    }

    /// How many bases come before the template, in a read of `len` bases or one that is cut short.
    pub(crate) fn before_template(&self, len: usize, mate: usize) -> usize {
        self.mates[mate].spans(Kind::Template, len).next().map_or(0, |span| span.start)
    }

    /// Appends `RX` and `QX` (SAMtags §1.3) for a single read or two mates, with a tab after each.
    /// A base that a read is too short for is N, of quality 0.
    pub fn write_umi_tags<'a>(
        &self,
        reads: impl Iterator<Item = Read<'a>> + Clone,
        out: &mut Vec<u8>,
    ) {
        self.write_tag(b"RX:Z:", reads.clone().map(|read| read.bases), (b'-', b'N'), out);
        if reads.clone().all(|read| read.qualities.len() == read.bases.len()) {
            self.write_tag(b"QX:Z:", reads.map(|read| read.qualities), (b' ', b'!'), out);
        }
    }

    fn write_tag<'a>(
        &self,
        name: &[u8],
        reads: impl Iterator<Item = &'a [u8]>,
        (separator, missing): (u8, u8),
        out: &mut Vec<u8>,
    ) {
        let mut is_begun = false;
        for (structure, letters) in self.mates.iter().zip(reads) {
            for span in structure.spans(Kind::Umi, letters.len()).filter(|span| !span.is_empty()) {
                if is_begun {
                    out.push(separator)
                } else {
                    out.extend(name)
                }
                is_begun = true;
                out.extend(span.map(|at| letters.get(at).copied().unwrap_or(missing)));
            }
        }
        out.extend(is_begun.then_some(b'\t'));
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot use '{text}' as a read structure: {cause}")]
pub struct InvalidStructure {
    text: String,
    cause: String,
}

impl FromStr for ReadStructures {
    type Err = InvalidStructure;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let invalid = |text: &str, cause| InvalidStructure { text: text.to_owned(), cause };
        let parse = |text| parse(text).map_err(|cause| invalid(text, cause));
        match text.split(',').collect::<Vec<_>>()[..] {
            [first] => Ok(Self { mates: [parse(first)?, parse("+T")?], has_second: false }),
            [first, second] => {
                Ok(Self { mates: [parse(first)?, parse(second)?], has_second: true })
            }
            _ => Err(invalid(text, "give one for each mate, and none for index reads".into())),
        }
    }
}

fn parse(text: &str) -> Result<Structure, String> {
    let text = text.trim().to_ascii_uppercase();
    let segments = text.split_inclusive(char::is_alphabetic).map(parse_segment);
    let mut segments = segments.collect::<Result<Vec<_>, _>>()?;
    if segments.iter().filter(|segment| segment.kind == Kind::Template).count() != 1 {
        return Err("it must have exactly one segment of template (T), as in 5M2S+T".into());
    } else if segments.iter().filter(|segment| segment.len.is_none()).count() > 1 {
        return Err("only one segment can have the length +".into());
    }
    segments.resize(segments.len().max(MAX_SEGMENTS), Segment { kind: Kind::Skip, len: Some(0) });
    let too_many = |_| format!("it has more than {MAX_SEGMENTS} segments");
    segments.try_into().map(Structure).map_err(too_many)
}

fn parse_segment(text: &str) -> Result<Segment, String> {
    let malformed = || {
        format!(
            "'{text}' is not a length from 1 to {} or +, followed by T (template), M (UMI) or S \
             (skip), as in 5M2S+T",
            u16::MAX
        )
    };
    let (len, kind) = text.split_at_checked(text.len() - 1).ok_or_else(malformed)?;
    let len = match len.parse() {
        _ if len == "+" => None,
        Ok(bases @ 1..) if !len.starts_with('+') => Some(bases),
        _ => return Err(malformed()),
    };
    let kind = match kind {
        "T" => Kind::Template,
        "M" => Kind::Umi,
        "S" => Kind::Skip,
        "B" | "C" => {
            return Err(format!(
                "reads are not told apart by sample or cell barcodes ({text}); write S to drop \
                 those bases, or M to make them a part of the UMI"
            ));
        }
        _ => return Err(malformed()),
    };
    Ok(Segment { kind, len })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_template_and_the_tags_of_whole_and_short_reads() {
        let whole = Read { bases: b"AACCGGTT", qualities: b"01234567" };
        for (text, len, template, tags) in [
            ("2M1S+T,3M+T", 8, 3..8, "RX:Z:AA-AAC\tQX:Z:01 012\t"),
            ("2m1s1m+t", 8, 4..8, "RX:Z:AA-C\tQX:Z:01 3\t"),
            ("+T, 2M+T", 8, 0..8, "RX:Z:AA\tQX:Z:01\t"),
            ("1S+T2M", 8, 1..6, "RX:Z:TT\tQX:Z:67\t"),
            ("+M5T", 8, 3..8, "RX:Z:AAC\tQX:Z:012\t"),
            ("2S3T", 8, 2..5, ""),
            ("2M100T", 8, 2..8, "RX:Z:AA\tQX:Z:01\t"),
            ("4M2S+T", 3, 3..3, "RX:Z:AACN\tQX:Z:012!\t"),
            ("1M+T2M", 0, 0..0, "RX:Z:N-NN\tQX:Z:! !!\t"),
        ] {
            let (structures, mut out) = (text.parse::<ReadStructures>().unwrap(), Vec::new());
            structures.write_umi_tags([whole.part(0..len); 2].into_iter(), &mut out);
            assert_eq!((structures.template(len, 0), &out[..]), (template, tags.as_bytes()));
            assert_eq!(structures.has_umi(), !tags.is_empty());
        }
        let (structures, mut out) = ("2M+T,2M+T".parse::<ReadStructures>().unwrap(), Vec::new());
        structures.write_umi_tags([Read { qualities: b"", ..whole }].into_iter(), &mut out);
        assert_eq!(out, b"RX:Z:AA\t");
    }

    #[test]
    fn a_structure_that_cannot_be_honoured_is_refused_with_the_cause() {
        for (text, cause) in [
            ("", "exactly one segment of template"),
            ("+T,8M", "'8M' as a read structure: it must have exactly one"),
            ("20T8M20T", "exactly one segment of template"),
            ("+M+T", "only one segment"),
            ("8B+T", "barcodes (8B)"),
            ("+T,8B,+T", "one for each mate"),
            ("0M+T", "'0M' is not a length"),
            ("M+T", "'M' is not a length"),
            ("+5M+T", "'+5M' is not a length"),
            ("5X+T", "'5X' is not"),
            ("+T5", "'5' is not"),
            ("5é+T", "'5é' is not"),
            ("99999999999999999999M+T", "is not a length"),
            (&format!("{}+T", "1M".repeat(12)), "more than 12 segments"),
        ] {
            let error = text.parse::<ReadStructures>().unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
