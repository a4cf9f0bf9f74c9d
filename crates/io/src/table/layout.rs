//! Which separator a table has, where its titles end, and which columns hold what.
//!
//! All of it is told from the content of the first rows. Titles only break ties.

use std::collections::HashSet;

use super::cells;
use super::rows::{Row, Rows};
use crate::error::quote;

/// Of two that give the same sequences, the earlier counts.
const SEPARATORS: &[u8] = b"\t,;|: ";
/// The most rows of titles and notes above the first sequence, comments apart.
const MAX_TITLE_ROWS: usize = 50;
/// The most columns that are looked at.
const MAX_COLUMNS: usize = 1000;
/// Beside other columns, shorter words are no sequences. It is the shortest restriction site.
const MIN_MEAN_LEN: usize = 4;
/// A column of this mean length is a rival even of a far longer one. A PAM or a gene's name is not.
const RIVAL_MEAN_LEN: usize = 8;

pub(super) struct Layout {
    pub separator: u8,
    /// The rows above the first sequence.
    pub titles: Vec<Row>,
    pub sequences: usize,
    pub names: Option<usize>,
    /// What the user should be told of these choices.
    pub warning: Option<String>,
    /// Whether the rows look like the lines of one wrapped sequence.
    pub wrapped: bool,
}

/// The sequences in one column.
#[derive(Clone, Copy, Default)]
struct ColumnCounts {
    column: usize,
    first_row: usize,
    cells: usize,
    letters: usize,
    common_bases: usize,
    /// The same, without the cells that could be short words.
    weight: usize,
}

/// The first rows, as one separator cuts them.
struct FirstRows {
    separator: u8,
    rows: Vec<Row>,
    /// The columns that hold sequences, the one with the most bases first.
    columns: Vec<ColumnCounts>,
}

impl Layout {
    /// `None` if `head` is no table of sequences; an error if it has them in several columns.
    pub(super) fn of(head: &[u8], is_whole: bool) -> Result<Option<Self>, String> {
        let separators = SEPARATORS.iter().filter(|&&s| s == SEPARATORS[0] || head.contains(&s));
        let splits = separators.map(|&separator| FirstRows::new(head, separator, is_whole));
        let best = splits
            .filter(|split| !split.columns.is_empty())
            .min_by_key(|split| std::cmp::Reverse(split.columns[0].weight));
        let Some(split) = best else { return Ok(None) };

        let ColumnCounts { column: sequences, first_row, .. } = split.sequence_column()?;
        let (titles, rows) = split.rows.split_at(first_row);
        let mut letters = Vec::new();
        let has_sequence = |row: &&Row| {
            let cell = row.cell(sequences);
            !cell.is_empty()
                && !cells::is_title(cell)
                && cells::sequence(cell, &mut letters).is_ok()
        };
        let rows: Vec<_> = rows.iter().filter(has_sequence).collect();
        let (names, warning) = name_column(titles, &rows, sequences);
        let lengths: Vec<_> = rows.iter().map(|row| row.cell(sequences).len()).collect();
        let wrapped = width(rows.iter().copied()) == 1
            && matches!(&lengths[..], [first @ (50..), middle @ .., last]
                if middle.iter().all(|len| len == first) && (last < first || !is_whole));
        let (separator, titles) = (split.separator, titles.to_vec());
        Ok(Some(Self { separator, titles, sequences, names, warning, wrapped }))
    }
}

impl FirstRows {
    fn new(head: &[u8], separator: u8, is_whole: bool) -> Self {
        let (mut reader, mut row, mut rows) =
            (Rows::new(head, separator), Row::default(), Vec::new());
        while let Ok(true) = reader.next(&mut row) {
            rows.push(row.clone());
        }
        if !is_whole && rows.len() > MAX_TITLE_ROWS {
            rows.pop();
        }

        let mut columns = vec![ColumnCounts::default(); width(&rows)];
        let mut letters = Vec::new();
        for (number, row) in rows.iter().enumerate() {
            for ((column, cell), counts) in row.cells().enumerate().zip(&mut columns) {
                let is_title = counts.cells == 0
                    && (cells::is_title(cell) || (separator == b' ' && row.is_remark()));
                if is_title || cells::sequence(cell, &mut letters).is_err() || letters.is_empty() {
                    continue;
                } else if counts.cells == 0 {
                    (counts.column, counts.first_row) = (column, number);
                }
                counts.cells += 1;
                counts.letters += letters.len();
                let common_bases = cells::common_bases(&letters);
                counts.common_bases += common_bases;
                counts.weight += if common_bases < MIN_MEAN_LEN { 0 } else { common_bases };
            }
        }
        let count = |rows: &[Row]| rows.iter().filter(|row| !row.is_remark()).count();
        columns.retain(|counts| {
            2 * counts.common_bases > counts.letters && {
                let (above, below) = rows.split_at(counts.first_row);
                count(above) <= MAX_TITLE_ROWS
                    && 2 * counts.cells >= count(below)
                    && (counts.common_bases >= MIN_MEAN_LEN * counts.cells
                        || width(&below[..1]) == 1)
            }
        });
        columns.sort_by_key(|counts| std::cmp::Reverse(counts.common_bases));
        Self { separator, rows, columns }
    }

    fn sequence_column(&self) -> Result<ColumnCounts, String> {
        let best = self.columns[0];
        let mut rivals = self.columns.clone();
        rivals.retain(|counts| {
            2 * counts.common_bases > best.common_bases
                || (counts.common_bases >= RIVAL_MEAN_LEN * counts.cells
                    && 2 * counts.cells > best.cells)
        });
        rivals.sort_by_key(|counts| counts.column);
        let titles = &self.rows[..best.first_row];
        let is_titled = |counts: &&ColumnCounts| {
            titles_of(titles, counts.column).any(|title| title == "sequence" || title == "seq")
        };
        match (&rivals[..], &rivals.iter().filter(is_titled).collect::<Vec<_>>()[..]) {
            (&[only], _) | (_, &[&only]) => Ok(only),
            _ => Err(format!(
                "the sequence column is ambiguous: {} hold sequences; keep one of them, or give it \
                 the title 'sequence'",
                describe(titles, rivals.iter().map(|counts| counts.column))
            )),
        }
    }
}

/// The column whose values are all different, and what to say if that does not settle it.
fn name_column(titles: &[Row], rows: &[&Row], sequences: usize) -> (Option<usize>, Option<String>) {
    let (mut candidates, mut repeating) = (Vec::new(), Vec::new());
    for column in (0..width(rows.iter().copied())).filter(|&column| column != sequences) {
        let values = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        let (count, mut seen) = (values().count(), HashSet::new());
        let title_rank = name_title_rank(titles, column);
        if 2 * count <= rows.len()
            || (title_rank == 0
                && 2 * values().filter(|cell| cells::is_fraction(cell)).count() > count)
        {
            continue;
        } else if values().all(|cell| seen.insert(cells::name(cell).collect::<Vec<_>>())) {
            // Scores and positions are often all different too.
            let is_text = 2 * values().filter(|cell| cells::is_number(cell)).count() < count;
            candidates.push(((title_rank, is_text, count == rows.len()), column));
        } else {
            repeating.push(column);
        }
    }
    let Some(&(best, _)) = candidates.iter().max() else {
        let warning = "no column has all different values, so the sequences have no names";
        return (None, (!repeating.is_empty()).then(|| warning.to_owned()));
    };
    candidates.retain(|&(rank, _)| rank == best);
    let (column, passed_over) =
        (candidates[0].1, repeating.iter().find(|&&other| name_title_rank(titles, other) > best.0));
    let chosen = describe(titles, [column]);
    let warning = match passed_over {
        _ if candidates.len() > 1 => Some(format!(
            "the name column is ambiguous: {} have all different values; the names are taken from \
             {chosen}, unless you give another the title 'name'",
            describe(titles, candidates.iter().map(|&(_, column)| column))
        )),
        Some(&other) => {
            let other = describe(titles, [other]);
            Some(format!("values repeat in {other}, so the names are taken from {chosen}"))
        }
        None => None,
    };
    (Some(column), warning)
}

/// 2 for a title such as `name`, 1 for `Guide ID`, and 0 for `Gene ID` and all others.
fn name_title_rank(titles: &[Row], column: usize) -> u8 {
    let title_rank = |title: String| match title.as_str() {
        "name" | "id" => 2,
        _ if title.contains("gene") => 0,
        _ => title
            .split(|c: char| !c.is_alphabetic())
            .any(|word| ["name", "id", "uid"].contains(&word))
            .into(),
    };
    titles_of(titles, column).map(title_rank).max().unwrap_or(0)
}

/// In lower case.
fn titles_of(titles: &[Row], column: usize) -> impl Iterator<Item = String> {
    titles.iter().map(move |row| {
        String::from_utf8_lossy(row.cell(column)).trim_start_matches(['#', ' ']).to_lowercase()
    })
}

/// As in "column 1 ('id') and column 3".
fn describe(titles: &[Row], columns: impl IntoIterator<Item = usize>) -> String {
    const NAMED: usize = 5;
    let one = |column: usize| match titles.last().map(|row| row.cell(column)) {
        None | Some([]) => format!("column {}", column + 1),
        Some(title) => format!("column {} ({})", column + 1, quote(title)),
    };
    columns.into_iter().take(NAMED).map(one).collect::<Vec<_>>().join(" and ")
}

/// The columns up to the last that has a value.
fn width<'a>(rows: impl IntoIterator<Item = &'a Row>) -> usize {
    let used = |row: &Row| {
        let filled = row.cells().take(MAX_COLUMNS).enumerate().filter(|(_, cell)| !cell.is_empty());
        filled.last().map_or(0, |(column, _)| column + 1)
    };
    rows.into_iter().map(used).max().unwrap_or(0)
}
