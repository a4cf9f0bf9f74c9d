//! BED files: a contig, a start from 0 and an end on each line, then a name, a score and a strand.
//!
//! They are often typed, or saved from a spreadsheet. So tabs, commas, semicolons or spaces may
//! separate the columns, which may be quoted, and titles may stand above the first region. No line
//! that has a contig of the index, or a position, is passed over.

use std::ops::Range;
use std::path::Path;

use fmidx_index::Index;
use fmidx_index::internal::ContigId;

use crate::error::{InputError, quote};
use crate::input::InputContext;
use crate::regions::{ContigNames, Titles, for_each_line, position, trim};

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
    let mut parser =
        Parser { contigs: ContigNames::new(index), titles: Titles::default(), has_regions: false };
    for_each_line(path, context, |line| parser.parse(line)?.map_or(Ok(()), &mut take))?;
    match parser.has_regions {
        true => Ok(()),
        false => Err(InputError::new(path, format_args!("there are no regions; {FORMAT}"))),
    }
}

const FORMAT: &str = "each line of a BED file has a contig, a start and an end";

struct Parser<'a> {
    contigs: ContigNames<'a>,
    titles: Titles,
    has_regions: bool,
}

impl Parser<'_> {
    /// `None` for a line that is blank, a comment or a title.
    fn parse<'l>(&mut self, line: &'l str) -> Result<Option<BedRegion<'l>>, String> {
        let cells = cells(line);
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        let known = self.contigs.get(cell(0));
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
        let (contig, length) = known.ok_or_else(|| self.contigs.explain_unknown(cell(0)))?;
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
        Ok(self.titles.include(line, !has_position && !self.has_regions))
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
