//! BED files: a contig, a start from 0 and an end on each line, then a name, a score and a strand.
//!
//! They are often typed, or saved from a spreadsheet. So tabs, commas, semicolons or spaces may
//! separate the columns, which may be quoted, and titles may stand above the first region. No line
//! that has a contig of the index, or a position, is passed over.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::path::Path;

use fmidx_index::Index;
use fmidx_index::internal::ContigId;

use crate::error::{InputError, quote};
use crate::input::{Input, InputContext};

/// A file with more lines of titles than this is of some other format.
const MAX_TITLES: usize = 20;
/// How many of the index's contigs a message names.
const CONTIGS_SHOWN: usize = 3;

/// One line of a BED file. The columns that it lacks are empty.
pub struct BedRegion<'a> {
    pub contig: ContigId,
    /// From 0, and within the contig.
    pub span: Range<u32>,
    pub name: &'a str,
    /// The sixth column, in which some vendors put other things.
    pub strand: &'a str,
}

/// Hands each region to `take`, which may refuse it with a cause. A file without any is an error.
pub fn read_bed(
    path: &Path,
    index: &Index,
    context: &InputContext,
    mut take: impl FnMut(BedRegion<'_>) -> Result<(), String>,
) -> Result<(), InputError> {
    let contigs = index.contigs().zip(0..).map(|(c, id)| (c.name, (ContigId(id), c.length)));
    let mut parser =
        Parser { index, contigs: contigs.collect(), titles: Vec::new(), has_regions: false };
    let mut number = 0;
    for bytes in BufReader::new(Input::open(path, context)?).split(b'\n') {
        let bytes = bytes.map_err(|error| InputError::new(path, error))?;
        for line in String::from_utf8_lossy(&bytes).trim_end_matches('\r').split('\r') {
            number += 1;
            let taken = parser.parse(line).and_then(|region| region.map_or(Ok(()), &mut take));
            taken.map_err(|cause| InputError::new(path, format_args!("line {number}: {cause}")))?;
        }
    }
    match parser.has_regions {
        true => Ok(()),
        false => Err(InputError::new(path, format_args!("there are no regions; {FORMAT}"))),
    }
}

const FORMAT: &str = "each line of a BED file has a contig, a start and an end";

struct Parser<'a> {
    index: &'a Index,
    /// By name, with their lengths.
    contigs: HashMap<&'a str, (ContigId, u64)>,
    /// The lines above the first region. Files that were joined repeat them.
    titles: Vec<String>,
    has_regions: bool,
}

impl Parser<'_> {
    /// `None` for a line that is blank, a comment or a title.
    fn parse<'l>(&mut self, line: &'l str) -> Result<Option<BedRegion<'l>>, String> {
        let cells = cells(line);
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        let known = self.contigs.get(cell(0)).copied();
        let has_position = position(cell(1)).or(position(cell(2))).is_some();
        if known.is_none() && self.is_remark(trim(line), has_position)? {
            return Ok(None);
        } else if cell(2).is_empty() {
            return Err(format!("{} has too few columns; {FORMAT}", quote(line.as_bytes())));
        }
        let number = |what, text: &str| {
            let shown = || quote(text.as_bytes());
            position(text).ok_or_else(|| format!("the {what}, {}, is not a whole number", shown()))
        };
        let (start, end) = (number("start", cell(1))?, number("end", cell(2))?);
        let (contig, length) = known.ok_or_else(|| self.unknown_contig(cell(0)))?;
        if start > end {
            return Err(format!("the start, {start}, is after the end, {end}"));
        } else if end > length {
            return Err(format!(
                "the region ends at {end}, but {} has only {length} bases; is the file for another \
                 reference?",
                cell(0)
            ));
        }
        self.has_regions = true;
        let span = start as u32..end as u32;
        Ok(Some(BedRegion { contig, span, name: cell(3), strand: cell(5) }))
    }

    /// Whether a line that does not begin with a contig is meant to hold no region.
    fn is_remark(&mut self, line: &str, has_position: bool) -> Result<bool, String> {
        let words = line.split(|c: char| c.is_whitespace() || ",;\"".contains(c));
        match words.into_iter().find(|word| !word.is_empty()) {
            None | Some("track" | "browser") => return Ok(true),
            Some(word) if word.starts_with('#') => return Ok(true),
            Some("@HD" | "@SQ") => {
                return Err("this looks like an interval list, which counts from 1; convert it \
                            with Picard's IntervalListToBed"
                    .into());
            }
            Some(_) => {}
        }
        let is_title = !has_position && !self.has_regions && self.titles.len() < MAX_TITLES;
        if is_title {
            self.titles.push(line.to_owned());
        }
        Ok(is_title || self.titles.iter().any(|title| title == line))
    }

    /// Names the index's contig that differs only by `chr`, case or version; or else its first few.
    fn unknown_contig(&self, name: &str) -> String {
        let stem = |name: &str| {
            let name = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
            name.trim_start_matches("chr").to_owned()
        };
        let names = self.index.contigs().map(|contig| contig.name);
        let similar = names.clone().find(|other| stem(other) == stem(name));
        let shown = similar.map_or_else(|| names.take(CONTIGS_SHOWN).collect(), |name| vec![name]);
        let more = if similar.is_none() && self.contigs.len() > shown.len() { ", ..." } else { "" };
        format!(
            "the index has no contig {}; it has '{}'{more}. Rename the contig in this file, or use \
             the reference that it was made for",
            quote(name.as_bytes()),
            shown.join("', '")
        )
    }
}

/// The columns of a line, by the separator that gives it a start and an end.
fn cells(line: &str) -> Vec<&str> {
    let split = |separator| line.trim_start().split(separator).map(trim).collect::<Vec<_>>();
    let has_span = |cells: &Vec<&str>| {
        cells.get(1..3).is_some_and(|span| span.iter().all(|cell| position(cell).is_some()))
    };
    let words: Vec<_> = line.split_whitespace().map(trim).collect();
    let ways = [split('\t'), words, split(';'), split(',')];
    // A faulty line is cut in the first way that gives it enough columns, for the message's sake.
    let best = ways.iter().position(has_span).or(ways.iter().position(|cells| cells.len() >= 3));
    ways.into_iter().nth(best.unwrap_or(1)).unwrap_or_default()
}

/// Without blanks, quotes, zero-width spaces, and the byte-order marks of files that were joined.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || "\"“”\u{200b}\u{feff}".contains(c))
}

/// A whole number, also as `1,000` or `1 000`, as pandas' `1000.0`, or as R's `1e+05`. A
/// spreadsheet's `1.23E+08` has been rounded, and `1.000` is ambiguous, so those are none.
fn position(text: &str) -> Option<u64> {
    const THOUSANDS: [char; 4] = [',', ' ', '\u{a0}', '\u{202f}'];
    if text.contains("e+") {
        return text.parse::<f64>().ok()?.to_string().parse().ok();
    }
    let text = text.strip_suffix(".0").unwrap_or(text);
    let is_grouped = text.split(THOUSANDS).skip(1).all(|group| group.len() == 3);
    text.replace(THOUSANDS, "").parse().ok().filter(|_| is_grouped)
}
