//! Cutting a line into columns.
//!
//! The formats prescribe tabs. But a file that was pasted has spaces, and one that a spreadsheet
//! saved has commas or semicolons, and quotes.

use fmidx_io::regions::{position, quote, trim};
use fmidx_record::Strand;

const SEPARATORS: [u8; 4] = *b"\t ,;";

/// A line's first `N` columns, which are empty where it has fewer. The last has all that is left.
pub(super) struct Columns<'a, const N: usize> {
    pub cells: [&'a str; N],
    pub start: u64,
    pub end: u64,
}

/// Whether a trimmed line is blank, a comment, or an instruction to a genome browser.
pub(super) fn is_remark(line: &str) -> bool {
    let line = line.trim_start_matches([',', ';', '"', '\t', ' ']);
    line.is_empty() || ["#", "track ", "browser "].iter().any(|start| line.starts_with(start))
}

/// Cuts `line` at the separator that puts a start in the column `span`, from 0, and an end after it.
pub(super) fn split<const N: usize>(line: &str, span: usize) -> Option<Columns<'_, N>> {
    ways(line).find_map(|cells| {
        Some(Columns { cells, start: position(cells[span])?, end: position(cells[span + 1])? })
    })
}

/// The line as each separator cuts it, but for those that leave another in the contig's name.
pub(super) fn ways<const N: usize>(line: &str) -> impl Iterator<Item = [&str; N]> {
    SEPARATORS.into_iter().filter_map(|separator| {
        let cells = split_at(line, separator);
        let is_name = separator == b'\t' || !cells[0].bytes().any(|it| SEPARATORS.contains(&it));
        is_name.then_some(cells)
    })
}

fn split_at<const N: usize>(line: &str, separator: u8) -> [&str; N] {
    let ends_cell = |byte: u8| byte == separator || (separator == b' ' && byte == b'\t');
    let (mut cells, mut rest) = ([""; N], line.trim_start());
    for cell in &mut cells[..N - 1] {
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.find('"')).map_or(0, |n| n + 2);
        let len = rest.bytes().skip(quoted).position(ends_cell).map_or(rest.len(), |n| quoted + n);
        *cell = trim(&rest[..len]);
        rest = rest.get(len + 1..).unwrap_or_default();
        if separator == b' ' {
            rest = rest.trim_start();
        }
    }
    cells[N - 1] = rest;
    cells
}

/// Why [`split`] fails. `format` says what the columns should be.
pub(super) fn explain(line: &str, span: usize, format: &str) -> String {
    let Some(cells) = ways::<6>(line).find(|cells| !cells[span + 1].is_empty()) else {
        return format!("{} has too few columns; {format}", quote(line.as_bytes()));
    };
    let (what, text) = match position(cells[span]) {
        None => ("start", cells[span]),
        Some(_) => ("end", cells[span + 1]),
    };
    format!("the {what}, {}, is not a whole number; {format}", quote(text.as_bytes()))
}

pub(super) fn strand(cell: &str) -> Result<Option<Strand>, String> {
    match cell {
        "+" => Ok(Some(Strand::Forward)),
        "-" => Ok(Some(Strand::Reverse)),
        "." | "?" => Ok(None),
        _ => Err(format!("the strand, {}, is not '+', '-' or '.'", quote(cell.as_bytes()))),
    }
}
