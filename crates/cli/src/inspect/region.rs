//! Regions as samtools writes them: `chr`, `chr:from`, `chr:from-to`, from 1 and inclusive.

use std::ops::Range;

/// A contig's number, and bases counted from 0. `None` for an end that the region leaves open.
#[derive(Debug, PartialEq, Eq)]
pub struct Region {
    pub contig: usize,
    pub start: u64,
    pub end: Option<u64>,
}

impl Region {
    /// The part that lies in a contig of `len` bases.
    pub fn within(&self, len: u64) -> Range<u64> {
        self.start.min(len)..self.end.unwrap_or(len).min(len)
    }
}

/// `find` gives the number of the contig with some name. A name may itself hold a colon; braces
/// then say where it ends (SAMv1, appendix A).
pub fn parse(text: &str, find: impl Fn(&str) -> Option<usize>) -> Result<Region, String> {
    let unknown = |name| format!("there is no contig {name:?}; `fmidx-inspect info` lists them");
    // A name may itself begin with a brace, and is then taken whole unless the braces hold another.
    let is_plain = || find(text).or_else(|| find(text.rsplit_once(':')?.0)).is_some();
    let braced = text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}'));
    let (name, range) = match braced.filter(|(name, _)| find(name).is_some() || !is_plain()) {
        Some((name, "")) => (name, ""),
        Some((name, rest)) => (name, rest.strip_prefix(':').ok_or("a colon must follow the }")?),
        None => match text.rsplit_once(':') {
            Some((name, range)) if find(name).is_some() && find(text).is_none() => (name, range),
            Some((name, range)) if find(name).is_some() && bounds(range).is_some() => {
                return Err(format!("it is ambiguous; write {{{text}}} or {{{name}}}:{range}"));
            }
            Some((name, _)) if find(text).is_none() => return Err(unknown(name)),
            _ => (text, ""),
        },
    };
    let contig = find(name).ok_or_else(|| unknown(name))?;
    match bounds(range).ok_or("write NAME, NAME:FROM or NAME:FROM-TO")? {
        (0, _) => Err("positions count from 1".into()),
        (from, Some(to)) if to < from => Err("it ends before it starts".into()),
        (from, end) => Ok(Region { contig, start: from - 1, end }),
    }
}

fn bounds(range: &str) -> Option<(u64, Option<u64>)> {
    let (from, to) = range.split_once('-').unwrap_or((range, ""));
    let from = if from.is_empty() { 1 } else { position(from)? };
    Some((from, if to.is_empty() { None } else { Some(position(to)?) }))
}

/// `1500000`, `1,500,000`, `1.5e6` or `1.5M`.
fn position(text: &str) -> Option<u64> {
    let text = text.to_ascii_lowercase().replace(',', "");
    let number: f64 = text.replace('k', "e3").replace('m', "e6").replace('g', "e9").parse().ok()?;
    text.starts_with(|first: char| first.is_ascii_digit()).then_some(number as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Result<(usize, u64, Option<u64>), String> {
        let find = |name: &str| {
            ["x", "HLA:01", "x:5", "c:1-9(+)", "a,b", "{y}", "{x}"]
                .iter()
                .position(|&known| known == name)
        };
        parse(text, find).map(|region| (region.contig, region.start, region.end))
    }

    #[test]
    fn every_form_of_samtools() {
        assert_eq!(parsed("x"), Ok((0, 0, None)));
        assert_eq!(parsed("x:7"), Ok((0, 6, None)));
        assert_eq!(parsed("x:7-"), Ok((0, 6, None)));
        assert_eq!(parsed("x:-7"), Ok((0, 0, Some(7))));
        assert_eq!(parsed("x:1,001-1.5M"), Ok((0, 1000, Some(1_500_000))));
        assert_eq!(parsed("HLA:01"), Ok((1, 0, None)));
        assert_eq!(parsed("HLA:01:2-2"), Ok((1, 1, Some(2))));
        assert_eq!(parsed("{x:5}"), Ok((2, 0, None)));
        assert_eq!(parsed("{x}:5"), Ok((0, 4, None)));
    }

    #[test]
    fn names_may_hold_brackets_commas_and_braces() {
        assert_eq!(parsed("c:1-9(+)"), Ok((3, 0, None)));
        assert_eq!(parsed("c:1-9(+):2-3"), Ok((3, 1, Some(3))));
        assert_eq!(parsed("a,b:1,001"), Ok((4, 1000, None)));
        assert_eq!(parsed("{y}"), Ok((5, 0, None)));
        assert_eq!(parsed("{y}:2"), Ok((5, 1, None)));
        assert_eq!(parsed("{{x}}:2"), Ok((6, 1, None)));
    }

    #[test]
    fn mistakes_are_named() {
        for (text, cause) in [
            ("y:1-2", "no contig \"y\""),
            ("x:5", "ambiguous"),
            ("x:0-3", "from 1"),
            ("x:4-3", "ends before"),
            ("x:1-inf", "write NAME"),
            ("{x}3", "colon"),
        ] {
            assert!(parsed(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
