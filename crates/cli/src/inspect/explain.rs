//! `explain`: one search, step by step, as a lecture would show it.

use std::io::{self, Write};

use fmidx_index::Index;
use fmidx_index::internal::{Bwt, Fm, Internals, Interval, Reference, Row, TextPos, WRAP, encode};

/// A reference of up to this many bases gets the whole table of suffixes.
const TINY: u64 = 100;
/// The letters shown of a suffix.
const SUFFIX_LETTERS: u64 = 40;
/// The rows whose walks are shown.
const WALKS: usize = 4;

const LETTERS: [char; 4] = ['A', 'C', 'G', 'T'];

/// `pattern` is of A, C, G and T alone.
pub fn write<B: Bwt>(
    index: &Index,
    fm: Fm<B>,
    pattern: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let reference = index.reference();
    let (bases, rows) = (reference.bases(), fm.all_rows().len());
    writeln!(out, "The text is the reference ({bases} bases), its reverse complement, and $.")?;
    if !index.circles().is_empty() {
        writeln!(out, "Each circular contig has its first {WRAP} bases again after its last.")?;
    }
    writeln!(out, "Its {rows} suffixes, sorted, are the rows. Rows and positions count from 0.")?;
    if bases <= TINY {
        table(fm, reference, out)?;
    }
    let found = search(fm, pattern, out)?;
    for row in found.rows().take(WALKS) {
        let position = walk(fm, row, out)?;
        writeln!(out, "  {}", interpret(index, position, pattern.len()))?;
    }
    if found.len() > WALKS as u64 {
        writeln!(out, "\nThe other {} rows are located likewise.", found.len() - WALKS as u64)?;
    }
    writeln!(out, "\nRows: {}. Matches: {}.", found.len(), index.count(pattern))
}

fn table<B: Bwt>(fm: Fm<B>, reference: Reference, out: &mut impl Write) -> io::Result<()> {
    let n = reference.bases() as i64;
    let letter = |position: i64| match position {
        0.. if position < n => LETTERS[usize::from(reference.text.base(position))],
        0.. if position < 2 * n => {
            LETTERS[usize::from(3 - reference.text.base(2 * n - 1 - position))]
        }
        _ => '$',
    };
    writeln!(out, "\n  row   SA  sampled  BWT   LF  suffix")?;
    for row in fm.all_rows().rows() {
        let position = fm.locate(row).0.min(2 * n as u64);
        let (base, next) = fm.bwt.previous(row);
        let (before, next) =
            if position == 0 { ('$', 0) } else { (LETTERS[usize::from(base)], next.0) };
        let mark = if fm.bwt.step(row).sampled { '*' } else { ' ' };
        let end = fm.all_rows().len().min(position + SUFFIX_LETTERS);
        let suffix: String = (position as i64..end as i64).map(letter).collect();
        let more = if suffix.ends_with('$') { "" } else { "..." };
        writeln!(out, "{:5}{position:5}{mark:>6}{before:>7}{next:6}  {suffix}{more}", row.0)?;
    }
    Ok(())
}

fn search<B: Bwt>(fm: Fm<B>, pattern: &str, out: &mut impl Write) -> io::Result<Interval> {
    writeln!(
        out,
        "\nBackward search for {pattern}, last letter first. With C[c] the suffixes that"
    )?;
    writeln!(out, "begin with less than c, and rank(c, r) the times c is in the BWT above row r,")?;
    writeln!(out, "the rows [start, end) become [C[c] + rank(c, start), C[c] + rank(c, end)).\n")?;
    let mut rows = fm.all_rows();
    let width = rows.len().to_string().len().max(13) + 2;
    let line =
        |out: &mut dyn Write, letter: &str, cells: [&dyn std::fmt::Display; 4], rows: &str| {
            write!(out, "{letter:>8}")?;
            cells.iter().try_for_each(|cell| write!(out, "{cell:>width$}"))?;
            writeln!(out, "  {rows}")
        };
    let shown = |rows: Interval| format!("[{}, {})", rows.start.0, rows.end.0);
    line(out, "letter c", [&"C[c]", &"rank(c, start)", &"rank(c, end)", &"rows"], "interval")?;
    line(out, "", [&"", &"", &"", &rows.len()], &shown(rows))?;
    for letter in pattern.chars().rev() {
        let base = encode(letter as u8);
        let smaller = fm.bwt.lf(base, Row(0)).0;
        rows = fm.bwt.extend(rows, base);
        let [start, end] = [rows.start, rows.end].map(|row| row.0.wrapping_sub(smaller));
        line(out, &letter.to_string(), [&smaller, &start, &end, &rows.len()], &shown(rows))?;
        if rows.is_empty() {
            writeln!(out, "\nThe interval is empty, so the pattern does not occur.")?;
            break;
        }
    }
    Ok(rows)
}

fn walk<B: Bwt>(fm: Fm<B>, first: Row, out: &mut impl Write) -> io::Result<TextPos> {
    writeln!(out, "\nLF walk from row {} to a sample:", first.0)?;
    let mut row = first;
    for steps in 0..fm.sample_rate() {
        if fm.bwt.step(row).sampled {
            let sample = fm.locate(row).0;
            writeln!(out, "  row {} is sampled: SA = {sample}", row.0)?;
            writeln!(out, "  position = {sample} + {steps} steps = {}", sample + steps)?;
            break;
        }
        let (base, next) = fm.bwt.previous(row);
        writeln!(out, "  row {}: BWT {}, LF = {}", row.0, LETTERS[usize::from(base)], next.0)?;
        row = next;
    }
    Ok(fm.locate(first))
}

/// What `len` bases at `position` of the text are in the reference.
fn interpret(index: &Index, position: TextPos, len: usize) -> String {
    let reference = index.reference();
    let (start, reverse) = position.on_forward_strand(len, reference.bases());
    let (contig, end) = (reference.contig_at(start), start.saturating_add(len as i64));
    let span = reference.span(contig);
    if start < span.start || end > span.end {
        "no match: it runs past the end of a contig".into()
    } else if index.circles().is_wrapped(contig, start) {
        "no match: it is a second copy of one near the start of a circular contig".into()
    } else if !reference.holes(start..end).is_empty() {
        "no match: it overlaps an N or another IUPAC letter, which the text holds as filler".into()
    } else {
        let (name, strand) = (index.contig_name(contig), if reverse { '-' } else { '+' });
        format!(
            "a match: {name}:{}-{} (from 1), strand {strand}",
            start - span.start + 1,
            end - span.start
        )
    }
}
